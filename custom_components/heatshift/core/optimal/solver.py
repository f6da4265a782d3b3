"""The solver: a backward dynamic programme makes a guide, and a forward walk follows it.

The guide is the cost still to come, on a coarse grid, under each multiplier on discomfort. The walk
carries exact temperatures, so whatever comes out keeps every promise; only its cost depends on the
guide.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import FloatArray, IntArray
from ..model import advance
from . import states
from .corridor import Section, corridor, section_at
from .phases import FORBIDDEN
from .task import Objective, Resolution, Task

Guide: TypeAlias = NDArray[np.float32]
"""By slot, then by phase, row and point together, then by multiplier."""
NEVER = 1e12
"""The guide's cost for a level that is taken away. Blending infinities would not give a number."""


def solve(task: Task, objective: Objective, resolution: Resolution) -> NDArray[np.uint8]:
    """Return the level in each slot of a cheap schedule, or no levels if none was found."""
    table = corridor(task, objective.costs)
    sections = [section_at(task, table, slot) for slot in range(len(table))]
    return _walk(
        task, objective, resolution, sections, _guide(task, objective, resolution, sections)
    )


def _guide(
    task: Task, objective: Objective, resolution: Resolution, sections: list[Section]
) -> Guide:
    points, rows, phases = resolution.points, resolution.rows, task.phases.shape[1] - 1
    row, point = np.divmod(np.arange(rows * points), points)
    # A move is a level and the phase that it leads to. Several phases may share one.
    following = task.phases[np.sign(np.arange(task.heat.shape[1])), :phases].T.tolist()
    choices = [[move for move in enumerate(each) if move[1] != FORBIDDEN] for each in following]
    moves = sorted({move for choice in choices for move in choice})
    open_to = [[moves.index(move) for move in choice] for choice in choices]
    level, next_phase = np.array(moves).T

    guide = np.zeros((len(sections), phases * len(row), len(objective.multipliers)), np.float32)
    for slot in range(len(sections) - 1, 0, -1):
        before, section = sections[slot - 1], sections[slot]
        start = states.air_at(before, points, point), states.mass_at(before, rows, row)
        air, mass = advance(task.physics, *start, task.heat[slot, :, None], task.upsilon[slot])
        inside, outside_k = states.rescued(section, air, mass, task.physics[2] > 0)
        cost = np.minimum(objective.costs[slot, :, None], NEVER) + objective.rescue * outside_k
        cost = _with_strays(task, objective, slot, air, cost).astype(np.float32)
        discomfort = states.discomfort_of(section, inside).astype(np.float32)
        worth = _look_up(guide[slot], resolution, section, inside[level], mass, next_phase[:, None])
        worth += (cost[..., None] + discomfort[..., None] * objective.multipliers)[level]
        for best, choice in zip(np.split(guide[slot - 1], phases), open_to, strict=True):
            worth[choice].min(axis=0, out=best)
    return guide


def _walk(
    task: Task, objective: Objective, resolution: Resolution, sections: list[Section], guide: Guide
) -> NDArray[np.uint8]:
    """Continue every path at every level, keep the best in each bucket, and repeat.

    Under any multiplier, the guide plus the multiplier times the overspend so far is about a lower
    bound on what a path has still to pay. The highest of them is the path's score. So a path that
    has allowance in hand is judged by cost alone, and one that is running short by comfort.
    """
    levels, allowed = task.heat.shape[1], task.promises.discomfort
    next_phases = task.phases[np.sign(np.arange(levels))]
    air, mass, cost, spent = np.array([*task.initial, 0.0, 0.0])[:, None]
    phase, history = np.array([next_phases.shape[1] - 1]), []
    for slot, section in enumerate(sections):
        parents = len(air)
        air, mass = advance(task.physics, air, mass, task.heat[slot, :, None], task.upsilon[slot])
        cost = _with_strays(task, objective, slot, air, cost + objective.costs[slot, :, None])
        spent, phase = spent + states.discomfort_of(section, air), next_phases.take(phase, axis=1)
        is_in = states.rescued(section, air, mass, task.physics[2] > 0)[1] == 0
        live = np.flatnonzero(is_in & (spent <= allowed) & (cost < np.inf) & (phase != FORBIDDEN))
        if not len(live):
            return np.zeros(0, np.uint8)

        air_c, spent_k, phases = air.take(live), spent.take(live), phase.take(live)
        worth = _look_up(guide[slot], resolution, section, air_c, mass.take(live % parents), phases)
        worth += (spent_k - min(allowed, NEVER)).astype(np.float32)[:, None] * objective.multipliers
        score = cost.take(live) + np.ascontiguousarray(worth.T).max(axis=0)
        bucket = states.bucket_of(resolution, task.physics[1], allowed, air_c, spent_k, phases)
        ranks = np.full(int(bucket.max()) + 1, np.inf)
        np.minimum.at(ranks, bucket.astype(np.int64), states.rank_of(score, live))
        live = ranks[ranks < np.inf].astype(np.int64) & states.MOST_PATHS - 1
        air, cost, spent, phase = (each.take(live) for each in (air, cost, spent, phase))
        mass = mass.take(live % parents)
        history.append((live, parents))

    schedule, path = np.zeros(len(history), np.uint8), int(cost.argmin())
    for slot, (live, parents) in reversed(list(enumerate(history))):
        schedule[slot], path = divmod(int(live[path]), parents)
    return schedule


def _with_strays(
    task: Task, objective: Objective, slot: int, air_c: FloatArray, cost: FloatArray
) -> FloatArray:
    if len(objective.soft_bounds):
        lower_c, upper_c = objective.soft_bounds[:, slot]
        cost = cost + states.stray_cost(lower_c, upper_c, air_c, task.physics[1])
    return cost


def _look_up(
    guide: Guide,
    resolution: Resolution,
    section: Section,
    air_c: FloatArray,
    mass_c: FloatArray,
    phase: IntArray,
) -> Guide:
    """Blend one slot of the guide between the grid's points, and then between its rows."""
    points, rows = resolution.points, resolution.rows
    point, along = states.point_of(section, points, air_c)
    node = phase * (rows * points) + point.astype(np.int64)
    along = along.astype(np.float32)[..., None]
    if rows == 1:
        return _blend(guide.take(node, 0), guide.take(node + 1, 0), along)
    row, across = states.row_of(section, rows, mass_c)
    node += row.astype(np.int64) * points
    near = _blend(guide.take(node, 0), guide.take(node + 1, 0), along)
    far = _blend(guide.take(node + points, 0), guide.take(node + (points + 1), 0), along)
    return _blend(near, far, across.astype(np.float32)[..., None])


def _blend(first: Guide, second: Guide, share: Guide) -> Guide:
    second -= first
    second *= share
    second += first
    return second
