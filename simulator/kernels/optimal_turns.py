"""The core's `optimal` and `uncoordinated` for the homes of a fleet, compiled."""

from typing import NamedTuple

import numpy as np

from heatshift.arrays import FloatArray, IntArray, Schedule
from heatshift.comfort import ROUNDING_K
from heatshift.cost_terms import CostTables, Slopes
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
from .compiled_solver import best_multiplier, solve
from .cost_by_slot import judge, kw_table, load_costs, signal_rows
from .physics import Homes, comfort_of, kind_of, simulate, start_of

share(tasks)

# In slots of heat. The bound is true whatever this is; less takes longer, and barely tightens it.
_BOUND_TOLERANCE = 0.005

PROPOSE, TAKE_TURN, CHEAPEST = range(3)
"""The uses of `plan`: to propose, to propose and be judged at once, or to search in full."""


class PromiseBasis(NamedTuple):
    """What each home's promises are worked out from. An infinite allowance promises only bounds."""

    baseline: Schedule
    opening: Schedule
    allowance_k: float


@part
def _task(homes: Homes, basis: PromiseBasis, home: int, usual: Schedule) -> Task:
    (physics, initial), upsilon = start_of(homes, home), homes.upsilon[home]
    work = np.empty((5, len(upsilon)))
    air, weight, reference, lower, upper = work[0], work[1], work[2], work[3], work[4]
    final_mass = simulate(homes, home, basis.baseline[home], air)
    discomfort, total_weight, opens_otherwise = 0.0, 0.0, False
    for slot in range(len(upsilon)):
        weight[slot], reference[slot] = comfort_of(homes, home, slot)
        discomfort += weight[slot] * abs(air[slot] - reference[slot])
        total_weight += weight[slot]
        opens_otherwise |= basis.opening[home, slot] != basis.baseline[home, slot]
    allowed, final_air = np.inf, -np.inf
    if basis.allowance_k < np.inf:
        allowed = discomfort + basis.allowance_k * total_weight + ROUNDING_K
        final_air = air[-1] - FINAL_SLACK * physics[1]
    if opens_otherwise:
        simulate(homes, home, basis.opening[home], air)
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
def plan(
    homes: Homes,
    basis: PromiseBasis,
    order: IntArray,
    schedules: Schedule,
    tables: CostTables,
    signal: FloatArray,
    slopes: Slopes,
    use: int,
) -> bool:
    """Re-plan each row of `schedules`, which is that of a home in `order`; say if any changed.

    A `signal` is laid out as by `signal_rows`. With no rows, homes see the prices of the `tables`.
    This is one kernel for three uses, since every caller of the solver takes seconds to compile.
    """
    moved = False
    for row, home in enumerate(order):
        held, group, kw = schedules[row], homes.group[home], kw_table(homes, home)
        costs = load_costs(signal if len(signal) else signal_rows(tables, group), slopes, kw, held)
        # As in `Search`, a turn that finds nothing solves again, as does a search with a mass.
        for attempt in range(2):
            task, is_quick = _task(homes, basis, home, held), use != CHEAPEST and attempt == 0
            objective = make_objective(task, costs, np.empty((0, 0)))
            found = solve(task, objective, fitted(task, TURN if is_quick else THOROUGH))
            improved = len(found) > 0 and is_cheaper(costs, found, held)
            if improved and use == TAKE_TURN:
                judge(tables, group, kw, held, found)
            for slot in range(len(found) if improved and use != TAKE_TURN else 0):
                held[slot] = found[slot]
            moved |= improved
            if not ((improved and task.mass_ratio > 0) if use == CHEAPEST else len(found) == 0):
                break
    return moved


@kernel
def judge_in_order(
    homes: Homes, schedules: Schedule, tables: CostTables, order: IntArray, proposals: Schedule
) -> None:
    """Judge the proposals of the homes in `order`, each against the ledger as it is by then."""
    for row, home in enumerate(order):
        judge(tables, homes.group[home], kw_table(homes, home), schedules[home], proposals[row])


@kernel
def least_bills(
    homes: Homes, basis: PromiseBasis, prices: FloatArray, bills: FloatArray, first: int, stop: int
) -> None:
    """Bound each home's bill from below. Any multiplier gives a true bound; seek a tight one."""
    for home in range(first, stop):
        costs = load_costs(prices, (0.0, 0.0, 0.0), kw_table(homes, home), basis.baseline[home])
        task = _task(homes, basis, home, basis.baseline[home])
        scaled, none, multipliers, rescue, scale = make_objective(task, costs, np.empty((0, 0)))
        multiplier = 0.0
        for _ in range(2 if task.physics[2] == 0 else 0):
            best = best_multiplier(
                task, Objective(scaled, none, multipliers, rescue, scale), fitted(task, THOROUGH)
            )
            multiplier, last = multipliers[best], len(multipliers) - 1
            around = multipliers[max(best - 1, 0)], multipliers[min(best + 1, last)]
            multipliers = np.linspace(*around, last + 1).astype(np.float32)
        bills[home] = least_bill(task, scaled, float(multiplier), _BOUND_TOLERANCE) / scale
