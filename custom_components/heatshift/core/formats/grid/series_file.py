"""A file of prices, demand or weather, opened at one series: its rows, column and times."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ..spelling import FileOptions
from ..tables.dates import split_time
from ..tables.numbers import MISSING, read_numbers
from ..tables.several_series import no_such_series, with_chosen_series
from ..tables.table import Table, TableColumn, find_table, listing, stem
from ..tables.text import FilePath, read_text
from ..tables.time_zones import DAY, find_zone, localise
from ..tables.times import TIME_NAMES, Times, find_time, read_timed, read_times
from .downloads import PLAIN, TIME_STEMS, Download, download_of, matching
from .series import Series, implied_ends, series_from_rows

END_NAMES = (
    *("validto", "end", "endtime", "intervalend", "to"),
    *("periodto", "datumbis", "enddate", "deliveryend"),
)
SETTLEMENT_SECONDS = 1800
_SETTLEMENT_NAMES = ("settlementdate", "settlementperiod")


def open_table(path: FilePath, options: FileOptions, value_names: Collection[str]) -> Table:
    """Find a file's header by the headings that any source has."""
    known = {*TIME_NAMES, *TIME_STEMS, *END_NAMES, *_SETTLEMENT_NAMES, *value_names}
    return find_table(str(path), read_text(path), known, options)


@dataclass(frozen=True, eq=False)
class SeriesFile:
    """A table cut down to one series, with its source's layout and the user's chosen columns."""

    table: Table
    download: Download
    chosen: Mapping[str, int]

    @classmethod
    def of(cls, table: Table, roles: Sequence[str]) -> "SeriesFile":
        """Apply a table's options. The first role is the values', which a series may also name."""
        chosen = {role: table.chosen(name) for role, name in table.options.columns(roles).items()}
        if (kept := with_chosen_series(table)) is None:
            if roles[0] in chosen or (column := table.like(table.options.series or "")) is None:
                raise no_such_series(table)
            kept, chosen[roles[0]] = table, column
        return cls(kept, download_of(table), chosen)

    def values_column(
        self, role: str, patterns: Sequence[str], names: Sequence[str], wanted: str
    ) -> int:
        """Return the chosen column, or the one that the source's patterns or a usual name find."""
        table = self.table
        if role in self.chosen:
            return self.chosen[role]
        # In a plain file, `price` is the price whatever other columns mention one.
        named = table.find(*names)
        if named is None or self.download is not PLAIN:
            for found in filter(None, (matching(table, pattern) for pattern in patterns)):
                if len(found) > 1:
                    raise InputError(f"{table.source} holds {self._choice_among(found)}")
                return found[0]
        if named is None:
            raise table.lacks(wanted, f"name it with {table.options.hint('column', 'NAME')}")
        if len(alike := table.find_all(stem(table.headings[named]))) > 1:
            table.note(f"read the first of {self._choice_among(alike)}")
        return named

    def time_column(self) -> int | None:
        """Return the column of times, or None if the table has none under a known name."""
        return self.chosen.get("time", find_time(self.table, self.download.time))

    def zone(self, timezone: str | None) -> str | None:
        """Return the zone of times that state none: the source's own, or else the one given."""
        return self.download.timezone or timezone

    def read(self, *others: int | None) -> tuple[Times, dict[int, TableColumn]]:
        """Return the times at which the rows start, and some other columns."""
        table, time = self.table, self.time_column()
        in_periods = all(map(table.find_all, _SETTLEMENT_NAMES)) and "time" not in self.chosen
        if in_periods and (time is None or self.download.zero_is_unknown):
            return _read_settlement_periods(table, *others)
        end = self.chosen.get("end", table.find(*END_NAMES))
        order = self.download.date_order
        times, columns = read_timed(table, end, *others, time=time, usual_order=order)
        return times if end is None else replace(times, until=columns[end]), columns

    def series(
        self, times: Times, column: TableColumn, values: FloatArray, timezone: str | None
    ) -> Series:
        """Give each of a column's values its interval."""
        zone = self.zone(timezone)
        starts, ends = times.moments(zone, needed=~np.isnan(values)), None
        if self.download.stamps_ends:
            starts, ends = _implied_starts(starts), starts
        elif times.until is not None:
            ends = _stated_ends(times, times.until, starts, zone, self.download.date_order)
        elif self.download.step_seconds:
            ends = starts + self.download.step_seconds
        return series_from_rows(column, values, starts, ends, timezone)

    def _choice_among(self, columns: Sequence[int]) -> str:
        headings = [self.table.headings[index] for index in columns]
        example = self.table.options.hint("column", headings[0])
        return f"several series: {listing(headings, 24)}; choose one with {example}"


def _read_settlement_periods(
    table: Table, *others: int | None
) -> tuple[Times, dict[int, TableColumn]]:
    """Britain counts half hours from local midnight, so a day has 46, 48 or 50."""
    day, period = (table.find_all(name)[0] for name in _SETTLEMENT_NAMES)
    columns = table.read(day, period, *others)
    wall = read_times(columns[day]).wall // DAY * DAY
    zone = find_zone(table.options.timezone or "Europe/London")
    midnight, next_midnight = (localise(wall + ahead, zone) for ahead in (0, DAY))
    periods = read_numbers(columns[period])
    starts = midnight + (periods - 1) * SETTLEMENT_SECONDS
    valid = (periods == np.round(periods)) & (midnight <= starts) & (starts < next_midnight)
    if not valid.all():
        row = int(valid.argmin())
        count = (next_midnight[row] - midnight[row]) / SETTLEMENT_SECONDS
        raise columns[period].error(row, f"is not one of that day's {count:.0f} half hours")
    return Times(columns[day], starts, np.zeros(len(starts))), columns


def _implied_starts(ends: FloatArray) -> FloatArray:
    """Mirror `implied_ends`. A lone long step is a missing row, not a long interval."""
    known = ~np.isnan(ends)
    distinct, place = np.unique(-ends[known], return_inverse=True)
    lengths = implied_ends(distinct) - distinct
    lengths = np.minimum(lengths, np.maximum(np.roll(lengths, 1), np.roll(lengths, -1)))
    starts = ends.copy()
    starts[known] -= lengths[place]
    return starts


def _stated_ends(
    times: Times, column: TableColumn, starts: FloatArray, zone: str | None, order: str | None
) -> FloatArray:
    """Return each row's end, or NaN where it states none that is certain."""
    dated = (cell.lower() not in MISSING and split_time(cell)[0] for cell in column.cells)
    rows = [row for row, has_date in enumerate(dated) if has_date]
    # An end is in its start's zone, whether or not its own heading says so.
    stated = read_times(replace(column.take(rows), heading=times.column.heading), order)
    ends = np.full(len(starts), np.nan)
    ends[rows] = stated.moments(zone, needed=np.zeros(len(rows), bool))
    # A local end in the doubled hour could be either; the start of the next row says which.
    unsure = np.abs((ends - starts)[rows] - (stated.wall - times.wall[rows])) > 0
    ends[np.array(rows, int)[unsure & np.isnan(stated.offset)]] = np.nan
    return ends
