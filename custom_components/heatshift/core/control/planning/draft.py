"""A zone's problem, ready to be planned in whatever power and sun the rest of its home leaves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import FloatArray, Schedule
from ...learning.signals import lagged
from ...planner import Planner
from ...prices import PriceSignal
from ...problem import HeatingProblem, chosen
from ...slots import SLOTS_PER_HOUR
from ..wishes.settings import ZoneSettings
from .ladder import with_backups
from .loads import loyal_prices
from .solar import Surplus
from .zone_plan import Plan

MakePlanner: TypeAlias = Callable[[HeatingProblem], Planner]

# A smaller share of a thermostat's bill is within the model's own error. That is larger for a
# heat pump, whose efficiency the model knows only roughly.
WORTH_GAINING = 0.015
WORTH_GAINING_WITH_A_PUMP = 0.06
# Less cold than this, in kelvin summed over slots, is not worth another schedule.
_HARMLESS_K_SLOTS = 0.3
# By the share of a limit that holding every room takes: the share of each band to keep clear of,
# and how far a room may cool before a higher bound. Heaters that are on or off cannot fill much
# more than four fifths of a limit.
_TIGHTNESS = (0.45, 0.6, 0.72)
_CLEAR_SHARES = (0.0, 0.15, 0.3)
_DEEPEST_SETBACKS_K = (6.0, 3.0, 0.3)
_AHEAD_SLOTS = 12 * SLOTS_PER_HOUR


@dataclass(frozen=True, eq=False)
class Draft:
    """`thermostat` is a plain thermostat's plan, and `problem` has the margin that ours keep.

    `promised_kw` is what an aggregator already counts on; None if there is none.
    """

    thermostat: Plan
    problem: HeatingProblem
    settings: ZoneSettings
    make_planner: MakePlanner
    is_declared: bool
    promised_kw: FloatArray | None

    @property
    def slots(self) -> int:
        """The length of the horizon."""
        return self.problem.slots

    @property
    def holding_kw(self) -> float:
        """The power that would hold the highest lower bound through the coldest hours."""
        return self.thermostat.holding_kw

    @property
    def room_problem(self) -> HeatingProblem:
        """The problem, whose minimums come before any load but a room's."""
        return self.problem

    def with_reserve(self, tightness: float) -> "Draft":
        """Return it with warmth in hand, where holding the rooms takes that share of a limit.

        A zone that falls behind its plan then finds no spare power. So it keeps clear of its
        bounds, and does not let its walls cool far under a bound that is to come.
        """
        if tightness <= _TIGHTNESS[0]:
            return self
        bounds, comfort = self.thermostat.problem.comfort, self.problem.comfort
        width_k = bounds.upper_c - bounds.lower_c
        clear_c = (
            bounds.lower_c
            + np.interp(tightness, _TIGHTNESS, _CLEAR_SHARES) * width_k * bounds.occupied
        )
        ahead = sliding_window_view(np.pad(clear_c, (0, _AHEAD_SLOTS - 1), "edge"), _AHEAD_SLOTS)
        floor_c = ahead.max(axis=1) - np.interp(tightness, _TIGHTNESS, _DEEPEST_SETBACKS_K)
        floor_c = np.minimum(np.maximum(clear_c, floor_c), bounds.upper_c - width_k / 4)
        comfort = replace(comfort, lower_c=np.maximum(comfort.lower_c, floor_c))
        return replace(self, problem=replace(self.problem, comfort=comfort))

    def plan(
        self,
        max_kw: FloatArray | None = None,
        surplus: Surplus | None = None,
        fallback: Schedule | None = None,
        *,
        is_quick: bool = False,
    ) -> Plan:
        """Plan against the prices at hand. `fallback` is followed if nothing else is as warm."""
        planner, backup_heat = self._planner(max_kw)
        problem, base = planner.problem, self.thermostat
        if is_quick:
            planner.opening = planner.baseline
        if fallback is not None and _is_colder(problem, planner.opening, fallback):
            planner.opening = problem.as_schedule(fallback)
        schedule, is_steady = planner.opening, False
        if base.follows_prices and self.is_declared:
            schedule = self._loyal(planner)
        elif base.follows_prices:
            cheapest = self._cheapest(planner, surplus, is_quick)
            is_steady = cheapest is None and max_kw is None
            schedule = schedule if cheapest is None else cheapest
        return replace(
            base,
            on=np.asarray(schedule > 0),
            air_c=lagged(problem.temperatures(schedule), base.lag_slots, base.initial_c),
            problem=problem,
            level=None if problem.levels is None else schedule,
            thermostat=self._thermostat_in(problem),
            surplus=surplus,
            is_steady=is_steady,
            needs_backup=backup_heat > 0,
        )

    def is_warm(self, plan: Plan) -> bool:
        """Say whether a plan keeps the household's bounds, and half of its margin."""
        lower_c = (self.thermostat.problem.comfort.lower_c + self.problem.comfort.lower_c) / 2
        short_k = np.maximum(lower_c - plan.problem.temperatures(plan.schedule), 0.0)
        return bool(short_k.sum() <= _HARMLESS_K_SLOTS)

    def _planner(self, max_kw: FloatArray | None) -> tuple[Planner, FloatArray]:
        problem = self.problem
        if max_kw is not None:
            problem = replace(problem, levels=problem.heater.capped(max_kw))
        planner = self.make_planner(problem)
        room_kw = np.full(self.slots, inf) if max_kw is None else max_kw
        short_k = self.thermostat.problem.comfort.lower_c - problem.temperatures(planner.baseline)
        levels, backup_heat = with_backups(problem, short_k, self.settings, room_kw)
        if levels is not problem.levels:
            planner = self.make_planner(replace(problem, levels=levels))
        return planner, backup_heat

    def _thermostat_in(self, problem: HeatingProblem) -> Schedule:
        """A saving is against a thermostat with the same power and the same backups."""
        if problem is self.problem:
            return self.thermostat.thermostat
        return self.make_planner(replace(problem, comfort=self.thermostat.problem.comfort)).baseline

    def _signal(self) -> PriceSignal:
        return self.thermostat.price_book.expected(self.thermostat.first_slot, self.slots)

    def _cheapest(
        self, planner: Planner, surplus: Surplus | None, is_quick: bool
    ) -> Schedule | None:
        """Return the cheapest schedule, or None if a steady room would cost about the same."""
        prices, kw = self._signal().marginal_prices(), planner.problem.heater.kw
        costs = PriceSignal(prices).load_costs(np.zeros(self.slots), kw)
        if surplus is not None:
            costs = costs - surplus.discounts(prices, kw)
        if surplus is None and not is_quick:
            schedule = planner.cheapest(prices)
        else:
            schedule = planner.cheapest_by_level(costs, is_quick=is_quick)
        # With a setback to recover from, a thermostat relies on the model as much as a plan does.
        if np.ptp(self.thermostat.comfort.lower_c):
            return schedule
        plain = np.nan_to_num(chosen(costs, planner.opening), posinf=0.0)
        share = WORTH_GAINING_WITH_A_PUMP if self.settings.has_heat_pump else WORTH_GAINING
        gain = plain.sum() - np.nan_to_num(chosen(costs, schedule), posinf=0.0).sum()
        return schedule if gain > share * np.abs(plain).sum() else None

    def _loyal(self, planner: Planner) -> Schedule:
        problem, signal = planner.problem, self._signal()
        promised_kw = self.promised_kw
        if promised_kw is None:
            promised_kw = problem.load_kw(planner.opening)
        loyal = PriceSignal(loyal_prices(signal, promised_kw, problem.power_kw))
        better = planner.respond(planner.opening, loyal)
        return planner.opening if better is None else better


def _is_colder(problem: HeatingProblem, schedule: Schedule, other: Schedule) -> bool:
    cold, other_cold = (
        np.maximum(problem.comfort.lower_c - problem.temperatures(each), 0.0).sum()
        for each in (schedule, other)
    )
    return bool(cold > other_cold + _HARMLESS_K_SLOTS)
