"""Reading and commanding a zone's heater: a switch, or somebody else's climate entity."""

import asyncio
from collections.abc import Iterator
from typing import Any

from homeassistant.components.climate.const import (
    ATTR_HVAC_ACTION,
    ATTR_HVAC_MODE,
    ATTR_MAX_TEMP,
    ATTR_MIN_TEMP,
    ATTR_TARGET_TEMP_STEP,
    SERVICE_SET_HVAC_MODE,
    SERVICE_SET_TEMPERATURE,
    HVACMode,
)
from homeassistant.const import (
    ATTR_ENTITY_ID,
    ATTR_TEMPERATURE,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_ON,
    Platform,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.helpers.entity_component import DATA_INSTANCES

from ..const import LOGGER
from ..core.control import HeaterReading, Write
from ..core.formats.thermostats.state_changes import heat_of
from ..runtime.zone_config import is_thermostat
from .entity_states import known_state, thermostat_unit
from .units import from_celsius, hub_unit, kelvin_per_degree, to_celsius

WRITE_TIMEOUT_SECONDS = 15


class HeaterEntity:
    def __init__(self, hass: HomeAssistant, entity_id: str) -> None:
        self._hass = hass
        self.entity_id = entity_id
        self._in_order = asyncio.Lock()

    def read(self) -> HeaterReading | None:
        if (state := known_state(self._hass, self.entity_id)) is None:
            return None
        if is_thermostat(self.entity_id):
            return _read_thermostat(state, self._own_unit(state))
        return HeaterReading(is_on=state.state == STATE_ON)

    async def async_write(self, write: Write) -> None:
        """Send a command once. The controller sees whether it took, and decides on retries."""
        domain = split_entity_id(self.entity_id)[0]
        async with self._in_order:
            try:
                for action, data in self._calls(write):
                    async with asyncio.timeout(WRITE_TIMEOUT_SECONDS):
                        await self._hass.services.async_call(
                            domain, action, {ATTR_ENTITY_ID: self.entity_id, **data}, blocking=True
                        )
            except Exception as error:  # The heater's integration may raise anything.
                LOGGER.warning("Could not command %s: %r", self.entity_id, error)

    def _calls(self, write: Write) -> Iterator[tuple[str, dict[str, Any]]]:
        if write.turn_on is not None and is_thermostat(self.entity_id):
            mode = HVACMode.HEAT if write.turn_on else HVACMode.OFF
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: mode}
        elif write.turn_on is not None:
            yield SERVICE_TURN_ON if write.turn_on else SERVICE_TURN_OFF, {}
        if write.setpoint_c is not None:
            setpoint = round(from_celsius(write.setpoint_c, hub_unit(self._hass)), 2)
            yield SERVICE_SET_TEMPERATURE, {ATTR_TEMPERATURE: setpoint}

    def _own_unit(self, state: State) -> str:
        """Return the unit of the thermostat's step, which its state gives without converting."""
        component = self._hass.data.get(DATA_INSTANCES, {}).get(Platform.CLIMATE)
        entity = component.get_entity(self.entity_id) if component else None
        unit = getattr(entity, "native_temperature_unit", None)
        return str(unit or getattr(entity, "temperature_unit", None) or thermostat_unit(state))


def _read_thermostat(state: State, own_unit: str) -> HeaterReading:
    attributes, shown_unit = state.attributes, thermostat_unit(state)
    usual_step = 1.0 if own_unit == UnitOfTemperature.FAHRENHEIT else 0.5
    step_c = float(attributes.get(ATTR_TARGET_TEMP_STEP) or usual_step) * kelvin_per_degree(
        own_unit
    )
    zero_c = to_celsius(0, own_unit) or 0.0
    setpoint_c, min_c, max_c = (
        to_celsius(attributes.get(name), shown_unit)
        for name in (ATTR_TEMPERATURE, ATTR_MIN_TEMP, ATTR_MAX_TEMP)
    )
    if setpoint_c is not None and shown_unit != own_unit:
        # Undo the rounding that came with the conversion for display.
        setpoint_c = zero_c + round((setpoint_c - zero_c) / step_c) * step_c
    action = attributes.get(ATTR_HVAC_ACTION)
    return HeaterReading(
        is_on=state.state == HVACMode.HEAT,
        setpoint_c=setpoint_c,
        is_heating=None if action is None else heat_of(state.state, action) > 0,
        step_c=step_c,
        min_c=HeaterReading.min_c if min_c is None else min_c,
        max_c=HeaterReading.max_c if max_c is None else max_c,
        zero_c=zero_c,
    )
