"""Comfort files: `time,lower_c,upper_c`, by time of day or by date and time."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..arrays import FloatArray
from ..comfort import Comfort
from ..errors import InputError
from ..slots import SLOT_SECONDS
from .grid.series import distinct_rows
from .grid.series_file import SeriesFile, open_table
from .spelling import DETECT, FileOptions, Spelling
from .tables.dates import read_clock, split_time
from .tables.heading_zones import zone_in_heading
from .tables.numbers import read_numbers
from .tables.table import Table, TableColumn
from .tables.temperatures import WARMEST_ROOM_C, parse_unit, stated_unit, to_celsius
from .tables.text import FilePath
from .tables.time_ranges import split_ranges
from .tables.time_zones import DAY, HOUR, find_zone
from .tables.times import TIME_NAMES, read_timed

_NAMES = {
    "lower": ("lower", "low", "min", "minimum", "lowerbound", "mintemp"),
    "upper": ("upper", "high", "max", "maximum", "upperbound", "maxtemp"),
    "time": TIME_NAMES,
    "target": ("target",),
    "occupied": ("occupied", "home", "athome"),
}
_KNOWN = {name for names in _NAMES.values() for name in names}
_PRESENCE = {
    **dict.fromkeys(("yes", "y", "true", "on", "home", ""), 1.0),
    **dict.fromkeys(("no", "n", "false", "off", "away"), 0.0),
}


@dataclass(frozen=True, eq=False)
class ComfortPeriods:
    """Periods that each last until the next; `start` is seconds of the local day if `daily`."""

    start: FloatArray
    lower_c: FloatArray
    upper_c: FloatArray
    target_c: FloatArray
    occupied: FloatArray
    daily: bool
    source: str
    timezone: str | None
    notes: tuple[str, ...]

    def over(self, first_slot: int, slots: int) -> Comfort:
        """Give each slot the period in force at its end, so that 06:30 means warm by 06:30."""
        ends = (first_slot + np.arange(1.0, slots + 1)) * SLOT_SECONDS
        zone = find_zone(self.timezone)
        clocks = [datetime.fromtimestamp(end, zone) for end in ends]
        if self.daily:
            ends = np.array([clock.hour * HOUR + clock.minute * 60.0 for clock in clocks])
        elif ends[0] < self.start[0]:
            raise InputError(f"{self.source} has no bounds as early as {clocks[0].isoformat()}")
        rows = np.searchsorted(self.start, ends, side="right") - 1  # -1 is last night's period.
        return Comfort(
            self.lower_c[rows], self.upper_c[rows], self.occupied[rows] > 0, self.target_c[rows]
        )


def read_comfort(
    path: FilePath, timezone: str | None = None, spelling: Spelling = DETECT
) -> ComfortPeriods:
    """Read bounds, and any `occupied` (yes if blank) and `target_c` (the middle if blank)."""
    options = FileOptions.of(spelling, "--comfort-")
    file = SeriesFile.of(open_table(path, options, _KNOWN), list(_NAMES))
    table, chosen = file.table, file.chosen
    found = {role: chosen[role] if role in chosen else table.find(*_NAMES[role]) for role in _NAMES}
    low, high, time = (_required(table, found, role) for role in ("lower", "upper", "time"))
    target, home = found["target"], found["occupied"]
    start, daily, columns = _read_starts(table, timezone, time, low, high, target, home)
    lower_c, upper_c, target_c = _read_bounds(
        columns[low], columns[high], None if target is None else columns[target]
    )
    occupied = np.ones(len(start)) if home is None else _read_presence(columns[home])
    for values in (upper_c, target_c, occupied, lower_c):
        rows = distinct_rows(columns[low], values, start)
    periods = (values[rows] for values in (start, lower_c, upper_c, target_c, occupied))
    start, lower_c, upper_c, target_c, occupied = periods
    zone = options.timezone or zone_in_heading(columns[time].heading, timezone) or timezone
    notes = tuple(table.notes)
    return ComfortPeriods(
        start, lower_c, upper_c, target_c, occupied, daily, table.source, zone, notes
    )


def _required(table: Table, found: Mapping[str, int | None], role: str) -> int:
    if (index := found[role]) is None:
        fix = f"name it with {table.options.hint('column', f'{role}=NAME')}"
        raise table.lacks(f"{role}{'' if role == 'time' else '_c'} column", fix)
    return index


def _read_starts(
    table: Table, timezone: str | None, time: int, *others: int | None
) -> tuple[FloatArray, bool, dict[int, TableColumn]]:
    columns = table.read(time, *others)
    clocks, ends = split_ranges(columns[time])
    if ends is not None:
        table.note("each row holds until the next, whatever end it states")
    if split_time(clocks.cells[0])[0] or table.find("date") is not None:
        times, columns = read_timed(table, *others, time=time)
        return times.moments(timezone), False, columns
    seconds = []
    for row, cell in enumerate(clocks.cells):
        clock = read_clock(cell)
        if clock is None or clock[1] is not None:
            raise columns[time].error(row, "is not a local time of day such as 06:30")
        seconds.append(clock[0] % DAY)
    return np.array(seconds), True, columns


def _read_bounds(
    low: TableColumn, high: TableColumn, target: TableColumn | None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    lower, upper = read_numbers(low), read_numbers(high)
    for column, values in ((low, lower), (high, upper)):
        if (blank := np.isnan(values)).any():
            raise column.error(int(blank.argmax()), "is no temperature; each row needs both bounds")
    if (crossed := lower >= upper).any():
        raise low.error(int(crossed.argmax()), "is not below its upper bound")
    aim = middle = (lower + upper) / 2
    if target is not None:
        aim = np.where(np.isnan(given := read_numbers(target)), middle, given)
        if (outside := (aim < lower) | (aim > upper)).any():
            raise target.error(int(outside.argmax()), "is outside its bounds")
    options = low.table.options
    unit = parse_unit(options.unit) or stated_unit(low) or "C"
    lower_c = to_celsius(lower, unit)
    if (hot := lower_c > WARMEST_ROOM_C).any():
        fix = f"use lower_f and upper_f, or add {options.hint('unit', 'F')}"
        raise low.error(int(hot.argmax()), f"is too hot; for Fahrenheit, {fix}")
    return lower_c, to_celsius(upper, unit), to_celsius(aim, unit)


def _read_presence(column: TableColumn) -> FloatArray:
    occupied = read_numbers(column, named=_PRESENCE)
    if (unclear := ~np.isin(occupied, (0, 1))).any():
        raise column.error(int(unclear.argmax()), "is not yes or no (1 or 0)")
    return occupied
