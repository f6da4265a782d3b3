"""The compiled kernels behind the same interface as the core's `Planner`."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from heatshift.arrays import BoolArray, FloatArray, IntArray, Schedule
from heatshift.baseline import arrays_of
from heatshift.comfort import ROUNDING_K
from heatshift.cost import Cost
from heatshift.cost_terms import CostTables, slopes_of
from heatshift.planner import Planner, Strategy
from heatshift.prices import PriceSignal
from heatshift.problem import DEFAULT_ALLOWANCE_K

from ..fleet import Fleet
from . import paper_compensation, paper_turns
from .compiled_baseline import fill_baselines, thermostat
from .compiled_solver import solve
from .measure import WORST_VIOLATION, measure
from .optimal_turns import (
    CHEAPEST,
    PROPOSE,
    TAKE_TURN,
    PromiseBasis,
    judge_in_order,
    least_bills,
    plan,
)
from .physics import homes_of
from .threads import share_out

_COMPENSATION = {
    Strategy.SHIFT_ONLY: paper_compensation.NO_COMPENSATION,
    Strategy.FLAT_COMFORT: paper_compensation.FLAT_WEIGHT,
    Strategy.PAPER: paper_compensation.COMFORT_WEIGHT,
}
ONE_AT_A_TIME_UP_TO = 5000
"""Larger fleets take `optimal` turns in batches, so that every core has work."""
_BATCHES = 500
"""So few of a group's homes answer the same prices that they seldom crowd into a slot."""
STRETCH = 2000
"""So many homes take well under a second, which is often enough for progress and for Ctrl-C."""


class CompiledPlanner(Planner):
    """The core's planner with its inner loops compiled. It returns the same schedules."""

    _solve = staticmethod(solve)

    @cached_property
    def baseline(self) -> Schedule:
        """What a plain thermostat would do."""
        schedule = np.zeros(self.problem.slots, np.uint8)
        thermostat(arrays_of(self.problem), schedule)
        return self.problem.as_schedule(schedule)


