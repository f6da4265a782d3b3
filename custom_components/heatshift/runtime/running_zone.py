"""One zone at work: states go in to its controller, and its writes go out to the heaters."""

from collections.abc import Mapping
from datetime import datetime

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_state_report_event,
)
from homeassistant.util import dt as dt_util

from ..adapters.recorder_history import RecordedEntities, async_recorded_history
from ..adapters.schedule_helper import async_read_blocks
from ..const import CONF_SCHEDULE
from ..core.control import Decision, Write, ZoneController
from ..core.control.wishes.heater import FIRST
from ..core.errors import InputError
from ..core.learning.history import History
from .equipment import Equipment
from .heater_config import pilot_wires
from .issues import HubProblem, Wanted, zone_issues
from .observations import observations
from .running_load import LoadHost, RunningLoad
from .shared_spaces import pump_zone_beside
from .zone_config import zone_settings
from .zone_learning import ZoneLearning


class RunningZone(RunningLoad[Decision]):
    """A room, with its learning, its schedule and its repairs."""

    controller: ZoneController

    def __init__(
        self,
        hass: HomeAssistant,
        home: LoadHost,
        subentry: ConfigSubentry,
        controller: ZoneController,
    ) -> None:
        super().__init__(hass, home, subentry)
        self.controller = controller
        self.equipment = Equipment(hass, self.config, controller.settings.heaters, self._guard)
        self.learning = ZoneLearning(
            hass, controller, home.one_fit_at_a_time, self._async_recorded, self._async_learned
        )
        self._schedule_error: str | None = None
        self._pump_zone: str | None = None

    @property
    def holiday_until(self) -> float | None:
        """When the household is due back, in seconds since the epoch."""
        return self.controller.household.wishes.away_until

    @callback
    def async_watch(self) -> list[CALLBACK_TYPE]:
        """Follow the zone's entities, and return the callbacks that stop doing so."""
        stops = self._watch(self.equipment.inputs, self.equipment.meters)
        if schedule := self.config.get(CONF_SCHEDULE):
            # An edit that leaves the helper's next event alone shows only as a repeated state.
            stops += [
                async_track_state_change_event(self.hass, schedule, self._async_schedule_edited),
                async_track_state_report_event(self.hass, schedule, self._async_schedule_edited),
            ]
        return stops

    async def _async_schedule_edited(self, _: object) -> None:
        await self.async_refresh_settings()
        self.async_step()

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

    def _step(self, now: datetime) -> None:
        self._guard.attempt("reading the weather", self.home.feeds.async_observe_outdoors)
        decision = self.controller.step(now, self.equipment.read(now))
        self.data = decision
        writes = _by_heater(decision.write, decision.other_writes)
        writes |= self.equipment.writes_to_undo(self.controller.settings.awake)
        self._wake_at(decision.next_step)
        state = self.controller.household.wishes, decision.heating
        self._save_if_it_matters(state, has_written=bool(writes))
        if job := self.learning.due_job():
            self.home.async_run(self.learning.async_fit(job))
        self.home.async_load_stepped(has_written=bool(writes))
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

    def _failure_issue(self, cause: str) -> Wanted:
        return {HubProblem.STEP_FAILED: {"zone": self.name, "cause": cause}}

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

    def resume(self) -> None:
        """Go back to the routine, or from a boost to a holiday."""
        household = self.controller.household
        if household.wishes.boost and household.wishes.away_until:
            household.end_boost()
        else:
            household.resume()

    def _is_released(self) -> bool:
        return self.equipment.are_switches_off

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
