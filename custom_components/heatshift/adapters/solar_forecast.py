"""What the home's solar panels will generate, by the forecasts that the Energy dashboard shows."""

import asyncio
from collections import defaultdict
from datetime import datetime, timedelta

from homeassistant.components.energy.data import async_get_manager
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.loader import async_get_integration
from homeassistant.util import dt as dt_util

from ..core.errors import InputError
from .action_calls import ANSWER_TIMEOUT_SECONDS

_HOUR = timedelta(hours=1)
# The dashboard takes each time for the start of a period, but this integration gives the end.
_TIMED_BY_END = "forecast_solar"


async def async_read_solar_forecast(hass: HomeAssistant) -> list[tuple[datetime, float]]:
    """Return the kW of all roofs at the middle of each hour, or raise an `InputError`."""
    kwh_by_hour: dict[datetime, float] = defaultdict(float)
    for entry in await _async_forecasters(hass):
        for moment, wh in await _async_periods(hass, entry):
            hour = dt_util.as_local(moment).replace(minute=0, second=0, microsecond=0)
            kwh_by_hour[dt_util.as_utc(hour)] += wh / 1000
    # Some integrations keep years of past forecasts.
    earliest = dt_util.utcnow() - 2 * _HOUR
    return [(hour + _HOUR / 2, kwh) for hour, kwh in kwh_by_hour.items() if hour >= earliest]


async def _async_forecasters(hass: HomeAssistant) -> list[ConfigEntry]:
    preferences = (await async_get_manager(hass)).data
    entry_ids = {
        entry_id
        for source in (preferences["energy_sources"] if preferences else ())
        if source["type"] == "solar"
        for entry_id in source.get("config_entry_solar_forecast") or ()
    }
    entries = hass.config_entries.async_entries(include_disabled=False)
    return [entry for entry in entries if entry.entry_id in entry_ids]


async def _async_periods(hass: HomeAssistant, entry: ConfigEntry) -> list[tuple[datetime, float]]:
    """Return a moment within each period, and its Wh. A period is an hour or a part of one."""
    back = timedelta(seconds=1 if entry.domain == _TIMED_BY_END else 0)
    try:
        async with asyncio.timeout(ANSWER_TIMEOUT_SECONDS):
            integration = await async_get_integration(hass, entry.domain)
            platform = await integration.async_get_platform("energy")
            forecast = await platform.async_get_solar_forecast(hass, entry.entry_id)
        return [
            (datetime.fromisoformat(moment) - back, float(wh))
            for moment, wh in forecast["wh_hours"].items()
        ]
    except Exception as error:  # Whatever another integration raises or returns, heating goes on.
        raise InputError(f"{entry.domain} gives no forecast: {error!r}") from error
