"""Home Assistant's states as the controller's readings."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from homeassistant.components.climate.const import ATTR_CURRENT_TEMPERATURE
from homeassistant.components.sensor.const import SensorDeviceClass
from homeassistant.const import (
    ATTR_SUPPORTED_FEATURES,
    ATTR_TEMPERATURE,
    ATTR_UNIT_OF_MEASUREMENT,
    STATE_HOME,
    STATE_ON,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
    Platform,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.control import SensorReading
from .climate_state import (
    ATTR_TEMPERATURE_UNIT,
    is_thermostat,
    present_temperatures,
    shown_temperatures,
)
from .units import hub_unit, to_celsius


def available_state(hass: HomeAssistant, entity_id: str) -> State | None:
    """Return an entity's state unless it is unreachable.

    `unknown` is not that: it is a relay that has yet to be commanded, or weather with no condition.
    """
    state = hass.states.get(entity_id)
    return state if state and state.state != STATE_UNAVAILABLE else None


def known_state(hass: HomeAssistant, entity_id: str) -> State | None:
    """Return an entity's state if it has a value."""
    state = available_state(hass, entity_id)
    return state if state and state.state != STATE_UNKNOWN else None


def abilities_of(hass: HomeAssistant, entity_id: str) -> Mapping[str, Any]:
    """Return the attributes that say what an entity can do, even before its integration loads."""
    if state := hass.states.get(entity_id):
        return state.attributes
    if (registered := er.async_get(hass).async_get(entity_id)) is None:
        return {}
    features = {ATTR_SUPPORTED_FEATURES: registered.supported_features}
    return {**(registered.capabilities or {}), **features}


def is_weather(entity_id: str) -> bool:
    """Say whether an entity is a weather service, and not a sensor."""
    return split_entity_id(entity_id)[0] == Platform.WEATHER


def is_water_heater(entity_id: str) -> bool:
    """Say whether a tank's heater is a `water_heater`, and not a switch."""
    return split_entity_id(entity_id)[0] == Platform.WATER_HEATER


def temperature_of(hass: HomeAssistant, state: State) -> float | None:
    """Return the temperature that a sensor, a heater or the weather shows, in Celsius."""
    attributes = state.attributes
    if state.state == STATE_UNAVAILABLE:
        return None
    if is_thermostat(state.entity_id):
        return shown_temperatures(hass, state).measured_c
    if is_water_heater(state.entity_id):
        unit = attributes.get(ATTR_TEMPERATURE_UNIT) or hub_unit(hass)  # Older versions name none.
        return to_celsius(attributes.get(ATTR_CURRENT_TEMPERATURE), unit)
    if is_weather(state.entity_id):
        return to_celsius(attributes.get(ATTR_TEMPERATURE), attributes.get(ATTR_TEMPERATURE_UNIT))
    return to_celsius(state.state, attributes.get(ATTR_UNIT_OF_MEASUREMENT))


def read_temperature(hass: HomeAssistant, entity_id: str) -> SensorReading:
    """Return what an entity measures now, and when it was last heard from."""
    if (state := available_state(hass, entity_id)) is None:
        return SensorReading(None, dt_util.utcnow())
    if is_thermostat(entity_id):
        return SensorReading(present_temperatures(hass, state).measured_c, _last_heard(hass, state))
    return SensorReading(temperature_of(hass, state), _last_heard(hass, state))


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


def open_windows(hass: HomeAssistant, entity_ids: Sequence[str]) -> list[str]:
    """Return those of some windows and doors that read open."""
    return [entity_id for entity_id in entity_ids if hass.states.is_state(entity_id, STATE_ON)]


def anyone_home(hass: HomeAssistant, entity_ids: Sequence[str]) -> bool | None:
    """Return None unless someone is known to be in, or everyone is known to be out."""
    states = [known_state(hass, entity_id) for entity_id in entity_ids]
    if any(state and state.state in (STATE_HOME, STATE_ON) for state in states):
        return True
    return False if states and all(states) else None


def area_of(hass: HomeAssistant, entity_id: str) -> str | None:
    """Return an entity's area, or else its device's."""
    if (registered := er.async_get(hass).async_get(entity_id)) is None:
        return None
    device = dr.async_get(hass).async_get(registered.device_id or "")
    return registered.area_id or (device.area_id if device else None)


def lasting_id(hass: HomeAssistant, entity_id: str) -> str:
    """Return a name for an entity that stays the same when the household renames it."""
    registered = er.async_get(hass).async_get(entity_id)
    return registered.id if registered else entity_id
