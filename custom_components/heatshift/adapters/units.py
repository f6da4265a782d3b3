"""The edge between Home Assistant's units and the Celsius used for everything stored."""

import math

from homeassistant.const import UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.util.unit_conversion import TemperatureConverter


def hub_unit(hass: HomeAssistant) -> str:
    return hass.config.units.temperature_unit


def to_celsius(value: object, unit: object) -> float | None:
    """Convert a state or attribute, or return None if it is not a temperature."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    if not math.isfinite(number) or unit not in TemperatureConverter.VALID_UNITS:
        return None
    return TemperatureConverter.convert(number, str(unit), UnitOfTemperature.CELSIUS)


def from_celsius(celsius: float, unit: str) -> float:
    return TemperatureConverter.convert(celsius, UnitOfTemperature.CELSIUS, unit)


def kelvin_per_degree(unit: str) -> float:
    return 5 / 9 if unit == UnitOfTemperature.FAHRENHEIT else 1.0
