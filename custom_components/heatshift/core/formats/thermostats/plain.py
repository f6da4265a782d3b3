"""The plain log, `time,indoor_c,outdoor_c,heat_fraction`, and any table mapped onto it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ..grid.weather_tables import OUTDOOR_NAMES
from ..tables.numbers import MISSING, read_numbers
from ..tables.sunshine import find_sun, read_sun
from ..tables.table import Table, TableColumn
from ..tables.temperatures import indoor_unit, outdoor_celsius, stated_unit, to_celsius
from ..tables.time_zones import usual_step
from ..tables.times import TIME_NAMES, find_time, read_timed
from . import nest_summary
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


@dataclass(frozen=True, eq=False)
class ReadColumns:
    """A table's values by role, in Celsius, W/m² and kW. `unit` is the one that the room had."""

    origin: TableColumn
    time: FloatArray
    values: Mapping[str, FloatArray]
    unit: str
    heat_is_signal: bool


def find_column(table: Table, role: str, options: LogOptions) -> int | None:
    """Return the column with a role: the user's choice if the table has it, or else by its name."""
    if role in options.columns and (chosen := table.named(options.columns[role])) is not None:
        return chosen
    if role == "indoor" and nest_summary.is_sensors(table):
        return table.named(nest_summary.TEMPERATURE_HEADING)
    finder = {"time": find_time, "sun": find_sun}.get(role)
    return finder(table) if finder else table.find(*NAMES[role])


def require_column(table: Table, role: str, options: LogOptions) -> int:
    """As `find_column`, but the user's choice must be there, and so must some column."""
    if role in options.columns and table.named(options.columns[role]) is None:
        raise table.lacks(f"column {options.columns[role]!r}")
    if (found := find_column(table, role, options)) is None:
        raise table.lacks(f"{_USUAL_HEADINGS[role]} column", f"name it with --column {role}=NAME")
    return found


def roles_in(table: Table, options: LogOptions) -> dict[str, list[int]]:
    """Return the columns of each role but time that a table has. Power may be a sum, as `A+B`."""
    roles = {
        role: [found]
        for role in ("indoor", "outdoor", "heat", "sun", "power")
        if (found := find_column(table, role, options)) is not None
    }
    parts = [table.named(part) for part in options.columns.get("power", "").split("+")]
    if len(parts) > 1 and None not in parts:
        roles["power"] = [index for index in parts if index is not None]
    return roles


def read_plain(table: Table, options: LogOptions) -> Rows:
    """Read a table with a row for each step. With no heat column, power stands in for it."""
    roles = roles_in(table, options)
    for role in _USUAL_HEADINGS:
        if role != "heat" or "power" not in roles or role in options.columns:
            require_column(table, role, options)
    read = read_columns(table, roles, options)
    values = read.values
    return Rows(
        table.source,
        read.time,
        values["indoor"],
        values.get("outdoor", np.full(len(read.time), np.nan)),
        values["heat" if "heat" in values else "power"],
        read.unit,
        read.origin,
        heat_is_signal=read.heat_is_signal or "heat" not in values,
        sun_w_m2=values.get("sun"),
        power_kw=values.get("power"),
    )


def read_columns(table: Table, roles: Mapping[str, list[int]], options: LogOptions) -> ReadColumns:
    """Read whichever roles a table has."""
    indices = [index for found in roles.values() for index in found]
    times, by_index = read_timed(table, *indices, time=require_column(table, "time", options))
    columns = {role: by_index[found[0]] for role, found in roles.items()}
    zone = "UTC" if nest_summary.is_sensors(table) else options.timezone
    time = times.moments(zone, needed=np.zeros(len(times.wall), bool))
    if np.isnan(time).any():  # A time that the clocks skipped matters only if it has a reading.
        cells = [columns[role].cells for role in ("indoor", "heat") if role in columns]
        filled = [[cell.lower() not in MISSING for cell in each] for each in cells]
        times.moments(zone, needed=np.any(filled, axis=0))
    values, unit, is_signal = {}, options.unit or "C", False
    if indoor := columns.get("indoor"):
        readings = read_numbers(indoor)
        unit = indoor_unit(indoor, readings, options.unit)
        values["indoor"] = to_celsius(readings, unit)
    if outdoor := columns.get("outdoor"):
        values["outdoor"] = read_outdoor(outdoor, indoor, unit, options)
    if heat := columns.get("heat"):
        values["heat"], is_signal = read_heat(heat, time, options.heat_max)
    if sun := columns.get("sun"):
        sunshine = read_sun(sun, usual_step(time), is_chosen="sun" in options.columns)
        values |= {} if sunshine is None else {"sun": sunshine}
    if "power" in roles:
        try:
            values["power"] = read_power([by_index[index] for index in roles["power"]], time)
        except InputError as error:
            if "power" in options.columns or heat is None:
                raise
            table.notes.append(f"{error}, so power was left out")
    return ReadColumns(times.column, time, values, unit, is_signal)


def read_outdoor(
    column: TableColumn, indoor: TableColumn | None, unit: str, options: LogOptions
) -> FloatArray:
    """Read outdoor temperatures, in the indoor column's unit unless they are labelled otherwise."""
    stated = stated_unit(column)
    if stated and (indoor is None or stated != stated_unit(indoor)):
        unit = stated
    return outdoor_celsius(column, read_numbers(column), options.outdoor_unit or unit)
