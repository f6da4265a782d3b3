"""A plain thermostat that is warm on time: what every saving is measured against."""

import numpy as np

from .arrays import FloatArray, Schedule
from .comfort import ROUNDING_K
from .problem import HeatingProblem


def baseline(problem: HeatingProblem) -> Schedule:
    """Track the reference at home and stay off when away, unless a bound needs otherwise."""
    slots, limits, comfort = problem.slots, problem.binding_limits, problem.comfort
    heat, usable = problem.heater.heat, np.isfinite(problem.heater.kw)
    runs = usable[:, 1:].any(axis=1)
    effect = problem.dynamics.gamma_matrix(slots).T
    most = _from_each_slot_on(effect, np.where(usable, heat, 0.0).max(axis=1))
    gentlest = np.where(usable, heat, np.inf)[:, 1:].min(axis=1)
    least = _from_each_slot_on(effect, np.where(runs, gentlest, 0.0))

    schedule = np.zeros(slots, np.uint8)
    coasting = problem.temperatures(schedule)
    is_on, locked = limits.is_on, limits.locked
    for slot in range(slots):
        off_run, on_run = (limits.min_off, max(locked, 1)) if is_on else (1, limits.min_on)
        (levels,) = usable[slot].nonzero()
        if locked > 0:
            levels = levels[(levels > 0) == is_on]
        elif not runs[slot : slot + on_run].all():
            levels = levels[:1]
        # For each level: the air if no heat followed, and the warmest and coolest that can follow.
        air, is_off = coasting + heat[slot, levels, None] * effect[slot], levels[:, None] == 0
        warmest = air + np.where(is_off, most[min(slot + off_run, slots)], most[slot + 1])
        coolest = air + ~is_off * (least[slot + 1] - least[min(slot + on_run, slots)])
        miss = np.abs(air[:, slot] - comfort.reference_c[slot])
        pick = _within_bounds(
            int(miss.argmin()) if comfort.occupied[slot] else 0,
            (comfort.lower_c - warmest)[:, slot:],
            (coolest - comfort.upper_c)[:, slot:],
            off_run,
            on_run,
        )
        schedule[slot], coasting = levels[pick], air[pick]
        if (levels[pick] > 0) != is_on:
            is_on, locked = not is_on, limits.minimum(not is_on)
        locked -= 1
    return problem.as_schedule(schedule)


def _within_bounds(
    wanted: int, too_cold: FloatArray, too_hot: FloatArray, off_run: int, on_run: int
) -> int:
    """Return the row nearest to `wanted` that can keep the bounds; rows are in order of heat."""
    lowest, highest = 0, len(too_cold) - 1
    while lowest < len(too_cold) - 1 and too_cold[lowest].max() > ROUNDING_K:
        lowest += 1
    while highest > 0 and too_hot[highest].max() > ROUNDING_K:
        highest -= 1
    # Where a bound breaks either way, warmth wins, unless heating does the greater harm at once.
    while lowest > highest and too_hot[lowest, :on_run].max() > max(
        too_cold[lowest - 1, :off_run].max(), ROUNDING_K
    ):
        lowest -= 1
    return max(lowest, min(wanted, highest))


def _from_each_slot_on(effect: FloatArray, heat: FloatArray) -> FloatArray:
    """Row t is the warming if `heat` is given from slot t onwards. The last row is for never."""
    warming = np.zeros((len(heat) + 1, len(heat)))
    warming[:-1] = np.cumsum((heat[:, None] * effect)[::-1], axis=0)[::-1]
    return warming
