"""Home Assistant's states as the controller's readings."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from homeassistant.components.climate.const import ATTR_CURRENT_TEMPERATURE, ATTR_MAX_TEMP
from homeassistant.components.sensor.const import SensorDeviceClass
from homeassistant.const import (
    ATTR_TEMPERATURE,
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_HOME,
    STATE_ON,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
    Platform,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import CONF_HEATER, CONF_SENSORS
from ..core.control import SensorReading
from .units import to_celsius

_ATTR_TEMPERATURE_UNIT = "temperature_unit"
# No room thermostat has a limit, or a reading, this high in Celsius.
_FAHRENHEIT_FROM = {ATTR_MAX_TEMP: 70, ATTR_TEMPERATURE: 41, ATTR_CURRENT_TEMPERATURE: 41}


def is_known(state: State) -> bool:
    return state.state not in (STATE_UNAVAILABLE, STATE_UNKNOWN)


def known_state(hass: HomeAssistant, entity_id: str) -> State | None:
    state = hass.states.get(entity_id)
    return state if state and is_known(state) else None


def thermostat_unit(state: State) -> str:
    """Return the unit of a climate state's attributes.

    Older versions of Home Assistant do not name it, and it need not be the hub's: a state that
    was written before the hub's units changed keeps the old ones.
    """
    if unit := state.attributes.get(_ATTR_TEMPERATURE_UNIT):
        return str(unit)
    for name, threshold in _FAHRENHEIT_FROM.items():
        if isinstance(value := state.attributes.get(name), int | float):
            return UnitOfTemperature.FAHRENHEIT if value >= threshold else UnitOfTemperature.CELSIUS
    return UnitOfTemperature.CELSIUS


def temperature_of(state: State) -> float | None:
    """Return what a sensor, a thermostat or a weather entity measures, in Celsius."""
    # The recorder's states have no `domain`.
    attributes, domain = state.attributes, split_entity_id(state.entity_id)[0]
    if not is_known(state):
        return None
    if domain == Platform.CLIMATE:
        return to_celsius(attributes.get(ATTR_CURRENT_TEMPERATURE), thermostat_unit(state))
    if domain == Platform.WEATHER:
        return to_celsius(attributes.get(ATTR_TEMPERATURE), attributes.get(_ATTR_TEMPERATURE_UNIT))
    return to_celsius(state.state, attributes.get(ATTR_UNIT_OF_MEASUREMENT))


def thermometers(zone_data: Mapping[str, Any]) -> list[str]:
    """Return a zone's sensors, or else its thermostat, which measures the room itself."""
    return list(zone_data.get(CONF_SENSORS) or [zone_data[CONF_HEATER]])


def read_temperature(hass: HomeAssistant, entity_id: str) -> SensorReading:
    if (state := hass.states.get(entity_id)) is None:
        return SensorReading(None, dt_util.utcnow())
    return SensorReading(temperature_of(state), _last_heard(hass, state))


def _last_heard(hass: HomeAssistant, state: State) -> datetime:
    """Some integrations drop repeated values, so a change in the same device's humidity counts."""
    registry = er.async_get(hass)
    registered = registry.async_get(state.entity_id)
    if registered is None or registered.device_id is None:
        return state.last_reported
    hygrometers = (
        known_state(hass, other.entity_id)
        for other in er.async_entries_for_device(registry, registered.device_id)
        if other.original_device_class == SensorDeviceClass.HUMIDITY
    )
    return max([state.last_reported, *(other.last_changed for other in hygrometers if other)])


def any_window_open(hass: HomeAssistant, entity_ids: Sequence[str]) -> bool:
    return any(hass.states.is_state(entity_id, STATE_ON) for entity_id in entity_ids)


def anyone_home(hass: HomeAssistant, entity_ids: Sequence[str]) -> bool | None:
    """Return None unless someone is known to be in, or everyone is known to be out."""
    states = [known_state(hass, entity_id) for entity_id in entity_ids]
    if any(state and state.state in (STATE_HOME, STATE_ON) for state in states):
        return True
    return False if states and all(states) else None
