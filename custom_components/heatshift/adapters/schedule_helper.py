"""A `schedule` helper's week as the controller's blocks."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from homeassistant.core import HomeAssistant

from ..core.control import Block, Preset
from ..core.errors import InputError
from .action_calls import async_call_for_response
from .entity_states import known_state

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


async def async_read_blocks(hass: HomeAssistant, entity_id: str) -> tuple[Block, ...]:
    """Return the helper's blocks, or raise an `InputError` that names what is wrong."""
    if known_state(hass, entity_id) is None:
        raise InputError(f"{entity_id} is unavailable")
    response = await async_call_for_response(hass, "schedule", "get_schedule", entity_id=entity_id)
    return tuple(
        Block(weekday=number, start=block["from"], end=block["to"], preset=_preset(day, block))
        for number, day in enumerate(_WEEKDAYS)
        for block in response.get(entity_id, {}).get(day, ())
    )


def _preset(day: str, block: Mapping[str, Any]) -> Preset:
    name = str((block.get("data") or {}).get("preset", Preset.AWAKE)).strip().lower()
    with suppress(ValueError):
        return Preset(name)
    raise InputError(f"a block on {day.title()} has the preset {name!r}: use {', '.join(Preset)}")
