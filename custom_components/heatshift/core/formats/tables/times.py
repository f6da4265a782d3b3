"""A table's time column, as moments."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ...arrays import BoolArray, FloatArray
from .dates import ORDERS, SPREADSHEET_DAYS_TO_1970, YEARS, read_clock, read_date, split_time
from .heading_zones import zone_in_heading
from .table import Table, TableColumn
from .time_ranges import split_ranges
from .time_zones import DAY, EPOCH, find_zone, localise, zone_with_offsets

TIME_NAMES = (
    *("time", "timestamp", "datetime", "dateandtime", "date"),
    *("start", "starttime", "intervalstart", "validfrom", "from", "periodfrom", "startdate"),
    *(
        "utc",
        "utctime",
        "utctimestamp",
        "timelocal",
        "localtime",
        "zeit",
        "uhrzeit",
        "tijd",
        "tid",
        "datum",
    ),
)

_DATE_NAMES = ("date", "datum", "startdate")
_NOT_A_TIME = "is not a date and time; write it like 2025-01-31 18:30"
_SERIAL = re.compile(r"(\d{5}|\d{9,10}|\d{13})([.,]\d+)?")
_WRONG_YEAR = f"has a year outside {YEARS[0]} to {YEARS[-1]}; remove that row, or mend its date"
_COMPACT = re.compile(
    r"(19|2[01])\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])([0-5]\d){0,2}"
)


@dataclass(frozen=True, eq=False)
class Times:
    """What a column says: wall-clock seconds since 1970, and offsets from UTC (NaN if unstated).

    `until` holds the ends of rows that are for a period.
    """

    column: TableColumn
    wall: FloatArray
    offset: FloatArray
    until: TableColumn | None = None

    @property
    def own_zone(self) -> str | None:
        """A zone that gives the rows the offsets they state, or None if some state none."""
        if np.isnan(self.offset).any():
            return None
        return zone_with_offsets(self.wall - self.offset, self.offset)

    def zone(self, timezone: str | None) -> str | None:
        """Return the zone of rows with no offset: the file's option, its heading or `timezone`."""
        column = self.column
        return (
            column.table.options.timezone or zone_in_heading(column.heading, timezone) or timezone
        )

    def moments(self, timezone: str | None, needed: BoolArray | None = None) -> FloatArray:
        """Return epoch seconds. A time that the clocks skipped is NaN, or an error if `needed`."""
        name = self.zone(timezone)
        moments, local = self.wall - self.offset, np.isnan(self.offset)
        moments[local] = localise(self.wall[local], find_zone(name))
        skipped = np.isnan(moments) if needed is None else np.isnan(moments) & needed
        if skipped.any():
            fix = self.column.table.options.hint("timezone", "UTC", "+01:00")
            raise self.column.error(
                int(skipped.argmax()),
                f"never happened in {name}, as the clocks went forward; if the file ignores "
                f"clock changes, give its offset, such as {fix}",
            )
        return moments


def find_time(table: Table, own_names: Sequence[str] = ()) -> int | None:
    """Return a table's time column. Where it has one in UTC and one in local time, take UTC."""
    names = (*own_names, *TIME_NAMES)
    for name in names:
        in_utc = [i for i in table.find_all(name) if zone_in_heading(table.headings[i]) == "UTC"]
        if len(in_utc) == 1 and name not in _DATE_NAMES:
            return in_utc[0]
    return table.find(*names)


def read_timed(
    table: Table, *others: int | None, time: int | None = None, usual_order: str | None = None
) -> tuple[Times, dict[int, TableColumn]]:
    """Return a table's times, from one column or from Date and Time, and its other columns."""
    if time is None and (time := find_time(table)) is None:
        raise table.lacks(
            "time column", f"name it with {table.options.hint('column', 'time=NAME')}"
        )
    day = table.find(*_DATE_NAMES)
    if day is None and not table.headings[0]:
        day = 0  # Nord Pool's yearly files have no heading over their dates.
    columns = table.read(time, day, *others)
    column, until = split_ranges(columns[time])
    if day is not None and day != time and not split_time(column.cells[0])[0]:
        heading = ", ".join(filter(None, (columns[day].heading, column.heading)))
        column = replace(column, heading=heading, cells=_dated(columns[day].cells, column.cells))
    times = read_times(column, usual_order)
    if until is not None and not split_time(until.cells[0])[0]:
        until = replace(until, cells=_dated(column.cells, _same_day(times, until.cells)))
    return replace(times, until=until), columns


def _dated(dates: Sequence[str], clocks: Sequence[str | None]) -> list[str]:
    # A spreadsheet may have added midnight to the dates.
    days = {cell: cell[: len(split_time(cell)[0])].strip() for cell in set(dates)}
    pairs = zip(dates, clocks, strict=True)
    return ["" if clock is None else f"{days[date]} {clock}" for date, clock in pairs]


def _same_day(starts: Times, ends: Sequence[str]) -> list[str | None]:
    """Keep the ends that fall later on their start's day. The next row implies the others."""
    kept: list[str | None] = []
    for start, end in zip(starts.wall % DAY, ends, strict=True):
        clock = read_clock(end)
        seconds = clock[0] if clock else math.nan
        kept.append("24:00" if seconds == 0 else end if seconds > start else None)
    return kept


def read_times(column: TableColumn, usual_order: str | None = None) -> Times:
    """Read every cell as a date and time. `usual_order` is the format's own, if it has one."""
    wall, offset = np.empty((2, len(column.cells)))
    dates: dict[str, list[int]] = {}
    clocks: dict[str, tuple[float, int | None] | None] = {"": (0.0, None)}
    for row, cell in enumerate(_spelled_out(column.cells)):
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


def _spelled_out(cells: Sequence[str]) -> Sequence[str]:
    """Turn `2025010806` into a date and hour if every cell is one, as Unix times would not be."""
    if not all(_COMPACT.fullmatch(cell.removesuffix(".0")) for cell in cells):
        return cells
    cells = [cell.removesuffix(".0") for cell in cells]
    return [
        f"{c[:4]}-{c[4:6]}-{c[6:8]} {c[8:10]}:{c[10:12] or '00'}:{c[12:] or '00'}" for c in cells
    ]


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
            year = re.search(r"(?<!\d)\d{4}(?!\d)", text)
            is_far = year and int(year[0]) not in YEARS
            raise column.error(rows[0], _WRONG_YEAR if is_far else _NOT_A_TIME)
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
            f"consecutive; {column.table.options.name('date_order')} overrides that"
        )
        return options[best]
    fixes = column.table.options.hint("date_order", *options)
    raise column.error(doubtful, f"could be more than one date; add {fixes}")
