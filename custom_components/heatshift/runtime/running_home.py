"""One home at work: its zones, its feeds, its planning and its storage."""

import asyncio
from collections.abc import Coroutine
from datetime import timedelta
from functools import partial
from typing import Any, Self, TypeAlias

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_CORE_CONFIG_UPDATE
from homeassistant.core import (
    CALLBACK_TYPE,
    Event,
    EventStateChangedData,
    HomeAssistant,
    callback,
)
from homeassistant.helpers.event import (
    async_track_point_in_utc_time,
    async_track_state_change_event,
    async_track_time_interval,
    async_track_utc_time_change,
)
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util

from ..const import CONF_JOIN_CODE, CONF_PRICE_ENTITIES, CONF_PRICE_SOURCE, CONF_STRATEGY, LOGGER
from ..core.control import HomeController, HomeJob, Outlook
from ..core.control.planning.outlook import PriceBook
from ..core.planner import Planner, Strategy
from ..core.protocol import client
from ..core.protocol.join_code import JoinCode
from ..core.protocol.messages import Prices
from .aggregator_link import AggregatorLink
from .feeds import Feeds
from .issues import STORAGE_UNREADABLE, Issues
from .running_zone import HOME_PROBLEMS, RunningZone
from .storage import Storage, Stored
from .wording import Wording
from .zone_config import zone_settings

HeatshiftConfigEntry: TypeAlias = ConfigEntry["RunningHome"]

REFRESH_INTERVAL = timedelta(minutes=15)


def _price_origin(entry: ConfigEntry) -> list[Any]:
    return [entry.data[CONF_PRICE_SOURCE], entry.data.get(CONF_PRICE_ENTITIES), entry.unique_id]


def _restore(
    hass: HomeAssistant, entry: ConfigEntry, stored: Stored
) -> tuple[HomeController, str | None]:
    """Return the controller as it was left, and the currency of its prices."""
    outlook, currency = Outlook.restore(stored.outlook), stored.currency
    if stored.price_origin != _price_origin(entry):
        outlook.prices, currency = PriceBook(), None
    strategy = Strategy(entry.options.get(CONF_STRATEGY, Strategy.OPTIMAL))
    controller = HomeController(
        outlook,
        has_aggregator=CONF_JOIN_CODE in entry.data,
        planner=partial(Planner, strategy=strategy),
    )
    for key, subentry in entry.subentries.items():
        controller.add_zone(key, zone_settings(hass, subentry.data), stored.zones.get(key))
    return controller, currency


