"""The heavy work: plans and fits. Jobs hold only immutable inputs, so any thread may run them."""

from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np

from ...arrays import FloatArray
from ...comfort import Comfort
from ...learning.history import History
from ...learning.home_model import HomeModel
from ...learning.state import State, estimate_state
from ...learning.trust import next_model
from ...problem import HeatingProblem, Levels, RunLimits
from ...slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from ..devices.cycle import Cycle
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Timetable
from .bounds import LONG_SLOTS, sunlit_upper_c, warm_up_floor_c
from .draft import Draft, MakePlanner
from .ladder import leading_levels
from .price_book import PriceBook
from .weather_books import OutdoorBook, SunBook
from .zone_member import ZoneMember
from .zone_plan import Plan

SHORTEST_HORIZON_SLOTS = 24 * SLOTS_PER_HOUR
LONGEST_HORIZON_SLOTS = 36 * SLOTS_PER_HOUR
# No home takes longer to warm, and no forecast says much beyond it.
FURTHEST_ARRIVAL_SLOTS = 6 * SLOTS_PER_DAY
# A compressor needs about half an hour to reach its efficiency, and to earn back a start.
SHORTEST_PUMP_MINUTES = 30
# Each slot starts by checking the room against the plan, so a margin need only cover one.
MARGIN_HOURS = SLOT_HOURS
MARGIN_SHARE_OF_BAND = 0.2
# Past this share of a slot, a new plan leaves the heater as it is until the next one.
_COMMITTED_SHARE = 0.5
_LATE_SECONDS = 60


@dataclass(frozen=True, eq=False)
class FitJob:
    """Learn from a history, and keep the model in use if it explains `recent` days better."""

    history: History
    recent: History
    incumbent: HomeModel | None
    heat_pump: bool = False
    results: list[HomeModel] = field(default_factory=list, repr=False)
    """What `run` has returned, by which a zone that has since forgotten knows it."""

    def run(self) -> HomeModel:
        """Return the model to use from now on."""
        model = next_model(self.incumbent, self.history, self.recent, heat_pump=self.heat_pump)
        self.results.append(model)
        return model


