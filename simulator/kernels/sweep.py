"""The core's sweep, compiled. It calls the same functions of a state, and rounds alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatshift.arrays import FloatArray
from heatshift.optimal import corridor as corridors
from heatshift.optimal import states
from heatshift.optimal.corridor import corridor, section_at
from heatshift.optimal.phases import FORBIDDEN
from heatshift.optimal.sweep import NEVER, Guide
from heatshift.optimal.task import Objective, Resolution, Task

from .compile import inlined, kernel, part, share, unsigned
from .lanes import LANES, everywhere, highest, lesser, load, store
from .physics import advance

share(corridors)
share(states, inlined)

_AIR, _MASS, _COST, _SPENT = range(4)


@kernel
def sweep(task: Task, objective: Objective, resolution: Resolution) -> NDArray[np.uint8]:
    """Return the level in each slot of a cheap schedule, or no levels if none was found."""
    table = corridor(task, objective.costs)
    guide = _guide(task, objective, resolution, table)
    # Each branch is compiled for its own kind of zone, so the commonest does no work for a mass.
    if task.physics[2] > 0:
        return _walk(task, objective, resolution, table, guide, True)
    return _walk(task, objective, resolution, table, guide, False)


@part
def best_multiplier(task: Task, objective: Objective, points: int) -> int:
    """Say which multiplier makes the guide's bound highest, for a zone with one state and phase."""
    table = corridor(task, objective.costs)
    guide = _guide(task, objective, Resolution(points, 1, 1.0, 1, 1), table)
    point, _ = states.point_of(section_at(task, table, 0), points, task.usual_c[0])
    left = task.promises.discomfort - task.weight[0] * abs(task.usual_c[0] - task.reference_c[0])
    return int(np.argmax(guide[point * LANES :][:LANES] - left * objective.multipliers))


