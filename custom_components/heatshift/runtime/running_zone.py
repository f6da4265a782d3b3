"""One zone at work: states go in to its controller, and its writes go out to the heaters."""

import asyncio
from collections.abc import Coroutine, Mapping
from datetime import datetime, timedelta
from typing import Any, Protocol

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_point_in_utc_time,
    async_track_state_change_event,
    async_track_state_report_event,
)
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from ..adapters.recorder_history import RecordedEntities, async_recorded_history
from ..adapters.schedule_helper import async_read_blocks
from ..adapters.units import kw_of
from ..const import CONF_PLAN_ONLY, CONF_SCHEDULE, LOGGER
from ..core.control import Decision, Write, ZoneController
from ..core.control.wishes.heater import FIRST
from ..core.errors import InputError
from ..core.learning.history import History
from .equipment import Equipment
from .feeds import Feeds
from .guard import Guard
from .heater_config import heaters, pilot_wires
from .issues import HubProblem, Issues, zone_issues
from .observations import observations
from .shared_spaces import pump_zone_beside
from .wording import Wording
from .zone_config import zone_settings
from .zone_learning import ZoneLearning

# A smaller change in a meter, as a share of the rating, waits for the next minute's step.
_NOTABLE_DRAW = 0.1
_RETRY_STEP = timedelta(minutes=1)
# Slow enough that a relay which refuses does not fill the log.
_RETRY_RELEASE = timedelta(minutes=5)


