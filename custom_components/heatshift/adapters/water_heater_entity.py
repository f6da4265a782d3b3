"""Another integration's `water_heater`, used only as a switch. Its temperature is never set."""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.components.water_heater import (  # type: ignore[attr-defined,unused-ignore]
    ATTR_OPERATION_LIST,
    ATTR_OPERATION_MODE,
    SERVICE_SET_OPERATION_MODE,
    WaterHeaterEntityFeature,
)
from homeassistant.const import ATTR_SUPPORTED_FEATURES, STATE_OFF, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er

from ..core.control import HeaterReading, Write
from ..core.errors import InputError
from .heater_entity import Call, SwitchHeater

# Best first: the last two may follow a programme of the heater's own.
_PLAIN_MODES = ("electric", "on", "heat", "manual", "normal", "eco", "auto")
# A boost may raise the temperature, and the others would leave the water cold.
_NEVER_CHOSEN = ("performance", "demand", "boost", "turbo", "force", "away", "vacation", "holiday")
# OSO's turn_on heats to the highest temperature that the tank allows, and then ends by itself.
_TURN_ON_IS_A_BOOST = ("osoenergy",)


def operation_modes(attributes: Mapping[str, Any]) -> list[str]:
    """Return the modes that a `water_heater` lists."""
    return [str(mode) for mode in attributes.get(ATTR_OPERATION_LIST) or ()]


def can_be_switched(hass: HomeAssistant, state: State) -> bool:
    """Say whether a `water_heater` can be turned off, and on again without a boost."""
    if _has_modes_to_switch_by(state):
        return True
    registered = er.async_get(hass).async_get(state.entity_id)
    if registered and registered.platform in _TURN_ON_IS_A_BOOST:
        return False
    return _supports(state, WaterHeaterEntityFeature.ON_OFF)


def _supports(state: State, feature: WaterHeaterEntityFeature) -> bool:
    return bool(state.attributes.get(ATTR_SUPPORTED_FEATURES, 0) & feature)


def _is_off(mode: str) -> bool:
    return mode.lower() == STATE_OFF


def _is_ordinary(mode: str) -> bool:
    return not _is_off(mode) and not any(word in mode.lower() for word in _NEVER_CHOSEN)


def _off_mode(state: State) -> str | None:
    return next(filter(_is_off, operation_modes(state.attributes)), None)


def _plain_mode(state: State) -> str | None:
    listed = {mode.lower(): mode for mode in operation_modes(state.attributes)}
    return next((listed[mode] for mode in _PLAIN_MODES if mode in listed), None)


def _has_modes_to_switch_by(state: State) -> bool:
    has_both = _off_mode(state) is not None and _plain_mode(state) is not None
    return has_both and _supports(state, WaterHeaterEntityFeature.OPERATION_MODE)


class WaterHeater(SwitchHeater):
    """Modes are preferred to `turn_on`, which picks a mode by itself, or is only advertised."""

    def __init__(self, hass: HomeAssistant, entity_id: str, usual_mode: str | None) -> None:
        super().__init__(hass, entity_id)
        self.usual_mode = usual_mode
        """The last ordinary mode that it was seen in."""
        self._was_told_off = False

    def _read(self, state: State) -> HeaterReading:
        if state.state == STATE_UNKNOWN:
            return HeaterReading(None)
        if state.state in operation_modes(state.attributes) and _is_ordinary(state.state):
            self.usual_mode = state.state
        return HeaterReading(not _is_off(state.state))

    def _calls(self, state: State, write: Write) -> Iterator[Call]:
        if write.turn_on is None:
            return
        # One that shows on may be in a mode that the household chose, or be slow to show our off.
        if write.turn_on and self._read(state).is_on and not self._was_told_off:
            return
        self._was_told_off = not write.turn_on
        if not can_be_switched(self._hass, state):
            raise InputError("it can no longer be turned on and off")
        if not _has_modes_to_switch_by(state):
            yield from super()._calls(state, write)
            return
        mode = self._on_mode(state) if write.turn_on else _off_mode(state)
        yield SERVICE_SET_OPERATION_MODE, {ATTR_OPERATION_MODE: mode}

    def _on_mode(self, state: State) -> str | None:
        is_still_listed = self.usual_mode in operation_modes(state.attributes)
        return self.usual_mode if is_still_listed else _plain_mode(state)
