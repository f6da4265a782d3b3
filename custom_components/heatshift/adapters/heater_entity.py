"""Reading and commanding a heater: a switch, or somebody else's climate entity."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from homeassistant.components.climate.const import (
    ATTR_HVAC_ACTION,
    ATTR_HVAC_MODE,
    ATTR_HVAC_MODES,
    ATTR_PRESET_MODE,
    ATTR_PRESET_MODES,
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
    STATE_UNKNOWN,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.util import dt as dt_util

from ..const import LOGGER
from ..core.control import HeaterReading, Write
from ..core.formats.thermostats.state_changes import heat_of
from .climate_state import ClimateTemperatures, is_thermostat, lacks_set_point, present_temperatures
from .entity_states import available_state
from .units import from_celsius, hub_unit, kelvin_per_degree, to_celsius, to_number

# A command that hangs must not hold up the next one, which may be "off".
WRITE_TIMEOUT_SECONDS = 15
# Netatmo's presets, which mark it even when another integration passes it on.
_OWN_PROGRAMMES = frozenset({"schedule", "frost_guard", "away"})
# Two polls of a slow cloud.
_ECHO_TIME = timedelta(minutes=30)
# Rounding to whole degrees moves a set point this far at most.
_ROUNDING_K = 0.51

_Call = tuple[str, dict[str, Any]]


def _is_netatmo(state: State) -> bool:
    return _OWN_PROGRAMMES.issubset(state.attributes.get(ATTR_PRESET_MODES) or ())


class HeaterEntity(ABC):
    """One heater. It keeps its commands in order, and leaves retries to the controller."""

    def __init__(self, hass: HomeAssistant, entity_id: str) -> None:
        self._hass = hass
        self.entity_id = entity_id
        self.shown_setpoint_c: float | None = None
        """A thermostat's set point as last read, whoever chose it."""
        self._in_order = asyncio.Lock()

    @staticmethod
    def of(hass: HomeAssistant, entity_id: str) -> "HeaterEntity":
        """Return the right kind of heater for an entity."""
        return (ClimateHeater if is_thermostat(entity_id) else SwitchHeater)(hass, entity_id)

    @property
    def lacks_set_point(self) -> bool:
        """Whether it is a thermostat that cannot be driven."""
        state = available_state(self._hass, self.entity_id)
        return state is not None and is_thermostat(self.entity_id) and lacks_set_point(state)

    def read(self) -> HeaterReading | None:
        """Return the heater as it is now, or None while it is unreachable."""
        state = available_state(self._hass, self.entity_id)
        return self._read(state) if state else None

    async def async_write(self, write: Write) -> None:
        """Send a command once, unless the heater is unreachable."""
        domain = split_entity_id(self.entity_id)[0]
        async with self._in_order:
            if (state := available_state(self._hass, self.entity_id)) is None:
                return
            try:
                for action, data in self._calls(state, write):
                    async with asyncio.timeout(WRITE_TIMEOUT_SECONDS):
                        await self._hass.services.async_call(
                            domain, action, {ATTR_ENTITY_ID: self.entity_id, **data}, blocking=True
                        )
            except Exception as error:  # The heater's integration may raise anything.
                LOGGER.warning("Could not command %s: %r", self.entity_id, error)

    @abstractmethod
    def _read(self, state: State) -> HeaterReading: ...

    @abstractmethod
    def _calls(self, state: State, write: Write) -> Iterator[_Call]: ...


class SwitchHeater(HeaterEntity):
    """A `switch` or an `input_boolean`."""

    def _read(self, state: State) -> HeaterReading:
        return HeaterReading(None if state.state == STATE_UNKNOWN else state.state == STATE_ON)

    def _calls(self, state: State, write: Write) -> Iterator[_Call]:
        if write.turn_on is not None:
            yield SERVICE_TURN_ON if write.turn_on else SERVICE_TURN_OFF, {}