@dataclass(frozen=True, eq=False)
class PlanJob:
    """A zone at one moment, with all that is needed to plan from there.

    `max_kw` limits the heater in each slot from the present one, and its last value holds on.
    `allowance_k`, if given, takes the place of the settings'.
    """

    now: float
    revision: int
    settings: ZoneSettings
    timetable: Timetable
    model: HomeModel
    recent: History
    air_c: float
    heater: Cycle
    weather: OutdoorBook
    prices: PriceBook
    previous: Plan | None
    planner: MakePlanner
    max_kw: FloatArray | None = None
    sun: SunBook = field(default_factory=SunBook)
    allowance_k: float | None = None
    most_draw: float = 1.0
    """The share of its rating that a heat pump has been seen to take when pushed."""

    @property
    def slot(self) -> int:
        """The slot under way, which is the plan's first."""
        return int(self.now // SLOT_SECONDS)

    @property
    def power_kw(self) -> float:
        """The zone's rating."""
        return self.settings.power_kw

    def with_prices(self, prices: PriceBook) -> "PlanJob":
        """Return it with other prices."""
        return replace(self, prices=prices)

    def member(self, plan: Plan) -> ZoneMember:
        """Return the zone as declared to an aggregator."""
        return ZoneMember(plan, self.settings, self.planner)

    def run(self, *, is_declared: bool = False) -> Plan:
        """Plan against the prices at hand, or for plain comfort if they have run out."""
        draft = self.draft(self.max_kw, is_declared=is_declared)
        return draft.plan(_held_on(self.max_kw, draft.slots))

    def draft(self, max_kw: FloatArray | None, *, is_declared: bool) -> Draft:
        """Set up the problem, for a zone that has some power to itself."""
        priced_slots = self.prices.end_slot - self.slot
        slots = min(max(priced_slots, SHORTEST_HORIZON_SLOTS), LONGEST_HORIZON_SLOTS)
        slots = LONGEST_HORIZON_SLOTS if is_declared else slots
        model = self.model.for_heater(self.settings.has_heat_pump)
        state = self._state(model)
        plain = self._problem(model, state, slots, max_kw)
        plain = replace(plain, comfort=replace(plain.comfort, upper_c=sunlit_upper_c(plain)))
        floor_c = self._floor_c(model, state, plain, max_kw)
        lower_c = np.maximum(self._with_margin_c(plain.comfort), floor_c)
        # The thermostat that savings are measured against pays for no margin.
        baseline = self.planner(plain).baseline
        thermostat = Plan(
            self.slot,
            np.asarray(baseline > 0),
            plain.temperatures(baseline),
            plain,
            self.timetable.comfort(self.slot, slots),
            baseline,
            self.prices,
            priced_slots > 0,
            self.now,
            self.revision,
            start_c=state.air_c,
            lag_slots=model.lag_slots,
            is_tracked=model.cop is not None,
        )
        problem = replace(plain, comfort=replace(plain.comfort, lower_c=lower_c))
        promised_kw = self.previous.load_over(self.slot, slots) if self.previous else None
        return Draft(thermostat, problem, self.settings, self.planner, is_declared, promised_kw)

    def _state(self, model: HomeModel) -> State:
        """Return the start of this slot that leads to the present reading: slots are whole."""
        state = State(self.slot, self.air_c, self.air_c, 0.0)
        known = estimate_state(model, self.recent)
        if known is not None and self.slot - known.slot <= SLOTS_PER_DAY:
            state = replace(state, mass_c=known.mass_c, drift_k=known.drift_k)
            if known.slot == self.slot:
                noise_k = self.recent.indoor_c[self.slot - self.recent.first_slot] - known.air_c
                state = replace(state, air_c=float(self.air_c - noise_k), emitted=known.emitted)
        # A heat pump's level is its own choice, and is most likely what it was.
        heat = state.emitted if model.cop and self.heater.is_on else float(self.heater.is_on)
        emitted = state.emitted + (heat - state.emitted) / (1 + model.lag_slots)
        upsilon = self._upsilon(model, state, 1)[0]
        end_c, _ = model.dynamics.step(state.air_c, state.mass_c, emitted, upsilon)
        gone = self.now / SLOT_SECONDS - self.slot
        return replace(state, air_c=float(state.air_c - gone * (end_c - state.air_c)))

    def _upsilon(self, model: HomeModel, state: State, slots: int) -> FloatArray:
        outdoor_c, sun_w_m2 = self.weather.over(self.slot, slots), self.sun.over(self.slot, slots)
        return model.upsilon(self.slot, outdoor_c, state.drift_k, sun_w_m2)

    def _problem(
        self, model: HomeModel, state: State, slots: int, max_kw: FloatArray | None
    ) -> HeatingProblem:
        """Return the problem, in the temperatures that the room is heading for if its heater lags.

        Those answer to the heater at once, as the planner assumes, and the room follows them as
        the heat follows the heater. So bounds and weather are taken that much later.
        """
        lag, upsilon = model.lag_slots, self._upsilon(model, state, slots + ceil(model.lag_slots))
        air_c, mass_c = model.dynamics.step(state.air_c, state.mass_c, state.emitted, upsilon[0])
        return HeatingProblem(
            model.dynamics,
            float(state.air_c + lag * (air_c - state.air_c)),
            np.interp(np.arange(slots) + lag, np.arange(len(upsilon)), upsilon),
            self.timetable.comfort(self.slot + round(lag), slots),
            self.settings.power_kw,
            float(state.mass_c + lag * (mass_c - state.mass_c)),
            self._limits(),
            self.settings.allowance_k if self.allowance_k is None else self.allowance_k,
            self._levels(model, slots, max_kw),
        )

    def _levels(self, model: HomeModel, slots: int, max_kw: FloatArray | None) -> Levels | None:
        outdoor_c = self.weather.over(self.slot, slots)
        return leading_levels(
            self.settings, model.cop, outdoor_c, self.most_draw, max_kw is not None
        )

    def _with_margin_c(self, comfort: Comfort) -> FloatArray:
        hours = np.minimum(SLOT_HOURS * np.arange(len(comfort.lower_c)), MARGIN_HOURS)
        widest = MARGIN_SHARE_OF_BAND * (comfort.upper_c - comfort.lower_c)
        return comfort.lower_c + np.minimum(self.model.error_k(hours), widest)

    def _floor_c(
        self, model: HomeModel, state: State, problem: HeatingProblem, max_kw: FloatArray | None
    ) -> FloatArray:
        """Return the lower bounds, raised where an empty home must begin a long warm-up."""
        comfort = problem.comfort
        if comfort.occupied[0]:
            return comfort.lower_c
        far = self.timetable.comfort(self.slot + round(model.lag_slots), FURTHEST_ARRIVAL_SLOTS)
        # Whoever comes home at night meets the waking bounds only hours later.
        first = int(far.occupied.argmax())
        arrival = first + int(far.lower_c[first : first + SLOTS_PER_DAY // 2].argmax())
        if not far.occupied.any() or arrival < LONG_SLOTS:
            return comfort.lower_c
        slots = max(arrival + 1, problem.slots)
        levels = self._levels(model, slots, max_kw) or Levels.on_off(slots, problem.power_kw)
        if (room_kw := _held_on(max_kw, slots)) is not None:
            levels = levels.capped(room_kw)
        floor_c = warm_up_floor_c(
            problem.dynamics,
            problem.initial_state,
            self._upsilon(model, state, slots),
            np.where(np.isfinite(levels.kw), levels.heat, 0.0).max(axis=1),
            far.lower_c,
            arrival,
        )
        width_k = comfort.upper_c - comfort.lower_c
        return np.minimum(
            floor_c[: problem.slots], comfort.upper_c - MARGIN_SHARE_OF_BAND * width_k
        )

    def _limits(self) -> RunLimits:
        settings, least = (
            self.settings,
            SHORTEST_PUMP_MINUTES * self.settings.has_heat_pump,
        )
        min_on, min_off = (
            max(ceil(60 * max(minutes, least) / SLOT_SECONDS), 1)
            for minutes in (settings.min_on_minutes, settings.min_off_minutes)
        )
        began = self.slot * SLOT_SECONDS
        waiting = max(self.heater.locked_until(settings) - began - _LATE_SECONDS, 0.0)
        is_committed = self.now - began > _COMMITTED_SHARE * SLOT_SECONDS
        locked = max(ceil(waiting / SLOT_SECONDS), int(is_committed))
        held = max((min_on if self.heater.is_on else min_off) - locked, 0)
        return RunLimits(min_on, min_off, self.heater.is_on, held)


def _held_on(max_kw: FloatArray | None, slots: int) -> FloatArray | None:
    """Return a limit for some number of slots, with its last value holding on."""
    return None if max_kw is None else max_kw[np.minimum(np.arange(slots), len(max_kw) - 1)]
