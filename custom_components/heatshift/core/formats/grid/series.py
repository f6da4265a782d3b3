"""Values that each hold over an interval, such as prices and demand, averaged onto slots."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...arrays import FloatArray, IntArray
from ...errors import InputError
from ...slots import SLOT_SECONDS
from ..tables.several_series import several_series
from ..tables.table import TableColumn
from ..tables.time_zones import DAY, HOUR, find_zone


@dataclass(frozen=True, eq=False)
class Series:
    """Known values over rising intervals (epoch seconds) that never overlap but may leave holes."""

    start: FloatArray
    end: FloatArray
    values: FloatArray
    source: str
    timezone: str = "UTC"
    notes: tuple[str, ...] = ()
    currency: str | None = None

    @property
    def first_slot(self) -> int:
        """The first slot that begins within the series."""
        return math.ceil(float(self.start[0]) / SLOT_SECONDS)

    @property
    def end_slot(self) -> int:
        """The first slot that runs past the end of the series."""
        return math.floor(float(self.end[-1]) / SLOT_SECONDS)

    def at(self, moment: float) -> float:
        """Return the value at a moment in epoch seconds, or NaN if there is none."""
        row = int(np.searchsorted(self.start, moment, side="right")) - 1
        return float(self.values[row]) if row >= 0 and moment < self.end[row] else math.nan

    def over_or_nan(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's time-weighted mean, or NaN where part of the slot has no value."""
        edges = (first_slot + np.arange(slots + 1.0)) * SLOT_SECONDS
        inside = slice(*np.searchsorted(self.start, edges[[0, -1]]))
        ending = slice(*np.searchsorted(self.end, edges[[0, -1]]))
        cuts = np.unique(np.concatenate((edges, self.start[inside], self.end[ending])))
        interval = np.searchsorted(self.start, cuts[:-1], side="right") - 1
        known = (interval >= 0) & (cuts[:-1] < self.end[interval])
        shares = np.where(known, self.values[interval], np.nan) * (np.diff(cuts) / SLOT_SECONDS)
        slot = np.searchsorted(edges, cuts[:-1], side="right") - 1
        return np.bincount(slot, shares, minlength=slots).astype(float)

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's time-weighted mean, or raise an error that names what is missing."""
        values = self.over_or_nan(first_slot, slots)
        span = (self.start[0], self.end[-1])
        return require_cover(values, first_slot, self.source, span, self.timezone)


def require_cover(
    values: FloatArray, first_slot: int, source: str, span: tuple[float, float], timezone: str
) -> FloatArray:
    """Return slots' values if all are known; otherwise name the first stretch that is not."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    begin = int(missing.argmax())
    length = int(np.append(missing[begin:], False).argmin())
    hole = ((first_slot + slot) * SLOT_SECONDS for slot in (begin, begin + length))
    zone = find_zone(timezone)
    since, until, first, last = (
        f"{datetime.fromtimestamp(moment, zone):%Y-%m-%d %H:%M}" for moment in (*hole, *span)
    )
    raise InputError(
        f"{source} has no values from {since} to {until} {timezone}; "
        f"its first is at {first} and its last ends at {last}"
    )


def implied_ends(start: FloatArray) -> FloatArray:
    """Return where each value ends when only rising starts are given: at the next, bar holes.

    A hole is a step of over a day, or a step of over an hour between steps of an hour or less in
    a series made mostly of those. Before a hole, and at the end, a value lasts as long as the one
    before it.
    """
    if len(start) < 2:
        return start + HOUR
    steps = np.diff(start)
    short = np.pad(steps <= HOUR, 1, constant_values=True)
    lone = ~short[1:-1] & short[:-2] & short[2:] & (np.median(steps) <= HOUR)
    ends_early = np.append(lone | (steps > DAY + HOUR), True)
    lengths = np.append(steps, 0.0)
    usual = min(float(steps.min()), HOUR)
    for row in np.flatnonzero(ends_early):
        lengths[row] = lengths[row - 1] if row else usual
    ends: FloatArray = start + lengths
    return ends


def series_from_rows(
    column: TableColumn,
    values: FloatArray,
    start: FloatArray,
    end: FloatArray | None,
    timezone: str | None,
) -> Series:
    """Put a file's rows in order, dropping repeats and blanks and refusing contradictions."""
    rows = distinct_rows(column, values, start)
    ends = implied_ends(start[rows])
    if end is None:
        _note_long_steps(column, rows, ends - start[rows])
    else:
        inclusive = np.abs(ends - end[rows]) <= 60  # Such as 00:29:59, with the next at 00:30.
        ends = np.where(np.isnan(end[rows]) | inclusive, ends, end[rows])
    known = ~np.isnan(values[rows])
    rows, ends = rows[known], ends[known]
    if not len(rows):
        raise InputError(f"{column.table.source} has no values in its {column.heading!r} column")
    if (backwards := ends <= start[rows]).any():
        raise column.error(rows[backwards.argmax()], "is for a period that ends before it starts")
    if (overlaps := start[rows[1:]] < ends[:-1]).any():
        earlier, later = rows[overlaps.argmax() :][:2]
        lines = column.lines[earlier], column.lines[later]
        overlap = column.error(later, f"is for a period that overlaps line {lines[0]}'s")
        raise several_series(column.table, *lines) or overlap
    table = column.table
    return Series(
        start[rows], ends, values[rows], table.source, timezone or "UTC", tuple(table.notes)
    )


def _note_long_steps(column: TableColumn, rows: IntArray, lengths: FloatArray) -> None:
    """A short hole looks like a longer interval, so say that it was taken for one."""
    before, here, after = lengths[:-2], lengths[1:-1], lengths[2:]
    if len(odd := np.flatnonzero((before == after) & (here > before) & (here <= HOUR))):
        column.table.note(
            f"line {column.lines[rows[odd[0] + 1]]} was held for {here[odd[0]] / 60:g} minutes, "
            "longer than the rows around it; check that no row is missing"
        )


def distinct_rows(column: TableColumn, values: FloatArray, time: FloatArray) -> IntArray:
    """Return one row for each time, in order, preferring a value to a blank."""
    rows = np.lexsort((np.isnan(values), time))
    rows = rows[~np.isnan(time[rows])]
    repeat = np.diff(time[rows], prepend=-np.inf) == 0
    clash = repeat[1:] & (np.abs(np.diff(values[rows])) > 1e-9)
    if clash.any():
        earlier, later = rows[clash.argmax() :][:2]
        table, lines = column.table, column.lines
        raise several_series(table, lines[earlier], lines[later]) or column.error(
            later,
            f"contradicts line {lines[earlier]}, which has the same time; remove one, or "
            f"add {table.options.name('timezone')} if the clocks went back then",
        )
    distinct: IntArray = rows[~repeat]
    return distinct
