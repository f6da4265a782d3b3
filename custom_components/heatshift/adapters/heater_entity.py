"""Reading and commanding a heater: a switch, a pilot wire, or somebody else's thermostat."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from homeassistant.components.climate.const import (
    ATTR_HVAC_ACTION,
    ATTR_HVAC_MODE,
    ATTR_HVAC_MODES,
    ATTR_PRESET_MODE,
    ATTR_TARGET_TEMP_STEP,
    SERVICE_SET_HVAC_MODE,
    SERVICE_SET_PRESET_MODE,
    SERVICE_SET_TEMPERATURE,
    HVACMode,
)
from homeassistant.const import (
    ATTR_ENTITY_ID,
    ATTR_OPTION,
    ATTR_TEMPERATURE,
    SERVICE_SELECT_OPTION,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_ON,
    STATE_UNKNOWN,
    UnitOfTemperature,
)
from homeassistant.core import HomeAssistant, State, split_entity_id

from ..const import LOGGER
from ..core.control import Band, HeaterReading, Write
from ..core.errors import InputError
from ..core.formats.thermostats.state_changes import heat_of
from .climate_modes import AUTOMATIC_MODES, can_cool, heat_mode, may_be_cooling, rests_between_modes
from .climate_state import ClimateTemperatures, is_thermostat, present_temperatures
from .entity_states import available_state
from .makes import make_of
from .pilot_wire import is_in_comfort, order_for
from .undrivable import Undrivable, sane_setpoint_c, why_undrivable
from .units import from_celsius, hub_unit, kelvin_per_degree, to_celsius, to_number

# A command that hangs must not hold up the next one, which may be "off".
WRITE_TIMEOUT_SECONDS = 15
# Rounding to whole degrees moves a set point this far at most.
_ROUNDING_K = 0.51

Call = tuple[str, dict[str, Any]]


class HeaterEntity(ABC):
    """One heater. It keeps its commands in order, and leaves retries to the controller."""

    def __init__(self, hass: HomeAssistant, entity_id: str) -> None:
        self._hass = hass
        self.entity_id = entity_id
        self.shown_setpoint_c: float | None = None
        """A thermostat's set point as last read, whoever chose it."""
        self.undrivable: Undrivable | None = None
        """Why it must be left alone, as last read."""
        self._in_order = asyncio.Lock()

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

    def write_to_undo(self, awake: Band) -> Write | None:
        """Return, once, the write that undoes the harm of having driven an undrivable heater."""
        return None

    @abstractmethod
    def _read(self, state: State) -> HeaterReading: ...

    @abstractmethod
    def _calls(self, state: State, write: Write) -> Iterator[Call]: ...


class SwitchHeater(HeaterEntity):
    """A `switch` or an `input_boolean`."""

    def _read(self, state: State) -> HeaterReading:
        return HeaterReading(None if state.state == STATE_UNKNOWN else state.state == STATE_ON)

    def _calls(self, state: State, write: Write) -> Iterator[Call]:
        if write.turn_on is not None:
            yield SERVICE_TURN_ON if write.turn_on else SERVICE_TURN_OFF, {}


class PilotWireHeater(SwitchHeater):
    """A radiator's pilot wire, used as a switch between comfort and frost protection."""

    def _read(self, state: State) -> HeaterReading:
        return HeaterReading(is_in_comfort(state))

    def _calls(self, state: State, write: Write) -> Iterator[Call]:
        if write.turn_on is None:
            return
        if (order := order_for(state.attributes, heat=write.turn_on)) is None:
            raise InputError("it no longer offers both comfort and frost protection")
        if not is_thermostat(self.entity_id):
            yield SERVICE_SELECT_OPTION, {ATTR_OPTION: order}
            return
        if write.turn_on and state.state == HVACMode.OFF:
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: HVACMode.HEAT}
        yield SERVICE_SET_PRESET_MODE, {ATTR_PRESET_MODE: order}