class ClimateHeater(HeaterEntity):
    """A thermostat.

    Most follow a set point in `heat` mode, and their own programme in `auto`. Some, such as
    Netatmo's, show `auto` for a set point too, and take `heat` as an order to boost.
    """

    _is_set_in_auto = False
    _sent_with_heat_mode: tuple[datetime, float] | None = None

    def _read(self, state: State) -> HeaterReading:
        attributes = state.attributes
        found = present_temperatures(self._hass, state, self.shown_setpoint_c)
        self.shown_setpoint_c = found.setpoint_c
        self._notice_set_in_auto(state, found)
        is_auto = self._is_set_in_auto and state.state == HVACMode.AUTO
        # A set point that has run out gives way to the programme's, which no person has chosen.
        has_lapsed = is_auto and attributes.get(ATTR_PRESET_MODE) in _OWN_PROGRAMMES
        usual_step = 1.0 if found.unit == UnitOfTemperature.FAHRENHEIT else 0.5
        # A state gives the step in the thermostat's own unit, whatever the hub's.
        step = to_number(attributes.get(ATTR_TARGET_TEMP_STEP)) or usual_step
        action = attributes.get(ATTR_HVAC_ACTION)
        return HeaterReading(
            is_on=None if state.state == STATE_UNKNOWN else is_auto or state.state == HVACMode.HEAT,
            setpoint_c=None if has_lapsed else found.setpoint_c,
            is_heating=None if action is None else heat_of(state.state, action) > 0,
            step_c=step * kelvin_per_degree(found.unit),
            min_c=HeaterReading.min_c if found.min_c is None else found.min_c,
            max_c=HeaterReading.max_c if found.max_c is None else found.max_c,
            zero_c=to_celsius(0, found.unit) or 0.0,
            temperature_c=found.measured_c,
            can_turn_off=HVACMode.OFF in attributes.get(ATTR_HVAC_MODES, [HVACMode.OFF]),
        )

    def _notice_set_in_auto(self, state: State, found: ClimateTemperatures) -> None:
        """Know the kind by its presets, or by its taking our set point but not `heat` mode."""
        is_auto = state.state == HVACMode.AUTO
        if _is_netatmo(state):
            self._is_set_in_auto = True
        elif state.state == HVACMode.HEAT and found.setpoint_c != found.max_c:
            # It follows a set point in `heat` after all, and was only slow to show the mode.
            self._is_set_in_auto, self._sent_with_heat_mode = False, None
        elif is_auto and self._sent_with_heat_mode and found.setpoint_c is not None:
            sent_at, sent_c = self._sent_with_heat_mode
            is_recent = dt_util.utcnow() - sent_at < _ECHO_TIME
            self._is_set_in_auto |= is_recent and abs(found.setpoint_c - sent_c) < _ROUNDING_K

    def _calls(self, state: State, write: Write) -> Iterator[_Call]:
        found, setpoint_c = present_temperatures(self._hass, state), write.setpoint_c
        if write.turn_on and HVACMode.AUTO in state.attributes.get(ATTR_HVAC_MODES, ()):
            # If `heat` turns out to be a boost, a set point straight after it ends that.
            setpoint_c = found.setpoint_c if setpoint_c is None else setpoint_c
        if write.turn_on is False:
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: HVACMode.OFF}
        elif write.turn_on and not self._is_set_in_auto:
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: HVACMode.HEAT}
            # An unchanged set point in `auto` would prove nothing: the poll may just be old.
            if setpoint_c and abs(setpoint_c - (found.setpoint_c or 0)) >= _ROUNDING_K:
                self._sent_with_heat_mode = dt_util.utcnow(), setpoint_c
        elif write.turn_on and not _is_netatmo(state):
            # A set point alone wakes a Netatmo, whose `auto` would change every room's mode.
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: HVACMode.AUTO}
        if setpoint_c is not None:
            yield SERVICE_SET_TEMPERATURE, {ATTR_TEMPERATURE: self._for_hub(setpoint_c, found)}

    def _for_hub(self, setpoint_c: float, found: ClimateTemperatures) -> float:
        """Return a set point in the hub's unit that reaches the thermostat as a round figure."""
        own_c = to_celsius(round(from_celsius(setpoint_c, found.unit), 2), found.unit) or 0.0
        own_c = min(max(own_c, found.min_c or own_c), found.max_c or own_c)
        if (unit := hub_unit(self._hass)) == found.unit:
            return round(from_celsius(own_c, unit), 2)
        # Home Assistant converts it back, and refuses a result a hair outside the range.
        is_highest = found.max_c is not None and own_c >= found.max_c
        return round(from_celsius(own_c, unit) + (-1e-6 if is_highest else 1e-6), 7)
