"""Nest's older export: for each month, a CSV of temperatures and a JSON summary of cycles."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import InputError
from ..tables.table import Table
from .state_changes import Changes

TEMPERATURE_HEADING = "avg(temp)"
PAIR_ADVICE = "is half of Nest's older export; give each month's sensors.csv and summary.json"

_SIGNATURE = re.compile(r'\s*\{\s*"\d{4}-\d\d-\d\dT[^"]*"\s*:\s*\{')
_HEATING = ("heat1", "heat2", "heat3", "heatAux", "altHeat", "altHeat2", "emergencyHeat")
_COOLING = ("cool1", "cool2", "cool3")


def is_summary(text: str) -> bool:
    """Say whether text is a summary, which is a JSON object with a key for each day."""
    return _SIGNATURE.match(text) is not None


def is_sensors(table: Table) -> bool:
    """Say whether a table holds the export's temperatures, which are in UTC and Celsius."""
    return TEMPERATURE_HEADING in map(str.lower, table.headings)


def read_cycles(tables: Iterable[Table]) -> Changes:
    """Return 1 while any heater ran and 0 otherwise; NaN while cooling, or on no day given."""
    days, heating, cooling = [], [], []
    for table in tables:
        try:
            for day in json.loads(table.text).values():
                days.append((_moment(day["startTs"]), _moment(day["endTs"])))
                cycles = day.get("cycles") or ()
                heating += [_span(each) for each in cycles if any(map(each.get, _HEATING))]
                cooling += [_span(each) for each in cycles if any(map(each.get, _COOLING))]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(f"{table.source} is not a whole Nest summary: {problem}") from error
    cuts = np.unique([*days, *heating, *cooling])
    is_known = _within(days, cuts) & ~_within(cooling, cuts)
    return Changes(cuts, np.where(_within(heating, cuts), 1.0, np.where(is_known, 0.0, np.nan)))


def _moment(text: str) -> float:
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None:
        raise ValueError(f"{text!r} has no offset from UTC")
    return moment.timestamp()


def _span(cycle: Mapping[str, Any]) -> tuple[float, float]:
    start, seconds = _moment(cycle["startTs"]), float(cycle["duration"].removesuffix("s"))
    if not 0 <= seconds < np.inf:
        raise ValueError(f"a cycle lasts {cycle['duration']!r}")
    return start, start + seconds


def _within(spans: list[tuple[float, float]], moments: FloatArray) -> BoolArray:
    starts, ends = np.sort(np.reshape(spans, (-1, 2)), axis=0).T
    begun, over = (np.searchsorted(edges, moments, side="right") for edges in (starts, ends))
    return begun > over
