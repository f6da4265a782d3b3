"""A home's own tariff: prices from another integration's entities, or fixed peak hours."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..const import (
    CONF_OFF_PEAK_PRICE,
    CONF_PEAK_END,
    CONF_PEAK_PRICE,
    CONF_PEAK_START,
    CONF_SECOND_PEAK_END,
    CONF_SECOND_PEAK_START,
    CONF_WEEKENDS_OFF_PEAK,
)
from ..core.control import PeakHours
from ..core.errors import InputError
from ..core.formats.grid.price_sources import (
    has_prices,
    prices_from_attributes,
    prices_from_nordpool,
    prices_from_tibber,
)
from ..core.formats.grid.series import Series
from .action_calls import async_call_for_response

_NORD_POOL, _TIBBER = "nordpool", "tibber"
# Nord Pool's delivery days run from midnight in central Europe, wherever the home is.
_NORD_POOL_ZONE = "Europe/Oslo"


def peak_hours(hass: HomeAssistant, data: Mapping[str, Any]) -> PeakHours:
    peaks = (
        (data[CONF_PEAK_START], data[CONF_PEAK_END]),
        (data[CONF_SECOND_PEAK_START], data[CONF_SECOND_PEAK_END]),
    )
    return PeakHours(
        timezone=hass.config.time_zone,
        peak_price=data[CONF_PEAK_PRICE],
        off_peak_price=data[CONF_OFF_PEAK_PRICE],
        peaks=tuple(peak for peak in peaks if all(peak)),
        weekends_off_peak=data[CONF_WEEKENDS_OFF_PEAK],
    )


def is_behind_an_action(hass: HomeAssistant, entity_ids: Sequence[str]) -> bool:
    return _action_entity(hass, entity_ids) is not None


async def async_read_tariff(hass: HomeAssistant, entity_ids: Sequence[str]) -> Series:
    """Return the prices that some entities stand for, or raise an `InputError`."""
    if (entity := _action_entity(hass, entity_ids)) is None:
        return prices_from_attributes(
            *_attributes(hass, entity_ids), timezone=hass.config.time_zone
        )
    device = dr.async_get(hass).async_get(entity.device_id or "")
    if entity.platform == _NORD_POOL:
        area = dict(device.identifiers).get(_NORD_POOL) if device else None
        series = await _async_nord_pool(hass, entity.config_entry_id, area)
    else:
        series = await _async_tibber(hass, device.name if device else None)
    # The responses name no currency, but the entity's unit does.
    currency = re.match(r"([A-Z]{3})/", entity.unit_of_measurement or "")
    return replace(series, currency=currency[1] if currency else None)


def _attributes(hass: HomeAssistant, entity_ids: Sequence[str]) -> list[Mapping[str, Any]]:
    return [state.attributes for state in map(hass.states.get, entity_ids) if state]


def _action_entity(hass: HomeAssistant, entity_ids: Sequence[str]) -> er.RegistryEntry | None:
    """Two integrations keep their prices behind an action; the entity says whose are meant."""
    # The custom Nord Pool integration shares its name with the built-in one, but has attributes.
    if any(map(has_prices, _attributes(hass, entity_ids))):
        return None
    entities = filter(None, map(er.async_get(hass).async_get, entity_ids))
    return next((each for each in entities if each.platform in (_NORD_POOL, _TIBBER)), None)


async def _async_nord_pool(hass: HomeAssistant, entry_id: str | None, area: str | None) -> Series:
    today = dt_util.now(await dt_util.async_get_time_zone(_NORD_POOL_ZONE)).date()

    async def ask(days_ahead: int) -> dict[str, Any]:
        day = (today + timedelta(days_ahead)).isoformat()
        return await async_call_for_response(
            hass, _NORD_POOL, "get_prices_for_date", config_entry=entry_id, date=day
        )

    responses = [await ask(0)]
    with suppress(InputError):  # Asking for tomorrow before it is published is an error.
        responses.append(await ask(1))
    return prices_from_nordpool(*responses, area=area)


async def _async_tibber(hass: HomeAssistant, home: str | None) -> Series:
    today = dt_util.start_of_local_day()
    end = today + timedelta(days=2)
    response = await async_call_for_response(
        hass, _TIBBER, "get_prices", start=today.isoformat(), end=end.isoformat()
    )
    is_only_home = len(response.get("prices", ())) == 1
    return prices_from_tibber(response, home=None if is_only_home else home)
