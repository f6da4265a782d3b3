"""Columns that say how hard a heater ran: fractions, switches, powers and cumulative meters."""

from collections.abc import Sequence

import numpy as np

from ...arrays import FloatArray
from ..tables.numbers import Size, read_numbers
from ..tables.table import TableColumn, stem, words
from ..tables.time_zones import HOUR, usual_step

SWITCH_WORDS = {
    **dict.fromkeys(("on", "true", "yes", "heating"), 1.0),
    **dict.fromkeys(("off", "false", "no", "idle"), 0.0),
}

# A share that was rounded to two decimals may be this far outside 0 to 1.
_ROUNDING = 0.005
# A heat meter runs backwards in a defrost, which takes back a small part of what it delivered.
_MOST_DEFROST_SHARE = 0.25
# No home's heater draws over 100 kW, and hardly any under 100 W.
_MOST_KW = 100
_KW_BY_UNIT = {"kw": 1.0, "kwh": 1.0, "w": 0.001, "watt": 0.001, "watts": 0.001, "wh": 0.001}
# A meter may start again each day; a boiler that ramps up and stops falls far more often.
_LEAST_SECONDS_BETWEEN_RESETS = 20 * HOUR
# No heater's output goes up this often without once coming down.
_RISES_THAT_SHOW_A_METER = 8
_METER_WORDS = {"kwh", "wh", "mwh", "gj", "m3", "energy", "meter", "total", "cumulative"}


def read_heat(
    column: TableColumn, time: FloatArray, heat_max: float | None
) -> tuple[FloatArray, bool]:
    """Read fractions, percentages, words such as `on`, or a signal that is scaled later.

    The second result is true for a meter, whose rate is a signal even if it stays under 1.
    """
    is_fraction = stem(column.heading) == "heatfraction"
    heat = read_numbers(column, Size.SMALL if is_fraction else Size.ANY, SWITCH_WORDS)
    if (negative := heat < -_ROUNDING).any():
        if is_fraction or -heat[negative].sum() > _MOST_DEFROST_SHARE * heat[heat > 0].sum():
            raise column.error(int(negative.argmax()), "is below 0; heat cannot be negative")
        column.table.note(f"counted {negative.sum()} negative heat values, as in a defrost, as 0")
    if heat_max is None and (is_fraction or "%" in column.heading):
        if "%" in column.heading and not any(cell.endswith("%") for cell in column.cells):
            heat /= 100
        if (excess := heat > 1 + _ROUNDING).any():
            fix = "is not from 0 to 1; if full heat is 100, say, add --heat-max 100"
            raise column.error(int(excess.argmax()), fix)
        return np.clip(heat, 0, 1), False
    rate = meter_rate(column, time, heat)
    return np.maximum(heat if rate is None else rate, 0), rate is not None


def read_power(columns: Sequence[TableColumn], time: FloatArray) -> FloatArray:
    """Return the sum in kW of columns of power, of energy by step, or of meter readings."""
    total: FloatArray = np.sum([_in_kw(column, time) for column in columns], axis=0)
    return total


def _in_kw(column: TableColumn, time: FloatArray) -> FloatArray:
    """Convert a column's values by the unit in its heading, or else by their size."""
    unit = next((word for word in reversed(words(column.heading)) if word in _KW_BY_UNIT), "")
    values = read_numbers(column, Size.SMALL if unit == "kw" else Size.ANY)
    if (rate := meter_rate(column, time, values)) is not None:
        values = rate
    elif unit.endswith("h"):
        values = values * HOUR / usual_step(time)
    if not unit and (peak := np.nanmax(values, initial=0)) > _MOST_KW:
        column.table.note(f"read {column.heading!r} as watts, since it reaches {peak:g}")
        unit = "w"
    return np.maximum(values * _KW_BY_UNIT.get(unit, 1), 0)


def meter_rate(column: TableColumn, time: FloatArray, values: FloatArray) -> FloatArray | None:
    """Return a cumulative meter's rise per hour after each row, or None if it is no meter."""
    rows = np.flatnonzero(~np.isnan(time + values))
    rows = rows[np.unique(time[rows], return_index=True)[1]]
    if not _is_meter(column.heading, time[rows], values[rows]):
        return None
    readings = values[rows]
    # A meter that is briefly offline may read zero, and its return is no burst of heat.
    for fall in np.flatnonzero(np.diff(readings) < 0):
        after = readings[fall + 1 :]
        back = int((after >= readings[fall]).argmax())
        if (after[:back] == after[0]).all():
            after[:back] = np.nan
    rises = np.diff(readings) * HOUR / np.diff(time[rows])
    rate = np.full(len(values), np.nan)
    rate[rows[:-1]] = np.where(rises < 0, np.nan, rises)
    column.table.note(f"{column.heading!r} adds up like a meter, so its rise per hour was used")
    return rate


def _is_meter(heading: str, time: FloatArray, readings: FloatArray) -> bool:
    steps = np.diff(readings)
    rises, falls = np.count_nonzero(steps > 0), time[1:][steps < 0]
    is_named = bool(_METER_WORDS & set(words(heading)))
    is_rate = "%" in heading or {"w", "kw"} & set(words(heading))
    if rises < 2 or readings.max() <= 1 or is_rate:
        return False
    if len(falls):
        are_rare = len(falls) <= 1 + (time[-1] - time[0]) / _LEAST_SECONDS_BETWEEN_RESETS
        # A heater that ramps up once a day also falls rarely, but it then rests at zero.
        rests_at_zero = np.count_nonzero(readings == 0) > len(readings) / 3
        are_resets = (readings[1:][steps < 0] < readings[:-1][steps < 0] / 2).all()
        is_far_on = np.median(readings) > 100 * np.median(steps[steps > 0])
        return bool(
            are_rare
            and not rests_at_zero
            and (is_far_on or (is_named and are_resets))
            and rises >= 3 * len(falls)
        )
    return bool(
        rises >= _RISES_THAT_SHOW_A_METER
        or readings[0] > 10 * (readings[-1] - readings[0])
        or is_named
    )