class FleetPlanner:
    """Plans for every home of a fleet, as one `Planner` for each would.

    The paper's strategies know no levels, so under them a heat pump keeps to its baseline.
    """

    def __init__(
        self,
        fleet: Fleet,
        strategy: Strategy = Strategy.OPTIMAL,
        allowance_k: float = DEFAULT_ALLOWANCE_K,
        baseline: Schedule | None = None,
    ) -> None:
        """Pass `baseline` if the fleet's is already known."""
        self.fleet, self.strategy, self.allowance_k = fleet, Strategy(strategy), float(allowance_k)
        self._homes = homes_of(fleet)
        self._dtype = np.uint8 if fleet.has_levels.any() else np.bool_
        self.baseline = self._baselines() if baseline is None else baseline

    def _baselines(self) -> Schedule:
        levels = np.empty((self.fleet.homes, self.fleet.slots), np.uint8)
        share_out(lambda *homes: fill_baselines(self._homes, levels, *homes), 0, len(levels))
        return levels.view(self._dtype)

    @cached_property
    def opening(self) -> Schedule:
        """The schedule that each home declares before any turn."""
        if self.strategy is not Strategy.OPTIMAL:
            return self.baseline
        opening, (figures, _) = self.baseline.copy(), measure(self._homes, self.baseline)
        for home in np.flatnonzero(figures[:, WORST_VIOLATION] > ROUNDING_K).tolist():
            opening[home] = CompiledPlanner(self.fleet.problem(home, self.allowance_k)).opening
        return opening

    @cached_property
    def _basis(self) -> PromiseBasis:
        allowance_k = self.allowance_k if self.strategy is Strategy.OPTIMAL else np.inf
        return PromiseBasis(self.baseline.view(np.uint8), self.opening.view(np.uint8), allowance_k)

    @cached_property
    def _idle_tables(self) -> CostTables:
        """Something of the right type, for a kernel that is given a signal and ignores this."""
        row, table = np.zeros(1), np.zeros((1, 1))
        return CostTables(row, row, 0.0, 0.0, 0.0, table, table, table)

    @cached_property
    def _passers(self) -> paper_turns.Passers:
        return paper_turns.no_passers(self.fleet.homes)

    def respond(self, home: int, current: Schedule, signal: PriceSignal) -> Schedule | None:
        """Take one home's turn: return a schedule that lowers system cost, or None to pass."""
        fleet, proposal = self.fleet, np.array(current, np.uint8)
        rows = np.array([signal.prices, *(row for wall in signal.walls for row in wall)], float)
        # Kernels do not check their indices.
        if not (0 <= home < fleet.homes and len(proposal) == rows.shape[1] == fleet.slots):
            raise ValueError("the turn does not fit this fleet")
        has_levels = bool(fleet.has_levels[home])
        if max(proposal.tobytes()) >= self._homes.kw[has_levels].shape[1]:
            raise ValueError("the schedule has a level that this home lacks")
        if self.strategy is Strategy.OPTIMAL:
            given = np.array([home]), proposal[None], self._idle_tables, rows, signal.slopes
            moved = plan(self._homes, self._basis, *given, PROPOSE)
        elif has_levels or not self.strategy.takes_turns:
            return None
        elif fleet.mass_coupling[home]:
            planner = Planner(fleet.problem(home), self.strategy)
            return planner.respond(proposal.view(bool), signal)
        else:
            if signal.walls:
                signal = signal.without_walls((1 - 2.0 * proposal) * fleet.ledger_power_kw[home])
            seen = np.array(signal.prices, float), signal.slopes, _COMPENSATION[self.strategy]
            moved = paper_turns.respond(self._homes, home, proposal, *seen)
        return (proposal if has_levels else proposal.view(bool)) if moved else None

    def take_round(self, schedules: Schedule, cost: Cost, due: BoolArray) -> Iterator[int]:
        """Give a turn to each home whose group is due, changing the schedules and cost in place.

        Every now and then it yields the number of homes that have had theirs or need none. A
        planner serves one run: nothing else may change the schedules between its rounds.
        """
        order, batch, levels = np.flatnonzero(due[self.fleet.group]), 1, schedules.view(np.uint8)
        if self.strategy is not Strategy.OPTIMAL:
            order = order[~self.fleet.has_levels[order]]
        elif self.fleet.homes > ONE_AT_A_TIME_UP_TO:
            order, batch = _mixed(order, self.fleet.group[order])
        stretch = max(1, STRETCH // batch) * batch
        for first in range(0, len(order), stretch):
            homes = order[first : first + stretch]
            if self.strategy is not Strategy.OPTIMAL:
                self._take_paper_turns(levels, cost, homes)
            elif batch == 1:
                levels[homes] = self._plan(levels[homes], cost, homes, TAKE_TURN)
            else:
                for start in range(0, len(homes), batch):
                    self._take_batch(levels, cost, homes[start : start + batch])
            yield self.fleet.homes - len(order) + first + len(homes)

    def follow_prices(self, schedules: Schedule, prices: FloatArray, first: int, stop: int) -> None:
        """Let homes `first` to `stop - 1` each minimise their own bill, in place."""
        given = self._idle_tables, np.array([prices], float), (0.0, 0.0, 0.0), CHEAPEST

        def follow(start: int, end: int) -> None:
            levels = schedules[start:end].view(np.uint8)
            plan(self._homes, self._basis, np.arange(start, end), levels, *given)

        share_out(follow, first, stop)

    def least_bills(self, prices: FloatArray, first: int, stop: int) -> FloatArray:
        """Return, for these homes, a true lower bound on the sum of price times kW over slots."""
        bills, baseline = np.empty(self.fleet.homes), self.baseline.view(np.uint8)
        # The baseline's bounds admit every schedule that the opening's narrower ones do.
        basis = PromiseBasis(baseline, baseline, self.allowance_k)
        arguments = self._homes, basis, np.array([prices], float), bills
        share_out(lambda *homes: least_bills(*arguments, *homes), first, stop)
        return bills[first:stop]

    def _plan(self, levels: Schedule, cost: Cost, homes: IntArray, use: int) -> Schedule:
        seen = np.empty((0, 0)), slopes_of(cost.tables)
        plan(self._homes, self._basis, homes, levels, cost.tables, *seen, use)
        return levels

    def _take_batch(self, levels: Schedule, cost: Cost, homes: IntArray) -> None:
        """Let homes answer the same ledger, then judge their proposals in order."""
        proposals = levels[homes]
        share_out(lambda a, b: self._plan(proposals[a:b], cost, homes[a:b], PROPOSE), 0, len(homes))
        judge_in_order(self._homes, levels, cost.tables, homes, proposals)

    def _take_paper_turns(self, levels: Schedule, cost: Cost, homes: IntArray) -> None:
        # Only homes learned from a log have a mass state, and the core is quick enough for a few.
        ledger = self._homes, levels, cost.tables, cost.has_limit, _COMPENSATION[self.strategy]
        for part in np.split(homes, np.flatnonzero(self.fleet.mass_coupling[homes])):
            if len(part) and self.fleet.mass_coupling[part[0]]:
                home, part = int(part[0]), part[1:]
                group, power_kw = int(self.fleet.group[home]), self.fleet.ledger_power_kw[home]
                moved = self.respond(home, levels[home], cost.signal(group))
                if moved is not None and cost.judge(power_kw * (1.0 * moved - levels[home]), group):
                    levels[home] = moved
            paper_turns.take_turns(*ledger, self._passers, part)


def _mixed(homes: IntArray, group: IntArray) -> tuple[IntArray, int]:
    """Spread each group's homes evenly through the round, and say how many may go at once.

    Neither depends on the number of threads.
    """
    sizes, by_group = np.bincount(group), np.argsort(group, kind="stable")
    rank = np.arange(len(homes)) - (np.cumsum(sizes) - sizes)[group[by_group]]
    order = homes[by_group[np.argsort(rank / sizes[group[by_group]], kind="stable")]]
    batch = min(len(homes) // _BATCHES, int(np.ceil(sizes / _BATCHES).sum()))
    return order, max(batch, 1)