class RunningHome(DataUpdateCoordinator[None]):
    """Its listeners are the entities that belong to no one zone."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: HeatshiftConfigEntry,
        storage: Storage,
        restored: tuple[HomeController, str | None],
        aggregator: AggregatorLink | None,
    ) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        self.entry = entry
        self.controller, currency = restored
        self.feeds = Feeds(hass, entry, self.controller.outlook, currency)
        self.aggregator = aggregator
        self.wording = Wording(hass)
        self.zones = [
            RunningZone(hass, self, entry.subentries[key], zone)
            for key, zone in self.controller.zones.items()
        ]
        self.one_fit_at_a_time = asyncio.Lock()
        self.is_running = False
        self.is_being_reconfigured = False
        self._storage = storage
        self._price_origin = _price_origin(entry)
        self._issues = Issues(hass, entry.entry_id)
        self._planning: asyncio.Task[None] | None = None
        self._stops: list[CALLBACK_TYPE] = []
        self._cancel_retry: CALLBACK_TYPE = lambda: None

    @classmethod
    async def async_restore(
        cls, hass: HomeAssistant, entry: HeatshiftConfigEntry, code: JoinCode | None
    ) -> Self:
        storage = Storage(hass, entry.entry_id)
        restored = await storage.async_restore(partial(_restore, hass, entry))
        home = cls(
            hass, entry, storage, restored, AggregatorLink(hass, entry, code) if code else None
        )
        await home.wording.async_load()
        for zone in home.zones:
            await zone.async_refresh_settings()
        return home

    @callback
    def async_start(self) -> None:
        """Take control at once. Nothing that may be slow or absent is waited for."""
        hass, feeds = self.hass, self.feeds
        self.is_running = True
        self._async_step_zones()
        self._stops = [
            *(stop for zone in self.zones for stop in zone.async_watch()),
            async_track_time_interval(hass, self._async_gather_soon, REFRESH_INTERVAL),
            async_track_utc_time_change(hass, self._async_new_slot, minute="/15", second=0),
            async_track_state_change_event(hass, feeds.weather, self._async_weather_changed),
            async_track_state_change_event(hass, feeds.price_entities, self._async_prices_changed),
            hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, self._async_gather_soon),
            async_at_started(hass, self._async_hub_started),
            lambda: self._cancel_retry(),
            partial(self._issues.async_show, {}),
        ]
        if self.aggregator:
            self.aggregator.async_start(self._async_heard)

    async def async_stop(self) -> None:
        """Let go of every heater, but for those that a change of settings leaves with us."""
        if not self.is_running:
            return
        self.is_running = False
        while self._stops:
            self._stops.pop()()
        await self.async_release(
            [
                z
                for z in self.zones
                if not (self.is_being_reconfigured and z.carries_on_after_reload())
            ]
        )
        if self.aggregator:
            await self.aggregator.async_stop()
        await self._storage.async_save(self._dump())

    @staticmethod
    async def async_release(zones: list[RunningZone]) -> None:
        await asyncio.gather(*(zone.async_release() for zone in zones))

    @callback
    def async_run(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        # Not eager: a write may change a state, and that must not begin a step inside a step.
        return self.entry.async_create_task(self.hass, work, eager_start=False)

    @callback
    def async_save_soon(self) -> None:
        if self.is_running:
            self._storage.async_save_soon(self._dump)

    def _dump(self) -> Stored:
        return Stored(
            price_origin=self._price_origin,
            currency=self.feeds.stated_currency,
            outlook=self.controller.outlook.dump(),
            zones={zone.id: zone.controller.dump() for zone in self.zones},
        )

    @callback
    def _async_hub_started(self, _: HomeAssistant) -> None:
        self._async_gather_soon()
        for zone in self.zones:
            self.async_run(zone.async_start_learning())

    async def _async_update_data(self) -> None:
        """Serve `homeassistant.update_entity`."""
        await self._async_gather()

    @callback
    def _async_gather_soon(self, _: object = None) -> None:
        self.async_run(self._async_gather())

    async def _async_gather(self) -> None:
        await self.wording.async_load()
        for zone in self.zones:
            await zone.async_refresh_settings()
        await self.feeds.async_refresh_forecast()
        await self.feeds.async_refresh_prices()
        self._async_step_zones()
        self.async_update_listeners()
        self.async_save_soon()

    async def _async_weather_changed(self, _: Event[EventStateChangedData]) -> None:
        await self.feeds.async_weather_changed()
        self._async_step_zones()

    async def _async_prices_changed(self, _: Event[EventStateChangedData]) -> None:
        await self.feeds.async_price_entity_changed()
        self._async_step_zones()
        self.async_update_listeners()

    @callback
    def _async_new_slot(self, _: object) -> None:
        self.async_update_listeners()

    @callback
    def _async_heard(self, event: client.Event) -> None:
        if isinstance(event, client.Connected):
            self.controller.reconnected()
        elif not isinstance(event, client.Disconnected):
            self.controller.hear(dt_util.utcnow(), event)
        if isinstance(event, Prices):
            self.feeds.stated_currency = event.currency
        self.async_update_listeners()
        self._async_plan()

    @callback
    def _async_step_zones(self) -> None:
        for zone in self.zones:
            zone.async_step()

    @callback
    def async_zone_stepped(self) -> None:
        problems = {problem for zone in self.zones if zone.data for problem in zone.data.problems}
        names = {"home": self.name, "outdoor": self.feeds.outdoor}
        wanted = {problem.value: names for problem in problems & HOME_PROBLEMS}
        if self._storage.refusal:
            wanted[STORAGE_UNREADABLE] = {"home": self.name, "cause": self._storage.refusal}
        self._issues.async_show(wanted)
        self._async_plan()

    async def async_planned(self) -> None:
        """Wait for the planning now under way."""
        if self._planning is not None:
            await asyncio.wait([self._planning])

    @callback
    def _async_plan(self, _: object = None) -> None:
        if self._planning is None and (job := self._due_job()):
            self._planning = self.async_run(self._async_work(job))

    def _due_job(self) -> HomeJob | None:
        return self.controller.job(dt_util.utcnow()) if self.is_running else None

    async def _async_work(self, job: HomeJob | None) -> None:
        try:
            while job is not None:
                messages = self.controller.adopt(await self.hass.async_add_executor_job(job.run))
                if self.aggregator:
                    self.aggregator.send(messages)
                self._async_step_zones()
                job = self._due_job()
        except Exception:
            LOGGER.exception("Planning failed; %s is heated as by a plain thermostat", self.name)
        else:
            self._wake_for_aggregator()
        finally:
            self._planning = None

    def _wake_for_aggregator(self) -> None:
        self._cancel_retry()
        if self.is_running and (retry_at := self.controller.retry_at) is not None:
            moment = dt_util.utc_from_timestamp(retry_at)
            self._cancel_retry = async_track_point_in_utc_time(self.hass, self._async_plan, moment)
