"""A pilot wire's orders, which show as a `select`'s options or as a climate entity's presets."""

from collections.abc import Iterable, Mapping
from typing import Any

from homeassistant.components.climate.const import (
    ATTR_PRESET_MODE,
    ATTR_PRESET_MODES,
    ClimateEntityFeature,
)
from homeassistant.components.select.const import ATTR_OPTIONS
from homeassistant.const import ATTR_SUPPORTED_FEATURES, STATE_OFF
from homeassistant.core import HomeAssistant, State, split_entity_id

from .climate_state import is_thermostat
from .entity_states import abilities_of

SELECT_DOMAINS = ("select", "input_select")
# Each integration spells the orders in its own way. These are in order of preference.
_COMFORT = ("comfort", "confort")
_FROST = ("frostprotection", "frost", "antifreeze", "antifrost", "horsgel", "away")
_ANY_SET_POINT = (
    ClimateEntityFeature.TARGET_TEMPERATURE | ClimateEntityFeature.TARGET_TEMPERATURE_RANGE
)


def _plain(order: object) -> str:
    return "".join(filter(str.isalnum, str(order))).lower()


def order_for(abilities: Mapping[str, Any], *, heat: bool) -> str | None:
    """Return an entity's own name for comfort, or for frost protection."""
    offered = abilities.get(ATTR_PRESET_MODES) or abilities.get(ATTR_OPTIONS) or ()
    orders = {_plain(order): str(order) for order in offered}
    return next((orders[word] for word in (_COMFORT if heat else _FROST) if word in orders), None)


def has_both_orders(abilities: Mapping[str, Any]) -> bool:
    """Say whether an entity offers both comfort and frost protection."""
    return all(order_for(abilities, heat=heat) for heat in (True, False))


def is_in_comfort(state: State) -> bool | None:
    """Return None for an order such as eco, under which it may or may not heat."""
    order = state.attributes.get(ATTR_PRESET_MODE) or state.state
    if state.state == STATE_OFF or _plain(order) in _FROST:
        return False
    return True if _plain(order) in _COMFORT else None


def pilot_wires_among(hass: HomeAssistant, heaters: Iterable[str]) -> list[str]:
    """Return the heaters that take orders, and have no set point."""

    def is_pilot_wire(heater: str) -> bool:
        if not is_thermostat(heater):
            return split_entity_id(heater)[0] in SELECT_DOMAINS
        abilities = abilities_of(hass, heater)
        has_set_point = abilities.get(ATTR_SUPPORTED_FEATURES, 0) & _ANY_SET_POINT
        return not has_set_point and has_both_orders(abilities)

    return list(filter(is_pilot_wire, heaters))
