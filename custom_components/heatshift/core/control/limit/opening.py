"""One schedule for all of a home's zones, which keeps every minimum that its limit allows."""

from collections.abc import Sequence

import numpy as np

from ...arrays import FloatArray, Schedule
from ...problem import HeatingProblem

# A zone counts on the heat that holds its highest bound, and on one of these shares of the rest of
# its power. The slower, the sooner it asks for heat, and the less room is left for saving. So the
# first that keeps all warm is taken.
_PACES = (0.6, 0.3, 0.1, 0.0, -0.1)
_HARMLESS_K = 0.05


def joint_opening(problems: Sequence[HeatingProblem], room_kw: FloatArray) -> list[Schedule]:
    """Return schedules that give each slot to the zones furthest behind their warm-up."""
    tried = []
    for pace in _PACES:
        schedules, worst_k = _share_out(problems, room_kw, pace)
        tried.append((round(worst_k / _HARMLESS_K), -pace, schedules))
        if worst_k <= _HARMLESS_K:
            break
    schedules = min(tried, key=lambda each: each[:2])[2]
    return [problem.as_schedule(each) for problem, each in zip(problems, schedules, strict=True)]


def _share_out(
    problems: Sequence[HeatingProblem], room_kw: FloatArray, pace: float
) -> tuple[FloatArray, float]:
    """Return each zone's levels, and the mean of the zones' worst avoidable shortfalls."""
    slots = problems[0].slots
    response = np.array([each.dynamics.response(slots) for each in problems])
    heat = np.array([_heat_counted_on(each, pace) for each in problems])
    warm_up_k = heat[:, None] * response.cumsum(axis=1)
    air_c = np.array([each.temperatures(np.zeros(slots, np.uint8)) for each in problems])
    lower_c = np.array([each.comfort.lower_c for each in problems])
    runs = [(each.limits.is_on, each.limits.locked) for each in problems]
    schedules = np.zeros((len(problems), slots))
    for slot in range(slots):
        # How far each would miss its worst bound, if it waited one more slot to begin.
        missed_k = lower_c[:, slot:] - air_c[:, slot:]
        missed_k[:, 1:] -= warm_up_k[:, : slots - slot - 1]
        behind_k = missed_k.max(axis=1).tolist()
        must_run = [is_on and locked > 0 for is_on, locked in runs]
        left_kw = float(room_kw[slot])
        for zone in sorted(range(len(problems)), key=lambda z: (not must_run[z], -behind_k[z])):
            problem, (is_on, locked) = problems[zone], runs[zone]
            level = 0
            if must_run[zone] or (behind_k[zone] > 0 and (is_on or locked <= 0)):
                headroom_k = float(problem.comfort.upper_c[slot] - air_c[zone, slot])
                level = _highest_level(problem, slot, left_kw, headroom_k)
            if level:
                schedules[zone, slot] = level
                left_kw -= problem.heater.kw[slot, level]
                air_c[zone, slot:] += (
                    problem.heater.heat[slot, level] * response[zone, : slots - slot]
                )
            if bool(level) != is_on:
                locked = problem.limits.minimum(bool(level))
            runs[zone] = bool(level), locked - 1
    # A room that is cold already must not hide what happens to it later.
    shortfall_k = np.maximum(lower_c - air_c, 0.0)
    has_been_warm = np.logical_or.accumulate(shortfall_k == 0, axis=1)
    worst_k = np.where(has_been_warm, shortfall_k, 0.0).max(axis=1) + shortfall_k.mean(axis=1)
    return schedules, float(worst_k.mean())


def _heat_counted_on(problem: HeatingProblem, pace: float) -> float:
    full = float(problem.heater.heat[:, -1].mean())
    held_c = float(problem.comfort.lower_c.max())
    unheated_c, _ = problem.dynamics.step(held_c, held_c, 0.0, float(problem.upsilon.mean()))
    holding = min(max((held_c - unheated_c) / problem.dynamics.gamma, 0.0), full)
    return max(holding + pace * (full - holding), 0.0)


def _highest_level(problem: HeatingProblem, slot: int, room_kw: float, headroom_k: float) -> int:
    levels = zip(problem.heater.kw[slot].tolist(), problem.heater.heat[slot].tolist(), strict=True)
    fitting = (
        level
        for level, (kw, heat) in enumerate(levels)
        if kw <= room_kw + 1e-9 and heat * problem.dynamics.gamma <= headroom_k
    )
    return max(fitting, default=0)
