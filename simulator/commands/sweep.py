"""`heatshift-sim sweep`: `run` over many days, settings and seeds, on Dask."""

from collections.abc import Callable
from datetime import date, timedelta
from importlib.util import find_spec
from itertools import product
from typing import TYPE_CHECKING, Annotated, TypeVar

from heatshift.errors import HeatshiftError, InputError
from heatshift.problem import DEFAULT_ALLOWANCE_K

from ..terms import FleetTerms
from .file_options import Files, reads_files, show_notes
from .option_groups import with_options
from .options import (
    ALLOWANCE_HELP,
    FEEDER_LIMIT_HELP,
    FLEET,
    MARKET,
    METHOD,
    SPREAD_HELP,
    FeederSize,
    FleetLimit,
    FleetOptions,
    Out,
    option,
    parse_date,
)

if TYPE_CHECKING:
    from ..study.inputs import StudyInputs

MOST_RUNS = 50_000
"""Every row is held in memory, and the report draws them all."""
MOST_WORKERS = 256
_WHERE = "Where it runs"
_Number = TypeVar("_Number", int, float)


@with_options("options", FleetOptions)
@reads_files("net-demand", "prices")
def sweep(
    *,
    out: Out,
    options: FleetOptions,
    seed: Annotated[str, option(FLEET, "S,S", "The seeds for everything random.")] = "0",
    first: Annotated[str | None, option(MARKET, "YYYY-MM-DD", "The first day.", "--from")] = None,
    last: Annotated[str | None, option(MARKET, "YYYY-MM-DD", "The last day.", "--to")] = None,
    date: Annotated[str | None, option(MARKET, "YYYY-MM-DD", "One day, in their place.")] = None,
    spread: Annotated[str | None, option(MARKET, "S,S", SPREAD_HELP)] = None,
    fleet_limit: FleetLimit = None,
    feeder_size: FeederSize = None,
    feeder_limit: Annotated[str | None, option(MARKET, "KW,KW", FEEDER_LIMIT_HELP)] = None,
    allowance: Annotated[str, option(METHOD, "K,K", ALLOWANCE_HELP)] = str(DEFAULT_ALLOWANCE_K),
    scheduler: Annotated[
        str | None, option(_WHERE, "tcp://HOST:PORT", "A Dask scheduler to use.")
    ] = None,
    workers: Annotated[
        int | None, option(_WHERE, "N", "Local workers otherwise; one a core if not given.")
    ] = None,
    files: Files,
) -> None:
    """Do a `run` for each day and each combination of the listed settings, on Dask."""
    if find_spec("distributed") is None:
        raise HeatshiftError(
            "sweep needs the extra heatshift[sweep]: in Heatshift's folder, run "
            "pip install '.[sweep]'"
        )
    from ..study.inputs import Variant
    from ..sweep.conduct import conduct

    if workers is not None and scheduler:
        raise InputError("--workers starts local workers, but a --scheduler has its own")
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"--workers must be from 1 to {MOST_WORKERS}, not {workers}")
    days = _days(first, last, date)
    seeds, allowances = _listed(seed, "--seed", int), _listed(allowance, "--allowance", float)
    spreads = [None] if spread is None else _listed(spread, "--spread", float)
    limits = [None] if feeder_limit is None else _listed(feeder_limit, "--feeder-limit", float)
    runs = max(len(days), 1) * len(seeds) * len(allowances) * len(spreads) * len(limits)
    if runs > MOST_RUNS:
        raise InputError(f"a sweep has at most {MOST_RUNS:,} runs, and this one has {runs:,}")
    terms = [
        FleetTerms(each, fleet_limit, feeder_size, kw) for each, kw in product(spreads, limits)
    ]
    inputs = options.read(files, "--from and --to", bool(days))
    covered = _covered(inputs, days) if days else [None]
    variants = [Variant(*each) for each in product(covered, seeds, allowances, terms)]
    skipped = sorted(set(days).difference(covered))
    conduct(inputs, variants, skipped, out, scheduler, workers)


def _days(first: str | None, last: str | None, only: str | None) -> list[date]:
    if only is not None:
        if first is not None or last is not None:
            raise InputError("give either --date or --from and --to, not both")
        return [parse_date(only, "--date")]
    if first is None and last is None:
        return []
    if first is None or last is None:
        raise InputError("--from and --to go together: give both or neither")
    start, end = parse_date(first, "--from"), parse_date(last, "--to")
    if end < start:
        raise InputError(f"--to must not be before --from, but {end} is before {start}")
    return [start + timedelta(days) for days in range((end - start).days + 1)]


def _listed(text: str, flag: str, number: Callable[[str], _Number]) -> list[_Number]:
    try:
        return list(dict.fromkeys(map(number, text.strip().removesuffix(",").split(","))))
    except ValueError:
        kind = "whole numbers" if number is int else "numbers"
        raise InputError(f"{flag} takes {kind} with commas between them, not {text!r}") from None


def _covered(inputs: "StudyInputs", days: list[date]) -> list[date]:
    """Return the days that the file covers, and name the others."""
    covered, causes = [], []
    for day in days:
        try:
            inputs.values_on(day)
            covered.append(day)
        except InputError as error:
            causes.append(f"skipped {day}: {error}")
    if not covered:
        raise InputError(f"there is no day to run; {causes[0]}")
    show_notes(causes)
    return covered
