"""What another integration's climate entity measures and is set to."""

from dataclasses import dataclass, replace
from typing import Any

from homeassistant.components.climate import ClimateEntity
from homeassistant.components.climate.const import (
    ATTR_CURRENT_TEMPERATURE,
    ATTR_MAX_TEMP,
    ATTR_MIN_TEMP,
)
from homeassistant.const import (
    ATTR_TEMPERATURE,
    Platform,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.helpers.entity_component import DATA_INSTANCES

from .units import from_celsius, hub_unit, to_celsius, to_number

ATTR_TEMPERATURE_UNIT = "temperature_unit"
# No room thermostat has a limit this high in Celsius, or this low in Fahrenheit.
_FAHRENHEIT_MAX_TEMP = 70
# Rooms and set points are above freezing, and under 41 C. Between the two, either unit fits.
_CELSIUS_BELOW, _FAHRENHEIT_FROM = 32, 41


@dataclass(frozen=True)
class ClimateTemperatures:
    """A thermostat's temperatures in Celsius, and the `unit` in which it counts its steps."""

    unit: str
    measured_c: float | None
    setpoint_c: float | None
    min_c: float | None
    max_c: float | None

    @property
    def shortfall_k(self) -> float | None:
        """How far what it measures is under its set point."""
        if self.setpoint_c is None or self.measured_c is None:
            return None
        return self.setpoint_c - self.measured_c


def is_thermostat(entity_id: str) -> bool:
    """Say whether a heater is a climate entity, and not a switch."""
    return split_entity_id(entity_id)[0] == Platform.CLIMATE


def present_temperatures(
    hass: HomeAssistant, state: State, last_setpoint_c: float | None = None
) -> ClimateTemperatures:
    """Ask the entity itself, since a Fahrenheit hub rounds its state to whole degrees.

    An entity may be ahead of its state. Its new set point would then be judged by the old mode and
    preset, so the last one stands until the state has caught up.
    """
    component = hass.data.get(DATA_INSTANCES, {}).get(Platform.CLIMATE)
    entity = component.get_entity(state.entity_id) if component else None
    if not isinstance(entity, ClimateEntity):
        return shown_temperatures(hass, state)
    # Home Assistant 2026.12 renamed these, and warns of the old names.
    prefix = "native_" if hasattr(entity, "native_temperature_unit") else ""
    unit, measured, setpoint = (
        getattr(entity, prefix + name)
        for name in ("temperature_unit", "current_temperature", "target_temperature")
    )
    own = _in_celsius(unit, measured, setpoint, entity.min_temp, entity.max_temp)
    shown = to_number(state.attributes.get(ATTR_TEMPERATURE))
    for setpoint_c in (own.setpoint_c, last_setpoint_c):
        if _is_shown_as(setpoint_c, shown, entity.precision):
            return replace(own, setpoint_c=setpoint_c)
    return replace(own, setpoint_c=shown_temperatures(hass, state).setpoint_c)


def _is_shown_as(celsius: float | None, shown: float | None, precision: float) -> bool:
    if celsius is None or shown is None:
        return celsius is shown
    either_unit = celsius, from_celsius(celsius, UnitOfTemperature.FAHRENHEIT)
    return any(abs(value - shown) <= 0.51 * precision for value in either_unit)


def shown_temperatures(hass: HomeAssistant, state: State) -> ClimateTemperatures:
    """Read a state's attributes, which is all that the recorder has."""
    names = ATTR_CURRENT_TEMPERATURE, ATTR_TEMPERATURE, ATTR_MIN_TEMP, ATTR_MAX_TEMP
    return _in_celsius(_shown_unit(hass, state), *map(state.attributes.get, names))


def _in_celsius(unit: str, *values: Any) -> ClimateTemperatures:
    return ClimateTemperatures(unit, *(to_celsius(value, unit) for value in values))


def _shown_unit(hass: HomeAssistant, state: State) -> str:
    """Older versions do not name it, and a state from before the hub's units changed keeps its own.

    So the figures decide where they agree, and the hub's unit where they do not.
    """
    attributes = state.attributes
    if unit := attributes.get(ATTR_TEMPERATURE_UNIT):
        return str(unit)
    if isinstance(highest := attributes.get(ATTR_MAX_TEMP), int | float):
        votes = {highest >= _FAHRENHEIT_MAX_TEMP}
    else:
        values = map(attributes.get, (ATTR_CURRENT_TEMPERATURE, ATTR_TEMPERATURE))
        votes = {
            value >= _FAHRENHEIT_FROM
            for value in values
            # Some thermostats show a set point of 0 while they are off.
            if isinstance(value, int | float) and value
            if not _CELSIUS_BELOW <= value < _FAHRENHEIT_FROM
        }
    if len(votes) != 1:
        return hub_unit(hass)
    return UnitOfTemperature.FAHRENHEIT if votes.pop() else UnitOfTemperature.CELSIUS
