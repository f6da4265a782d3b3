"""Integrations that keep their prices behind an action. An entity says whose prices are meant."""

import math
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util import dt as dt_util

from ..core.errors import InputError
from ..core.formats.grid.price_sources import as_list, prices_from_entries
from ..core.formats.grid.price_units import PriceUnit
from ..core.formats.grid.series import Series
from .action_calls import async_call_for_response

# Delivery days run from midnight in central Europe, wherever the home is.
_MARKET_ZONE = "Europe/Oslo"
# Tibber's sensor rounds its price to three decimals.
_TIBBER_ROUNDING = 0.001
# The Dutch integrations' sensors include it.
_WITH_VAT = {"incl_vat": True}

Readers = Mapping[str, Callable[[HomeAssistant, er.RegistryEntry], Awaitable[Series]]]


async def _async_nord_pool(hass: HomeAssistant, entity: er.RegistryEntry) -> Series:
    area = _device_identifier(hass, entity)

    async def ask(day: date) -> object:
        by_area = await async_call_for_response(
            hass,
            entity.platform,
            "get_prices_for_date",
            config_entry=entity.config_entry_id,
            date=day.isoformat(),
        )
        return by_area.get(area or next(iter(by_area), ""))

    entries = await _async_two_days(ask)
    return prices_from_entries(entries, "Nord Pool", f"{_currency(hass, entity)}/MWh")


async def _async_energy_zero(hass: HomeAssistant, entity: er.RegistryEntry) -> Series:
    """Ask for what the chosen sensor shows. Versions with neither choice refuse these fields."""
    entry = hass.config_entries.async_get_entry(entity.config_entry_id or "")
    choices = {"price_type": "all_in"} if "_all_in_" in entity.unique_id else {}
    if entry and entry.options.get("electricity_price_interval") == "quarter_hourly":
        choices["interval"] = "quarter"
    return await _async_dutch(hass, entity, "get_energy_prices", _WITH_VAT | choices)


async def _async_easy_energy(hass: HomeAssistant, entity: er.RegistryEntry) -> Series:
    return await _async_dutch(hass, entity, "get_energy_usage_prices", _WITH_VAT)


async def _async_easy_energy_return(hass: HomeAssistant, entity: er.RegistryEntry) -> Series:
    """Newer versions refuse the choice of VAT here, and older ones demand it."""
    with suppress(InputError):
        return await _async_dutch(hass, entity, "get_energy_return_prices", {})
    return await _async_dutch(hass, entity, "get_energy_return_prices", _WITH_VAT)


async def _async_dutch(
    hass: HomeAssistant, entity: er.RegistryEntry, action: str, choices: Mapping[str, object]
) -> Series:
    async def ask(day: date) -> object:
        response = await async_call_for_response(
            hass,
            entity.platform,
            action,
            config_entry=entity.config_entry_id,
            start=day.isoformat(),
            end=day.isoformat(),
            **choices,
        )
        return response.get("prices")

    return prices_from_entries(await _async_two_days(ask), entity.platform, "EUR/kWh")


async def _async_tibber(hass: HomeAssistant, entity: er.RegistryEntry) -> Series:
    today = dt_util.start_of_local_day()
    end = today + timedelta(days=2)
    response = await async_call_for_response(
        hass, entity.platform, "get_prices", start=today.isoformat(), end=end.isoformat()
    )
    # Any of a home's sensors may have been chosen, and its price sensor knows the most.
    registry = er.async_get(hass)
    home_id = _device_identifier(hass, entity) or ""
    price_sensor = registry.async_get_entity_id(Platform.SENSOR, entity.platform, home_id)
    entity = registry.async_get(price_sensor or "") or entity
    homes = {}
    for nickname, entries in (response.get("prices") or {}).items():
        with suppress(InputError):
            unit = f"{_currency(hass, entity)}/kWh"
            homes[nickname or ""] = prices_from_entries(as_list(entries), "Tibber", unit)
    return _tibber_home(hass, entity, homes)


def _tibber_home(
    hass: HomeAssistant, sensor: er.RegistryEntry, homes: Mapping[str, Series]
) -> Series:
    """Homes come by nickname alone, so those that have none share one place in the response."""
    if not homes:
        raise InputError("Tibber gives no prices")
    state = hass.states.get(sensor.entity_id)
    device = dr.async_get(hass).async_get(sensor.device_id or "")
    device_name = (device.name if device else None) or ""
    nickname = state.attributes.get("app_nickname") if state else None
    for name in (nickname, device_name, device_name.removeprefix("Tibber Pulse ")):
        if name and name in homes:
            return homes[name]
    try:
        shown = float(state.state) if state else math.nan
    except ValueError:
        shown = math.nan
    now = dt_util.utcnow().timestamp()
    for name in sorted(homes):
        if abs(homes[name].at(now) - shown) <= _TIBBER_ROUNDING:
            return homes[name]
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), sensor.config_entry_id or "")
    if len(homes) == len(devices) == 1:
        return next(iter(homes.values()))
    if "" in homes and (math.isnan(shown) or len(devices) <= len(homes)):
        return homes[""]
    raise InputError("Tibber's prices are for other homes; give this one a nickname in its app")


async def _async_two_days(ask: Callable[[date], Awaitable[object]]) -> list[object]:
    today = dt_util.now(await dt_util.async_get_time_zone(_MARKET_ZONE)).date()
    entries = as_list(await ask(today))
    with suppress(InputError):  # Asking for tomorrow before it is published is an error.
        entries += as_list(await ask(today + timedelta(days=1)))
    return entries


def _device_identifier(hass: HomeAssistant, entity: er.RegistryEntry) -> str | None:
    device = dr.async_get(hass).async_get(entity.device_id or "")
    return dict(device.identifiers).get(entity.platform) if device else None


def _currency(hass: HomeAssistant, entity: er.RegistryEntry) -> str:
    """The responses name no currency, but the entity's unit does."""
    state = hass.states.get(entity.entity_id)
    unit: Any = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) if state else None
    return PriceUnit.parse(str(unit or entity.unit_of_measurement)).currency or ""


ACTION_READERS: Readers = {
    "nordpool": _async_nord_pool,
    "tibber": _async_tibber,
    "energyzero": _async_energy_zero,
    "easyenergy": _async_easy_energy,
}
EXPORT_READERS: Readers = {**ACTION_READERS, "easyenergy": _async_easy_energy_return}
