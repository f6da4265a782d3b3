"""The heavy work: plans and fits. Jobs hold only immutable inputs, so any thread may run them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil
from typing import TypeAlias

import numpy as np

from ...arrays import Schedule
from ...comfort import Comfort
from ...learning.compare import better_model
from ...learning.history import History
from ...learning.home_model import HomeModel
from ...learning.learn import learn
from ...learning.state import estimate_state
from ...planner import Planner
from ...prices import PriceSignal
from ...problem import HeatingProblem, RunLimits
from ...slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_HOUR
from ..devices.drivers import Cycle
from ..wishes.settings import ZoneSettings
from ..wishes.timetable import Timetable
from .outlook import DAY_SLOTS, OutdoorBook, PriceBook
from .zone_plan import Plan

MakePlanner: TypeAlias = Callable[[HeatingProblem], Planner]

SHORTEST_HORIZON_SLOTS = 24 * SLOTS_PER_HOUR
LONGEST_HORIZON_SLOTS = 36 * SLOTS_PER_HOUR
# Re-planning corrects errors as they appear, so a margin need only cover this far ahead.
MARGIN_HOURS = 2.0
MARGIN_SHARE_OF_BAND = 0.2
# Homes that all re-planned freely against the same last prices would herd into the same slots.
# So between turns, leaving the declared schedule must save this share of the mean price.
LOYALTY = 0.1
REHEARSED_TURNS = 2
# Past this share of a slot, a new plan leaves the heater as it is until the next one.
_COMMITTED_SHARE = 0.5
_LATE_SECONDS = 60


@dataclass(frozen=True, eq=False)
class FitJob:
    """Learn from a history, and keep the model in use if it explains `recent` days better."""

    history: History
    recent: History
    incumbent: HomeModel | None

    def run(self) -> HomeModel:
        return better_model(self.incumbent, learn(self.history), self.recent)


@dataclass(frozen=True, eq=False)
class PlanJob:
    """A zone at one moment, with all that is needed to plan from there."""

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

    @property
    def slot(self) -> int:
        return int(self.now // SLOT_SECONDS)

    def run(self, *, is_declared: bool = False) -> Plan:
        """Plan against the prices at hand, or for plain comfort if they have run out."""
        priced_slots = self.prices.end_slot - self.slot
        slots = min(max(priced_slots, SHORTEST_HORIZON_SLOTS), LONGEST_HORIZON_SLOTS)
        plain = self._problem(LONGEST_HORIZON_SLOTS if is_declared else slots)
        problem = replace(plain, comfort=self._with_margin(plain.comfort))
        planner = self.planner(problem)
        on = self._schedule(planner, is_declared) if priced_slots > 0 else planner.baseline
        # The thermostat that savings are measured against pays for no margin.
        thermostat = self.planner(plain).baseline
        return Plan(
            self.slot,
            on,
            problem.temperatures(on),
            problem,
            plain.comfort,
            thermostat,
            self.prices,
            priced_slots > 0,
            self.now,
            self.revision,
        )

    def _problem(self, slots: int) -> HeatingProblem:
        dynamics, air_c, mass_c, drift_k = self.model.dynamics, self.air_c, self.air_c, 0.0
        state = estimate_state(self.model, self.recent)
        if state is not None and self.slot - state.slot <= DAY_SLOTS:
            mass_c, drift_k = state.mass_c, state.drift_k
            if state.slot == self.slot:
                air_c += state.air_c - self.recent.indoor_c[self.slot - self.recent.first_slot]
        upsilon = self.model.upsilon(self.slot, self.weather.over(self.slot, slots), drift_k)
        # Slots are planned whole, so work back to the start that leads to the present reading.
        slot_end_c, _ = dynamics.step(air_c, mass_c, self.heater.is_on, upsilon[0])
        air_c -= (self.now / SLOT_SECONDS - self.slot) * (slot_end_c - air_c)
        return HeatingProblem(
            dynamics,
            float(air_c),
            upsilon,
            self.timetable.comfort(self.slot, slots),
            self.settings.power_kw,
            mass_c,
            self._limits(),
            self.settings.allowance_k,
        )

    def _with_margin(self, comfort: Comfort) -> Comfort:
        hours = np.minimum(SLOT_HOURS * np.arange(len(comfort.lower_c)), MARGIN_HOURS)
        widest = MARGIN_SHARE_OF_BAND * (comfort.upper_c - comfort.lower_c)
        margin = np.minimum(self.model.error_k(hours), widest)
        return replace(comfort, lower_c=comfort.lower_c + margin)

    def _limits(self) -> RunLimits:
        min_on, min_off = (
            max(ceil(60 * minutes / SLOT_SECONDS), 1)
            for minutes in (self.settings.min_on_minutes, self.settings.min_off_minutes)
        )
        began = self.slot * SLOT_SECONDS
        waiting = max(self.heater.locked_until(self.settings) - began - _LATE_SECONDS, 0.0)
        is_committed = self.now - began > _COMMITTED_SHARE * SLOT_SECONDS
        locked = max(ceil(waiting / SLOT_SECONDS), int(is_committed))
        held = max((min_on if self.heater.is_on else min_off) - locked, 0)
        return RunLimits(min_on, min_off, self.heater.is_on, held)

    def _schedule(self, planner: Planner, is_declared: bool) -> Schedule:
        slots = planner.problem.slots
        signal = self.prices.expected(self.slot, slots)
        if not is_declared:
            return planner.cheapest(signal.prices)
        promised = self.previous.over(self.slot, slots) if self.previous else planner.opening
        prices = signal.heating_prices(promised, self.settings.power_kw)
        loyal = PriceSignal(prices - LOYALTY * np.abs(prices).mean() * (promised - 0.5))
        # Real turns will follow, so a few rehearsed ones do instead of a full search.
        on = planner.opening
        for _ in range(REHEARSED_TURNS):
            if (better := planner.respond(on, loyal)) is None:
                break
            on = better
        return on
