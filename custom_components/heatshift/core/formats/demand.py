"""Demand files: plain `time,net_demand_mw`, NESO's demand data and ENTSO-E's load."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime, time

import numpy as np

from ..arrays import FloatArray
from ..slots import slot_at
from .grid.series import Series, series_from_rows
from .spelling import DETECT, FileOptions, Spelling
from .tables.numbers import Size, read_numbers
from .tables.table import Table, find_table, stem, words
from .tables.text import FilePath, read_text
from .tables.time_zones import DAY, find_zone, localise
from .tables.times import TIME_NAMES, read_timed, read_times, zone_in_heading

NESO_ZONE = "Europe/London"
NESO_PERIOD_SECONDS = 1800

_PLAIN_NAMES = ("netdemandmw", "netdemand", "demandmw", "demand", "loadmw", "load")
_KNOWN = {*TIME_NAMES, *_PLAIN_NAMES, "settlementdate", "settlementperiod", "nd", "mtu"}


@dataclass(frozen=True, eq=False)
class Demand(Series):
    """Demand in MW, with the time zone whose midnights begin its days."""

    @property
    def first_date(self) -> date:
        return datetime.fromtimestamp(self.start[0], find_zone(self.timezone)).date()

    def midnight_slot(self, day: date) -> int:
        """Return the slot at which a local date begins."""
        return slot_at(datetime.combine(day, time(), find_zone(self.timezone)))

    def day(self, day: date, slots: int = 96) -> FloatArray:
        """Return demand for `slots` from a date's local midnight, however long that day is."""
        return self.over(self.midnight_slot(day), slots)


def read_demand(path: FilePath, timezone: str | None = None, spelling: Spelling = DETECT) -> Demand:
    """Return a file's demand. NESO and ENTSO-E files have their own zone, and ignore `timezone`."""
    options = FileOptions.of(spelling, "--net-demand-")
    table = find_table(str(path), read_text(path), _KNOWN, options)
    if table.find("settlementdate", "settlementperiod") is not None:
        series = _read_neso(table)
    elif any("totalload" in stem(heading) for heading in table.headings):
        series = _read_entsoe(table, timezone)
    else:
        series = _read_plain(table, timezone)
    return Demand(**vars(series))


def _read_plain(table: Table, timezone: str | None) -> Series:
    chosen = {r: table.chosen(n) for r, n in table.options.columns(("demand", "time")).items()}
    if (demand := chosen.get("demand")) is None:
        wanted = "net_demand_mw column, nor NESO's or ENTSO-E's"
        demand = table.require(*_PLAIN_NAMES, wanted=wanted)
    times, columns = read_timed(table, demand, time=chosen.get("time"))
    unit = words(table.options.unit or table.headings[demand])
    scale = 1000 if "gw" in unit else 0.001 if "kw" in unit else 1
    values = read_numbers(columns[demand], Size.ANY) * scale
    starts = times.moments(timezone, needed=~np.isnan(values))
    timezone = timezone or zone_in_heading(times.column.heading) or times.own_zone
    return series_from_rows(columns[demand], values, starts, None, timezone)


def _read_neso(table: Table) -> Series:
    day = table.require("settlementdate", wanted="SETTLEMENT_DATE column")
    period = table.require("settlementperiod", wanted="SETTLEMENT_PERIOD column")
    demand = table.require("nd", wanted="ND column")
    columns = table.read(day, period, demand)
    wall_midnight = read_times(columns[day]).wall // DAY * DAY
    midnight, next_midnight = (localise(wall_midnight + d, find_zone(NESO_ZONE)) for d in (0, DAY))
    periods = read_numbers(columns[period])
    starts = midnight + (periods - 1) * NESO_PERIOD_SECONDS
    valid = (periods == np.round(periods)) & (midnight <= starts) & (starts < next_midnight)
    if not valid.all():
        row = int(valid.argmin())
        count = (next_midnight[row] - midnight[row]) / NESO_PERIOD_SECONDS
        raise columns[period].error(row, f"is not one of that day's {count:.0f} half hours")
    values = read_numbers(columns[demand], Size.COARSE)
    values[values == 0] = np.nan  # Rows for days still to come hold zero.
    ends = starts + NESO_PERIOD_SECONDS
    return series_from_rows(columns[demand], values, starts, ends, NESO_ZONE)


def _read_entsoe(table: Table, timezone: str | None) -> Series:
    period = table.require("time", "mtu", wanted="Time (CET/CEST) column")
    loads = [i for i, heading in enumerate(table.headings) if "totalload" in stem(heading)]
    loads.sort(key=lambda index: "actual" not in stem(table.headings[index]))
    columns = table.read(period, *loads)
    beginnings = [re.split(r"\s[-\u2013]\s", cell)[0].strip() for cell in columns[period].cells]
    times = read_times(replace(columns[period], cells=beginnings), usual_order="dmy")
    values = read_numbers(columns[loads[0]], Size.COARSE)
    if "forecast" in stem(table.headings[loads[-1]]):
        forecast = read_numbers(columns[loads[-1]], Size.COARSE)
        if filled := np.count_nonzero(np.isnan(values) & ~np.isnan(forecast)):
            table.note(f"used the forecast for {filled} rows that have no actual load")
        values = np.where(np.isnan(values), forecast, values)
    timezone = zone_in_heading(table.headings[period]) or timezone
    starts = times.moments(timezone, needed=~np.isnan(values))
    return series_from_rows(columns[loads[0]], values, starts, None, timezone)
