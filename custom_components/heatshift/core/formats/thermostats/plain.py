"""The plain log, `time,indoor_c,outdoor_c,heat_fraction`, and any table mapped onto it."""

import numpy as np

from ...arrays import FloatArray
from ..tables.numbers import Size, read_numbers
from ..tables.table import Table, TableColumn, stem
from ..tables.temperatures import indoor_unit, outdoor_celsius, stated_unit, to_celsius
from ..tables.times import TIME_NAMES, read_timed
from ..weather import OUTDOOR_NAMES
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
    "heat": ("heatfraction", "heat", "heating", "heater"),
}
SWITCH_WORDS = {
    **dict.fromkeys(("on", "true", "yes", "heating"), 1.0),
    **dict.fromkeys(("off", "false", "no", "idle"), 0.0),
}

_USUAL_HEADINGS = {"time": "time", "indoor": "indoor_c", "heat": "heat_fraction"}
_ROUNDING = 0.005


def find_column(table: Table, role: str, options: LogOptions) -> int | None:
    """Return the column with a role: the user's choice if the table has it, or else by its name."""
    chosen = table.named(options.columns[role]) if role in options.columns else None
    return table.find(*NAMES[role]) if chosen is None else chosen


def require_column(table: Table, role: str, options: LogOptions) -> int:
    """As `find_column`, but the user's choice must be there, and so must some column."""
    if role in options.columns:
        if (chosen := table.named(options.columns[role])) is None:
            raise table.lacks(f"column {options.columns[role]!r}")
        return chosen
    if (found := table.find(*NAMES[role])) is None:
        raise table.lacks(f"{_USUAL_HEADINGS[role]} column", f"name it with --column {role}=NAME")
    return found


def read_plain(table: Table, options: LogOptions) -> Rows:
    time, indoor, heat = (require_column(table, role, options) for role in _USUAL_HEADINGS)
    outdoor = find_column(table, "outdoor", options)
    times, columns = read_timed(table, indoor, outdoor, heat, time=time)
    indoors = read_numbers(columns[indoor])
    unit = indoor_unit(columns[indoor], indoors, options.unit)
    outdoor_c = np.full(len(indoors), np.nan)
    if outdoor is not None:
        outdoor_c = read_outdoor(columns[outdoor], columns[indoor], unit, options)
    heating = read_heat(columns[heat], options)
    return Rows(
        table.source,
        times.moments(options.timezone, needed=~(np.isnan(indoors) & np.isnan(heating))),
        to_celsius(indoors, unit),
        outdoor_c,
        heating,
        unit,
        times.column,
    )


def read_outdoor(
    column: TableColumn, indoor: TableColumn, unit: str, options: LogOptions
) -> FloatArray:
    """Read outdoor temperatures, in the indoor column's unit unless they are labelled otherwise."""
    stated = stated_unit(column)
    if stated and stated != stated_unit(indoor):
        unit = stated
    return outdoor_celsius(column, read_numbers(column), options.outdoor_unit or unit)


def read_heat(column: TableColumn, options: LogOptions) -> FloatArray:
    """Read fractions, percentages, words such as `on`, or a signal that is scaled later."""
    is_fraction = stem(column.heading) == "heatfraction"
    heat = read_numbers(column, Size.SMALL if is_fraction else Size.ANY, SWITCH_WORDS)
    if (negative := heat < -_ROUNDING).any():
        raise column.error(int(negative.argmax()), "is below 0; heat cannot be negative")
    if options.heat_max is None and (is_fraction or "%" in column.heading):
        if "%" in column.heading and not any(cell.endswith("%") for cell in column.cells):
            heat /= 100
        if (excess := heat > 1 + _ROUNDING).any():
            fix = "is not from 0 to 1; if full heat is 100, say, add --heat-max 100"
            raise column.error(int(excess.argmax()), fix)
        heat = np.minimum(heat, 1)
    return np.maximum(heat, 0)
