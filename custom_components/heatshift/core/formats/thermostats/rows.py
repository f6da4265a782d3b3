"""What the log readers are told, what each returns, and how their rows become one log."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ..log import ThermalLog
from ..tables.several_series import several_series
from ..tables.table import TableColumn

ROLES = ("time", "indoor", "outdoor", "heat", "sun", "power", "device")

# More repeated times with other values than a few clock changes could explain: two rooms in a file.
MAX_CONTRADICTED_SHARE = 0.05
# Two sensors in one room, or one sensor averaged in two ways, agree to about this.
SAME_ROOM_K = 0.5


@dataclass(frozen=True)
class LogOptions:
    """The user's choices; `columns` gives a heading or an entity for any of the roles."""

    timezone: str | None = None
    unit: str | None = None
    outdoor_unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    heat_max: float | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            if role not in ROLES:
                raise InputError(f"a column's role must be one of {', '.join(ROLES)}, not {role!r}")
        if self.heat_max is not None and not 0 < self.heat_max < math.inf:
            raise InputError(f"--heat-max must be above 0, not {self.heat_max}")


@dataclass(frozen=True, eq=False)
class Rows:
    """One source's rows, in any order, with temperatures in Celsius.

    `heat` may still be a raw signal. `origin` is the time column, if the rows are a file's own.
    `step` is how long each row's heat lasts, in formats that fix it.
    """

    source: str
    time: FloatArray
    indoor_c: FloatArray
    outdoor_c: FloatArray
    heat: FloatArray
    unit: str = "C"
    origin: TableColumn | None = None
    step: float | None = None
    timezone: str | None = None
    times_are_local: bool = False
    heat_is_signal: bool = False
    sun_w_m2: FloatArray | None = None
    power_kw: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class _InOrder:
    source: str
    time: FloatArray
    values: FloatArray  # indoor, outdoor, heat, sun, power
    written: list[str]


def join(sources: Sequence[Rows], timezone: str) -> ThermalLog:
    """Return one log. Where sources overlap, the finer one leads and the others fill its blanks."""
    parts = [_with_gaps(_in_order(rows), rows.step) for rows in sources]
    parts.sort(key=lambda part: (_median_step(part), part.time[0]))
    for first, second in combinations(parts, 2):
        _require_same_room(first, second)
    time, values, rows = _first_known(
        np.concatenate([part.time for part in parts]), np.hstack([part.values for part in parts])
    )
    written = [text for part in parts for text in part.written]
    kept = [written[row] for row in rows] if all(part.written for part in parts) else []
    sun_w_m2, power_kw = (None if np.isnan(each).all() else each for each in values[3:])
    return ThermalLog(time, values[0], values[1], values[2], (), timezone, kept, sun_w_m2, power_kw)


def scale_heat(log: ThermalLog, heat_max: float | None, sources: Sequence[Rows]) -> ThermalLog:
    """Turn a signal, such as a power, into a fraction of `heat_max` or else of its own maximum."""
    peak = float(np.nanmax(log.heat, initial=0))
    notes, source = log.notes, sources[0].source
    is_signal = peak > 1 or all(rows.heat_is_signal for rows in sources)
    if heat_max is None and is_signal and peak > 0:
        heat_max = peak
        notes += (f"{source}: took the heat signal's maximum, {peak:g}, as full heat (--heat-max)",)
    elif heat_max is not None and peak > heat_max:
        notes += (f"{source}: counted heat above {heat_max:g} (up to {peak:g}) as full heat",)
    return replace(log, heat=np.minimum(log.heat / (heat_max or 1), 1), notes=notes)


def _first_known(time: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray, list[int]]:
    """Return each distinct time, the first known values at it, and its first row."""
    distinct, first_rows, place = np.unique(time, return_index=True, return_inverse=True)
    merged = np.full((len(values), len(distinct)), np.nan)
    for quantity, readings in zip(merged, values, strict=True):
        known = np.flatnonzero(~np.isnan(readings))
        places, first = np.unique(place[known], return_index=True)
        quantity[places] = readings[known[first]]
    return distinct, merged, first_rows.tolist()


def _in_order(rows: Rows) -> _InOrder:
    real = np.flatnonzero(~np.isnan(rows.time))
    if not len(real):
        raise InputError(f"{rows.source} has no readings")
    unknown = np.full(len(rows.time), np.nan)
    extras = (unknown if each is None else each for each in (rows.sun_w_m2, rows.power_kw))
    given = np.array([rows.indoor_c, rows.outdoor_c, rows.heat, *extras])[:, real]
    time, values, first_rows = _first_known(rows.time[real], given)
    if rows.origin is None:
        return _InOrder(rows.source, time, values, [])
    kept = values[:, np.searchsorted(time, rows.time[real])]
    contradicted = real[(np.abs(given - kept) > 1e-9).any(axis=0)]
    if len(contradicted):
        repeats = f"repeats a time with other values (rows that do: {len(contradicted)})"
        advice = "add --timezone if the clocks went back then"
        if len(contradicted) > MAX_CONTRADICTED_SHARE * len(real):
            table, lines = rows.origin.table, rows.origin.lines
            first = real[np.argmax(rows.time[real] == rows.time[contradicted[0]])]
            named = several_series(table, lines[first], lines[contradicted[0]])
            raise named or rows.origin.error(
                contradicted[0], f"{repeats}; keep one room a file, or {advice}"
            )
        note = rows.origin.error(contradicted[0], f"{repeats}; kept the first of each; {advice}")
        rows.origin.table.notes.append(str(note))
    cells = rows.origin.cells
    return _InOrder(rows.source, time, values, [cells[row] for row in real[first_rows]])


def _with_gaps(part: _InOrder, step: float | None) -> _InOrder:
    """Mark where rows are missing, so that one row's heat is not stretched over the hole."""
    if step is None:
        return part
    holes = np.flatnonzero(np.diff(part.time) > 1.5 * step)
    time = np.insert(part.time, holes + 1, part.time[holes] + step)
    values = np.insert(part.values, holes + 1, np.nan, axis=1)
    written = np.insert(np.array(part.written, object), holes + 1, "").tolist()
    return _InOrder(part.source, time, values, written)


def _median_step(part: _InOrder) -> float:
    return float(np.median(np.diff(part.time))) if len(part.time) > 1 else math.inf


def _require_same_room(finer: _InOrder, other: _InOrder) -> None:
    if finer.time[0] > other.time[-1] or other.time[0] > finer.time[-1]:
        return
    nearest = np.minimum(np.searchsorted(finer.time, other.time), len(finer.time) - 1)
    close = np.abs(finer.time[nearest] - other.time) <= min(_median_step(finer), 3600)
    apart = np.abs(finer.values[0, nearest] - other.values[0])[close]
    apart = apart[~np.isnan(apart)]
    if len(apart) > 2 and np.median(apart) > SAME_ROOM_K:
        raise InputError(
            f"{finer.source} and {other.source} overlap, but their indoor temperatures differ by "
            f"{np.median(apart):.1f} K; give logs of one room, and check --timezone"
        )
