"""One zone at work: states go in to its controller, and its writes go out to the heater."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_point_in_utc_time,
    async_track_state_change_event,
    async_track_state_report_event,
)
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator
from homeassistant.util import dt as dt_util
from sqlalchemy.exc import SQLAlchemyError

from ..adapters.entity_states import any_window_open, anyone_home, read_temperature, thermometers
from ..adapters.heater_entity import HeaterEntity
from ..adapters.recorder_history import async_recorded_history
from ..adapters.schedule_helper import async_read_blocks
from ..const import CONF_HEATER, CONF_PLAN_ONLY, CONF_PRESENCE, CONF_SCHEDULE, CONF_WINDOWS, LOGGER
from ..core.control import Decision, FitJob, Problem, Readings, ZoneController
from ..core.errors import InputError
from ..core.learning.history import History
from .issues import SCHEDULE_UNREADABLE, Issues
from .zone_config import zone_settings

if TYPE_CHECKING:
    from .running_home import RunningHome

HOME_PROBLEMS = frozenset({Problem.NO_PRICES, Problem.NO_OUTDOOR})


class RunningZone(DataUpdateCoordinator[Decision]):
    """Its data is the controller's latest decision. Nothing polls it."""

    def __init__(
        self,
        hass: HomeAssistant,
        home: "RunningHome",
        subentry: ConfigSubentry,
        controller: ZoneController,
    ) -> None:
        super().__init__(hass, LOGGER, config_entry=home.entry, name=subentry.title)
        self.home = home
        self.id = subentry.subentry_id
        self.config = subentry.data
        self.controller = controller
        self.heater = HeaterEntity(hass, self.config[CONF_HEATER])
        self._sensors = thermometers(self.config)
        self._windows: list[str] = self.config.get(CONF_WINDOWS) or []
        self._people: list[str] = self.config.get(CONF_PRESENCE) or []
        self._issues = Issues(hass, self.id)
        self._schedule_error: str | None = None
        self._saved: object = None
        self._may_learn = False
        self._cancel_timer: CALLBACK_TYPE = lambda: None

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Follow the zone's entities, and return the callbacks that stop doing so."""
        inputs = {self.heater.entity_id, *self._sensors, *self._windows, *self._people}
        stops: list[CALLBACK_TYPE] = [
            async_track_state_change_event(self.hass, inputs, self._async_woken),
            lambda: self._cancel_timer(),
            partial(self._issues.async_show, {}),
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

    async def _async_schedule_edited(self, _: object) -> None:
        await self.async_refresh_settings()
        self.async_step()

    async def _async_update_data(self) -> Decision:
        """Serve `homeassistant.update_entity`."""
        self.async_step()
        return self.data

    @callback
    def async_step(self) -> None:
        if not self.home.is_running:
            return
        now = dt_util.utcnow()
        self.home.feeds.async_observe_outdoors()
        decision = self.controller.step(now, self._read())
        self._cancel_timer()
        self._cancel_timer = async_track_point_in_utc_time(
            self.hass, self._async_woken, decision.next_step
        )
        self.async_set_updated_data(decision)
        self._report_problems()
        self._save_if_it_matters()
        if self._may_learn and (job := self.controller.fit_job(now)):
            self.home.async_run(self._async_fit(job))
        self.home.async_zone_stepped()
        if decision.write is not None:
            self.home.async_run(self.heater.async_write(decision.write))

    def _read(self) -> Readings:
        return Readings(
            {sensor: read_temperature(self.hass, sensor) for sensor in self._sensors},
            self.heater.read(),
            any_window_open(self.hass, self._windows),
            anyone_home(self.hass, self._people),
        )

    def _report_problems(self) -> None:
        names = {
            "zone": self.name,
            "heater": self.heater.entity_id,
            "sensors": ", ".join(self._sensors),
        }
        wanted = {problem.value: names for problem in self.data.problems - HOME_PROBLEMS}
        if self._schedule_error and self.hass.is_running:
            wanted[SCHEDULE_UNREADABLE] = {"zone": self.name, "cause": self._schedule_error}
        self._issues.async_show(wanted)

    def _save_if_it_matters(self) -> None:
        """Save at once what a power cut must not lose. History can wait for the regular save."""
        state = self.controller.household.wishes, self.controller.model, self.data.heating
        if state != self._saved or self.data.write is not None:
            self._saved = state
            self.home.async_save_soon()

    async def async_refresh_settings(self) -> None:
        """Take up a change to the `schedule` helper or to the hub's time zone."""
        blocks = self.controller.settings.blocks
        if schedule := self.config.get(CONF_SCHEDULE):
            try:
                blocks, self._schedule_error = await async_read_blocks(self.hass, schedule), None
            except InputError as error:
                self._schedule_error = str(error)
        settings = zone_settings(self.hass, self.config, blocks)
        if settings != self.controller.settings:
            self.controller.configure(dt_util.utcnow(), settings)

    async def async_start_learning(self) -> None:
        """Begin the daily fits, first catching up from the recorder if there is no good model."""
        try:
            if not self.controller.is_trusted:
                await self.async_relearn()
        finally:
            self._may_learn = True

    async def async_relearn(self) -> None:
        try:
            history = await async_recorded_history(self.hass, self.config, self.home.feeds.outdoor)
        except SQLAlchemyError as error:
            LOGGER.warning("Learning %s without the recorder, which failed: %s", self.name, error)
            history = None
        if history is not None:
            await self.async_learn_from(history)
        elif job := self.controller.fit_job(dt_util.utcnow(), force=True):
            await self._async_fit(job)

    async def async_learn_from(self, history: History) -> None:
        await self._async_fit(self.controller.import_history(dt_util.utcnow(), history))

    async def _async_fit(self, job: FitJob) -> None:
        async with self.home.one_fit_at_a_time:
            # Another fit may have finished while this one waited.
            job = replace(job, incumbent=self.controller.model)
            self.controller.adopt_model(await self.hass.async_add_executor_job(job.run))
        self.async_step()

    def carries_on_after_reload(self) -> bool:
        successor = self.home.entry.subentries.get(self.id)
        return (
            successor is not None
            and successor.data[CONF_HEATER] == self.heater.entity_id
            and not successor.data[CONF_PLAN_ONLY]
        )

    async def async_release(self) -> None:
        """Leave the heater safe with nobody in control."""
        if (write := self.controller.release(dt_util.utcnow())) and self.heater.read():
            await self.heater.async_write(write)
