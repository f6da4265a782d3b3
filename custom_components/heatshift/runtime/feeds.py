"""Keeps a home's outlook supplied with weather and with its own tariff's prices."""

from collections.abc import Awaitable
from datetime import date

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback, split_entity_id
from homeassistant.util import dt as dt_util

from ..adapters.entity_states import read_temperature
from ..adapters.tariff import async_read_tariff, is_behind_an_action, peak_hours
from ..adapters.weather_forecast import async_read_forecast
from ..const import (
    CONF_OUTDOOR_SENSOR,
    CONF_PRICE_ENTITIES,
    CONF_PRICE_SOURCE,
    CONF_WEATHER,
    LOGGER,
    PriceSource,
)
from ..core.control import Outlook, PeakHours
from ..core.errors import InputError
from ..core.slots import MAX_HORIZON_SLOTS, SLOTS_PER_HOUR, slot_at

# Day-ahead prices appear after noon, so with this much in hand there is nothing new to ask for.
_ENOUGH_PRICES_SLOTS = 12 * SLOTS_PER_HOUR


class Feeds:
    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, outlook: Outlook, currency: str | None
    ) -> None:
        self._hass = hass
        self._data = entry.data
        self._outlook = outlook
        self.weather: str = entry.options[CONF_WEATHER]
        self.outdoor: str = entry.options.get(CONF_OUTDOOR_SENSOR) or self.weather
        self.price_entities: list[str] = entry.data.get(CONF_PRICE_ENTITIES, [])
        self.stated_currency = currency
        self.failures: dict[str, str] = {}
        self._priced: tuple[date, PeakHours] | None = None

    @property
    def currency(self) -> str:
        return self.stated_currency or self._hass.config.currency

    @callback
    def async_observe_outdoors(self) -> None:
        reading = read_temperature(self._hass, self.outdoor)
        # A weather service may go hours between reports, and is unavailable when it fails.
        is_weather = split_entity_id(self.outdoor)[0] == Platform.WEATHER
        heard_at = dt_util.utcnow() if is_weather else reading.reported_at
        self._outlook.observe_outdoor(heard_at, reading.celsius)

    async def async_refresh_forecast(self) -> None:
        await self._attempt("forecast", self._read_forecast())

    async def async_refresh_prices(self) -> None:
        source = self._data[CONF_PRICE_SOURCE]
        if source == PriceSource.FIXED:
            self._price_peak_hours()
        elif source == PriceSource.TARIFF:
            in_hand = self._outlook.prices.end_slot - slot_at(dt_util.utcnow())
            is_costly = is_behind_an_action(self._hass, self.price_entities)
            if not is_costly or in_hand < _ENOUGH_PRICES_SLOTS:
                await self._attempt("tariff", self._read_tariff())

    async def async_weather_changed(self) -> None:
        if "forecast" in self.failures:
            await self.async_refresh_forecast()

    async def async_price_entity_changed(self) -> None:
        if "tariff" in self.failures or not is_behind_an_action(self._hass, self.price_entities):
            await self.async_refresh_prices()

    def _price_peak_hours(self) -> None:
        now, tariff = dt_util.utcnow(), peak_hours(self._hass, self._data)
        if self._priced != (now.date(), tariff):
            self._priced = now.date(), tariff
            self._outlook.set_peak_hours(now, tariff)

    async def _read_forecast(self) -> None:
        self._outlook.set_forecast(await async_read_forecast(self._hass, self.weather))

    async def _read_tariff(self) -> None:
        series = await async_read_tariff(self._hass, self.price_entities)
        self.stated_currency = series.currency or self.stated_currency
        now = slot_at(dt_util.utcnow())
        first = max(series.first_slot, now - MAX_HORIZON_SLOTS)
        slots = max(min(series.end_slot, now + MAX_HORIZON_SLOTS) - first, 1)
        self._outlook.set_prices(first, series.over_or_nan(first, slots))

    async def _attempt(self, feed: str, reading: Awaitable[None]) -> None:
        """Log a failure once and its end once. Meanwhile the outlook keeps what it had."""
        try:
            await reading
        except InputError as error:
            if feed not in self.failures:
                LOGGER.info("The %s is unavailable: %s", feed, error)
            self.failures[feed] = str(error)
        else:
            if self.failures.pop(feed, None):
                LOGGER.info("The %s is available again", feed)
