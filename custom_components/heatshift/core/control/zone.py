"""The controller of one zone. It does no I/O and reads no clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from math import nan
from typing import Any, Literal

import numpy as np

from ..learning.history import SLOTS_PER_DAY, History
from ..learning.home_model import HomeModel
from ..planner import Planner
from ..slots import SLOT_SECONDS, slot_at
from .decision import Decision, Problem, Status, Write
from .devices import symptoms
from .devices.heater import Heater, HeaterState
from .devices.readings import Readings
from .devices.sensing import GRACE_SECONDS, Thermometer
from .planning.jobs import FitJob, MakePlanner, PlanJob
from .planning.outlook import Outlook, PriceBook
from .planning.replanning import is_out_of_date
from .planning.zone_plan import Plan
from .record import PackedRecord, Record
from .rules import HeatCall, Situation, decide
from .stored import dump, parse
from .wishes.household import Household, HouseholdState
from .wishes.settings import DAY_SECONDS, ZoneSettings
from .wishes.timetable import Wishes

STEP_SECONDS = 60
# Enough history to tell the temperature of the building's mass.
STATE_SLOTS = 10 * SLOTS_PER_DAY
# After a window closes, the air recovers from the walls in a way that says nothing of the heater.
WINDOW_RECOVERY_SLOTS = 3
PLAN_WAIT_SECONDS = 120
OUTAGE_NOTICE_SECONDS = 6 * 3600


@dataclass
class _Stored:
    version: Literal[1] = 1
    household: HouseholdState = field(default_factory=HouseholdState)
    heater: HeaterState = field(default_factory=HeaterState)
    thermometer: Thermometer = field(default_factory=Thermometer)
    record: PackedRecord = field(default_factory=PackedRecord)
    model: HomeModel | None = None
    fitted_at: float | None = None
    spoiled_until_slot: int = 0
    is_not_warming: bool = False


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
    ) -> None:
        self._state = _Stored() if stored is None else parse(_Stored, stored, "stored zone state")
        self.household = Household(settings, self._state.household)
        self.record = Record.unpack(self._state.record)
        self.outlook = outlook
        self.plan: Plan | None = None
        self._planner = planner
        self._heater = Heater(self._state.heater)
        self._air_c: float | None = None
        self._demand: HeatCall | None = None
        self._warming_rate = symptoms.FIRST_GUESS_K_PER_HOUR
        self._failing_since: dict[Problem, float] = {}
        self._revision = 0
        self._planning_since: float | None = None
        self._planned_wishes: Wishes | None = None
        self._asked: tuple[int, PriceBook | None, HomeModel | None] = -1, None, None
        self._reviewed_slot = 0

    @property
    def settings(self) -> ZoneSettings:
        return self.household.settings

    @property
    def model(self) -> HomeModel | None:
        """The model in use or, while none is trusted, the latest fit with its verdict."""
        return self._state.model

    @property
    def is_trusted(self) -> bool:
        return self.model is not None and self.model.verdict.trusted

    def dump(self) -> dict[str, Any]:
        """Return, as JSON data, what `stored` takes after a restart."""
        return dump(replace(self._state, record=self.record.pack()))

    def configure(self, now: datetime, settings: ZoneSettings) -> Write | None:
        """Change the settings. Going into plan-only mode returns the write that lets go safely."""
        write = self.release(now) if settings.plan_only else None
        self.household.settings = settings
        self.replan()
        return write

    def release(self, now: datetime) -> Write | None:
        """Return the write that leaves the heater safe once steps stop. Dump after this."""
        seconds = now.timestamp()
        period = self.household.timetable(seconds).at(seconds)
        return self._heater.release(seconds, period, self.settings)

    def step(self, now: datetime, readings: Readings) -> Decision:
        seconds, settings, heater = now.timestamp(), self.settings, self._heater
        thermometer = self._state.thermometer
        self._air_c = thermometer.read(seconds, readings.sensors, 60 * settings.stale_minutes)
        if manual := heater.see(seconds, readings.heater, settings):
            self.household.follow_dial(now, manual.setpoint_c if manual.is_on else None)
        self.household.update(seconds, readings.anyone_home)
        self._notice_new_wishes()
        if self.plan is not None and not self.can_plan:
            self.replan()
        moment = self._moment(seconds, readings.window_open)
        self._keep_record(moment)
        demand = self._demand = decide(moment)
        write = heater.drive(seconds, demand, moment.period, settings)
        is_reachable = readings.heater is not None or settings.plan_only
        return Decision(
            write,
            heater.run.is_on,
            demand.status if is_reachable else Status.NO_HEATER,
            datetime.fromtimestamp(demand.at, UTC) if demand.at and is_reachable else None,
            self._air_c,
            moment.period,
            self._problems(seconds),
            datetime.fromtimestamp(self._next_step(moment), UTC),
        )

    def _notice_new_wishes(self) -> None:
        if self.household.wishes is not self._planned_wishes:
            if self.household.wishes != self._planned_wishes:
                self.replan()
            self._planned_wishes = self.household.wishes

    def _moment(self, now: float, window_open: bool) -> Situation:
        timetable, weather = self.household.timetable(now), self.outlook.weather
        plan, no_plan = self.plan, Status.NO_PLAN if self.is_trusted else Status.LEARNING
        if self._heater.is_rationed and self.is_trusted:
            no_plan = Status.SAVING_WRITES
        slot = int(now // SLOT_SECONDS)
        plan = plan if plan and plan.covers(slot) else None
        is_planning = plan is None and no_plan is Status.NO_PLAN and self.can_plan
        self._planning_since = (self._planning_since or now) if is_planning else None
        outdoor_c = self.outlook.outdoor_c(now)
        if outdoor_c is None and weather.is_known:
            outdoor_c = float(weather.over(slot, 1)[0])
        return Situation(
            now,
            self.settings,
            timetable,
            timetable.at(now),
            self._air_c,
            self._state.thermometer.last_c,
            outdoor_c,
            window_open,
            self._heater.run.is_on,
            self._demand,
            plan,
            no_plan,
            is_planning and now - (self._planning_since or now) < PLAN_WAIT_SECONDS,
            self._warming_rate,
        )

    def _keep_record(self, moment: Situation) -> None:
        state, band, slot = self._state, moment.period.band, int(moment.now // SLOT_SECONDS)
        indoor_c = moment.air_c if state.thermometer.is_fresh else None
        outdoor_c = self.outlook.outdoor_c(moment.now)
        values = _or_nan(indoor_c), _or_nan(outdoor_c), band.lower_c, band.upper_c
        if self.record.note(moment.now, values, self._heater.heat(moment.air_c, self.settings)):
            self._check_heater(slot)
        if moment.window_open:
            state.spoiled_until_slot = slot + 1 + WINDOW_RECOVERY_SLOTS
        if slot < state.spoiled_until_slot or state.is_not_warming:
            self.record.spoil(slot, slot + 1)

    def _check_heater(self, slot: int) -> None:
        state = self._state
        if state.is_not_warming:
            state.is_not_warming = not symptoms.is_warming_again(self.record)
            return
        if symptoms.is_not_warming(self.record, self.model if self.is_trusted else None):
            state.is_not_warming = True
            self.record.spoil(slot - 2 * symptoms.NOT_WARMING_SLOTS, slot)
        elif self.plan is None:
            self._warming_rate = symptoms.warming_rate(self.record)

    def _problems(self, now: float) -> frozenset[Problem]:
        is_unpriced = int(now // SLOT_SECONDS) >= self.outlook.prices.end_slot
        problems = []
        for problem, is_failing, patience in (
            (Problem.SENSOR_LOST, self._air_c is None, GRACE_SECONDS),
            (Problem.HEATER_UNRESPONSIVE, self._heater.retries.is_unresponsive(now), 0),
            (Problem.NOT_WARMING, self._state.is_not_warming, 0),
            (Problem.NO_PRICES, is_unpriced and self.is_trusted, OUTAGE_NOTICE_SECONDS),
            (Problem.NO_OUTDOOR, self.outlook.outdoor_c(now) is None, OUTAGE_NOTICE_SECONDS),
        ):
            if not is_failing:
                self._failing_since.pop(problem, None)
            elif now - self._failing_since.setdefault(problem, now) >= patience:
                problems.append(problem)
        return frozenset(problems)

    def _next_step(self, moment: Situation) -> float:
        now, heater = moment.now, self._heater
        due = (
            (now // STEP_SECONDS + 1) * STEP_SECONDS,
            moment.timetable.next_change(now),
            heater.run.locked_until(self.settings),
            heater.retries.due,
        )
        return min(when for when in due if when > now)

    def replan(self) -> None:
        """Drop the plan, so that a new one falls due at once."""
        self._revision += 1
        self.plan = None

    @property
    def can_plan(self) -> bool:
        has_inputs = self._air_c is not None and self.outlook.weather.is_known
        return self.is_trusted and has_inputs and not self._heater.is_rationed

    def situation(self, now: datetime) -> PlanJob | None:
        """Return the zone as of the last step, for planning; None if it cannot be planned."""
        self._notice_new_wishes()
        if not self.can_plan or self.model is None or self._air_c is None:
            return None
        return PlanJob(
            now.timestamp(),
            self._revision,
            self.settings,
            self.household.timetable(now.timestamp()),
            self.model,
            self.record.history(STATE_SLOTS),
            self._air_c,
            replace(self._heater.run),
            self.outlook.weather,
            self.outlook.prices,
            self.plan,
            self._planner,
        )

    def plan_job(self, now: datetime, *, on_new_prices: bool = True) -> PlanJob | None:
        """Return a job if a new plan is due. It is handed out once, or each slot if it fails."""
        self._notice_new_wishes()
        if not (self.can_plan and self._is_plan_due(now.timestamp(), on_new_prices)):
            return None
        self._asked = self._revision, self.outlook.prices, self.model
        return self.situation(now)

    def _is_plan_due(self, now: float, on_new_prices: bool) -> bool:
        plan, prices, model, air_c = self.plan, self.outlook.prices, self.model, self._air_c
        reviewed_slot, self._reviewed_slot = self._reviewed_slot, int(now // SLOT_SECONDS)
        asked_revision, asked_prices, asked_model = self._asked
        wants_prices = on_new_prices or (plan is not None and not plan.follows_prices)
        if asked_revision != self._revision or asked_model is not model:
            return True
        if wants_prices and asked_prices is not prices:
            return True
        # Plans switch only between slots, so drift is judged once in each.
        if reviewed_slot == self._reviewed_slot or model is None or air_c is None:
            return False
        return plan is None or is_out_of_date(plan, now, air_c, prices, model)

    def adopt_plan(self, plan: Plan) -> None:
        """Follow a plan from the next step, unless what it was made for has changed meanwhile."""
        self._notice_new_wishes()
        if plan.revision == self._revision:
            self.plan = plan

    def import_history(self, now: datetime, history: History) -> FitJob:
        """Fill gaps in the record from a log, and return the job that learns from it.

        A log too old for the record is learned from on its own.
        """
        self.record.merge(history, slot_at(now))
        self._state.fitted_at = now.timestamp()
        own = self.record.history()
        fuller = max(own, history, key=_usable_slots)
        return FitJob(fuller, own if _usable_slots(own) > SLOTS_PER_DAY else fuller, self.model)

    def fit_job(self, now: datetime, *, force: bool = False) -> FitJob | None:
        """Return a job once a day, or when forced."""
        fitted_at = self._state.fitted_at
        if not force and fitted_at is not None and 0 <= now.timestamp() - fitted_at < DAY_SECONDS:
            return None
        self._state.fitted_at = now.timestamp()
        history = self.record.history()
        return FitJob(history, history, self.model)

    def adopt_model(self, model: HomeModel) -> None:
        """Take a fit's result. A trusted model never gives way to an untrusted one."""
        if model != self.model and (model.verdict.trusted or not self.is_trusted):
            self._state.model = model


def _or_nan(value: float | None) -> float:
    return nan if value is None else value


def _usable_slots(history: History) -> int:
    return int(np.isfinite(history.indoor_c + history.outdoor_c + history.heat).sum())
