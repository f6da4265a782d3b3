"""The compiled kernels behind the same interface as the core's `Planner`."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from heatshift.arrays import BoolArray, FloatArray, Schedule
from heatshift.comfort import ROUNDING_K
from heatshift.optimal.steering import FIRST_MULTIPLIER
from heatshift.optimal.sweep import Found, Objective, Task
from heatshift.planner import Planner, Strategy
from heatshift.prices import PriceSignal
from heatshift.problem import DEFAULT_ALLOWANCE_K

from ..fleet import Fleet
from . import compiled_paper_step, optimal
from .compiled_baseline import FREE, fill_baselines, thermostat
from .general_sweep import general_sweep
from .measure import WORST_VIOLATION, measure
from .physics import homes_of
from .prices import Slopes
from .sweep import first_order_sweep
from .threads import share_out

_COMPENSATION = {
    Strategy.SHIFT_ONLY: compiled_paper_step.NO_COMPENSATION,
    Strategy.FLAT_COMFORT: compiled_paper_step.FLAT_WEIGHT,
    Strategy.PAPER: compiled_paper_step.COMFORT_WEIGHT,
}
ONE_AT_A_TIME_UP_TO = 5000
"""Larger fleets take `optimal` turns in batches, so that every core has work."""
_WORTH_COMPILING = 100


class CompiledPlanner(Planner):
    """The core's planner with its inner loops compiled. It returns the same schedules."""

    @cached_property
    def baseline(self) -> Schedule:
        problem, limits, comfort = self.problem, self.problem.limits, self.problem.comfort
        if max(limits.min_on, limits.min_off) > 1 or problem.levels:
            return super().baseline
        air_c, mass_c = problem.initial_state
        start = problem.dynamics.as_floats(), (float(air_c), float(mass_c))
        rows = problem.upsilon, comfort.lower_c, comfort.upper_c, comfort.reference_c
        upsilon, lower_c, upper_c, reference_c = np.array(rows, float)
        wishes = lower_c, upper_c, reference_c, np.array(comfort.occupied, bool)
        schedule = np.empty(problem.slots, bool)
        thermostat(start, upsilon, wishes, int(limits.is_on) if limits.locked else FREE, schedule)
        return schedule

    def _sweep(self, task: Task, objective: Objective) -> Found:
        if self.problem.levels:
            return super()._sweep(task, objective)
        plain_zone = not self.problem.dynamics.has_mass and task.phase_count == 1
        plain_aim = not len(objective.soft_bounds) and objective.resolution.discomfort_buckets == 1
        return (first_order_sweep if plain_zone and plain_aim else general_sweep)(task, objective)


