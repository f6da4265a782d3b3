"""The plain log, `time,indoor_c,outdoor_c,heat_fraction`, and any table mapped onto it."""

import numpy as np

from ...arrays import FloatArray
from ..tables.numbers import read_numbers
from ..tables.sunshine import find_sun, read_sun
from ..tables.table import Table, TableColumn
from ..tables.temperatures import indoor_unit, outdoor_celsius, stated_unit, to_celsius
from ..tables.time_zones import usual_step
from ..tables.times import TIME_NAMES, read_timed
from ..weather import OUTDOOR_NAMES
from .heat_signals import read_heat, read_power
from .rows import LogOptions, Rows

NAMES = {
    "time": TIME_NAMES,
    "indoor": tuple(
        f"{place}{what}"
        for place in ("indoor", "inside", "room")
        for what in ("", "temp", "temperature")
        if (place, what) != ("room", "")
    ),
    "outdoor": OUTDOOR_NAMES,
    "heat": ("heatfraction", "heat", "heating", "heater", "heatsupply", "heatsupplykw"),
    "power": ("powerkw", "powerw", "power"),
}

_USUAL_HEADINGS = {"time": "time", "indoor": "indoor_c", "heat": "heat_fraction"}


def find_column(table: Table, role: str, options: LogOptions) -> int | None:
    """Return the column with a role: the user's choice if the table has it, or else by its name."""
    chosen = table.named(options.columns[role]) if role in options.columns else None
    if chosen is not None:
        return chosen
    return find_sun(table) if role == "sun" else table.find(*NAMES[role])


def require_column(table: Table, role: str, options: LogOptions) -> int:
    """As `find_column`, but the user's choice must be there, and so must some column."""
    if role in options.columns:
        if (chosen := table.named(options.columns[role])) is None:
            raise table.lacks(f"column {options.columns[role]!r}")
        return chosen
    if (found := table.find(*NAMES[role])) is None:
        raise table.lacks(f"{_USUAL_HEADINGS[role]} column", f"name it with --column {role}=NAME")
    return found


def power_columns(table: Table, options: LogOptions) -> list[int]:
    """Return the columns whose sum is the heater's draw; `A+B` chooses several."""
    name = options.columns.get("power")
    if name is None:
        return [] if (found := table.find(*NAMES["power"])) is None else [found]
    parts = [name] if "+" not in name or name in table.headings else name.split("+")
    return [table.chosen(part) for part in parts]


def read_plain(table: Table, options: LogOptions) -> Rows:
    """Read a table with a row for each step. With no heat column, power stands in for it."""
    time, indoor = (require_column(table, role, options) for role in ("time", "indoor"))
    outdoor, sun = (find_column(table, role, options) for role in ("outdoor", "sun"))
    power = power_columns(table, options)
    has_heat = not power or "heat" in options.columns or table.find(*NAMES["heat"]) is not None
    heat = require_column(table, "heat", options) if has_heat else None
    times, columns = read_timed(table, indoor, outdoor, heat, sun, *power, time=time)
    indoors = read_numbers(columns[indoor])
    unit = indoor_unit(columns[indoor], indoors, options.unit)
    outdoor_c = np.full(len(indoors), np.nan)
    if outdoor is not None:
        outdoor_c = read_outdoor(columns[outdoor], columns[indoor], unit, options)
    moments = times.moments(options.timezone, needed=~np.isnan(indoors))
    power_kw = read_power([columns[index] for index in power], moments) if power else None
    heating = power_kw if heat is None else read_heat(columns[heat], moments, options.heat_max)
    assert heating is not None
    sun_w_m2 = None
    if sun is not None:
        sun_w_m2 = read_sun(columns[sun], usual_step(moments), is_chosen="sun" in options.columns)
    return Rows(
        table.source,
        moments,
        to_celsius(indoors, unit),
        outdoor_c,
        heating,
        unit,
        times.column,
        heat_is_signal=heat is None,
        sun_w_m2=sun_w_m2,
        power_kw=power_kw,
    )


def read_outdoor(
    column: TableColumn, indoor: TableColumn, unit: str, options: LogOptions
) -> FloatArray:
    """Read outdoor temperatures, in the indoor column's unit unless they are labelled otherwise."""
    stated = stated_unit(column)
    if stated and stated != stated_unit(indoor):
        unit = stated
    return outdoor_celsius(column, read_numbers(column), options.outdoor_unit or unit)