class ClimateHeater(HeaterEntity):
    """A thermostat.

    On its own programme it is on, at a set point that neither Heatshift nor a person has chosen.
    So the reading has none, the controller writes one, and that takes it off the programme.
    """

    def __init__(
        self, hass: HomeAssistant, entity_id: str, *, is_driven: bool, may_turn_off: bool | None
    ) -> None:
        super().__init__(hass, entity_id)
        self._is_driven = is_driven
        self._may_turn_off = may_turn_off
        self._sent_c: float | None = None
        self._is_undone = False

    def _read(self, state: State) -> HeaterReading:
        attributes = state.attributes
        found = present_temperatures(self._hass, state, self.shown_setpoint_c)
        self.shown_setpoint_c = found.setpoint_c
        # While off, some show their present temperature as both limits, which tells nothing.
        if found.min_c is None or found.min_c != found.max_c:
            self.undrivable = why_undrivable(self._hass, state)
        is_other = self._is_in_other_mode(state, found)
        is_on = not is_other and state.state in (HVACMode.HEAT, *AUTOMATIC_MODES)
        is_on_programme = is_on and self._is_on_programme(state, found)
        is_heating = None
        if (action := attributes.get(ATTR_HVAC_ACTION)) is not None:
            is_heating = heat_of(state.state, action) > 0
        elif is_on_programme and found.shortfall_k is not None:
            is_heating = found.shortfall_k > 0  # With no set point, the controller cannot tell.
        usual_step = 1.0 if found.unit == UnitOfTemperature.FAHRENHEIT else 0.5
        # A state gives the step in the thermostat's own unit, whatever the hub's.
        step = to_number(attributes.get(ATTR_TARGET_TEMP_STEP)) or usual_step
        return HeaterReading(
            is_on=None if state.state == STATE_UNKNOWN else is_on,
            setpoint_c=None if is_on_programme else found.setpoint_c,
            is_heating=False if is_other else is_heating,
            step_c=step * kelvin_per_degree(found.unit),
            min_c=HeaterReading.min_c if found.min_c is None else found.min_c,
            max_c=HeaterReading.max_c if found.max_c is None else found.max_c,
            zero_c=to_celsius(0, found.unit) or 0.0,
            temperature_c=found.measured_c,
            can_turn_off=self._can_turn_off(state),
            is_in_other_mode=is_other,
        )

    def _is_in_other_mode(self, state: State, found: ClimateTemperatures) -> bool:
        """One that is free to cool is taken over only once it heats, since it may be summer."""
        if self._is_driven and rests_between_modes(state):
            return True
        return may_be_cooling(state, found, has_cooling=can_cool(state.attributes))

    def _can_turn_off(self, state: State) -> bool:
        has_off_mode = HVACMode.OFF in state.attributes.get(ATTR_HVAC_MODES, [HVACMode.OFF])
        if self._may_turn_off is None:
            return has_off_mode and make_of(self._hass, self.entity_id).may_turn_off
        return has_off_mode and self._may_turn_off

    def _is_on_programme(self, state: State, found: ClimateTemperatures) -> bool:
        """Some never leave `auto`, so the set point that was last sent counts as ours there too."""
        make = make_of(self._hass, self.entity_id)
        is_automatic = state.state in AUTOMATIC_MODES and state.state != heat_mode(state.attributes)
        shows_ours = (
            self._sent_c is not None
            and found.setpoint_c is not None
            and abs(found.setpoint_c - self._sent_c) < _ROUNDING_K
        )
        if make.has_lapsed(state.attributes) or (is_automatic and not make.holds_in_auto):
            return not shows_ours
        if shows_ours:  # It did leave its programme, so it must not go back unnoticed.
            self._sent_c = None
        return False

    def write_to_undo(self, awake: Band) -> Write | None:
        """Return, once, the write that puts a water temperature back to something sane."""
        state = available_state(self._hass, self.entity_id)
        if state is None or self._is_undone or self.undrivable is not Undrivable.WATER_TEMPERATURE:
            return None
        self._is_undone = True
        sane_c = sane_setpoint_c(self._hass, state, awake)
        return None if sane_c is None else Write(setpoint_c=sane_c)

    def _calls(self, state: State, write: Write) -> Iterator[Call]:
        attributes = state.attributes
        found = present_temperatures(self._hass, state)
        if not write.turn_on and self._is_in_other_mode(state, found):
            return  # Somebody has just chosen that mode, and a set point would now be for cooling.
        setpoint_c = write.setpoint_c
        has_auto = HVACMode.AUTO in attributes.get(ATTR_HVAC_MODES, ())
        if write.turn_on and has_auto and setpoint_c is None:
            # If `heat` turns out to be a boost, a set point straight after it ends that.
            setpoint_c = found.setpoint_c
        if write.turn_on is False:
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: HVACMode.OFF}
        elif self._needs_heat_mode(state, found, write):
            yield SERVICE_SET_HVAC_MODE, {ATTR_HVAC_MODE: heat_mode(attributes) or HVACMode.HEAT}
        if setpoint_c is not None:
            self._sent_c = setpoint_c
            yield SERVICE_SET_TEMPERATURE, {ATTR_TEMPERATURE: self._for_hub(setpoint_c, found)}

    def _needs_heat_mode(self, state: State, found: ClimateTemperatures, write: Write) -> bool:
        if make_of(self._hass, self.entity_id).needs_no_mode and not can_cool(state.attributes):
            return False
        if write.turn_on:
            return True
        return state.state in AUTOMATIC_MODES and self._is_on_programme(state, found)

    def _for_hub(self, setpoint_c: float, found: ClimateTemperatures) -> float:
        """Return a set point in the hub's unit that reaches the thermostat as a round figure."""
        own_c = to_celsius(round(from_celsius(setpoint_c, found.unit), 2), found.unit) or 0.0
        own_c = min(max(own_c, found.min_c or own_c), found.max_c or own_c)
        if (unit := hub_unit(self._hass)) == found.unit:
            return round(from_celsius(own_c, unit), 2)
        # Home Assistant converts it back, and refuses a result a hair outside the range.
        is_highest = found.max_c is not None and own_c >= found.max_c
        return round(from_celsius(own_c, unit) + (-1e-6 if is_highest else 1e-6), 7)
