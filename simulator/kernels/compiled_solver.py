"""The core's solver, compiled. It calls the same functions of a state, on eight at a time."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatshift.arrays import FloatArray
from heatshift.optimal import corridor as corridors
from heatshift.optimal import states
from heatshift.optimal.corridor import Section, corridor, section_at
from heatshift.optimal.phases import FORBIDDEN
from heatshift.optimal.solver import NEVER, Guide
from heatshift.optimal.task import Objective, Resolution, Task

from .compile import inlined, kernel, part, share, unsigned
from .lanes import COUNTING, LANES, eight, highest_in_rows, if_positive, load, put, store
from .physics import advance

part(corridor)
share(corridors, inlined, but=corridor)
share(states, inlined)

# Rows of a table of paths. `_BROKEN` is above 0 for one that has broken a promise.
_AIR, _MASS, _COST, _SPENT, _PHASE, _BARRED, _BROKEN, _RANK = range(8)
# Rows of `Places.whole`, and of `Places.parts`.
_NODE, _BUCKET = range(2)
_ALONG, _ACROSS, _PAID, _DISCOMFORT = range(4)
_LARGEST = np.finfo(float).max


class Places(NamedTuple):
    """Where some states lie on the grid, and what to add to the guide's values there."""

    whole: NDArray[np.int32]
    parts: NDArray[np.float32]


@kernel
def solve(task: Task, objective: Objective, resolution: Resolution) -> NDArray[np.uint8]:
    """Return the level in each slot of a cheap schedule, or no levels if none was found."""
    table = corridor(task, objective.costs)
    return _walk(task, objective, resolution, table, _guide(task, objective, resolution, table))


@part
def best_multiplier(task: Task, objective: Objective, resolution: Resolution) -> int:
    """Say which multiplier makes the guide's bound highest, for a zone with one state and phase."""
    table = corridor(task, objective.costs)
    guide = _guide(task, objective, resolution, table)
    first, air_c = section_at(task, table, 0), task.usual_c[0]
    to_come = guide[int(states.point_of(first, resolution.points, air_c)[0]) * LANES :][:LANES]
    left = task.promises.discomfort - states.discomfort_of(first, air_c)
    return int(np.argmax(to_come - left * objective.multipliers))


@inlined
def _with_strays(task: Task, objective: Objective, slot: int, air_c: Any, cost: Any) -> Any:
    soft = objective.soft_bounds
    if len(soft):
        return cost + states.stray_cost(soft[0, slot], soft[1, slot], air_c, task.physics[1])
    return cost


@inlined
def _place(
    places: Places,
    first: int,
    grid: Resolution,
    section: Section,
    air_c: Any,
    mass_c: Any,
    phase: Any,
) -> None:
    """Note where eight states lie on the grid."""
    node, along = states.point_of(section, grid.points, air_c)
    put(places.parts, _ALONG, first, along)
    if grid.rows > 1:
        row, across = states.row_of(section, grid.rows, mass_c)
        put(places.parts, _ACROSS, first, across)
        node = node + row * grid.points
    put(places.whole, _NODE, first, (node + phase * (grid.rows * grid.points)) * LANES)


@inlined
def _look_up(guide: Guide, start: int, grid: Resolution, places: Places, state: int) -> Any:
    """Blend the guide at one placed state, under every multiplier at once."""
    node, along = start + places.whole[_NODE, state], places.parts[_ALONG, state]
    near = load(guide, node)
    near = (load(guide, node + LANES) - near) * along + near
    if grid.rows == 1:
        return near
    far = load(guide, node + grid.points * LANES)
    far = (load(guide, node + grid.points * LANES + LANES) - far) * along + far
    return (far - near) * places.parts[_ACROSS, state] + near


