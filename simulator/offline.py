"""Running a strategy over a fleet in one process, with no broker."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TypeAlias

from heatshift.arrays import BoolArray
from heatshift.planner import Strategy

from .fleet import Fleet
from .kernels.planners import FleetPlanner
from .study.strategy_run import StrategyRun

OnProgress: TypeAlias = Callable[[int, int], None]
"""Told the number of the round, from 1, and how many homes have had their turn in it."""


def run_offline(
    fleet: Fleet,
    strategy: Strategy,
    allowance_k: float,
    on_progress: OnProgress = lambda _round, _homes: None,
    baseline: BoolArray | None = None,
) -> StrategyRun:
    """Give homes their turns in order, round after round, until the strategy's stopping rule."""
    started = perf_counter()
    planner = FleetPlanner(fleet, strategy, allowance_k, baseline)
    schedules = planner.opening.copy()
    demand_kw = fleet.ledger_demand_kw(schedules)
    costs = [fleet.curve.cost(demand_kw, fleet.step_hours)]

    if strategy is Strategy.UNCOORDINATED:
        prices = fleet.curve.generation_prices(demand_kw)
        for first, stop in stretches(fleet.homes):
            planner.follow_prices(schedules, prices, first, stop)
            on_progress(1, stop)
        costs.append(fleet.curve.cost(fleet.ledger_demand_kw(schedules), fleet.step_hours))

    while strategy.takes_turns and not strategy.stopping.is_over(costs):
        for first, stop in stretches(fleet.homes, planner.batch):
            planner.take_turns(schedules, demand_kw, first, stop)
            on_progress(len(costs), stop)
        costs.append(fleet.curve.cost(demand_kw, fleet.step_hours))

    return StrategyRun(strategy, schedules, costs, perf_counter() - started)


def stretches(homes: int, batch: int = 1) -> Iterator[tuple[int, int]]:
    """Split a fleet into whole batches, short enough to show progress and to answer Ctrl-C."""
    size = max(1, 2000 // batch) * batch
    for first in range(0, homes, size):
        yield first, min(first + size, homes)
