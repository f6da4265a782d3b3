"""Demand files: plain `time,net_demand_mw`, and the downloads of system operators."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..slots import SLOTS_PER_DAY, slot_at
from .grid.downloads import PLAIN, matching
from .grid.series import Series
from .grid.series_file import SeriesFile, open_table
from .spelling import DETECT, FileOptions, Spelling
from .tables.heading_zones import zone_in_heading
from .tables.numbers import read_numbers
from .tables.table import TableColumn, words
from .tables.text import FilePath
from .tables.time_zones import HOUR, find_zone
from .tables.times import Times

_NAMES = ("netdemandmw", "netdemand", "demandmw", "demand", "loadmw", "load")
_MW = {"w": 1e-6, "kw": 0.001, "mw": 1.0, "gw": 1000.0}
_UNIT = re.compile(r"(?:.*(?:demand|load))?([kmg]?w)(h?)")
# More than any one grid carries, so such numbers are in kW or W.
_MOST_MW = 2e6


@dataclass(frozen=True, eq=False)
class Demand(Series):
    """Demand in MW, with the time zone whose midnights begin its days."""

    @property
    def first_date(self) -> date:
        """The local date of the first value."""
        return datetime.fromtimestamp(self.start[0], find_zone(self.timezone)).date()

    def midnight_slot(self, day: date) -> int:
        """Return the slot at which a local date begins."""
        return slot_at(datetime.combine(day, time(), find_zone(self.timezone)))

    def day(self, day: date, slots: int = SLOTS_PER_DAY) -> FloatArray:
        """Return demand for `slots` from a date's local midnight, however long that day is."""
        return self.over(self.midnight_slot(day), slots)


def read_demand(path: FilePath, timezone: str | None = None, spelling: Spelling = DETECT) -> Demand:
    """Return a file's demand. Operators' downloads have their own zone, and ignore `timezone`.

    `spelling` may be `FileOptions`.
    """
    table = open_table(path, FileOptions.of(spelling, "--net-demand-"), (*_NAMES, "nd"))
    file = SeriesFile.of(table, ("demand", "time", "end"))
    download = file.download
    patterns = download.demand or PLAIN.demand
    demand = file.values_column("demand", patterns, _NAMES, "net_demand_mw column")
    stand_ins = []
    if download.demand_stand_in and "demand" not in file.chosen:
        stand_ins = matching(table, download.demand_stand_in)[:1]
    times, columns = file.read(demand, *stand_ins)
    column, size = columns[demand], download.demand_size
    values = read_numbers(column, size)
    if download.zero_is_unknown and "demand" not in file.chosen:
        values[values == 0] = np.nan
    for index in stand_ins:
        forecast = read_numbers(columns[index], size)
        if filled := np.count_nonzero(np.isnan(values) & ~np.isnan(forecast)):
            table.note(f"used the forecast for {filled} rows that have no actual load")
        values = np.where(np.isnan(values), forecast, values)
    mw, is_energy = _unit(column, values)
    series = file.series(times, column, values * mw, timezone)
    if is_energy:
        series = replace(series, values=series.values * HOUR / (series.end - series.start))
    return Demand(**vars(replace(series, timezone=_zone_of_days(file, times, timezone))))


def _unit(column: TableColumn, values: FloatArray) -> tuple[float, bool]:
    """Return what makes a value MW, or MWh if the second result says so."""
    options = column.table.options
    for word in reversed(words(options.unit or column.heading)):
        if match := _UNIT.fullmatch(word):
            return _MW[match[1]], bool(match[2])
    if options.unit is not None:
        raise InputError(f"{options.name('unit')} must be kW, MW, GW or MWh, not {options.unit!r}")
    if np.count_nonzero(values > _MOST_MW) > len(values) / 2:
        fix = options.hint("unit", "kW", "W")
        column.table.note(f"demand is too high to be in MW; give its unit, as {fix}")
    return 1, False


def _zone_of_days(file: SeriesFile, times: Times, timezone: str | None) -> str:
    stated = file.table.options.timezone or zone_in_heading(times.column.heading, timezone)
    if file.download is not PLAIN:
        return file.download.timezone or stated or timezone or "UTC"
    return timezone or stated or times.own_zone or "UTC"