class ZoneHost(Protocol):
    """What a zone needs of its home."""

    feeds: Feeds
    wording: Wording
    one_fit_at_a_time: asyncio.Lock
    is_running: bool

    @property
    def entry(self) -> ConfigEntry:
        """The home's settings."""

    def async_run(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Run work as a task that ends with the home."""

    def async_save_soon(self) -> None:
        """Store the home within seconds."""

    def async_zone_stepped(self, *, has_written: bool) -> None:
        """Do what follows from a zone's decision."""

    async def async_planned(self) -> None:
        """Wait for the planning now under way."""


class RunningZone(DataUpdateCoordinator[Decision]):
    """Its data is the controller's latest decision. Nothing polls it."""

    def __init__(
        self,
        hass: HomeAssistant,
        home: ZoneHost,
        subentry: ConfigSubentry,
        controller: ZoneController,
    ) -> None:
        super().__init__(hass, LOGGER, config_entry=home.entry, name=subentry.title)
        self.home = home
        self.id = subentry.subentry_id
        self.config = subentry.data
        self.controller = controller
        self.failure: str | None = None
        """What steps are raising, for as long as they do. `data` is then stale, or None."""
        self._guard = Guard(self.name)
        self._release_at: datetime | None = None
        self.equipment = Equipment(hass, self.config, controller.settings.heaters, self._guard)
        self.learning = ZoneLearning(
            hass, controller, home.one_fit_at_a_time, self._async_recorded, self._async_learned
        )
        self._issues = Issues(hass, self.id)
        self._schedule_error: str | None = None
        self._pump_zone: str | None = None
        self._saved: object = None
        self._stepped_at_kw: dict[str, float] = {}
        self._cancel_timer: CALLBACK_TYPE = lambda: None

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Follow the zone's entities, and return the callbacks that stop doing so."""
        stops: list[CALLBACK_TYPE] = [
            async_track_state_change_event(self.hass, self.equipment.inputs, self._async_woken),
            async_track_state_change_event(self.hass, self.equipment.meters, self._async_metered),
            lambda: self._cancel_timer(),
            self._issues.async_withdraw,
        ]
        if schedule := self.config.get(CONF_SCHEDULE):
            # An edit that leaves the helper's next event alone shows only as a repeated state.
            stops += [
                async_track_state_change_event(self.hass, schedule, self._async_schedule_edited),
                async_track_state_report_event(self.hass, schedule, self._async_schedule_edited),
            ]
        return stops

    @callback
    def _async_woken(self, _: object) -> None:
        self.async_step()

    @callback
    def _async_metered(self, event: Event[EventStateChangedData]) -> None:
        state, meter = event.data["new_state"], event.data["entity_id"]
        if state is None or (kw := kw_of(state)) is None:
            return
        notable_kw = _NOTABLE_DRAW * self.controller.settings.power_kw
        if abs(kw - self._stepped_at_kw.get(meter, -notable_kw)) >= notable_kw:
            self._stepped_at_kw[meter] = kw
            self.async_step()

    async def _async_schedule_edited(self, _: object) -> None:
        await self.async_refresh_settings()
        self.async_step()

    async def _async_update_data(self) -> Decision:
        """Serve `homeassistant.update_entity`."""
        self.async_step()
        if self.failure:
            raise UpdateFailed(self.failure)
        return self.data

    async def _async_recorded(self) -> History | None:
        feeds, equipment = self.home.feeds, self.equipment
        ratings_kw = {
            entity_id: heater.power_kw
            for entity_id, heater in equipment.settled.items()
            if not heater.is_backup
        }
        entities = RecordedEntities(
            thermometers=list(equipment.sensors.values()),
            heaters=list(ratings_kw),
            meters=equipment.meters if equipment.are_all_metered else [],
            windows=equipment.windows,
            outdoor=feeds.outdoor,
            sun=feeds.sun_sensor or feeds.weather,
            ratings_kw=list(ratings_kw.values()),
            backups=[entity_id for entity_id in equipment.settled if entity_id not in ratings_kw],
            pilot_wires=pilot_wires(self.config),
        )
        return await async_recorded_history(self.hass, entities)

    @callback
    def _async_learned(self) -> None:
        self.async_step()
        self.home.async_save_soon()

    @callback
    def async_step(self) -> None:
        """Decide afresh, show the decision, and send its writes. This never raises."""
        if not self.home.is_running:
            return
        now = dt_util.utcnow()
        try:
            self._step(now)
        except Exception as error:  # Whatever it is, no heater may be left on with nobody watching.
            self._fail(now, error)
        else:
            self.failure = None

    def _step(self, now: datetime) -> None:
        self._guard.attempt("reading the weather", self.home.feeds.async_observe_outdoors)
        decision = self.controller.step(now, self.equipment.read(now))
        self.data = decision
        writes = _by_heater(decision.write, decision.other_writes)
        writes |= self.equipment.writes_to_undo(self.controller.settings.awake)
        self._wake_at(decision.next_step)
        self._save_if_it_matters(bool(writes))
        if job := self.learning.due_job():
            self.home.async_run(self.learning.async_fit(job))
        self.home.async_zone_stepped(has_written=bool(writes))
        # The helper may simply not have been loaded yet.
        schedule_error = self._schedule_error if self.hass.is_running else None
        observed = observations(self.hass, self.home.wording, decision, self.equipment)
        issues = zone_issues(
            self.name, decision, self.equipment, observed, schedule_error, self._pump_zone
        )
        self.async_set_updated_data(decision)
        self._issues.async_show(issues)
        # Last, so that a step which fails turns nothing on.
        if writes:
            self.home.async_run(self.equipment.async_write(writes))

    def _fail(self, now: datetime, error: Exception) -> None:
        """Let go of the heaters, show no readings, tell the household, and try again soon."""
        self._guard.log("a step", error)
        self._wake_at(now + _RETRY_STEP)
        if self.failure is None:
            self.failure = repr(error)
            self._release_at = now
        elif self.equipment.are_switches_off:
            self._release_at = None  # From here on, the household may work them by hand.
        if self._release_at is not None and now >= self._release_at:
            self._release_at = now + _RETRY_RELEASE
            self.home.async_run(self.equipment.async_write(self._releasing_writes()))
        self._issues.async_add(HubProblem.STEP_FAILED, {"zone": self.name, "cause": self.failure})
        self.last_update_success = False
        self.async_update_listeners()

    def _wake_at(self, moment: datetime) -> None:
        self._cancel_timer()
        self._cancel_timer = async_track_point_in_utc_time(self.hass, self._async_woken, moment)

    def _save_if_it_matters(self, has_written: bool) -> None:
        """Save at once what a power cut must not lose. History can wait for the regular save."""
        state = self.controller.household.wishes, self.data.heating
        if state != self._saved or has_written:
            self._saved = state
            self.home.async_save_soon()

    async def async_refresh_settings(self) -> None:
        """Take up a change to `config`, the `schedule` helper, areas or the hub's time zone."""
        pump_zone = pump_zone_beside(self.hass, self.home.entry, self.id, self.config)
        self._pump_zone = pump_zone.title if pump_zone else None
        blocks = self.controller.settings.blocks
        if schedule := self.config.get(CONF_SCHEDULE):
            try:
                blocks, self._schedule_error = await async_read_blocks(self.hass, schedule), None
            except InputError as error:
                self._schedule_error = str(error)
        settings = zone_settings(self.hass, self.config, blocks)
        if settings != self.controller.settings:
            self.controller.configure(dt_util.utcnow(), settings)

    def carries_on_after_reload(self) -> bool:
        """Say whether the home's present settings go on driving these same heaters."""
        successor = self.home.entry.subentries.get(self.id)
        return (
            successor is not None
            and set(heaters(successor.data)) >= set(heaters(self.config))
            and not successor.data[CONF_PLAN_ONLY]
        )

    async def async_release(self) -> None:
        """Leave the heaters safe with nobody in control."""
        await self.equipment.async_write(self._releasing_writes())

    def _releasing_writes(self) -> dict[str, Write]:
        """Switches go off even if the controller is what has failed."""
        now = dt_util.utcnow()
        writes = self._guard.attempt(
            "letting go",
            lambda: _by_heater(self.controller.release(now), self.controller.release_others(now)),
        )
        return dict.fromkeys(self.equipment.switches, Write(turn_on=False)) | (writes or {})


def _by_heater(first: Write | None, others: Mapping[str, Write]) -> dict[str, Write]:
    return dict(others) if first is None else {FIRST: first, **others}
