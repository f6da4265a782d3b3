"""Keeps a home's outlook supplied with weather, sunshine, prices and the solar forecast."""

from collections.abc import Awaitable
from datetime import datetime, timedelta

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..adapters.entity_states import available_state, is_weather, known_state, read_temperature
from ..adapters.export_prices import async_read_export_prices
from ..adapters.irradiance import cloud_share, estimated_w_m2, measured_w_m2, sun_forecast
from ..adapters.solar_forecast import async_read_solar_forecast
from ..adapters.tariff import async_read_prices, is_behind_an_action, price_entities_to_watch
from ..adapters.tariff_settings import async_read_surcharges
from ..adapters.weather_forecast import async_read_forecast
from ..const import (
    CONF_EXPORT_ENTITIES,
    CONF_OUTDOOR_SENSOR,
    CONF_PRICE_ENTITIES,
    CONF_PRICE_SOURCE,
    CONF_SOLAR_SENSOR,
    CONF_SUN_SENSOR,
    CONF_WEATHER,
    LOGGER,
    PriceSource,
)
from ..core.control import Outlook
from ..core.control.planning.price_book import PriceBook
from ..core.errors import InputError
from ..core.slots import MAX_HORIZON_SLOTS, SLOTS_PER_HOUR, slot_at
from .issues import HubProblem, Wanted

# Day-ahead prices appear after noon, so with this much in hand there is nothing new to ask for.
_ENOUGH_PRICES_SLOTS = 12 * SLOTS_PER_HOUR
# Online services come back by themselves, and earlier prices stand in meanwhile.
_EXPORT_PATIENCE = timedelta(hours=6)
_TARIFF = "tariff"
_EXPORT = "export price"


class Feeds:
    """`failures` has each feed that fails, and since when. The outlook keeps what it had."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, outlook: Outlook, currency: str | None
    ) -> None:
        self._hass = hass
        self._settings = {**entry.data, **entry.options}
        self.outlook = outlook
        self.weather: str = entry.options[CONF_WEATHER]
        self.outdoor: str = entry.options.get(CONF_OUTDOOR_SENSOR) or self.weather
        self.sun_sensor: str | None = entry.options.get(CONF_SUN_SENSOR)
        self.price_entities = price_entities_to_watch(hass, entry.data.get(CONF_PRICE_ENTITIES, []))
        exporting = entry.options.get(CONF_EXPORT_ENTITIES) or []
        self.export_entities = price_entities_to_watch(hass, exporting)
        self.stated_currency = currency
        self.failures: dict[str, datetime] = {}
        # Stored prices may have had other fees, so they never stand in for a first reading.
        self._ever_read: set[str] = set()

    @property
    def currency(self) -> str:
        """The price source's currency, or else the hub's."""
        return self.stated_currency or self._hass.config.currency

    @callback
    def async_observe_outdoors(self) -> None:
        """Pass on the outdoor temperature and the sunshine as they are now."""
        now, reading = dt_util.utcnow(), read_temperature(self._hass, self.outdoor)
        # A weather service may go hours between reports, and is unavailable when it fails.
        heard_at = now if is_weather(self.outdoor) else reading.reported_at
        self.outlook.observe_outdoor(heard_at, reading.celsius)
        sensor = known_state(self._hass, self.sun_sensor) if self.sun_sensor else None
        if sensor is None or (sun_w_m2 := measured_w_m2(sensor)) is None:
            sun_w_m2 = estimated_w_m2(self._hass, now, self._cloud_now())
        self.outlook.observe_sun(now, sun_w_m2)

    async def async_refresh_forecast(self) -> None:
        """Fetch the forecast."""
        await self._attempt("forecast", self._read_forecast())

    async def async_refresh_prices(self) -> None:
        """Read the home's own tariff, or the VAT and fees that go on its aggregator's prices."""
        if self._settings[CONF_PRICE_SOURCE] == PriceSource.AGGREGATOR:
            self.outlook.surcharges = await async_read_surcharges(self._hass, self._settings)
        elif self._is_due(_TARIFF, self.price_entities, self.outlook.prices):
            await self._attempt(_TARIFF, self._read_prices())

    async def async_refresh_solar(self) -> None:
        """Read the export price and the solar forecast, in a home with solar panels."""
        if not self._settings.get(CONF_SOLAR_SENSOR):
            return
        if self._is_due(_EXPORT, self.export_entities, self.outlook.export_prices):
            await self._attempt(_EXPORT, self._read_export_prices())
        await self._attempt("solar forecast", self._read_solar_forecast())

    async def async_weather_changed(self) -> None:
        """Try again at once if the last forecast failed."""
        if "forecast" in self.failures:
            await self.async_refresh_forecast()

    async def async_price_entity_changed(self) -> None:
        """Read the prices again, unless that means a call to a service that has not failed."""
        if self._follows_changes(_TARIFF, self.price_entities):
            await self.async_refresh_prices()
        if self.export_entities and self._follows_changes(_EXPORT, self.export_entities):
            await self._attempt(_EXPORT, self._read_export_prices())

    def issues(self, home: str) -> Wanted:
        """Return a repair for an export price that has long been missing."""
        failed_at = self.failures.get(_EXPORT)
        if failed_at is None or dt_util.utcnow() - failed_at < _EXPORT_PATIENCE:
            return {}
        entities = ", ".join(self.export_entities)
        return {HubProblem.NO_EXPORT_PRICE: {"home": home, "entity": entities}}

    def _is_due(self, feed: str, entity_ids: list[str], book: PriceBook) -> bool:
        in_hand = book.end_slot - slot_at(dt_util.utcnow())
        is_stocked = feed in self._ever_read and in_hand >= _ENOUGH_PRICES_SLOTS
        return not (is_stocked and is_behind_an_action(self._hass, entity_ids))

    def _follows_changes(self, feed: str, entity_ids: list[str]) -> bool:
        return feed in self.failures or not is_behind_an_action(self._hass, entity_ids)

    def _cloud_now(self) -> float | None:
        state = available_state(self._hass, self.weather)
        return cloud_share(state.state, state.attributes) if state else None

    async def _read_forecast(self) -> None:
        forecast, now = await async_read_forecast(self._hass, self.weather), dt_util.utcnow()
        self.outlook.set_forecast(forecast.outdoor_c)
        self.outlook.set_sun_forecast(sun_forecast(self._hass, now, forecast.clouds))

    async def _read_prices(self) -> None:
        series = await async_read_prices(self._hass, self._settings)
        self.stated_currency = series.currency or self.stated_currency
        first, slots = series.first_slot, series.end_slot - series.first_slot
        self.outlook.set_prices(first, series.over_or_nan(first, slots))

    async def _read_export_prices(self) -> None:
        series = await async_read_export_prices(self._hass, self._settings)
        first = slot_at(dt_util.utcnow())
        self.outlook.set_export_prices(first, series.over_or_nan(first, MAX_HORIZON_SLOTS))

    async def _read_solar_forecast(self) -> None:
        self.outlook.set_solar_forecast(await async_read_solar_forecast(self._hass))

    async def _attempt(self, feed: str, reading: Awaitable[None]) -> None:
        """Log a failure once and its end once."""
        try:
            await reading
        except InputError as error:
            if feed not in self.failures:
                LOGGER.info("The %s is unavailable: %s", feed, error)
                self.failures[feed] = dt_util.utcnow()
        else:
            self._ever_read.add(feed)
            if self.failures.pop(feed, None):
                LOGGER.info("The %s is available again", feed)
