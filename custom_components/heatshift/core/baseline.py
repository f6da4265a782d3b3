"""A plain thermostat that is warm on time: what every saving is measured against.

Plain loops, because the simulator compiles `thermostat` as it is. It replaces only `overruns` and
`take`, which it needs without temporary arrays.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import BoolArray, FloatArray, Schedule
from .comfort import ROUNDING_K
from .model import Physics, advance
from .problem import HeatingProblem


class Setting(NamedTuple):
    """A zone's problem as plain numbers. `heat` and `kw` are by slot and level.

    `runs` is the minimum on and off times, whether the heater is on, and how long it must stay so.
    """

    physics: Physics
    initial: tuple[float, float]
    upsilon: FloatArray
    lower_c: FloatArray
    upper_c: FloatArray
    reference_c: FloatArray
    occupied: BoolArray
    heat: FloatArray
    kw: FloatArray
    runs: tuple[int, int, bool, int]


def baseline(problem: HeatingProblem) -> Schedule:
    """Track the reference at home and stay off when away, unless a bound needs otherwise."""
    return problem.as_schedule(thermostat(setting_of(problem)))


def setting_of(problem: HeatingProblem) -> Setting:
    """Return a problem in fresh arrays, so that compiled code always sees the same types."""
    comfort, limits = problem.comfort, problem.binding_limits
    rows = problem.upsilon, comfort.lower_c, comfort.upper_c, comfort.reference_c
    upsilon, lower_c, upper_c, reference_c = np.array(rows, float)
    return Setting(
        problem.dynamics.physics,
        problem.initial_state,
        upsilon,
        lower_c,
        upper_c,
        reference_c,
        np.array(comfort.occupied, bool),
        problem.heater.heat,
        problem.heater.kw,
        (int(limits.min_on), int(limits.min_off), bool(limits.is_on), int(limits.locked)),
    )


def thermostat(zone: Setting) -> NDArray[np.uint8]:
    """Return the baseline's level in each slot."""
    heat, kw, (min_on, min_off, is_on, locked) = zone.heat, zone.kw, zone.runs
    slots, levels = heat.shape
    most, least, response, coasting, room_down, room_up = _outlook(zone)
    schedule, allowed = np.zeros(slots, np.uint8), np.empty(levels, np.int64)
    for slot in range(slots):
        off_run, on_run = (min_off, max(locked, 1)) if is_on else (1, min_on)
        may_run = is_on or locked <= 0
        for later in range(slot, min(slot + on_run, slots)):
            may_run = may_run and least[later] < inf
        count = wanted = 0
        for level in range(1 if is_on and locked > 0 else 0, levels if may_run else 1):
            if kw[slot, level] < inf:
                if count and zone.occupied[slot]:
                    halfway = (heat[slot, allowed[wanted]] + heat[slot, level]) / 2
                    if zone.reference_c[slot] - coasting[slot] > response[0] * halfway:
                        wanted = count
                allowed[count], count = level, count + 1

        # A choice to stop or start binds the slots after it too.
        if_off = _after_run(room_down, response, most, slot, off_run)
        if_on = _after_run(room_up, response, least, slot, on_run if may_run else 1)
        lowest = 0
        while lowest < count - 1 and overruns(
            room_down if allowed[lowest] else if_off,
            response,
            slot,
            most[slot] - heat[slot, allowed[lowest]],
        ):
            lowest += 1
        highest = max(lowest, wanted)
        while highest > 0 and overruns(if_on, response, slot, heat[slot, allowed[highest]]):
            highest -= 1
        # If a bound breaks either way, warmth wins, unless heating does the greater harm at once.
        while lowest > highest:
            less, more = allowed[lowest - 1], allowed[lowest]
            withheld = most[slot] - heat[slot, less]
            too_cold = _worst(room_down if less else if_off, response, slot, withheld, off_run)
            if _worst(if_on, response, slot, heat[slot, more], on_run) <= too_cold:
                break
            lowest -= 1

        level = schedule[slot] = allowed[max(lowest, highest)]
        take(room_down, response, slot, most[slot] - heat[slot, level])
        take(room_up, response, slot, heat[slot, level])
        take(coasting, response, slot, -heat[slot, level])
        if (level > 0) != is_on:
            is_on, locked = not is_on, min_off if is_on else min_on
        locked -= 1
    return schedule


def overruns(room: FloatArray, response: FloatArray, slot: int, heat: float) -> bool:
    """Say whether the effect of some heat in a slot is ever more than there is room for."""
    return bool((heat * response[: len(room) - slot] - room[slot:]).max() > ROUNDING_K)


def take(room: FloatArray, response: FloatArray, slot: int, heat: float) -> None:
    """Take the effect of some heat in a slot out of the room that is left."""
    room[slot:] -= heat * response[: len(room) - slot]


def _outlook(zone: Setting) -> tuple[FloatArray, ...]:
    """Return rows by slot: the most and the least heat of a running heater, the warming from one
    slot of heat, and the air with no heat; then how far the air under the most heat is above its
    lower bound, and how far with none it is below its upper bound."""
    rows = np.zeros((6, len(zone.upsilon)))
    most, least, response, coasting, room_down, room_up = (
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        rows[5],
    )
    pulse, cold, warm = (0.0, 0.0), zone.initial, zone.initial
    for slot in range(len(most)):
        least[slot] = inf
        for level in range(1, zone.heat.shape[1]):
            if zone.kw[slot, level] < inf:
                most[slot] = zone.heat[slot, level]
                least[slot] = min(least[slot], most[slot])
        pulse = advance(zone.physics, pulse[0], pulse[1], 0.0 if slot else 1.0, 0.0)
        cold = advance(zone.physics, cold[0], cold[1], 0.0, zone.upsilon[slot])
        warm = advance(zone.physics, warm[0], warm[1], most[slot], zone.upsilon[slot])
        response[slot], coasting[slot] = pulse[0], cold[0]
        room_down[slot], room_up[slot] = warm[0] - zone.lower_c[slot], zone.upper_c[slot] - cold[0]
    return most, least, response, coasting, room_down, room_up


def _after_run(
    room: FloatArray, response: FloatArray, heat: FloatArray, slot: int, run: int
) -> FloatArray:
    if run > 1:
        room = room.copy()
        for later in range(slot + 1, min(slot + run, len(room))):
            take(room, response, later, heat[later])
    return room


def _worst(room: FloatArray, response: FloatArray, slot: int, heat: float, run: int) -> float:
    worst = ROUNDING_K
    for later in range(slot, min(slot + run, len(room))):
        worst = max(worst, heat * response[later - slot] - room[later])
    return worst


HELPERS = (_outlook, _after_run, _worst)
"""The other functions that `thermostat` needs compiled."""
