"""Running a strategy over a fleet in one process, with no broker."""

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TypeAlias

import numpy as np

from heatshift.arrays import Schedule
from heatshift.planner import Strategy

from .fleet import Fleet
from .kernels.planners import STRETCH, FleetPlanner
from .study.strategy_run import StrategyRun

OnProgress: TypeAlias = Callable[[int, int], None]
"""Told the number of the round, from 1, and how many homes have had their turn in it."""


def run_offline(
    fleet: Fleet,
    strategy: Strategy,
    allowance_k: float,
    on_progress: OnProgress = lambda _round, _homes: None,
    baseline: Schedule | None = None,
) -> StrategyRun:
    """Give homes their turns in order, round after round, until the strategy's stopping rule."""
    started = perf_counter()
    planner = FleetPlanner(fleet, strategy, allowance_k, baseline)
    schedules = planner.opening.copy()
    cost = fleet.cost(schedules)
    totals = [cost.total(fleet.step_hours)]

    if strategy is Strategy.UNCOORDINATED:
        for first, stop in stretches(fleet.homes):
            planner.follow_prices(schedules, cost.billed_prices(), first, stop)
            on_progress(1, stop)
        totals.append(fleet.cost(schedules).total(fleet.step_hours))

    due = np.full(len(cost.has_limit), strategy.takes_turns)
    while due.any():
        for homes_done in planner.take_round(schedules, cost, due):
            on_progress(len(totals), homes_done)
        totals.append(cost.total(fleet.step_hours))
        due = cost.end_round(strategy.stopping, totals)

    return StrategyRun(strategy, schedules, totals, perf_counter() - started)


def stretches(homes: int) -> Iterator[tuple[int, int]]:
    """Split a fleet into stretches short enough to show progress and to answer Ctrl-C."""
    for first in range(0, homes, STRETCH):
        yield first, min(first + STRETCH, homes)
