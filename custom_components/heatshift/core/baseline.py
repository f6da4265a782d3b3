"""A plain thermostat that is warm on time: what every saving is measured against.

Plain loops, because the simulator compiles `thermostat` as it is. It replaces only `overruns` and
`add_heat`, which it needs without temporary arrays.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from .arrays import BoolArray, FloatArray, Schedule
from .comfort import ROUNDING_K
from .model import Physics, advance
from .problem import HeatingProblem

# The thermostat works in a table with a column for each slot. `_WARMTH` is the air if no more heat
# is given. `_CHILL` is minus the air if all the heat that is left is given, so that too cold and
# too hot are both a row that passes its limit. The row after each is its copy for a run.
_WARMTH, _WARMTH_IF_ON, _WARMTH_LIMIT, _CHILL, _CHILL_IF_OFF, _CHILL_LIMIT = range(6)
RESPONSE, _MOST, _LEAST, ROWS = range(6, 10)


class ZoneArrays(NamedTuple):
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
    schedule = np.zeros(problem.slots, np.uint8)
    thermostat(arrays_of(problem), np.empty((ROWS, problem.slots)), schedule)
    return problem.as_schedule(schedule)


def arrays_of(problem: HeatingProblem) -> ZoneArrays:
    """Return a problem in fresh arrays, so that compiled code always sees the same types."""
    comfort, limits = problem.comfort, problem.binding_limits
    rows = problem.upsilon, comfort.lower_c, comfort.upper_c, comfort.reference_c
    upsilon, lower_c, upper_c, reference_c = np.array(rows, float)
    return ZoneArrays(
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


def thermostat(zone: ZoneArrays, table: FloatArray, schedule: Schedule) -> None:
    """Fill `schedule` with the baseline's levels, working in a table of `ROWS` rows."""
    slots, (min_on, min_off, is_on, locked) = len(schedule), zone.runs
    _fill_table(zone, table)
    for slot in range(slots):
        off_run, on_run = (min_off, 1) if is_on else (1, min_on)
        off_end, on_end = min(slot + off_run, slots), min(slot + max(on_run, locked), slots)
        may_run = is_on or locked <= 0
        for later in range(slot, on_end):
            may_run = may_run and table[_LEAST, later] < inf
        level = _choose(zone, table, slot, is_on and locked > 0, off_end, on_end) if may_run else 0
        schedule[slot] = level
        add_heat(table, _WARMTH, slot, zone.heat[slot, level])
        add_heat(table, _CHILL, slot, table[_MOST, slot] - zone.heat[slot, level])
        if (level > 0) != is_on:
            is_on, locked = not is_on, min_off if is_on else min_on
        locked -= 1


def overruns(table: FloatArray, row: int, limit: int, slot: int, heat: float) -> bool:
    """Say whether some heat in a slot would ever take a row past its limit."""
    change = heat * table[RESPONSE, : table.shape[1] - slot]
    return bool((table[row, slot:] + change - table[limit, slot:]).max() > ROUNDING_K)


def add_heat(table: FloatArray, row: int, slot: int, heat: float) -> None:
    """Add the effect of some heat in a slot to a row."""
    table[row, slot:] += heat * table[RESPONSE, : table.shape[1] - slot]


def _choose(
    zone: ZoneArrays, table: FloatArray, slot: int, must_run: bool, off_end: int, on_end: int
) -> int:
    """Go up through the levels for as long as the last one is not enough and the next does no harm.

    A stop lasts until `off_end`, and a run until `on_end`.
    """
    if_off = _after_run(table, _CHILL, _MOST, slot, off_end)
    if_on = _after_run(table, _WARMTH, _LEAST, slot, on_end)
    shortfall, chosen = zone.reference_c[slot] - table[_WARMTH, slot], 0
    for level in range(1, zone.heat.shape[1]):
        if zone.kw[slot, level] == inf:
            continue
        if chosen > 0 or not must_run:
            less, more = zone.heat[slot, chosen], zone.heat[slot, level]
            chill, withheld = _CHILL if chosen else if_off, table[_MOST, slot] - less
            too_cold = overruns(table, chill, _CHILL_LIMIT, slot, withheld)
            is_nearer = zone.occupied[slot] and shortfall > zone.physics[1] * (less + more) / 2
            if not (too_cold or is_nearer):
                break
            # If a bound breaks either way, warmth wins, unless it does the greater harm at once.
            if overruns(table, if_on, _WARMTH_LIMIT, slot, more) and (
                not too_cold
                or _harm(table, if_on, _WARMTH_LIMIT, slot, on_end, more)
                > _harm(table, chill, _CHILL_LIMIT, slot, off_end, withheld)
            ):
                break
        chosen = level
    return chosen


def _fill_table(zone: ZoneArrays, table: FloatArray) -> None:
    pulse, cold, warm = (0.0, 0.0), zone.initial, zone.initial
    for slot in range(len(zone.upsilon)):
        most, least = 0.0, inf
        for level in range(1, zone.heat.shape[1]):
            if zone.kw[slot, level] < inf:
                most, least = zone.heat[slot, level], min(least, zone.heat[slot, level])
        pulse = advance(zone.physics, pulse[0], pulse[1], 0.0 if slot else 1.0, 0.0)
        cold = advance(zone.physics, cold[0], cold[1], 0.0, zone.upsilon[slot])
        warm = advance(zone.physics, warm[0], warm[1], most, zone.upsilon[slot])
        table[RESPONSE, slot], table[_MOST, slot], table[_LEAST, slot] = pulse[0], most, least
        table[_WARMTH, slot], table[_WARMTH_LIMIT, slot] = cold[0], zone.upper_c[slot]
        table[_CHILL, slot], table[_CHILL_LIMIT, slot] = -warm[0], -zone.lower_c[slot]


def _after_run(table: FloatArray, row: int, heats: int, slot: int, end: int) -> int:
    """Return a row like `row` that also counts the slots which a run from `slot` commits."""
    if end == slot + 1:
        return row
    for later in range(slot, table.shape[1]):
        table[row + 1, later] = table[row, later]
    for later in range(slot + 1, end):
        add_heat(table, row + 1, later, table[heats, later])
    return row + 1


def _harm(table: FloatArray, row: int, limit: int, slot: int, end: int, heat: float) -> float:
    worst = ROUNDING_K
    for later in range(slot, end):
        worst = max(
            worst, table[row, later] + heat * table[RESPONSE, later - slot] - table[limit, later]
        )
    return worst


COMPILABLE = (thermostat, _choose, _fill_table, _after_run, _harm)
