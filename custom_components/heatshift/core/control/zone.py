"""The controller of one zone. It does no I/O and reads no clock."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from math import isnan
from typing import Any

from ..learning.history import History
from ..learning.home_model import HomeModel
from ..planner import Planner
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY
from .account import Account, SlotUse
from .decision import Decision, Problem, Status, Write
from .devices.driver import Scene
from .devices.heaters import Heaters
from .devices.readings import Readings
from .devices.stillness import Evidence
from .devices.window import Opening
from .limit.claims import Claimant
from .limit.sharing import PowerLimit
from .memory import Memory, Progress
from .need import Aim, Need
from .notices import Notices
from .plan_keeper import PlanKeeper
from .planning.jobs import FitJob, MakePlanner, PlanJob
from .planning.outlook import Outlook
from .planning.zone_plan import Plan
from .record import LONGEST_STEP_SECONDS, Record
from .replay import close_slot
from .rules import Situation, decide
from .shown_status import shown_status
from .stored import dump, parse
from .wishes.heater import FIRST
from .wishes.household import Household
from .wishes.settings import ZoneSettings
from .zone_state import ZoneState

STEP_SECONDS = 60
# Enough history to tell the temperature of the building's mass.
STATE_SLOTS = 10 * SLOTS_PER_DAY


class ZoneController:
    """Call `step` on every change and by `Decision.next_step`, and run the jobs that fall due.

    Every method is quick and belongs on one thread. Only a job's `run` is slow, and steps may go
    on while it runs elsewhere.
    """

    def __init__(
        self,
        settings: ZoneSettings,
        outlook: Outlook,
        stored: Mapping[str, Any] | None = None,
        planner: MakePlanner = Planner,
        limit: PowerLimit | None = None,
    ) -> None:
        state = ZoneState() if stored is None else parse(ZoneState, stored, "stored zone state")
        self.household = Household(settings, state.household)
        self.outlook = outlook
        self.last_slot: SlotUse | None = None
        """The latest finished slot's energy, if it was planned and all of it is known."""
        self._state, self._planner = state, planner
        self._memory, self._keeper, self._notices = Memory(state), PlanKeeper(), Notices()
        self._heaters = Heaters(settings, state.heater)
        self._claimant = Claimant(limit or PowerLimit())
        self._air_c: float | None = None
        self._need: Need | None = None
        self._scene: Scene | None = None
        self._is_pushing = False
        self._checked_settings: ZoneSettings | None = None

    @property
    def settings(self) -> ZoneSettings:
        """What the household has chosen."""
        return self.household.settings

    @property
    def record(self) -> Record:
        """The zone's own history."""
        return self._memory.record

    @property
    def model(self) -> HomeModel | None:
        """The model in use or, while none is trusted, the latest fit with its verdict."""
        return self._state.model

    @property
    def is_trusted(self) -> bool:
        """Whether the model may be planned with."""
        return self._memory.trusted_model is not None

    @property
    def plan(self) -> Plan | None:
        """The plan being followed."""
        return self._keeper.plan

    @property
    def account(self) -> Account:
        """The zone's running energy, cost and estimated saving."""
        return self._state.account

    def progress(self, now: datetime) -> Progress:
        """Return how far learning has got, and when planning should start."""
        return self._memory.progress(now.timestamp())

    def dump(self) -> dict[str, Any]:
        """Return, as JSON data, what `stored` takes after a restart."""
        return dump(replace(self._state, record=self.record.pack()))

    def configure(self, now: datetime, settings: ZoneSettings) -> Write | None:
        """Change the settings. Going into plan-only mode returns the write that lets go safely."""
        write = self.release(now) if settings.plan_only else None
        self._notice_equipment(now.timestamp())
        self.household.settings = settings
        self._notice_equipment(now.timestamp())
        self.replan()
        return write

    def release(self, now: datetime) -> Write | None:
        """Return the write that leaves the first heater safe once steps stop. Dump after this."""
        return self._heaters.release(self._look(now.timestamp(), 0.0), first=True).get(FIRST)

    def release_others(self, now: datetime) -> dict[str, Write]:
        """Return the same for the zone's other heaters, by name."""
        return self._heaters.release(self._look(now.timestamp(), 0.0), first=False)

    def forget(self, now: datetime) -> None:
        """Clear the model and the history, and learn afresh. The account stays."""
        self._memory.forget(now.timestamp())
        self._heaters.forget_the_room()
        self.replan()

    def step(self, now: datetime, readings: Readings) -> Decision:
        """Take the zone as it is now, and decide what to do."""
        scene = self._sense(now, readings)
        heaters = self._heaters
        output, timetable = heaters.output(scene), self.household.timetable(scene.now)
        outside = self.outlook.outdoor_c(scene.now), self.outlook.sun_w_m2(scene.now)
        self.account.is_measured = output.is_measured
        self.account.draw(scene.now, output.kw, self.outlook.prices)
        if self._memory.note(scene, output, outside):
            plan = self._scene.plan if self._scene else None
            self.last_slot = close_slot(self._state, scene, plan, timetable, self.outlook.prices)
        self._memory.spoil_doubtful(scene.now, readings.window_open)
        delay_minutes = scene.settings.window_delay_minutes
        window = self._state.window.see(readings.window_open, scene.elapsed, delay_minutes)

        self._need = decide(self._situation(scene, window))
        self.household.has_commanded &= self._need.aim is Aim.KEEP
        need = self._claimant.within_limit(self._need, scene, timetable, heaters, output)
        writes = heaters.drive(need, scene)
        self._claimant.note_draw(scene, heaters, output)
        self._scene, self._is_pushing = scene, heaters.is_pushing(need, scene)

        status, at = shown_status(need, scene, heaters)
        faulty = heaters.problems(scene)
        faults = self._faults(scene, window, readings).union(*faulty.values())
        due = (scene.now // STEP_SECONDS + 1) * STEP_SECONDS, timetable.next_change(scene.now)
        return Decision(
            writes.pop(FIRST, None),
            heaters.run.is_on,
            status,
            datetime.fromtimestamp(at, UTC) if at else None,
            self._state.thermometer.doubted_c if scene.air_c is None else scene.air_c,
            scene.period,
            self._notices.review(scene.now, faults),
            datetime.fromtimestamp(min(*due, *heaters.due(scene.now, scene.settings)), UTC),
            writes,
            None if isnan(output.heat) else output.heat > 0,
            frozenset(faulty),
        )

    def _sense(self, now: datetime, readings: Readings) -> Scene:
        """Take in the sensors, the heaters and the people."""
        seconds, settings = now.timestamp(), self.settings
        self._notice_equipment(seconds, readings)
        gap = seconds - self._scene.now if self._scene else 0.0
        elapsed = min(max(gap, 0.0), LONGEST_STEP_SECONDS)
        own_c = readings.heater.temperature_c if readings.heater else None
        rate = self._memory.warming_k_per_hour
        evidence = Evidence(elapsed, self._is_pushing, rate, settings.overheat_c, own_c)
        stale_seconds = 60 * settings.stale_minutes
        self._air_c = self._state.thermometer.read(
            seconds, readings.sensors, stale_seconds, evidence
        )
        self.household.update(seconds, readings.anyone_home)
        scene = self._look(seconds, elapsed)
        if override := self._heaters.see(readings, scene):
            self.household.follow_dial(now, override.room_c)
            scene.period = self.household.timetable(seconds).at(seconds)
        self._keeper.notice(self.household.wishes)
        if self.plan is not None and not self.can_plan:
            self.replan()
        scene.plan = self._keeper.covering(seconds)
        return scene

    def _look(self, now: float, elapsed: float) -> Scene:
        outdoor_c, weather = self.outlook.outdoor_c(now), self.outlook.weather
        if outdoor_c is None and weather.is_known:
            outdoor_c = float(weather.over(int(now // SLOT_SECONDS), 1)[0])
        period, model = self.household.timetable(now).at(now), self._memory.trusted_model
        plan = self._keeper.covering(now)
        return Scene(
            now, elapsed, self.settings, period, self._air_c, outdoor_c, plan, model, self.record
        )

    def _notice_equipment(self, now: float, readings: Readings | None = None) -> None:
        """Withdraw trust from a model that was learned with another heater or sensor."""
        state, settings, has_other_settings = self._state, self.settings, False
        if settings is not self._checked_settings:
            self._checked_settings, state.account.timezone = settings, settings.timezone
            has_other_settings = state.take_settings(settings)
        has_other_heater, has_other_sensors = state.take_names(readings)
        if has_other_settings or has_other_heater:
            self._heaters = Heaters(settings, state.heater)
        if has_other_settings or has_other_heater or has_other_sensors:
            self._memory.doubt(now)
            self._heaters.forget_the_room()

    def _situation(self, scene: Scene, window: Opening) -> Situation:
        now, thermometer, memory = scene.now, self._state.thermometer, self._memory
        no_plan = Status.LEARNING
        if self.is_trusted:
            no_plan = Status.SAVING_WRITES if self._heaters.is_rationed else Status.NO_PLAN
        # Zones that must take turns under a limit warm more slowly than they did alone.
        pace = self._claimant.limit.fraction_that_fits(now)
        return Situation(
            now=now,
            settings=scene.settings,
            timetable=self.household.timetable(now),
            period=scene.period,
            air_c=scene.air_c,
            last_air_c=thermometer.last_c,
            blind_seconds=thermometer.blind_seconds(now),
            jumped_to_c=thermometer.jumped_to_c,
            is_probing=any(not each.is_stuck for each in thermometer.doubted),
            outdoor_c=scene.outdoor_c,
            window=window,
            is_on=self._heaters.run.is_on,
            is_commanded=self.household.has_commanded,
            last=self._need,
            model=scene.model,
            plan=scene.plan,
            no_plan=no_plan,
            plan_is_coming=self._keeper.is_worth_waiting(now, not scene.plan and self.can_plan),
            warming_k_per_hour=pace * memory.warming_k_per_hour,
            sustained_k_per_hour=pace * memory.sustained_k_per_hour,
        )

    def _faults(self, scene: Scene, window: Opening, readings: Readings) -> set[Problem]:
        doubted = self._state.thermometer.doubted
        is_unpriced = int(scene.now // SLOT_SECONDS) >= self.outlook.prices.end_slot
        failing = {
            Problem.SENSOR_LOST: scene.air_c is None and not doubted,
            Problem.SENSOR_STUCK: any(each.is_stuck for each in doubted),
            Problem.NOT_WARMING: self._state.is_not_warming,
            Problem.WINDOW_LEFT_OPEN: window is Opening.LEFT_OPEN,
            Problem.PRESENCE_UNKNOWN: readings.anyone_home is None and self.household.is_vacant,
            Problem.NO_PRICES: is_unpriced and self.is_trusted,
            Problem.NO_OUTDOOR: self.outlook.outdoor_c(scene.now) is None,
        }
        return {fault for fault, fails in failing.items() if fails} | {
            *self._claimant.faults(scene)
        }

    def replan(self) -> None:
        """Drop the plan, so that a new one falls due at once."""
        self._keeper.drop()

    @property
    def can_plan(self) -> bool:
        """Whether it has a model, a temperature, the weather, and writes to spare."""
        has_inputs = self._air_c is not None and self.outlook.weather.is_known
        return self.is_trusted and has_inputs and not self._heaters.is_rationed

    def situation(self, now: datetime) -> PlanJob | None:
        """Return the zone as of the last step, for planning; None if it cannot be planned."""
        self._keeper.notice(self.household.wishes)
        if not self.can_plan or self.model is None or self._air_c is None:
            return None
        return PlanJob(
            now.timestamp(),
            self._keeper.revision,
            self.settings,
            self.household.timetable(now.timestamp()),
            self.model,
            self.record.history(STATE_SLOTS),
            self._air_c,
            replace(self._heaters.run),
            self.outlook.weather,
            self.outlook.prices,
            self.plan,
            self._planner,
            sun=self.outlook.sun,
            allowance_k=self._state.twin.allowance_k(self.settings),
        )

    def plan_job(self, now: datetime, *, on_new_prices: bool = True) -> PlanJob | None:
        """Return a job if a new plan is due. It is handed out once, or each slot if it fails."""
        self._keeper.notice(self.household.wishes)
        model, air_c, prices = self.model, self._air_c, self.outlook.prices
        if not self.can_plan or model is None or air_c is None:
            return None
        is_due = self._keeper.falls_due(now.timestamp(), air_c, model, prices, on_new_prices)
        return self.situation(now) if is_due else None

    def adopt_plan(self, plan: Plan) -> None:
        """Follow a plan from the next step, unless what it was made for has changed meanwhile."""
        self._keeper.notice(self.household.wishes)
        self._keeper.adopt(plan)

    def import_history(self, now: datetime, history: History, *, is_own: bool = False) -> FitJob:
        """Fill gaps in the record from a log, and return the job that learns from it.

        A log too old for the record is learned from on its own. One that `is_own`, such as the
        hub's recorder's, does not bring back what has been forgotten.
        """
        return self._memory.import_job(now.timestamp(), history, self.settings, is_own=is_own)

    def fit_job(self, now: datetime, *, force: bool = False) -> FitJob | None:
        """Return a job once a day, or when forced."""
        return self._memory.fit_job(now.timestamp(), self.settings, force=force)

    def adopt_model(self, model: HomeModel) -> None:
        """Take a fit's result. A trusted model gives way only to one as good, or to a doubt."""
        self._memory.adopt(model)
