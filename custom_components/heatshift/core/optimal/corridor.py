"""The states from which the promises can still be kept, so that no dead end is followed.

Plain loops, because the simulator compiles these very functions.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..model import advance
from .task import Task

# Each of these columns holds a line's level, and the next its tilt.
_FLOOR, _CEILING, _HEAT_FLOOR = 0, 2, 4
_COLDEST, _WARMEST, _USUAL_MASS, _MASS_REACH = 6, 7, 8, 9
_LEAST_SPAN_K = 1e-6


class Section(NamedTuple):
    """The corridor at the end of one slot, with that slot's comfort.

    Below `air + floor_tilt*mass = floor`, even full heat misses a later lower bound, and below the
    heat floor it misses the stored heat promised at the end. Above the ceiling, even no heat breaks
    an upper bound. With no mass state the tilts are zero, and floor and ceiling say it all. The
    air is from `coldest_c` to `warmest_c`, and the mass within its reach of the usual.
    """

    floor: float
    floor_tilt: float
    ceiling: float
    ceiling_tilt: float
    heat_floor: float
    heat_tilt: float
    coldest_c: float
    warmest_c: float
    usual_mass_c: float
    mass_reach_k: float
    lower_c: float
    upper_c: float
    weight: float
    reference_c: float


def corridor(task: Task, costs: FloatArray) -> FloatArray:
    """Return a row for each slot, for `section_at`. Levels of infinite cost are left out."""
    slots, promises = len(costs), task.promises
    table, most = np.empty((slots, 10)), np.zeros(slots)
    air_c, mass_c = task.initial
    for slot in range(slots):
        for level in range(costs.shape[1]):
            if costs[slot, level] < inf:
                most[slot] = task.heat[slot, level]
        air_c, mass_c = task.usual_c[slot], advance(task.physics, air_c, mass_c, 0.0, 0.0)[1]
        table[slot, _USUAL_MASS] = mass_c
    _carry_back(task, table, most, _FLOOR, promises.final_air_c, 0.0)
    _carry_back(task, table, most, _CEILING, inf, 0.0)
    _carry_back(task, table, most, _HEAT_FLOOR, promises.final_heat_c, task.mass_ratio)

    # More heat never leaves a zone colder, so two paths enclose all the others.
    (cold, cold_mass), (warm, warm_mass) = task.initial, task.initial
    for slot in range(slots):
        cold, cold_mass = advance(task.physics, cold, cold_mass, 0.0, task.upsilon[slot])
        warm, warm_mass = advance(task.physics, warm, warm_mass, most[slot], task.upsilon[slot])
        floor = table[slot, _FLOOR] - table[slot, _FLOOR + 1] * warm_mass
        ceiling = table[slot, _CEILING] - table[slot, _CEILING + 1] * cold_mass
        cold = max(cold, floor, promises.lower_c[slot])
        warm = max(min(warm, ceiling, promises.upper_c[slot]), cold + _LEAST_SPAN_K)
        usual = table[slot, _USUAL_MASS]
        table[slot, _COLDEST], table[slot, _WARMEST] = cold, warm
        table[slot, _MASS_REACH] = max(usual - cold_mass, warm_mass - usual, _LEAST_SPAN_K)
    return table


def _carry_back(
    task: Task, table: FloatArray, most: FloatArray, column: int, level: float, tilt: float
) -> None:
    """Carry a line back from the end. Each bound replaces it if tighter at the usual mass."""
    psi, gamma, coupling, rate = task.physics
    lower_c, upper_c = task.promises.lower_c, task.promises.upper_c
    for slot in range(len(table) - 1, -1, -1):
        air_c = level - tilt * table[slot, _USUAL_MASS]
        if column == _FLOOR and air_c < lower_c[slot]:
            level, tilt = lower_c[slot], 0.0
        elif column == _CEILING and air_c > upper_c[slot]:
            level, tilt = upper_c[slot], 0.0
        table[slot, column], table[slot, column + 1] = level, tilt
        carried = psi - coupling + tilt * rate
        if carried > 1e-6 and tilt < 1e9:
            heat = 0.0 if column == _CEILING else gamma * most[slot]
            level = (level - heat - task.upsilon[slot]) * (1 / carried)
            tilt = (coupling + tilt * (1 - rate)) / carried if coupling > 0 else 0.0
        else:  # The air has no say in so distant a bound.
            level, tilt = inf if column == _CEILING else -inf, 0.0


def section_at(task: Task, table: FloatArray, slot: int) -> Section:
    """Read one slot of a corridor."""
    return Section(
        table[slot, _FLOOR],
        table[slot, _FLOOR + 1],
        table[slot, _CEILING],
        table[slot, _CEILING + 1],
        table[slot, _HEAT_FLOOR],
        table[slot, _HEAT_FLOOR + 1],
        table[slot, _COLDEST],
        table[slot, _WARMEST],
        table[slot, _USUAL_MASS],
        table[slot, _MASS_REACH],
        task.promises.lower_c[slot],
        task.promises.upper_c[slot],
        task.weight[slot],
        task.reference_c[slot],
    )
