"""The edge between Home Assistant's units and the Celsius, kW and kWh used inside."""

import math

from homeassistant.const import (
    ATTR_UNIT_OF_MEASUREMENT,
    UnitOfEnergy,
    UnitOfPower,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State
from homeassistant.util.unit_conversion import (
    BaseUnitConverter,
    EnergyConverter,
    PowerConverter,
    TemperatureConverter,
)


def hub_unit(hass: HomeAssistant) -> str:
    """Return the temperature unit that the household sees."""
    return hass.config.units.temperature_unit


def thermostat_step(hass: HomeAssistant) -> float:
    """Return how finely the household sets temperatures, in the hub's unit."""
    return 0.5 if hub_unit(hass) == UnitOfTemperature.CELSIUS else 1.0


def to_number(value: object) -> float | None:
    """Return a state or attribute as a finite number, if it is one."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def _convert(
    value: object, unit: object, converter: type[BaseUnitConverter], wanted: str
) -> float | None:
    if (number := to_number(value)) is None or unit not in converter.VALID_UNITS:
        return None
    return converter.convert(number, str(unit), wanted)


def to_celsius(value: object, unit: object) -> float | None:
    """Convert a state or attribute, or return None if it is not a temperature."""
    return _convert(value, unit, TemperatureConverter, UnitOfTemperature.CELSIUS)


def from_celsius(celsius: float, unit: str) -> float:
    """Convert a temperature for showing or sending."""
    return TemperatureConverter.convert(celsius, UnitOfTemperature.CELSIUS, unit)


def kelvin_per_degree(unit: str) -> float:
    """Return the size of one degree of a scale."""
    return 5 / 9 if unit == UnitOfTemperature.FAHRENHEIT else 1.0


def kw_of(state: State, assumed_unit: str | None = None) -> float | None:
    """Return a state in kW, or None if it is not a power."""
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or assumed_unit
    return _convert(state.state, unit, PowerConverter, UnitOfPower.KILO_WATT)


def kwh_of(state: State) -> float | None:
    """Return a state in kWh, or None if it is not an energy."""
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    return _convert(state.state, unit, EnergyConverter, UnitOfEnergy.KILO_WATT_HOUR)
