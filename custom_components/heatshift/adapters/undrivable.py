"""Climate entities that must not be given a room's set point."""

from enum import StrEnum

from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er

from ..core.control import Band
from .climate_modes import heat_mode, lacks_set_point
from .climate_state import ClimateTemperatures, present_temperatures
from .makes import make_of

# No room thermostat goes under freezing and yet stops this low.
_HIGHEST_OFFSET_C = 15
# Nor does one start this high and go on this far.
_FLOW_FROM_C = 20
_FLOW_TO_C = 40


class Undrivable(StrEnum):
    """Why not. Each is the key of a form's error and of a repair."""

    NO_SET_POINT = "no_set_point"
    WATER_TEMPERATURE = "water_temperature"


def why_undrivable(hass: HomeAssistant, state: State) -> Undrivable | None:
    """Return None for a room thermostat with a single set point."""
    if _is_about_water(hass, state):
        return Undrivable.WATER_TEMPERATURE
    return Undrivable.NO_SET_POINT if lacks_set_point(state) else None


def _is_about_water(hass: HomeAssistant, state: State) -> bool:
    make = make_of(hass, state.entity_id)
    registered = er.async_get(hass).async_get(state.entity_id)
    if make.water_mark and registered and make.water_mark in registered.unique_id:
        return True
    found = present_temperatures(hass, state)
    return make.measures_water(state.attributes) or _is_offset(found) or _is_flow(found)


def _is_offset(found: ClimateTemperatures) -> bool:
    if found.min_c is None or found.max_c is None:
        return False
    return found.min_c < 0 < found.max_c <= _HIGHEST_OFFSET_C


def _is_flow(found: ClimateTemperatures) -> bool:
    if found.min_c is None or found.max_c is None:
        return False
    return found.min_c >= _FLOW_FROM_C and found.max_c >= _FLOW_TO_C


def sane_setpoint_c(hass: HomeAssistant, state: State, awake: Band) -> float | None:
    """Return where to put a water entity that was driven too high as if it were a room's.

    An offset was driven to its highest, and a heating curve's room above the awake range. What a
    flow temperature was before cannot be known.
    """
    found = present_temperatures(hass, state)
    if state.state != heat_mode(state.attributes) or found.setpoint_c is None:
        return None
    if _is_offset(found):
        return 0.0 if found.setpoint_c == found.max_c else None
    is_for_a_room = make_of(hass, state.entity_id).measures_water(state.attributes)
    return round(awake.reference_c) if is_for_a_room and found.setpoint_c > awake.upper_c else None
