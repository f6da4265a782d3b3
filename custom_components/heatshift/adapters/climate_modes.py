"""What another integration's climate entity can do, and what its mode means for heating."""

from collections.abc import Mapping
from typing import Any

from homeassistant.components.climate.const import (
    ATTR_HVAC_ACTION,
    ATTR_HVAC_MODES,
    ClimateEntityFeature,
    HVACAction,
    HVACMode,
)
from homeassistant.const import ATTR_SUPPORTED_FEATURES
from homeassistant.core import State

from ..core.formats.thermostats.state_changes import heat_of
from .climate_state import ClimateTemperatures

AUTOMATIC_MODES = (HVACMode.HEAT_COOL, HVACMode.AUTO)
_OTHER_MODES = frozenset({HVACMode.COOL, HVACMode.DRY, HVACMode.FAN_ONLY})
# Cooling overshoots its set point, but not by this much.
_SURELY_HEATING_K = 1.0


def can_cool(abilities: Mapping[str, Any]) -> bool:
    """Say whether a thermostat has a mode that does something other than heat."""
    return not _OTHER_MODES.isdisjoint(abilities.get(ATTR_HVAC_MODES) or ())


def heat_mode(abilities: Mapping[str, Any]) -> HVACMode | None:
    """Return the mode in which it heats to a set point. Tuya's call that `heat_cool`."""
    modes = abilities.get(ATTR_HVAC_MODES) or ()
    if HVACMode.HEAT in modes:
        return HVACMode.HEAT
    features = abilities.get(ATTR_SUPPORTED_FEATURES, 0)
    if can_cool(abilities) or features & ClimateEntityFeature.TARGET_TEMPERATURE_RANGE:
        return None
    return next((mode for mode in AUTOMATIC_MODES if mode in modes), None)


def lacks_set_point(state: State) -> bool:
    """Say whether a thermostat heats by a range or by presets only, as a Nobø hub does."""
    features = state.attributes.get(ATTR_SUPPORTED_FEATURES)
    if features is None or features & ClimateEntityFeature.TARGET_TEMPERATURE:
        return False
    # Some offer their single set point only once they are in heat mode. Those that have a range
    # meanwhile need it for cooling.
    modes = state.attributes.get(ATTR_HVAC_MODES, ())
    needs_range = HVACMode.COOL in modes or HVACMode.HEAT_COOL in modes
    has_range = features & ClimateEntityFeature.TARGET_TEMPERATURE_RANGE
    return state.state == heat_mode(state.attributes) or bool(has_range and not needs_range)


def may_be_cooling(state: State, found: ClimateTemperatures, *, has_cooling: bool) -> bool:
    """Say whether it is in cool, dry or fan, or may be cooling in an automatic mode."""
    if state.state not in AUTOMATIC_MODES:
        return state.state in _OTHER_MODES
    if (action := state.attributes.get(ATTR_HVAC_ACTION)) is not None:
        return action in (HVACAction.COOLING, HVACAction.DRYING)
    return has_cooling and (found.shortfall_k is None or found.shortfall_k < _SURELY_HEATING_K)


def rests_between_modes(state: State) -> bool:
    """Say whether it is idle in an automatic mode, and may next either heat or cool."""
    action = state.attributes.get(ATTR_HVAC_ACTION)
    is_idle = action is not None and heat_of(state.state, action) == 0
    return is_idle and state.state in AUTOMATIC_MODES and can_cool(state.attributes)
