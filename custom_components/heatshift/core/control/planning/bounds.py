"""Fitting the bounds of a plan to a long warm-up, and to a sun that overheats the room anyway."""

import numpy as np

from ...arrays import FloatArray
from ...model import Dynamics
from ...problem import HeatingProblem
from ...slots import SLOTS_PER_HOUR

# A shorter warm-up is left to the planner and its margin.
LONG_SLOTS = 8 * SLOTS_PER_HOUR
# A heater that is flat out cannot catch up, and a cold building is outside all that the model has
# seen. So this much of its power is counted on, and the rest is kept for surprises.
RELIED_ON = 0.8
# Where the bound is out of reach, days more of heat for the last of this are not worth their cost.
_NEAR_ENOUGH_K = 0.1
# About the error in a forecast of the sun's peak, and a thermostat's own ripple before it.
_SUN_SLACK_K = 0.5


def sunlit_upper_c(problem: HeatingProblem) -> FloatArray:
    """Return upper bounds that give way where free heat takes a thermostat's room past them.

    Held to the household's, a plan would keep the room cold all night to take the edge off noon.
    """
    comfort, start = problem.comfort, problem.initial_state
    target_c = np.where(comfort.occupied, comfort.reference_c, comfort.lower_c)
    full_heat = problem.heater.heat[:, -1]
    heat = _holding_heat(problem.dynamics, start, problem.upsilon, full_heat, target_c)
    air_c = problem.dynamics.simulate(*start, heat, problem.upsilon)[0]
    is_free = air_c > comfort.reference_c.max() + _SUN_SLACK_K
    return np.maximum(comfort.upper_c, np.where(is_free, air_c + _SUN_SLACK_K, -np.inf))


def warm_up_floor_c(
    dynamics: Dynamics,
    start: tuple[float, float],
    upsilon: FloatArray,
    full_heat: FloatArray,
    lower_c: FloatArray,
    arrival: int,
) -> FloatArray:
    """Return lower bounds that lead up to slot `arrival` at a pace that the heater can keep."""
    slots = arrival + 1
    holding = _holding_heat(dynamics, start, upsilon[:slots], full_heat, lower_c[:arrival])
    held_c = dynamics.simulate(*start, holding, upsilon[:slots])[0][-1]
    spare = np.maximum(RELIED_ON * full_heat[:slots] - holding, 0.0)
    # What it adds at the arrival to heat for the last slot, the last two, and so on.
    gain_k = np.cumsum(dynamics.response(slots) * spare[::-1])
    needed_k = min(lower_c[arrival] - held_c, gain_k[-1] - _NEAR_ENOUGH_K)
    run = int(np.searchsorted(gain_k, needed_k)) + 1
    if run < LONG_SLOTS:
        return lower_c
    heat = holding + spare * (np.arange(slots) >= slots - run)
    path_c = dynamics.simulate(*start, heat, upsilon[:slots])[0]
    # The path is lifted by what it misses, so that being behind calls for full heat at once.
    path_c = np.minimum(path_c + max(lower_c[arrival] - path_c[-1], 0.0), lower_c[arrival])
    floor_c, warming = lower_c.copy(), slice(slots - run, slots)
    floor_c[warming] = np.maximum(lower_c[warming], path_c[warming])
    return floor_c


def _holding_heat(
    dynamics: Dynamics,
    start: tuple[float, float],
    upsilon: FloatArray,
    full_heat: FloatArray,
    lower_c: FloatArray,
) -> FloatArray:
    """Return the least heat that keeps to some lower bounds. Any slot past them has none."""
    heat, (air_c, mass_c) = np.zeros(len(upsilon)), start
    for slot, bound_c in enumerate(lower_c.tolist()):
        air_c, mass_c = dynamics.step(air_c, mass_c, 0.0, upsilon[slot])
        heat[slot] = min(max((bound_c - air_c) / dynamics.gamma, 0.0), full_heat[slot])
        air_c += dynamics.gamma * heat[slot]
    return heat