class FleetPlanner:
    """Plans for every home of a fleet, as one `Planner` for each would."""

    def __init__(
        self,
        fleet: Fleet,
        strategy: Strategy = Strategy.OPTIMAL,
        allowance_k: float = DEFAULT_ALLOWANCE_K,
        baseline: BoolArray | None = None,
    ) -> None:
        """Pass `baseline` if the fleet's is already known."""
        self.fleet, self.strategy, self.allowance_k = fleet, Strategy(strategy), float(allowance_k)
        self._homes = homes_of(fleet)
        self._multipliers = np.tile(FIRST_MULTIPLIER, (fleet.homes, 1))
        curve = fleet.curve
        self._curve = (curve.slope, curve.intercept, curve.knee_kw, curve.steep_slope)
        self.baseline = self._baselines() if baseline is None else baseline
        # Only homes learned from a log have a mass state, and the core is quick enough for a few.
        self._with_mass = {
            home: Planner(fleet.problem(home, self.allowance_k), self.strategy)
            for home in np.flatnonzero(fleet.mass_coupling).tolist()
        }

    def _baselines(self) -> BoolArray:
        schedules = np.empty((self.fleet.homes, self.fleet.slots), bool)
        share_out(lambda *homes: fill_baselines(self._homes, schedules, *homes), 0, len(schedules))
        return schedules

    @cached_property
    def opening(self) -> BoolArray:
        """The schedule that each home declares before any turn."""
        if self.strategy is not Strategy.OPTIMAL:
            return self.baseline
        opening, (figures, _) = self.baseline.copy(), measure(self._homes, self.baseline)
        strays = np.flatnonzero(figures[:, WORST_VIOLATION] > ROUNDING_K).tolist()
        planner_class = CompiledPlanner if len(strays) > _WORTH_COMPILING else Planner
        for home in strays:
            planner = planner_class(self.fleet.problem(home, self.allowance_k))
            planner.baseline = self.baseline[home]
            opening[home] = planner.opening
        return opening

    @cached_property
    def _terms(self) -> optimal.Terms:
        allowance_k = self.allowance_k if self.strategy is Strategy.OPTIMAL else np.inf
        return optimal.Terms(self.baseline, self.opening, allowance_k)

    def respond(self, home: int, current: Schedule, signal: PriceSignal) -> Schedule | None:
        """Take one home's turn: return a schedule that lowers system cost, or None to pass."""
        # Kernels do not check their indices.
        if not (
            0 <= home < self.fleet.homes and len(current) == len(signal.prices) == self.fleet.slots
        ):
            raise ValueError("the turn does not fit this fleet")
        if home in self._with_mass:
            return self._with_mass[home].respond(current, signal)
        proposal, prices = np.array(current, bool), np.array(signal.prices, float)
        if self.strategy is Strategy.OPTIMAL:
            plain = prices, _slopes(signal)
            optimal.propose(
                self._homes, self._terms, self._multipliers, plain, proposal[None], home
            )
        elif self.strategy.takes_turns:
            scratch = np.empty((compiled_paper_step.SCRATCH_ROWS, len(prices)))
            compensation = _COMPENSATION[self.strategy]
            compiled_paper_step.household_step(
                self._homes, home, proposal, prices, _slopes(signal), compensation, scratch
            )
        return None if np.array_equal(proposal, current) else proposal

    @property
    def batch(self) -> int:
        """How many homes see the same prices offline. It never depends on the thread count."""
        homes = self.fleet.homes
        if self.strategy is not Strategy.OPTIMAL or homes <= ONE_AT_A_TIME_UP_TO:
            return 1
        return homes // 500

    def take_turns(
        self, schedules: BoolArray, demand_kw: FloatArray, first: int, stop: int
    ) -> None:
        """Give homes `first` to `stop - 1` a turn each, changing both arrays in place."""
        if self.strategy is Strategy.OPTIMAL:
            for start in range(first, stop, self.batch):
                self._take_batch(schedules, demand_kw, start, min(start + self.batch, stop))
            return
        ledger = self._homes, schedules, demand_kw, self._curve, _COMPENSATION[self.strategy]
        for start, end in self._stretches(first, stop):
            if start in self._with_mass:
                self._take_batch(schedules, demand_kw, start, end)
            else:
                compiled_paper_step.paper_round(*ledger, start, end)

    def follow_prices(
        self, schedules: BoolArray, prices: FloatArray, first: int, stop: int
    ) -> None:
        """Let homes `first` to `stop - 1` each minimise their own bill, in place."""
        arguments = self._homes, self._terms, prices, schedules
        for start, end in self._stretches(first, stop):
            if start in self._with_mass:
                schedules[start] = self._with_mass[start].cheapest(prices)
            else:
                share_out(lambda *homes: optimal.follow_prices(*arguments, *homes), start, end)

    def least_bills(self, prices: FloatArray, first: int, stop: int) -> FloatArray:
        """Return, for these homes, a true lower bound on the summed prices of the slots heated."""
        bills = np.empty(self.fleet.homes)
        # The baseline's bounds admit every schedule that the opening's narrower ones do.
        terms = optimal.Terms(self.baseline, self.baseline, self.allowance_k)
        arguments = self._homes, terms, prices, bills
        share_out(lambda *homes: optimal.least_bills(*arguments, *homes), first, stop)
        return bills[first:stop]

    def _take_batch(
        self, schedules: BoolArray, demand_kw: FloatArray, first: int, stop: int
    ) -> None:
        """Let homes answer the same prices, then judge their proposals in order."""
        signal, proposals = self.fleet.curve.signal(demand_kw), schedules[first:stop].copy()
        arguments = self._homes, self._terms, self._multipliers, (signal.prices, _slopes(signal))

        def propose(start: int, end: int) -> None:
            optimal.propose(*arguments, proposals[start - first : end - first], start)

        for start, end in self._stretches(first, stop):
            if start not in self._with_mass:
                share_out(propose, start, end)
            elif (proposal := self.respond(start, schedules[start], signal)) is not None:
                proposals[start - first] = proposal
        optimal.judge(self._homes, schedules, demand_kw, self._curve, proposals, first)

    def _stretches(self, first: int, stop: int) -> Iterator[tuple[int, int]]:
        """Split a range so that each home with a mass state stands alone."""
        inside = [home for home in self._with_mass if first <= home < stop]
        return pairwise(sorted({first, stop, *inside, *(home + 1 for home in inside)}))


def _slopes(signal: PriceSignal) -> Slopes:
    return float(signal.slope), float(signal.steep_above), float(signal.steep_slope)
