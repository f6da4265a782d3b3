"""The core's `optimal` and `uncoordinated` for the homes of a fleet, compiled."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatshift.arrays import FloatArray, IntArray, Schedule
from heatshift.comfort import ROUNDING_K
from heatshift.cost_terms import CostTables, Slopes, slopes_of
from heatshift.optimal import task as tasks
from heatshift.optimal.promises import FINAL_SLACK, Promises
from heatshift.optimal.task import (
    THOROUGH,
    TURN,
    Objective,
    Task,
    fitted,
    is_cheaper,
    make_objective,
)

from .bound import least_bill
from .compile import kernel, part, share
from .ledger import judge, kw_table, load_costs, signal_rows
from .physics import Homes, comfort_of, kind_of, simulate, start_of
from .sweep import best_multiplier, sweep

share(tasks)

# The bound is true whatever these are. Finer ones take longer, and barely tighten it.
_BOUND_POINTS, _BOUND_TOLERANCE = 96, 0.005


class Terms(NamedTuple):
    """What each home's promises are worked out from. An infinite allowance promises only bounds."""

    baseline: Schedule
    opening: Schedule
    allowance_k: float


@part
def _task(homes: Homes, terms: Terms, home: int, usual: Schedule) -> Task:
    (physics, initial), upsilon = start_of(homes, home), homes.upsilon[home]
    work = np.empty((5, len(upsilon)))
    air, weight, reference, lower, upper = work[0], work[1], work[2], work[3], work[4]
    final_mass = simulate(homes, home, terms.baseline[home], air)
    discomfort, total_weight, opens_otherwise = 0.0, 0.0, False
    for slot in range(len(upsilon)):
        weight[slot], reference[slot] = comfort_of(homes, home, slot)
        discomfort += weight[slot] * abs(air[slot] - reference[slot])
        total_weight += weight[slot]
        opens_otherwise |= terms.opening[home, slot] != terms.baseline[home, slot]
    allowed, final_air = np.inf, -np.inf
    if terms.allowance_k < np.inf:
        allowed = discomfort + terms.allowance_k * total_weight + ROUNDING_K
        final_air = air[-1] - FINAL_SLACK * physics[1]
    if opens_otherwise:
        simulate(homes, home, terms.opening[home], air)
    for slot in range(len(upsilon)):
        lower[slot] = min(homes.lower_c[home, slot], air[slot]) - ROUNDING_K
        upper[slot] = max(homes.upper_c[home, slot], air[slot]) + ROUNDING_K
    if physics[2] > 0:
        simulate(homes, home, usual, air)
    ratio = physics[2] / physics[3] if physics[3] else 0.0
    promises = Promises(lower, upper, allowed, final_air, final_air + ratio * final_mass)
    heat, phases = homes.heat[kind_of(homes, home)], np.zeros((2, 2), np.int64)
    return Task(physics, ratio, initial, upsilon, heat, weight, reference, air, phases, promises)


@kernel
def _improve(
    homes: Homes, terms: Terms, home: int, schedule: Schedule, costs: FloatArray, is_turn: bool
) -> bool:
    """Sweep as `Search` does, and put anything cheaper in place of `schedule`."""
    task = _task(homes, terms, home, schedule)
    objective, found = make_objective(task, costs, np.empty((0, 0))), np.empty(0, np.uint8)
    for choice in (TURN, THOROUGH):
        if not len(found) and (is_turn or choice == THOROUGH):
            found = sweep(task, objective, fitted(task, choice))
    improved = len(found) > 0 and is_cheaper(costs, found, schedule)
    for slot in range(len(found) if improved else 0):
        schedule[slot] = found[slot]
    return improved


@kernel
def respond(
    homes: Homes, terms: Terms, home: int, schedule: Schedule, signal: FloatArray, slopes: Slopes
) -> bool:
    """Turn a home's schedule into its proposal, and say whether that changed it."""
    costs = load_costs(signal, slopes, kw_table(homes, home), schedule)
    return _improve(homes, terms, home, schedule, costs, True)


@kernel
def propose(
    homes: Homes, terms: Terms, tables: CostTables, order: IntArray, proposals: NDArray[np.uint8]
) -> None:
    """Turn each row, the present schedule of a home in `order`, into that home's proposal."""
    for row, home in enumerate(order):
        signal = signal_rows(tables, homes.group[home])
        respond(homes, terms, home, proposals[row], signal, slopes_of(tables))


@kernel
def judge_in_order(
    homes: Homes, schedules: Schedule, tables: CostTables, order: IntArray, proposals: Schedule
) -> None:
    """Judge the proposals of the homes in `order`, each against the ledger as it is by then."""
    for row, home in enumerate(order):
        judge(tables, homes.group[home], kw_table(homes, home), schedules[home], proposals[row])


@kernel
def take_turns(
    homes: Homes, terms: Terms, schedules: Schedule, tables: CostTables, order: IntArray
) -> None:
    """Give homes their turns one at a time, keeping the ledger in step."""
    for place, home in enumerate(order):
        proposal = schedules[home : home + 1].copy()
        propose(homes, terms, tables, order[place : place + 1], proposal)
        judge_in_order(homes, schedules, tables, order[place : place + 1], proposal)


@kernel
def follow_prices(
    homes: Homes, terms: Terms, prices: FloatArray, schedules: Schedule, first: int, stop: int
) -> None:
    """Let each home minimise its own bill, at prices (a row of one) that stay as they are."""
    for home in range(first, stop):
        costs = load_costs(prices, (0.0, 0.0, 0.0), kw_table(homes, home), schedules[home])
        for _ in range(2 if homes.traits[home, 2] * homes.traits[home, 3] > 0 else 1):
            if not _improve(homes, terms, home, schedules[home], costs, False):
                break


@kernel
def least_bills(
    homes: Homes, terms: Terms, prices: FloatArray, bills: FloatArray, first: int, stop: int
) -> None:
    """Bound each home's bill from below. Any multiplier gives a true bound; seek a tight one."""
    for home in range(first, stop):
        costs = load_costs(prices, (0.0, 0.0, 0.0), kw_table(homes, home), terms.baseline[home])
        task = _task(homes, terms, home, terms.baseline[home])
        scaled, none, multipliers, rescue, scale = make_objective(task, costs, np.empty((0, 0)))
        multiplier = 0.0
        for _ in range(2 if task.physics[2] == 0 else 0):
            best = best_multiplier(
                task, Objective(scaled, none, multipliers, rescue, scale), _BOUND_POINTS
            )
            multiplier, last = multipliers[best], len(multipliers) - 1
            around = multipliers[max(best - 1, 0)], multipliers[min(best + 1, last)]
            multipliers = np.linspace(*around, last + 1).astype(np.float32)
        bills[home] = least_bill(task, scaled, float(multiplier), _BOUND_TOLERANCE) / scale
