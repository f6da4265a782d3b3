"""What the solver is given: a zone's problem, what to minimise, and how finely to look."""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import FloatArray, IntArray
from ..model import Physics
from .promises import Promises

# Prices of discomfort, in slots of full heat at the mean price. None of them need be just right,
# because a path is judged by the one that is worst for it. The first is for an allowance that is
# not all needed, and the last for one that can barely be kept. Eight fill a processor's vector,
# and sixteen saved no more.
MULTIPLIERS = np.array([0, *np.geomspace(0.06, 3, 6), 12], np.float32)
# The guide puts a state that has left the corridor back on its edge, and charges for the heat at
# these multiples of the dearest slot's price. With a mass, much of the grid lies outside, and a
# steep charge would seep through the blending into states that are safe.
_RESCUE, _RESCUE_WITH_MASS = 3.0, 1.25


class Task(NamedTuple):
    """A zone's problem as plain arrays. `heat` is by slot and level.

    `usual_c` is the air under some fair schedule, about which the grid is finest.
    """

    physics: Physics
    mass_ratio: float
    initial: tuple[float, float]
    upsilon: FloatArray
    heat: FloatArray
    weight: FloatArray
    reference_c: FloatArray
    usual_c: FloatArray
    phases: IntArray
    promises: Promises


class Objective(NamedTuple):
    """Minimise the costs of the levels chosen, by slot and level; infinity takes a level away.

    Each gamma outside `soft_bounds` (lower and upper as rows, or no rows) costs 1 more.
    `rescue` is what the guide charges for each kelvin outside the corridor. The costs are
    `scale` times the real ones.
    """

    costs: FloatArray
    soft_bounds: FloatArray
    multipliers: NDArray[np.float32]
    rescue: float
    scale: float


class Resolution(NamedTuple):
    """The guide's grid, and the buckets that keep the walk's paths apart.

    The grid has `points` (a multiple of 8) across the corridor's air temperatures, and `rows` (an
    odd number) across the mass's. Buckets of air temperature are `gamma / per_gamma` wide, and
    repeat after `air_buckets`. That must span several gamma, or a path's children would meet in one
    bucket. Each is split into `layers` by discomfort. Both counts are powers of two.
    """

    points: int
    rows: int
    per_gamma: float
    air_buckets: int
    layers: int


# For a zone with neither a mass state nor minimum times, and for any other. The first of all is as
# coarse as a fleet's saving allows, since it is run a million times.
TURN = (Resolution(32, 1, 8.0, 32, 1), Resolution(32, 17, 16.0, 64, 2))
THOROUGH = (Resolution(96, 1, 16.0, 128, 4), Resolution(32, 21, 16.0, 64, 4))


def fitted(task: Task, choice: tuple[Resolution, Resolution]) -> Resolution:
    """Choose a task's resolution, made coarser where long minimum times would multiply the work."""
    phases = task.phases.shape[1] - 1
    points, rows, per_gamma, air_buckets, layers = choice[
        0 if phases == 1 and task.mass_ratio == 0 else 1
    ]
    if task.mass_ratio == 0:
        points, rows = max(points, 16 * min(phases, 4)), 1
    elif phases > 4:
        rows = 2 * int(rows / sqrt(phases)) + 1
    if phases > 4 or task.promises.discomfort == inf:
        layers = 1
    return Resolution(points, rows, per_gamma, air_buckets, layers)


def make_objective(task: Task, costs: FloatArray, soft_bounds: FloatArray) -> Objective:
    """Scale costs so that the dearest level costs 1 in an average slot, to suit `MULTIPLIERS`."""
    total = dearest = 0.0
    for slot in range(len(costs)):
        size = 0.0
        for level in range(costs.shape[1]):
            if costs[slot, level] < inf:
                size = max(size, abs(costs[slot, level]))
        total, dearest = total + size, max(dearest, size)
    scale = len(costs) / total if total > 1e-100 else 1.0
    multipliers = MULTIPLIERS * np.float32(task.promises.discomfort < inf)
    rescue = (_RESCUE_WITH_MASS if task.mass_ratio > 0 else _RESCUE) * max(dearest * scale, 1.0)
    return Objective(costs * scale, soft_bounds, multipliers, rescue / task.physics[1], scale)


def is_cheaper(costs: FloatArray, proposed: NDArray[np.uint8], held: NDArray[np.uint8]) -> bool:
    """A saving must be more than rounding, or the aggregator could see it as none."""
    saving = size = 0.0
    for slot in range(len(costs)):
        before, after = costs[slot, held[slot]], costs[slot, proposed[slot]]
        saving, size = saving + (before - after), size + abs(after)
    return saving > 1e-11 * size
