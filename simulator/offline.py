"""Running a strategy over a fleet in one process, with no broker."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from time import perf_counter
from typing import TypeAlias

import numpy as np

from heatshift.arrays import FloatArray, Schedule
from heatshift.planner import Strategy
from heatshift.prices import exact_kw

from .fleet import Fleet
from .kernels.planners import STRETCH, FleetPlanner
from .study.strategy_run import StrategyRun

OnProgress: TypeAlias = Callable[[int, int], None]
"""Told the number of the round, from 1, and how many homes have had their turn in it."""

FORESIGHT_FROM = 20 * STRETCH
"""From this size, a sample costs little beside the rounds that it saves."""
_FORESIGHT_HOMES = 1000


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
    is_large = strategy is Strategy.OPTIMAL and fleet.homes >= FORESIGHT_FROM
    foreseen_kw = _foreseen_shift_kw(fleet, allowance_k) if is_large else np.zeros(fleet.slots)
    cost.add(counted_kw := exact_kw(foreseen_kw))
    while due.any():
        for homes_done in planner.take_round(schedules, cost, due):
            if counted_kw.any():
                to_come_kw = exact_kw(foreseen_kw * (1 - homes_done / fleet.homes))
                cost.add(to_come_kw - counted_kw)
                counted_kw = to_come_kw
            on_progress(len(totals), homes_done)
        totals.append(cost.total(fleet.step_hours))
        due = cost.end_round(strategy.stopping, totals)

    return StrategyRun(strategy, schedules, totals, perf_counter() - started)


def _foreseen_shift_kw(fleet: Fleet, allowance_k: float) -> FloatArray:
    """Estimate how the fleet's load will change, by running a sample of it to the end.

    Prices in the first round count the part of this that later homes have still to make. Without
    it the first homes all flee a peak that will not be there, and it takes rounds to undo that.
    """
    sample = replace(fleet, feeder=None).sample(fleet.evenly_spaced(_FORESIGHT_HOMES))
    before = FleetPlanner(sample).baseline
    after = run_offline(sample, Strategy.OPTIMAL, allowance_k, baseline=before).schedules
    share = float(sample.power_kw.sum() / fleet.power_kw.sum())
    return (sample.heating_kw(after) - sample.heating_kw(before)) / share


def stretches(homes: int) -> Iterator[tuple[int, int]]:
    """Split a fleet into stretches short enough to show progress and to answer Ctrl-C."""
    for first in range(0, homes, STRETCH):
        yield first, min(first + STRETCH, homes)
