"""A table's time column, as moments."""

import math
import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ...arrays import BoolArray, FloatArray
from .dates import ORDERS, SPREADSHEET_DAYS_TO_1970, YEARS, read_clock, read_date, split_time
from .table import Table, TableColumn, words
from .time_zones import DAY, EPOCH, find_zone, localise, zone_with_offsets

TIME_NAMES = (
    *("time", "timestamp", "datetime", "dateandtime", "date"),
    *("start", "starttime", "intervalstart", "validfrom", "from"),
)

_NOT_A_TIME = "is not a date and time; write it like 2025-01-31 18:30"
_SERIAL = re.compile(r"(\d{5}|\d{9,10}|\d{13})([.,]\d+)?")
_ZONES_IN_HEADINGS = {
    "utc": "UTC",
    "cet": "Europe/Brussels",
    "eet": "Europe/Athens",
    "wet": "Europe/Lisbon",
}


@dataclass(frozen=True, eq=False)
class Times:
    """What a column says: wall-clock seconds since 1970, and offsets from UTC (NaN if unstated)."""

    column: TableColumn
    wall: FloatArray
    offset: FloatArray

    @property
    def own_zone(self) -> str | None:
        """A zone that gives the rows the offsets they state, or None if some state none."""
        if np.isnan(self.offset).any():
            return None
        return zone_with_offsets(self.wall - self.offset, self.offset)

    def moments(self, timezone: str | None, needed: BoolArray | None = None) -> FloatArray:
        """Return epoch seconds. A time that the clocks skipped is NaN, or an error if `needed`."""
        options = self.column.table.options
        name = options.timezone or zone_in_heading(self.column.heading) or timezone
        moments, local = self.wall - self.offset, np.isnan(self.offset)
        moments[local] = localise(self.wall[local], find_zone(name))
        skipped = np.isnan(moments) if needed is None else np.isnan(moments) & needed
        if skipped.any():
            raise self.column.error(
                int(skipped.argmax()),
                f"never happened in {name}, as the clocks went forward; if the file ignores "
                "clock changes, give its offset, such as --timezone UTC or --timezone +01:00",
            )
        return moments


def zone_in_heading(heading: str) -> str | None:
    """Return the zone that a heading such as `Time (CET/CEST)` names."""
    if fixed := re.search(r"utc\s*([+-][\d:]+)", heading.lower()):
        return fixed[1]
    return next((_ZONES_IN_HEADINGS[w] for w in words(heading) if w in _ZONES_IN_HEADINGS), None)


def read_timed(
    table: Table, *others: int | None, time: int | None = None
) -> tuple[Times, dict[int, TableColumn]]:
    """Return a table's times, from one column or from Date and Time, and its other columns."""
    if time is None:
        time = table.require(*TIME_NAMES, wanted="time column")
    day = table.find("date")
    columns = table.read(time, day, *others)
    column = columns[time]
    if day is not None and day != time and not split_time(column.cells[0])[0]:
        pairs = zip(columns[day].cells, column.cells, strict=True)
        # A spreadsheet may have added midnight to the dates.
        dates = {cell: cell[: len(split_time(cell)[0])].strip() for cell in set(columns[day].cells)}
        cells = [f"{dates[date]} {clock}" for date, clock in pairs]
        column = TableColumn(table, f"{table.headings[day]}, {column.heading}", cells, column.lines)
    return read_times(column), columns


def read_times(column: TableColumn, usual_order: str | None = None) -> Times:
    """Read every cell as a date and time. `usual_order` is the format's own, if it has one."""
    wall, offset = np.empty((2, len(column.cells)))
    dates: dict[str, list[int]] = {}
    clocks: dict[str, tuple[float, int | None] | None] = {"": (0.0, None)}
    for row, cell in enumerate(column.cells):
        found = _read_serial(cell) or _read_iso(cell)
        if found is None:
            date, clock = split_time(cell)
            if clock not in clocks:
                clocks[clock] = read_clock(clock)
            if (found := clocks[clock]) is None:
                raise column.error(row, _NOT_A_TIME)
            dates.setdefault(date, []).append(row)
        wall[row], offset[row] = found[0], math.nan if found[1] is None else found[1]
    for rows, day in zip(dates.values(), _days(column, dates, usual_order), strict=True):
        wall[rows] += day * DAY
    return Times(column, wall, offset)


def _read_serial(cell: str) -> tuple[float, float | None] | None:
    """Read a spreadsheet's day number, or Unix time in seconds or milliseconds."""
    if not (match := _SERIAL.fullmatch(cell)):
        return None
    number, digits = float(cell.replace(",", ".")), len(match[1])
    if digits > 5:
        return number / (1000 if digits == 13 else 1), 0
    days = number - SPREADSHEET_DAYS_TO_1970
    return (round(days * DAY), None) if days > 0 else None


def _read_iso(cell: str) -> tuple[float, float | None] | None:
    if "." in cell[:14]:
        return None  # Python would read 18.30 as a fraction of a second after 18:00.
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    if moment.year not in YEARS:
        return None
    if (offset := moment.utcoffset()) is None:
        return (moment - EPOCH).total_seconds(), None
    return moment.timestamp() + offset.total_seconds(), offset.total_seconds()


def _days(column: TableColumn, dates: dict[str, list[int]], usual_order: str | None) -> list[int]:
    """Return each date's day number, under the one order of day and month that fits them all."""
    chosen = column.table.spelling.date_order
    options: dict[str, list[int]] = {o: [] for o in ([chosen] if chosen else ORDERS)}
    for text, rows in dates.items():
        readings = read_date(text)
        if not readings:
            raise column.error(rows[0], _NOT_A_TIME)
        if not readings.keys() & options.keys():
            order = " or ".join(options)
            raise column.error(rows[0], f"does not fit the file's date order ({order})")
        options = {order: days for order, days in options.items() if order in readings}
        for order, days in options.items():
            days.append(readings[order])
    if len({tuple(days) for days in options.values()}) == 1:
        return next(iter(options.values()))
    if usual_order is None and all(re.match(r"\d+\.\s?\d+\.", text) for text in dates):
        usual_order = "dmy"  # Wherever dates have dots, the day comes first.
    if usual_order in options:
        return options[usual_order]
    return _closest_days(column, [rows[0] for rows in dates.values()], options)


def _closest_days(column: TableColumn, rows: list[int], options: dict[str, list[int]]) -> list[int]:
    """Choose the order in which the days follow one another, where the others jump by months."""
    spans = {order: max(days) - min(days) + 1 for order, days in options.items()}
    best = min(spans, key=spans.__getitem__)
    rivals = [order for order in options if options[order] != options[best]]
    doubtful = rows[int(np.argmax(np.not_equal(options[best], options[rivals[0]])))]
    if all(spans[order] >= 5 * spans[best] for order in rivals):
        column.table.note(
            f"read dates such as {column.cells[doubtful]!r} as {best}, which makes the days "
            "consecutive; --date-order overrides that"
        )
        return options[best]
    fixes = column.table.options.hint("date_order", *options)
    raise column.error(doubtful, f"could be more than one date; add {fixes}")
