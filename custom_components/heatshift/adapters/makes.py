"""What sets some makes of thermostat apart. The rest of the code names no make."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.components.climate.const import (
    ATTR_CURRENT_TEMPERATURE,
    ATTR_MAX_TEMP,
    ATTR_MIN_TEMP,
    ATTR_PRESET_MODE,
    ATTR_PRESET_MODES,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

_Attributes = Mapping[str, Any]
_NETATMO_PROGRAMMES = frozenset({"schedule", "frost_guard", "away"})
# In Celsius and in Fahrenheit.
_ECODAN_RANGES = ((10, 30), (50, 86))


def _never(attributes: _Attributes) -> bool:
    return False


@dataclass(frozen=True)
class Make:
    """A make's oddities. The defaults describe an ordinary thermostat."""

    integration: str | None = None
    is_shown_by: Callable[[_Attributes], bool] = _never
    """Tells the make by its attributes, even when another integration passes it on."""
    has_lapsed: Callable[[_Attributes], bool] = _never
    """Whether it is back on its own programme, though its mode does not say so."""
    holds_in_auto: bool = False
    """Whether it shows `auto` while it follows a set point."""
    needs_no_mode: bool = False
    """Whether a set point alone puts it to heating, on models that cannot cool."""
    may_turn_off: bool = True
    account_writes_per_day: int | None = None
    measures_water: Callable[[_Attributes], bool] = _never
    """Whether it shows the water's temperature beside a set point for the room."""
    water_mark: str | None = None
    """What the unique ids of its entities for the water hold."""


def _is_netatmo(attributes: _Attributes) -> bool:
    return _NETATMO_PROGRAMMES.issubset(attributes.get(ATTR_PRESET_MODES) or ())


def _shows_scheduled_preset(attributes: _Attributes) -> bool:
    """An ecobee's `climate_mode` is the comfort setting that its programme has for now."""
    preset = attributes.get(ATTR_PRESET_MODE)
    return str(preset).lower() == str(attributes.get("climate_mode")).lower()


def _is_ecodan_zone(attributes: _Attributes) -> bool:
    """MELCloud's air conditioners come from the same integration, and have no `status`."""
    limits = attributes.get(ATTR_MIN_TEMP), attributes.get(ATTR_MAX_TEMP)
    return "status" in attributes and limits in _ECODAN_RANGES


def _lacks_room_sensor(attributes: _Attributes) -> bool:
    """Until its first poll, a ViCare circuit shows no temperature at all."""
    is_polled = attributes.get(ATTR_CURRENT_TEMPERATURE) is not None
    return is_polled and attributes.get("room_temperature") is None


_MAKES = (
    # Its `heat` mode is a boost, and choosing `auto` would change every room's mode.
    Make(
        "netatmo",
        is_shown_by=_is_netatmo,
        has_lapsed=lambda attributes: attributes.get(ATTR_PRESET_MODE) in _NETATMO_PROGRAMMES,
        holds_in_auto=True,
        needs_no_mode=True,
    ),
    # A free account has 100 calls a day. The refresh after each write takes 9, and 1 for each zone.
    Make(
        "tado",
        is_shown_by=lambda attributes: "default_overlay_type" in attributes,
        needs_no_mode=True,
        account_writes_per_day=6,
    ),
    Make(
        "ecobee",
        is_shown_by=lambda attributes: "equipment_running" in attributes,
        has_lapsed=_shows_scheduled_preset,
    ),
    Make(
        "honeywell",
        is_shown_by=lambda attributes: "permanent_hold" in attributes,
        has_lapsed=lambda attributes: attributes.get(ATTR_PRESET_MODE) == "none",
    ),
    # Turning a zone off cuts the power to the whole unit, hot water too.
    Make(is_shown_by=_is_ecodan_zone, may_turn_off=False),
    Make(
        "vicare",
        is_shown_by=lambda attributes: "vicare_programs" in attributes,
        measures_water=_lacks_room_sensor,
    ),
    # Polling leaves about 90 of an account's calls a day.
    Make("daikin_onecta", account_writes_per_day=80, water_mark="leavingWater"),
)
_ORDINARY = Make()


def make_of(hass: HomeAssistant, entity_id: str) -> Make:
    """Return the make of a thermostat."""
    registered = er.async_get(hass).async_get(entity_id)
    state = hass.states.get(entity_id)
    for make in _MAKES:
        if registered and registered.platform == make.integration:
            return make
        if state and make.is_shown_by(state.attributes):
            return make
    return _ORDINARY
