"""One run of a sweep, as a worker does it, and its rows in `results.csv`."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import fields, is_dataclass
from functools import cache
from hashlib import sha256
from io import StringIO
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

import heatshift
from heatshift.errors import HeatshiftError
from heatshift.planner import Strategy

from ..lower_bound import lower_bound
from ..offline import run_offline
from ..study.assessment import assess, figures
from ..study.inputs import StudyInputs, Variant
from ..study.strategy_run import run_strategies
from ..study.summary import spread_of

Row: TypeAlias = dict[str, Any]
_FIRST_COLUMNS = ("date", "seed", "allowance_k", "strategy", "cost", "peak_mw")


def rows_of(inputs: StudyInputs, variant: Variant, code: str) -> list[Row]:
    """Do one run with the code that has this digest, and return a row for each strategy."""
    if code != code_digest():
        raise HeatshiftError("a worker has another version of Heatshift: install this one on each")
    study, terms = inputs.study(variant), variant.terms
    fleet, runs = study.fleet, run_strategies(study, run_offline)
    results = {name: assess(fleet, run, study.feeders) for name, run in runs.items()}
    settings = {
        "date": variant.day and variant.day.isoformat(),
        "seed": variant.seed,
        "allowance_k": variant.allowance_k,
        "spread": spread_of(fleet),
        "feeder_size": terms.feeder_size,
        "feeder_limit_kw": terms.feeder_limit_kw,
        "fleet_limit_mw": terms.fleet_limit_mw,
        "peak_limit_mw": inputs.peak_limit_mw,
        "homes": fleet.homes,
        "heat_pump_share": inputs.heat_pumps,
    }
    rows = []
    for name, result in results.items():
        entry = figures(fleet, result, results[Strategy.BASELINE])
        entry |= entry.pop("bills")
        if inputs.always_bound and name is Strategy.OPTIMAL:
            bound = lower_bound(fleet, result, variant.allowance_k)
            entry |= {"lower_bound": bound.cost, "lower_bound_gap": bound.gap}
        single = {key: value for key, value in entry.items() if not isinstance(value, list)}
        rows.append(settings | {"strategy": name.value} | single)
    return rows


def as_csv(rows: Sequence[Row]) -> str:
    """Write rows with every digit. A figure that does not exist is left empty."""
    text, columns = StringIO(), dict.fromkeys([*_FIRST_COLUMNS, *(k for row in rows for k in row)])
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def run_keys(inputs: StudyInputs, variants: Iterable[Variant]) -> dict[str, Variant]:
    """Name each run by all that its figures depend on, so that none is ever reused wrongly."""
    # A file matters only by the day's own values, so one that has since grown still resumes.
    unnamed = {"series", "series_name", "fleet_name"}
    shared = _digest([code_digest(), *(v for k, v in vars(inputs).items() if k not in unnamed)])
    return {_digest([shared, each, inputs.values_on(each.day)]): each for each in variants}


@cache
def code_digest() -> str:
    """Return a digest of the core's and the simulator's source, whatever its line ends."""
    folders = Path(heatshift.__file__).parent, Path(__file__).parents[1]
    paths = (path for folder in folders for path in sorted(folder.rglob("*.py"), key=Path.as_posix))
    return _digest([path.read_text("utf-8") for path in paths])


def _digest(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return sha256(np.ascontiguousarray(value).data).hexdigest()
    if is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    if isinstance(value, list | tuple):
        value = [_digest(each) for each in value]
    return sha256(repr(value).encode()).hexdigest()
