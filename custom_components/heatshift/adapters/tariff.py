"""A home's own tariff: prices from another integration or by the clock, with VAT and fees."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import CONF_PRICE_ENTITIES, CONF_PRICE_SOURCE, PriceSource
from ..core.errors import InputError
from ..core.formats.grid.price_sources import has_prices, prices_from_attributes
from ..core.formats.grid.series import Series
from ..core.slots import SLOT_SECONDS, slot_at
from .tariff_actions import ACTION_READERS, Readers
from .tariff_settings import CONF_FLAT_PRICE, PRICED_DAYS, async_read_surcharges, peak_hours

_AMBER = "amberelectric"


async def async_read_prices(hass: HomeAssistant, data: Mapping[str, Any]) -> Series:
    """Return the whole price by slot for the days around today, or raise an `InputError`."""
    first_slot, end_slot = (
        slot_at(dt_util.start_of_local_day(dt_util.now().date() + timedelta(days)))
        for days in (PRICED_DAYS.start, PRICED_DAYS.stop)
    )
    slots, currency = end_slot - first_slot, None
    if data[CONF_PRICE_SOURCE] == PriceSource.TARIFF:
        published = await async_read_tariff(hass, data[CONF_PRICE_ENTITIES])
        prices, currency = published.over_or_nan(first_slot, slots), published.currency
    elif data[CONF_PRICE_SOURCE] == PriceSource.FIXED:
        prices = peak_hours(hass, data).rates.over(first_slot, slots)
    else:
        prices = np.full(slots, float(data[CONF_FLAT_PRICE]))
    prices = (await async_read_surcharges(hass, data)).added_to(first_slot, prices)
    if not len(known := np.flatnonzero(~np.isnan(prices))):
        raise InputError("the price entity gives no prices for the days around today")
    start = (first_slot + known).astype(float) * SLOT_SECONDS
    return Series(start, start + SLOT_SECONDS, prices[known], "the tariff", currency=currency)


async def async_read_tariff(
    hass: HomeAssistant, entity_ids: Sequence[str], readers: Readers = ACTION_READERS
) -> Series:
    """Return the prices that some entities stand for, as published, or raise an `InputError`."""
    if (entity := _action_entity(hass, entity_ids)) is not None:
        return await readers[entity.platform](hass, entity)
    states = _states(hass, price_entities_to_watch(hass, entity_ids))
    # Where a price for now and a forecast for now are both given, the price counts.
    states.sort(key=lambda state: "per_kwh" not in state.attributes)
    written = max((state.last_updated for state in states), default=dt_util.utcnow())
    return prices_from_attributes(
        *(state.attributes for state in states),
        timezone=hass.config.time_zone,
        today=dt_util.as_local(written).date(),
    )


def is_behind_an_action(hass: HomeAssistant, entity_ids: Sequence[str]) -> bool:
    """Say whether reading these prices calls an action, which may go out to the network."""
    return _action_entity(hass, entity_ids) is not None


def price_entities_to_watch(hass: HomeAssistant, entity_ids: Sequence[str]) -> list[str]:
    """Return the chosen entities, and those beside them that are read as well."""
    partners = (_amber_partner(hass, entity_id) for entity_id in entity_ids)
    return list(dict.fromkeys([*entity_ids, *filter(None, partners)]))


def _amber_partner(hass: HomeAssistant, entity_id: str) -> str | None:
    """Amber's forecast sensor lacks the interval under way, which is all its price sensor has."""
    registry = er.async_get(hass)
    entity, state = registry.async_get(entity_id), hass.states.get(entity_id)
    if entity and entity.platform == _AMBER:
        for own, other in (("-forecasts-", "-current-"), ("-current-", "-forecasts-")):
            if own in entity.unique_id:
                unique_id = entity.unique_id.replace(own, other)
                return registry.async_get_entity_id(Platform.SENSOR, _AMBER, unique_id)
    if state and "forecasts" in state.attributes and entity_id.endswith("_forecast"):
        return entity_id.removesuffix("forecast") + "price"
    return None


def _states(hass: HomeAssistant, entity_ids: Sequence[str]) -> list[State]:
    return [state for state in map(hass.states.get, entity_ids) if state]


def _action_entity(hass: HomeAssistant, entity_ids: Sequence[str]) -> er.RegistryEntry | None:
    # The custom Nord Pool integration shares its name with the built-in one, but has attributes.
    if any(has_prices(state.attributes) for state in _states(hass, entity_ids)):
        return None
    entities = filter(None, map(er.async_get(hass).async_get, entity_ids))
    return next((each for each in entities if each.platform in ACTION_READERS), None)