@kernel
def _guide(task: Task, objective: Objective, resolution: Resolution, table: FloatArray) -> Guide:
    size = len(table) * (task.phases.shape[1] - 1) * resolution.rows * resolution.points * LANES
    guide = np.empty(size + LANES, np.float32)
    # A row that straddled two cache lines would take twice as long to read.
    guide = guide[LANES - np.int64(guide.ctypes.data) // 4 % LANES :]
    if task.physics[2] > 0:
        _fill_guide(task, objective, resolution, table, guide, True)
    else:
        _fill_guide(task, objective, resolution, table, guide, False)
    return guide


@inlined
def _look_up(guide: Guide, node: int, along: Any, next_row: int, across: Any) -> Any:
    near = load(guide, node)
    near = (load(guide, node + 1) - near) * everywhere(along) + near
    if next_row == 0:
        return near
    far = load(guide, node + next_row)
    far = (load(guide, node + next_row + 1) - far) * everywhere(along) + far
    return (far - near) * everywhere(across) + near


@inlined
def _fill_guide(
    task: Task,
    objective: Objective,
    resolution: Resolution,
    table: FloatArray,
    guide: Guide,
    has_mass: bool,
) -> None:
    points, rows, phases = resolution.points, resolution.rows, task.phases.shape[1] - 1
    physics, multipliers, soft = task.physics, load(objective.multipliers, 0), objective.soft_bounds
    nodes, next_row = rows * points, points if has_mass and rows > 1 else 0
    point_below, row_below = np.empty(points, np.int32), np.zeros(points, np.int32)
    along, across = np.empty(points, np.float32), np.empty(points, np.float32)
    cost, discomfort = np.empty(points, np.float32), np.empty(points, np.float32)
    for node in range(phases * nodes):
        store(guide, (len(table) - 1) * phases * nodes + node, everywhere(0.0))

    for slot in range(len(table) - 1, 0, -1):
        before, section = section_at(task, table, slot - 1), section_at(task, table, slot)
        upsilon, is_soft = task.upsilon[slot], len(soft) > 0
        lower_c, upper_c = (soft[0, slot], soft[1, slot]) if is_soft else (0.0, 0.0)
        for row in range(rows):
            mass_c = states.mass_at(before, rows, row)
            for point in range(unsigned(next_row)):
                air_c = states.air_at(before, points, np.int32(point))
                mass = advance(physics, air_c, mass_c, 0.0, 0.0)[1]
                row_below[point], across[point] = states.row_of(section, rows, mass)
            for level in range(task.heat.shape[1]):
                heat, price = task.heat[slot, level], min(objective.costs[slot, level], NEVER)
                # The arithmetic for all points comes first, in a loop that vectorises.
                for point in range(unsigned(points)):
                    air_c = states.air_at(before, points, np.int32(point))
                    air, mass = advance(physics, air_c, mass_c, heat, upsilon)
                    inside = states.rescued(section, air, mass, has_mass)
                    paid = price + objective.rescue * abs(inside - air)
                    if is_soft:
                        paid += states.stray_cost(lower_c, upper_c, air, physics[1])
                    cost[point], discomfort[point] = paid, states.discomfort_of(section, inside)
                    point_below[point], along[point] = states.point_of(section, points, inside)
                for phase in range(phases):
                    next_phase = task.phases[min(level, 1), phase]
                    if next_phase == FORBIDDEN:
                        continue
                    is_first = level == 0 or (level == 1 and task.phases[0, phase] == FORBIDDEN)
                    source = (slot * phases + next_phase) * nodes
                    target = ((slot - 1) * phases + phase) * nodes + row * points
                    for point in range(unsigned(points)):
                        node = source + point_below[point] + row_below[point] * next_row
                        worth = _look_up(guide, node, along[point], next_row, across[point]) + (
                            everywhere(cost[point]) + everywhere(discomfort[point]) * multipliers
                        )
                        here = target + np.int64(point)
                        store(guide, here, worth if is_first else lesser(worth, load(guide, here)))


@inlined
def _walk(
    task: Task,
    objective: Objective,
    resolution: Resolution,
    table: FloatArray,
    guide: Guide,
    has_mass: bool,
) -> NDArray[np.uint8]:
    points, rows, phases = resolution.points, resolution.rows, task.phases.shape[1] - 1
    physics, multipliers, soft = task.physics, load(objective.multipliers, 0), objective.soft_bounds
    nodes, next_row = rows * points, points if has_mass and rows > 1 else 0
    (slots, levels), allowed = task.heat.shape, task.promises.discomfort
    buckets = phases * resolution.air_buckets * resolution.layers
    paths, children = np.empty((buckets + 1, 4)), np.empty((buckets * levels, 4))
    phase_of, child_phase = np.empty(buckets + 1, np.int64), np.empty(buckets * levels, np.int64)
    lowest, winner = np.full(buckets, np.inf), np.zeros(buckets, np.int32)
    history = np.empty((slots, buckets + 1), np.int32)
    paths[0, _AIR], paths[0, _MASS], paths[0, _COST], paths[0, _SPENT] = *task.initial, 0.0, 0.0
    phase_of[0], count = phases, 1

    for slot in range(slots):
        section, upsilon = section_at(task, table, slot), task.upsilon[slot]
        child = unsigned(0)
        for path in range(unsigned(count)):
            air_c, mass_c = paths[path, _AIR], paths[path, _MASS]
            cost_before, spent_before = paths[path, _COST], paths[path, _SPENT]
            row, across = np.int32(0), np.float32(0)
            if next_row:
                row, across = states.row_of(
                    section, rows, advance(physics, air_c, mass_c, 0.0, 0.0)[1]
                )
            for level in range(unsigned(levels)):
                air, mass = advance(physics, air_c, mass_c, task.heat[slot, level], upsilon)
                cost = cost_before + objective.costs[slot, level]
                if len(soft):
                    cost += states.stray_cost(soft[0, slot], soft[1, slot], air, physics[1])
                spent = spent_before + states.discomfort_of(section, air)
                phase = task.phases[unsigned(level > 0), unsigned(phase_of[path])]
                floor, ceiling = states.air_range(section, mass, has_mass)
                if (floor <= air) & (air <= ceiling) & (spent <= allowed) & (phase != FORBIDDEN):
                    point, along = states.point_of(section, points, air)
                    node = (slot * phases + phase) * nodes + row * next_row + point
                    worth = _look_up(guide, node, along, next_row, across)
                    score = cost + highest(
                        worth + everywhere(spent - min(allowed, NEVER)) * multipliers
                    )
                    bucket = unsigned(
                        states.bucket_of(resolution, physics[1], allowed, air, spent, phase)
                    )
                    # Arithmetic, not a branch: which child wins is too random to predict.
                    winner[bucket] += (np.int32(child) - winner[bucket]) * (score < lowest[bucket])
                    lowest[bucket] = min(lowest[bucket], score)
                    children[child, _AIR], children[child, _MASS] = air, mass
                    children[child, _COST], children[child, _SPENT] = cost, spent
                    child_phase[child] = phase
                child += unsigned(1)
        count = 0
        for bucket in range(unsigned(buckets)):
            history[slot, unsigned(count)] = winner[bucket]
            count += lowest[bucket] < np.inf
            lowest[bucket] = np.inf
        if count == 0:
            return np.zeros(0, np.uint8)
        for path in range(unsigned(count)):
            child = unsigned(history[slot, path])
            phase_of[path] = child_phase[child]
            for column in range(4):
                paths[path, column] = children[child, column]

    schedule, chosen = np.empty(slots, np.uint8), 0
    for other in range(count):
        if paths[other, _COST] < paths[chosen, _COST]:
            chosen = other
    for slot in range(slots - 1, -1, -1):
        chosen, schedule[slot] = divmod(history[slot, chosen], levels)
    return schedule
