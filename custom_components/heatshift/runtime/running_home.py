"""One home at work: its zones and tanks, its feeds, its planning and its storage."""

import asyncio
from collections.abc import Coroutine
from datetime import timedelta
from typing import Any, Self, TypeAlias

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_CORE_CONFIG_UPDATE
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_time_interval,
    async_track_utc_time_change,
)
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util

from ..const import LOGGER
from ..core.protocol import client
from ..core.protocol.join_code import JoinCode
from ..core.protocol.messages import FromHome, Prices
from .aggregator_link import AggregatorLink, aggregator_issues
from .feeds import Feeds
from .home_storage import HomeStorage, Restored, StoredHome, export_origin, price_origin
from .issues import HOME_PROBLEMS, HubProblem, Issues
from .limit_feed import LimitFeed
from .meter_feed import MeterFeed
from .planning_loop import PlanningLoop
from .running_tank import RunningTank
from .running_zone import RunningZone
from .tank_equipment import KnownEquipment
from .wording import Wording
from .zone_config import BOUNDS, TARGETS

HeatshiftConfigEntry: TypeAlias = ConfigEntry["RunningHome"]

# A slot: forecasts change no faster, and a power cut loses no more history than this.
REFRESH_INTERVAL = timedelta(minutes=15)


def _all_but_comfort(entry: ConfigEntry) -> object:
    """Return the settings that only a reload can take up."""
    loads = {
        key: (load.title, {k: v for k, v in load.data.items() if k not in (*BOUNDS, *TARGETS)})
        for key, load in entry.subentries.items()
    }
    return entry.title, entry.data, entry.options, loads


