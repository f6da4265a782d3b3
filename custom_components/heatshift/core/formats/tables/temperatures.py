"""Which unit a column of temperatures is in."""

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from .table import TableColumn, words

# No lived-in room is usually over 35 °C or under 45 °F (7 °C); between them either could be true.
WARMEST_ROOM_C = 35
COLDEST_ROOM_F = 45
# A column that is often above this is in Fahrenheit, or is no weather.
HOTTEST_WEATHER_C = 50

_UNITS = {"c": "C", "degc": "C", "celsius": "C", "f": "F", "degf": "F", "fahrenheit": "F"}


def parse_unit(text: str | None) -> str | None:
    """Return C or F for any spelling of either."""
    if text is None:
        return None
    if (unit := _UNITS.get("".join(words(text)))) is None:
        raise InputError(f"the unit must be C or F, not {text!r}")
    return unit


def to_celsius(values: FloatArray, unit: str) -> FloatArray:
    """Convert temperatures from C or F."""
    return (values - 32) / 1.8 if unit == "F" else values


def stated_unit(column: TableColumn) -> str | None:
    """Return the unit that a column's heading or first value names."""
    first = next((cell for cell in column.cells if cell), "")
    named = words(column.heading)[1:] + words(first.lstrip("0123456789+-., "))
    return next((_UNITS[word] for word in reversed(named) if word in _UNITS), None)


def indoor_unit(column: TableColumn, values: FloatArray, chosen: str | None) -> str:
    """Settle a room's unit from the user's choice, the heading and what a room can be."""
    stated = stated_unit(column)
    if np.isnan(values).all():
        return chosen or stated or "C"
    row = _middle_row(values)
    likely = (
        "C" if values[row] <= WARMEST_ROOM_C else "F" if values[row] >= COLDEST_ROOM_F else None
    )
    if stated and stated == likely:
        if chosen and chosen != stated:
            column.table.note(f"read {column.heading!r} in °{stated}, as its heading says")
        return stated
    if unit := chosen or stated:
        if likely and likely != unit:
            raise column.error(row, f"is no room's temperature in °{unit}; use --unit {likely}")
        return unit
    if likely is None:
        raise column.error(row, "could be Celsius or Fahrenheit; add --unit C or --unit F")
    if likely == "F":
        column.table.note(
            f"read {column.heading!r} as Fahrenheit, since it is around {values[row]:g}"
        )
    return likely


def outdoor_celsius(
    column: TableColumn, values: FloatArray, unit: str, option: str = "--outdoor-unit F"
) -> FloatArray:
    """Convert outdoor temperatures, refusing a column that cannot be weather in that unit."""
    celsius = to_celsius(values, unit)
    too_hot = celsius > HOTTEST_WEATHER_C
    if too_hot.sum() > 0.1 * np.count_nonzero(~np.isnan(values)):
        fix = f"; if it is Fahrenheit, add {option}" if unit == "C" else ""
        raise column.error(int(too_hot.argmax()), f"is no outdoor temperature in °{unit}{fix}")
    return celsius


def _middle_row(values: FloatArray) -> int:
    return int(np.argsort(values)[np.count_nonzero(~np.isnan(values)) // 2])
