"""The controller of one zone. It does no I/O and reads no clock."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from math import isnan
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..learning.history import History
from ..learning.home_model import HomeModel
from ..planner import Planner
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY
from .account import Account, SlotUse
from .books import Books
from .decision import Decision, Problem, Status, Write
from .devices.driver import Override
from .devices.heaters import Heaters
from .devices.readings import Readings
from .devices.scene import HeaterOutput, Scene
from .devices.window import Opening
from .limit.claims import Claimant
from .limit.sharing import PowerLimit
from .limit.solar_share import SolarShare
from .memory import Memory, Progress
from .need import Aim, Need
from .notices import ZONE_PATIENCE_SECONDS, Notices
from .plan_keeper import PlanKeeper
from .planning.draft import MakePlanner
from .planning.jobs import FitJob, PlanJob
from .planning.outlook import Outlook
from .planning.replanning import is_out_of_date
from .planning.zone_plan import Plan
from .record import Column, Record
from .rules import Situation, decide
from .senses import Senses
from .shown_status import shown_status
from .stored import dump, parse
from .upgrade import upgraded
from .warming import holding_heat
from .watch import Watch, without_explained
from .wishes.heater import FIRST
from .wishes.household import Household
from .wishes.settings import ZoneSettings
from .wishes.timetable import Timetable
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
        state = parse(ZoneState, upgraded(stored or {}), "stored zone state")
        self.household = Household(settings, state.household)
        self.outlook = outlook
        self.last_slot: SlotUse | None = None
        """The latest finished slot's energy, if it was planned and all of it is known."""
        self._state, self._planner = state, planner
        self._memory = Memory(state)
        self._keeper = PlanKeeper[Plan]()
        self._notices = Notices(ZONE_PATIENCE_SECONDS)
        self._heaters = Heaters(settings, state.heater)
        self._claimant = Claimant(limit or PowerLimit())
        self._books = Books(state, outlook, SolarShare(self._claimant.limit))
        self._senses = Senses(state.thermometer, outlook, self._memory, self.household)
        self._need: Need | None = None
        self._allowed_need: Need | None = None
        self._followed: Plan | None = None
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
        return self._heaters.release(self._senses.look(now.timestamp()), first=True).get(FIRST)

    def release_others(self, now: datetime) -> dict[str, Write]:
        """Return the same for the zone's other heaters, by name."""
        return self._heaters.release(self._senses.look(now.timestamp()), first=False)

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
        self._books.draw(scene, output.kw, self._claimant.others_kw(scene.now))
        if self._memory.note(scene, output, outside):
            plan = self._followed
            self.last_slot = self._books.close_slot(scene, plan, timetable, heaters.pump_habit)
        self._memory.spoil_doubtful(scene.now, readings.window_open or heaters.is_in_other_mode)
        delay_minutes = scene.settings.window_delay_minutes
        window = self._state.window.see(readings.window_open, scene.elapsed, delay_minutes)
        watch = self._watch_room(scene, output.heat)

        floor_c = self._senses.floor_c(scene.now, readings.floor)
        self._need = decide(self._situation(scene, window, output, floor_c))
        self.household.has_commanded &= self._need.aim is Aim.KEEP
        need, writes = self._drive(self._need, scene, timetable)
        self._senses.expect(scene, need, output.heat)
        self._allowed_need = need
        self._followed = scene.plan

        status, at = shown_status(need, scene, heaters)
        faulty = {
            driver.heater.name: found
            for driver in heaters.drivers
            if (found := driver.problems(scene.now) | watch.heater_problems(driver))
        }
        faults = self._faults(scene, window, readings, floor_c).union(*faulty.values())
        problems = without_explained(self._notices.review(scene.now, faults))
        due = (scene.now // STEP_SECONDS + 1) * STEP_SECONDS, timetable.next_change(scene.now)
        return Decision(
            writes.pop(FIRST, None),
            heaters.run.is_on,
            status,
            datetime.fromtimestamp(at, UTC) if at else None,
            scene.doubted_c if scene.air_c is None else scene.air_c,
            scene.period,
            problems,
            datetime.fromtimestamp(min(*due, *heaters.due(scene.now, scene.settings)), UTC),
            writes,
            None if isnan(output.heat) else output.heat > 0,
            frozenset(name for name, found in faulty.items() if found & problems),
            watch.unmet_c if Problem.TOO_COLD in problems else None,
        )

    def _drive(
        self, need: Need, scene: Scene, timetable: Timetable
    ) -> tuple[Need, dict[str, Write]]:
        """Meet a need within the home's limit. Return what is left of it, and the writes."""
        heaters = self._heaters
        wanted = heaters.needs(need, scene)
        allowed = self._claimant.within_limit(wanted, scene, timetable)
        writes = heaters.drive(allowed, scene)
        self._claimant.note_draws(heaters.drivers, scene)
        self._state.watch.see_heaters(scene, allowed)
        is_shed = any(allowed[each] is not wanted[each] for each in wanted)
        has_heat = any(each.on for each in allowed.values())
        return need.shed() if is_shed and not has_heat else need, writes

    def _watch_room(self, scene: Scene, heat: float) -> Watch:
        if scene.settings.plan_only:  # Another thermostat answers for the results.
            self._state.watch = Watch()
        watch, owed = self._state.watch, scene.period
        if watch.doubted_hold is not None and watch.doubted_hold == self.household.wishes.hold:
            owed = self.household.period_without_hold(scene.now)
        watch.see_room(scene, owed, self._allowed_need, heat, self._senses.expected_k_per_hour)
        return watch

    def _sense(self, now: datetime, readings: Readings) -> Scene:
        """Take in the sensors, the heaters and the people."""
        seconds = now.timestamp()
        self._notice_equipment(seconds, readings)
        self.household.update(seconds, readings.anyone_home)
        scene = self._senses.read(seconds, readings, self._heaters)
        if override := self._heaters.see(readings, scene):
            self._honour(now, override)
            scene.period = self.household.timetable(seconds).at(seconds)
        self._keeper.notice(self.household.wishes)
        if self.plan is not None and not self.can_plan:
            self.replan()
        scene.plan = self._keeper.covering(seconds)
        return scene

    def _honour(self, now: datetime, override: Override) -> None:
        if self._heaters.is_in_other_mode:
            self.household.end_heating_by_hand()
        else:
            self.household.follow_dial(now, override.room_c)
        self._state.watch.doubted_hold = self.household.wishes.hold if override.is_repeat else None

    def _notice_equipment(self, now: float, readings: Readings | None = None) -> None:
        """Withdraw trust from a model that was learned with another heater or sensor."""
        state, settings, has_other_settings = self._state, self.settings, False
        is_new = settings is not self._checked_settings
        if is_new:
            self._checked_settings = settings
            state.account.timezone = settings.timezone
            self._claimant.take(settings)
            has_other_settings = state.take_settings(settings)
        has_other_heater, has_other_sensors = state.take_names(readings)
        if has_other_settings or has_other_heater or (is_new and not self._heaters.take(settings)):
            self._heaters = Heaters(settings, state.heater)
        if has_other_settings or has_other_heater or has_other_sensors:
            self._memory.doubt(now)
            self._heaters.forget_the_room()

    def _situation(
        self, scene: Scene, window: Opening, output: HeaterOutput, floor_c: float | None
    ) -> Situation:
        now, thermometer, memory = scene.now, self._state.thermometer, self._memory
        no_plan = Status.LEARNING
        if self.is_trusted:
            no_plan = Status.SAVING_WRITES if self._heaters.is_rationed else Status.NO_PLAN
        if scene.plan is not None and self._state.watch.is_too_cold:
            no_plan = Status.CATCHING_UP
        # Zones that must take turns under a limit warm more slowly than they did alone.
        pace = self._claimant.pace(now)
        return Situation(
            now=now,
            settings=scene.settings,
            timetable=self.household.timetable(now),
            period=scene.period,
            air_c=scene.air_c,
            last_air_c=thermometer.last_c,
            blind_seconds=thermometer.blind_seconds(now),
            jumped_to_c=thermometer.jumped_to_c,
            probed=next((each for each in thermometer.doubted if not each.is_stuck), None),
            outdoor_c=scene.outdoor_c,
            window=window,
            is_on=self._heaters.run.is_on,
            is_commanded=self.household.has_commanded,
            last=self._need,
            may_be_heated=output.heat > 0 or not scene.trend.is_falling,
            is_in_other_mode=self._heaters.is_in_other_mode,
            floor_c=floor_c,
            blind_turn=self._claimant.turn(),
            wants_backup=self._state.watch.wants_backup,
            is_too_cold=self._state.watch.is_too_cold,
            holding_heat=lambda room_c: holding_heat(scene, room_c),
            plan=scene.plan,
            no_plan=no_plan,
            plan_is_coming=self._keeper.is_worth_waiting(now, not scene.plan and self.can_plan),
            warming_k_per_hour=pace * memory.warming_k_per_hour,
            sustained_k_per_hour=pace * memory.sustained_k_per_hour,
        )

    def _faults(
        self, scene: Scene, window: Opening, readings: Readings, floor_c: float | None
    ) -> set[Problem]:
        doubted = self._state.thermometer.doubted
        is_unpriced = int(scene.now // SLOT_SECONDS) >= self.outlook.prices.end_slot
        failing = {
            Problem.SENSOR_LOST: scene.air_c is None and not doubted,
            Problem.SENSOR_STUCK: any(each.is_stuck for each in doubted),
            Problem.FLOOR_SENSOR_LOST: floor_c is None and scene.settings.floor_max_c is not None,
            Problem.WINDOW_LEFT_OPEN: window is Opening.LEFT_OPEN,
            Problem.PRESENCE_UNKNOWN: readings.anyone_home is None and self.household.is_vacant,
            Problem.NO_PRICES: is_unpriced and self.is_trusted,
            Problem.NO_OUTDOOR: self.outlook.outdoor_c(scene.now) is None,
        }
        found = {fault for fault, fails in failing.items() if fails}
        return found.union(self._claimant.faults(scene), self._state.watch.room_problems())

    @property
    def is_real(self) -> bool:
        """Whether its plans are carried out, and so take up power."""
        return not self.settings.plan_only

    @property
    def largest_step_kw(self) -> float:
        """The rating of its largest heater that leads and cannot turn down."""
        leaders = self.settings.leaders
        return max((each.power_kw for each in leaders if not each.is_heat_pump), default=0.0)

    def unplanned_kw(self, slot: int) -> FloatArray:
        """Return a day's load with no plan: a plain thermostat does much as it did yesterday."""
        heat = np.nan_to_num(self.record.column(Column.HEAT, slot - SLOTS_PER_DAY, slot))
        return self.settings.full_kw * heat.round()

    def replan(self) -> None:
        """Drop the plan, so that a new one falls due at once."""
        self._keeper.drop()

    @property
    def can_plan(self) -> bool:
        """Whether it has a model, a temperature, the weather, and heaters free to follow."""
        has_inputs = self._senses.air_c is not None and self.outlook.weather.is_known
        is_ours = not (self._heaters.is_rationed or self._heaters.is_in_other_mode)
        return self.is_trusted and has_inputs and is_ours

    def situation(self, now: datetime) -> PlanJob | None:
        """Return the zone as of the last step, for planning; None if it cannot be planned."""
        self._keeper.notice(self.household.wishes)
        if not self.can_plan or self.model is None or self._senses.air_c is None:
            return None
        return PlanJob(
            now.timestamp(),
            self._keeper.revision,
            self.settings,
            self.household.timetable(now.timestamp()),
            self.model,
            self.record.history(STATE_SLOTS),
            self._senses.air_c,
            replace(self._heaters.run),
            self.outlook.weather,
            self.outlook.prices,
            self.plan,
            self._planner,
            sun=self.outlook.sun,
            allowance_k=self._state.twin.allowance_k(self.settings),
            most_draw=self._heaters.pump_habit.most_draw,
        )

    def plan_job(self, now: datetime, *, on_new_prices: bool = True) -> PlanJob | None:
        """Return a job if a new plan is due. It is handed out once, or each slot if it fails."""
        self._keeper.notice(self.household.wishes)
        model, air_c, prices = self.model, self._senses.air_c, self.outlook.prices
        if not self.can_plan or model is None or air_c is None:
            return None
        is_stale = partial(
            is_out_of_date, now=now.timestamp(), air_c=air_c, prices=prices, model=model
        )
        is_due = self._keeper.falls_due(now.timestamp(), model, prices, on_new_prices, is_stale)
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
