"""One forward dynamic programme over temperature buckets.

Each bucket keeps one path with its exact temperatures, so whatever comes out is exactly feasible;
only optimality depends on the bucket width.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Schedule
from ..problem import Levels
from .phases import FORBIDDEN
from .promises import Promises


class Grid(NamedTuple):
    """Aim for so many buckets across the live range, each between two shares of gamma wide."""

    buckets: float
    narrowest: float
    widest: float


class Resolution(NamedTuple):
    """What keeps paths apart: air temperature, stored heat if there is a mass, and discomfort."""

    air: Grid
    heat: Grid
    discomfort_buckets: int


class Task(NamedTuple):
    """A zone's problem in the form that a sweep, compiled or not, reads."""

    physics: tuple[float, float, float, float]
    mass_ratio: float
    initial: tuple[float, float]
    upsilon: FloatArray
    weight: FloatArray
    reference_c: FloatArray
    phases: IntArray
    phase_count: int
    promises: Promises
    corridor: FloatArray


class Objective(NamedTuple):
    """Minimise the price of the slots heated, plus `multiplier` times discomfort.

    Paths in one bucket differ a little in stored heat; `heat_value` credits that per kelvin, or
    the colder path would always win. Each kelvin outside `soft_bounds` (lower and upper as rows,
    or no rows) costs 1.
    """

    prices: FloatArray
    multiplier: float
    heat_value: float
    soft_bounds: FloatArray
    resolution: Resolution


class Found(NamedTuple):
    """The cheapest path that keeps every promise, at infinite cost if there is none.

    `discomfort` is that of the objective's own best path, which steers the multiplier.
    """

    schedule: Schedule
    cost: float
    discomfort: float


def bucket_width(span: float, gamma: float, grid: Grid) -> float:
    return max(min(max(span / grid.buckets, gamma * grid.narrowest), gamma * grid.widest), 1e-5)


_AIR, _MASS, _COST, _DISCOMFORT, _PHASE = range(5)


def sweep(task: Task, objective: Objective, levels: Levels) -> Found:
    """Grow every path by a slot off and a slot on, keep the best in each bucket, and repeat."""
    slots = len(task.upsilon)
    paths = np.array([*task.initial, 0.0, 0.0, task.phase_count])[:, None]
    history: list[tuple[IntArray, int]] = []
    for slot in range(slots):
        children = _grow(task, objective, slot, paths, levels)
        usable = np.isfinite(levels.kw[slot]).repeat(paths.shape[1])
        (live,) = (_viable(task, objective, slot, children) & usable).nonzero()
        if not len(live):
            return Found(np.zeros(slots, bool), np.inf, np.inf)
        if slot < slots - 1:
            live = live[_best_in_each_bucket(task, objective, children.take(live, axis=1))]
        history.append((live, paths.shape[1]))
        paths = children.take(live, axis=1)

    air, mass, cost, discomfort, _ = paths
    warm_enough = air + task.mass_ratio * mass >= task.promises.final_heat_c
    score = np.where(warm_enough, cost + objective.multiplier * discomfort, np.inf)
    kept_cost = np.where(warm_enough & (discomfort <= task.promises.discomfort), cost, np.inf)
    chosen = int(kept_cost.argmin())
    steering = discomfort[score.argmin()] if warm_enough.any() else np.inf
    return Found(_trace(history, chosen), float(kept_cost[chosen]), float(steering))


def _grow(
    task: Task, objective: Objective, slot: int, paths: FloatArray, levels: Levels
) -> FloatArray:
    """Return every path continued with the heater off, then every path with it on."""
    psi, gamma, coupling, rate = task.physics
    air, mass, parents = paths[_AIR], paths[_MASS], paths.shape[1]
    coasting = psi * air
    if coupling > 0:
        coasting += coupling * (mass - air)
        mass += rate * (air - mass)
    np.add(coasting, task.upsilon[slot], out=air)
    count, kw = levels.kw.shape[1], np.nan_to_num(levels.kw[slot], posinf=0.0)
    children = np.tile(paths, count)
    air = children[_AIR]
    air += (gamma * levels.heat[slot]).repeat(parents)
    children[_COST] += (objective.prices[slot] * kw).repeat(parents)
    children[_DISCOMFORT] += task.weight[slot] * abs(air - task.reference_c[slot])
    if slot == 0 or task.phase_count > 1:
        children[_PHASE] = task.phases[np.sign(range(count))][
            :, paths[_PHASE].astype(np.int64)
        ].ravel()
    if len(objective.soft_bounds):
        lower, upper = objective.soft_bounds[:, slot]
        children[_COST] += np.maximum(0.0, np.maximum(lower - air, air - upper))
    return children


def _viable(task: Task, objective: Objective, slot: int, paths: FloatArray) -> BoolArray:
    floor, floor_tilt, ceiling, ceiling_tilt = task.corridor[:, slot].tolist()
    air, mass = paths[_AIR], paths[_MASS]
    viable: BoolArray = (air >= task.promises.lower_c[slot]) & (air <= task.promises.upper_c[slot])
    viable &= (air + floor_tilt * mass if floor_tilt else air) >= floor
    viable &= (air + ceiling_tilt * mass if ceiling_tilt else air) <= ceiling
    if slot == 0 or task.phase_count > 1:
        viable &= paths[_PHASE] != FORBIDDEN
    if objective.resolution.discomfort_buckets > 1:
        viable &= paths[_DISCOMFORT] <= task.promises.discomfort
    return viable


def _best_in_each_bucket(task: Task, objective: Objective, paths: FloatArray) -> IntArray:
    """Return the path with the lowest score in each bucket; the first, if several tie."""
    resolution, gamma = objective.resolution, task.physics[1]
    heat, discomfort = paths[_AIR], paths[_DISCOMFORT]
    bucket, buckets = _buckets(heat, gamma, resolution.air)
    if task.mass_ratio > 0:
        heat = heat + task.mass_ratio * paths[_MASS]
        row, rows = _buckets(heat, gamma, resolution.heat)
        bucket, buckets = bucket + row * buckets, buckets * rows
    if (layers := resolution.discomfort_buckets) > 1:
        spent = discomfort - discomfort.min()
        layer = (spent * ((layers - 0.5) / max(spent.max(), 1e-9))).astype(np.int64)
        bucket, buckets = bucket + layer * buckets, buckets * layers
    if task.phase_count > 1:
        bucket = bucket + paths[_PHASE].astype(np.int64) * buckets
        buckets *= task.phase_count

    score = paths[_COST] + objective.multiplier * discomfort - objective.heat_value * heat
    lowest = np.full(buckets, np.inf)
    np.minimum.at(lowest, bucket, score)
    (winners,) = (score == lowest[bucket]).nonzero()
    first = np.full(buckets, len(score))
    np.minimum.at(first, bucket[winners], winners)
    return first[first < len(score)]


def _buckets(values: FloatArray, gamma: float, grid: Grid) -> tuple[IntArray, int]:
    """Return the bucket of each value, and how many buckets there are."""
    offset = values - values.min()
    span = float(offset.max())
    per_kelvin = 1 / bucket_width(span, gamma, grid)
    return (offset * per_kelvin).astype(np.int64), int(span * per_kelvin) + 1


def _trace(history: list[tuple[IntArray, int]], path: int) -> Schedule:
    schedule = np.zeros(len(history), np.uint8)
    for slot in reversed(range(len(history))):
        children, parents = history[slot]
        schedule[slot], path = divmod(int(children[path]), parents)
    return schedule