class RunningHome(DataUpdateCoordinator[None]):
    """Its listeners are the entities that belong to no one zone or tank."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: HeatshiftConfigEntry,
        storage: HomeStorage,
        restored: Restored,
        wording: Wording,
        code: JoinCode | None,
    ) -> None:
        super().__init__(hass, LOGGER, config_entry=entry, name=entry.title)
        self.entry = entry
        self.controller = controller = restored.controller
        self.feeds = Feeds(hass, entry, controller.outlook, restored.currency)
        self.limit = LimitFeed(
            hass, entry.options, controller, restored.limit_entity_kw, self._async_step_loads
        )
        self._meters = MeterFeed(hass, entry.options, controller, self.limit.async_metered)
        self.aggregator = AggregatorLink(hass, entry, code) if code else None
        self.wording = wording
        self.one_fit_at_a_time = asyncio.Lock()
        self.is_running = False
        self.is_being_reconfigured = False
        self.zones = [
            RunningZone(hass, self, entry.subentries[key], zone)
            for key, zone in controller.zones.items()
        ]
        known = restored.tank_equipment
        self.tanks = [
            RunningTank(hass, self, entry.subentries[key], tank, known.get(key, KnownEquipment()))
            for key, tank in controller.tanks.items()
        ]
        self.loads: list[RunningZone | RunningTank] = [*self.zones, *self.tanks]
        self._storage = storage
        self._loaded_with = _all_but_comfort(entry)
        self._price_origin = price_origin(entry)
        self._export_origin = export_origin(entry)
        self._issues = Issues(hass, entry.entry_id)
        self._planning = PlanningLoop(hass, entry, controller, self._async_planned)
        self._stops: list[CALLBACK_TYPE] = []

    @classmethod
    async def async_restore(
        cls, hass: HomeAssistant, entry: HeatshiftConfigEntry, code: JoinCode | None
    ) -> Self:
        """Return the home as it was left, not yet started."""
        storage = HomeStorage(hass, entry)
        restored = await storage.async_restore()
        home = cls(hass, entry, storage, restored, await Wording.async_load(hass), code)
        for zone in home.zones:
            await zone.async_refresh_settings()
        if code:  # The broker's first word is prices, and fees must be ready for them.
            await home.feeds.async_refresh_prices()
        return home

    @callback
    def async_start(self) -> None:
        """Take control at once. Nothing that may be slow or absent is waited for."""
        hass, feeds = self.hass, self.feeds
        price_entities = {*feeds.price_entities, *feeds.export_entities}
        self.is_running = True
        self._stops = [*self.limit.async_watch(), *self._meters.async_watch()]
        self._async_step_loads()
        self._stops += [
            *(stop for load in self.loads for stop in load.async_watch()),
            async_track_time_interval(hass, self._async_gather_soon, REFRESH_INTERVAL),
            async_track_utc_time_change(hass, self._async_new_slot, minute="/15", second=0),
            async_track_state_change_event(hass, feeds.weather, self._async_weather_changed),
            async_track_state_change_event(hass, price_entities, self._async_prices_changed),
            hass.bus.async_listen(EVENT_CORE_CONFIG_UPDATE, self._async_gather_soon),
            async_at_started(hass, self._async_hub_started),
            self._planning.async_stop,
            self._issues.async_withdraw,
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
        await self.async_release(keep_those_taken_over=self.is_being_reconfigured)
        if self.aggregator:
            await self.aggregator.async_stop()
        await self._storage.async_save(self._dump())

    async def async_release(self, *, keep_those_taken_over: bool = False) -> None:
        """Leave every heater safe with nobody in control."""
        await asyncio.gather(
            *(
                load.async_release()
                for load in self.loads
                if not (keep_those_taken_over and load.carries_on_after_reload())
            )
        )

    async def async_take_up_comfort(self) -> bool:
        """Apply new comfort temperatures in place. Return False if more than those has changed."""
        if _all_but_comfort(self.entry) != self._loaded_with:
            return False
        for zone in self.zones:
            zone.config = self.entry.subentries[zone.id].data
            await zone.async_refresh_settings()
            zone.async_step()
        return True

    @callback
    def async_run(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run work as a task that ends with the home."""
        # Not eager: a write may change a state, and that must not begin a step inside a step.
        return self.entry.async_create_task(self.hass, work, eager_start=False)

    @callback
    def async_save_soon(self) -> None:
        """Store the home within seconds."""
        if self.is_running:
            self._storage.async_save_soon(self._dump)

    async def async_planned(self) -> None:
        """Wait for the planning now under way."""
        await self._planning.async_planned()

    @callback
    def async_load_stepped(self, *, has_written: bool) -> None:
        """Bring the home's repairs and plans up to date."""
        self._show_issues()
        self._planning.async_plan()
        if has_written and self.limit.lowest_kw is not None:
            # One heater's stop may be the room that another has waited for.
            self.hass.loop.call_soon(self._async_step_loads)

    def _dump(self) -> StoredHome:
        return StoredHome(
            price_origin=self._price_origin,
            currency=self.feeds.stated_currency,
            outlook=self.controller.outlook.dump(),
            zones={zone.id: zone.controller.dump() for zone in self.zones},
            home=self.controller.dump(),
            limit_entity_kw=self.limit.entity_kw,
            export_origin=self._export_origin,
            tanks={tank.id: tank.controller.dump() for tank in self.tanks},
            tank_equipment={tank.id: tank.equipment.known for tank in self.tanks},
        )

    def _show_issues(self) -> None:
        problems = {problem for load in self.loads if load.data for problem in load.data.problems}
        names = {"home": self.name, "outdoor": self.feeds.outdoor}
        wanted = {problem.value: names for problem in problems & HOME_PROBLEMS}
        if cause := self._storage.refusal:
            wanted[HubProblem.STORAGE_UNREADABLE] = {"home": self.name, "cause": cause}
        for feed in (self.limit, self._meters, self.feeds):
            wanted |= feed.issues(self.name)
        wanted |= aggregator_issues(self.name, self.controller)
        self._issues.async_show(wanted if self.is_running else {})

    @callback
    def _async_hub_started(self, _: HomeAssistant) -> None:
        self._async_gather_soon()
        for zone in self.zones:
            self.async_run(zone.learning.async_start())

    async def _async_update_data(self) -> None:
        """Serve `homeassistant.update_entity`."""
        await self._async_gather()

    @callback
    def _async_gather_soon(self, _: object = None) -> None:
        self.async_run(self._async_gather())

    async def _async_gather(self) -> None:
        self.wording = await Wording.async_load(self.hass)
        for zone in self.zones:
            await zone.async_refresh_settings()
        await self.feeds.async_refresh_forecast()
        await self.feeds.async_refresh_prices()
        await self.feeds.async_refresh_solar()
        self._async_step_loads()
        self.async_update_listeners()
        self.async_save_soon()

    async def _async_weather_changed(self, _: object) -> None:
        await self.feeds.async_weather_changed()
        self._async_step_loads()

    async def _async_prices_changed(self, _: object) -> None:
        await self.feeds.async_price_entity_changed()
        self._async_step_loads()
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
        self._planning.async_plan()

    @callback
    def _async_planned(self, messages: list[FromHome]) -> None:
        if self.aggregator:
            self.aggregator.send(messages)
            self._show_issues()
            self.async_update_listeners()
        self._async_step_loads()

    @callback
    def _async_step_loads(self) -> None:
        for load in self.loads:
            load.async_step()
