"""What a kWh earns when the home exports it."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..const import CONF_EXPORT_ENTITIES, CONF_EXPORT_PRICE
from ..core.errors import InputError
from ..core.formats.grid.price_sources import prices_from_entries
from ..core.formats.grid.series import Series
from ..core.slots import MAX_HORIZON_SLOTS, slot_at, slot_start
from .entity_states import known_state
from .tariff import async_read_tariff, is_behind_an_action
from .tariff_actions import EXPORT_READERS


async def async_read_export_prices(hass: HomeAssistant, data: Mapping[str, Any]) -> Series:
    """Return prices that have not all ended, or raise an `InputError`."""
    if not (entity_ids := data.get(CONF_EXPORT_ENTITIES)):
        return _from_now_on(data[CONF_EXPORT_PRICE], "the export price", unit="")
    try:
        listed = await async_read_tariff(hass, entity_ids, EXPORT_READERS)
    except InputError:
        state = known_state(hass, entity_ids[0])
        if state is None or is_behind_an_action(hass, entity_ids):
            raise
        unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) or ""
        return _from_now_on(state.state, state.entity_id, unit)
    if listed.end_slot <= slot_at(dt_util.utcnow()):
        raise InputError("the price entity's prices have all ended")
    return listed


def _from_now_on(price: object, source: str, unit: str) -> Series:
    """A price with no times of its own holds for as far as any plan reaches."""
    slot = slot_at(dt_util.utcnow())
    entry = {"start": slot_start(slot), "end": slot_start(slot + MAX_HORIZON_SLOTS), "price": price}
    return prices_from_entries([entry], source, unit)