@part
def _guide(task: Task, objective: Objective, grid: Resolution, table: FloatArray) -> Guide:
    phases, plane = task.phases.shape[1] - 1, grid.rows * grid.points * LANES
    guide = np.empty(len(table) * phases * plane + LANES, np.float32)
    # A vector that straddled two cache lines would take twice as long to read.
    guide = guide[LANES - np.int64(guide.ctypes.data) // 4 % LANES :]
    guide[(len(table) - 1) * phases * plane :] = 0.0
    places = Places(np.empty((1, grid.points), np.int32), np.empty((4, grid.points), np.float32))
    for slot in range(len(table) - 1, 0, -1):
        ends = section_at(task, table, slot - 1), section_at(task, table, slot)
        for row in range(grid.rows):
            for level in range(task.heat.shape[1]):
                _advance_row(task, objective, grid, ends, (slot, row, level), places)
                for phase in range(phases):
                    following = task.phases[min(level, 1), phase]
                    if following != FORBIDDEN:
                        source = (slot * phases + following) * plane
                        target = ((slot - 1) * phases + phase) * plane + row * grid.points * LANES
                        is_first = level == (task.phases[0, phase] == FORBIDDEN)
                        _keep_cheaper(guide, source, target, is_first, objective, grid, places)
    return guide


@inlined
def _advance_row(
    task: Task,
    objective: Objective,
    grid: Resolution,
    ends: tuple[Section, Section],
    move: tuple[int, int, int],
    places: Places,
) -> None:
    """Take a row of the grid through one slot at one level."""
    (before, section), (slot, row, level) = ends, move
    heat, price = task.heat[slot, level], min(objective.costs[slot, level], NEVER)
    mass_c, upsilon = states.mass_at(before, grid.rows, row), task.upsilon[slot]
    for first in range(0, grid.points, LANES):
        air_c = states.air_at(before, grid.points, load(COUNTING, 0) + first)
        air, mass = advance(task.physics, air_c, mass_c, heat, upsilon)
        inside, outside_k = states.rescued(section, air, mass, task.physics[2] > 0)
        paid = _with_strays(task, objective, slot, air, price + objective.rescue * outside_k)
        put(places.parts, _PAID, first, paid)
        put(places.parts, _DISCOMFORT, first, states.discomfort_of(section, inside))
        _place(places, first, grid, section, inside, mass, 0)


@inlined
def _keep_cheaper(
    guide: Guide,
    source: int,
    target: int,
    is_first: bool,
    objective: Objective,
    grid: Resolution,
    places: Places,
) -> None:
    multipliers = load(objective.multipliers, 0)
    for point in range(unsigned(grid.points)):
        own = places.parts[_PAID, point] + places.parts[_DISCOMFORT, point] * multipliers
        worth, node = (
            _look_up(guide, source, grid, places, point) + own,
            target + np.int64(point) * LANES,
        )
        store(guide, node, worth if is_first else np.minimum(worth, load(guide, node)))


@part
def _walk(
    task: Task, objective: Objective, grid: Resolution, table: FloatArray, guide: Guide
) -> NDArray[np.uint8]:
    """Each step is a loop of its own, with no branch on who wins: that is too random to predict."""
    (slots, levels), phases = task.heat.shape, task.phases.shape[1] - 1
    buckets = phases * grid.air_buckets * grid.layers
    # Rows are a little too long, since ones a power of two apart would share a place in the cache.
    paths, children = (
        np.zeros((_PHASE + 1, buckets + LANES)),
        np.zeros((_RANK + 1, buckets * levels + LANES)),
    )
    room, square = children.shape[1], np.empty((LANES, LANES), np.float32)
    places = Places(np.empty((2, room), np.int32), np.empty((4, room), np.float32))
    ranks, history = np.full(buckets, np.inf), np.empty((slots, buckets), np.int32)
    parents, live = np.empty(slots, np.int64), 1
    (paths[_AIR, 0], paths[_MASS, 0]), paths[_PHASE, 0] = task.initial, phases
    for slot in range(slots):
        # Paths come in eights, made up with dead ones.
        count = parents[slot] = -(-live // LANES) * LANES
        put(paths, _COST, live, np.inf)
        for level in range(levels):
            _grow(
                task,
                objective,
                grid,
                section_at(task, table, slot),
                (slot, level, count),
                paths,
                children,
                places,
            )
        start = slot * phases * grid.rows * grid.points * LANES
        _rank(guide, start, objective, grid, places, children, levels * count, square)
        live = _keep_winners(places, children, levels * count, ranks, paths, history, slot)
        if live == 0:
            return np.zeros(0, np.uint8)

    schedule, path = np.empty(slots, np.uint8), np.argmin(paths[_COST, :live])
    for slot in range(slots - 1, -1, -1):
        schedule[slot], path = divmod(np.int64(history[slot, path]), parents[slot])
    return schedule


@inlined
def _grow(
    task: Task,
    objective: Objective,
    grid: Resolution,
    section: Section,
    move: tuple[int, int, int],
    paths: FloatArray,
    children: FloatArray,
    places: Places,
) -> None:
    """Continue the paths through one slot at one level."""
    (slot, level, count), physics, allowed = move, task.physics, task.promises.discomfort
    heat, price, upsilon = task.heat[slot, level], objective.costs[slot, level], task.upsilon[slot]
    # With no minimum times, only the first slot can be barred, and the second clears the marks.
    for path in range(count if task.phases.shape[1] > 2 or slot < 2 else 0):
        following = task.phases[min(level, 1), int(paths[_PHASE, path])]
        children[_PHASE, level * count + path] = max(following, 0)
        children[_BARRED, level * count + path] = np.inf if following == FORBIDDEN else 0.0
    for path in range(0, count, LANES):
        child, before = level * count + path, (eight(paths, _AIR, path), eight(paths, _MASS, path))
        air, mass = advance(physics, before[0], before[1], heat, upsilon)
        cost = _with_strays(task, objective, slot, air, eight(paths, _COST, path) + price)
        spent = eight(paths, _SPENT, path) + states.discomfort_of(section, air)
        phase, outside_k = (
            eight(children, _PHASE, child),
            states.rescued(section, air, mass, physics[2] > 0)[1],
        )
        is_barred = cost + eight(children, _BARRED, child) - _LARGEST
        put(children, _BROKEN, child, np.maximum(np.maximum(outside_k, spent - allowed), is_barred))
        put(children, _AIR, child, air)
        put(children, _MASS, child, mass)
        put(children, _COST, child, cost)
        put(children, _SPENT, child, spent)
        put(places.parts, _DISCOMFORT, child, spent - min(allowed, NEVER))
        put(
            places.whole,
            _BUCKET,
            child,
            states.bucket_of(grid, physics[1], allowed, air, spent, phase),
        )
        _place(places, child, grid, section, air, mass, phase)


@inlined
def _rank(
    guide: Guide,
    start: int,
    objective: Objective,
    grid: Resolution,
    places: Places,
    children: FloatArray,
    count: int,
    square: NDArray[np.float32],
) -> None:
    multipliers = load(objective.multipliers, 0)
    for first in range(0, count, LANES):
        for lane in range(LANES):
            child = unsigned(first + lane)
            worth = _look_up(guide, start, grid, places, child)
            store(square, lane * LANES, worth + places.parts[_DISCOMFORT, child] * multipliers)
        score = eight(children, _COST, first) + highest_in_rows(square)
        rank = states.rank_of(score, load(COUNTING, 0) + first)
        put(children, _RANK, first, if_positive(eight(children, _BROKEN, first), np.inf, rank))


@inlined
def _keep_winners(
    places: Places,
    children: FloatArray,
    count: int,
    ranks: FloatArray,
    paths: FloatArray,
    history: NDArray[np.int32],
    slot: int,
) -> int:
    """Make each bucket's best child a path, and return how many there are."""
    for child in range(unsigned(count)):
        bucket, rank = unsigned(places.whole[_BUCKET, child]), children[_RANK, child]
        ranks[bucket] = rank if rank < ranks[bucket] else ranks[bucket]
    live = 0
    for bucket in range(unsigned(len(ranks))):
        rank, ranks[bucket] = ranks[bucket], np.inf
        paths[_COST, unsigned(live)] = rank  # Parked here until the next loop.
        live += rank < np.inf
    for path in range(unsigned(live)):
        child = history[slot, path] = unsigned(np.int64(paths[_COST, path]) & states.MOST_PATHS - 1)
        for row in range(_PHASE + 1):
            paths[row, path] = children[row, child]
    return live
