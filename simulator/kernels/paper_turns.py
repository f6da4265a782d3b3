"""Turns under the paper's strategies, for first-order homes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heatshift.arrays import BoolArray, FloatArray, IntArray, Schedule
from heatshift.cost_terms import CostTables, Slopes, add_load, price_at, slopes_of
from heatshift.paper_step import PRICE_ROUNDING

from .compile import inlined, kernel
from .cost_by_slot import fold_walls
from .lanes import LANES
from .paper_compensation import NO_COMPENSATION, compensate
from .paper_shift import (
    NO_SLOT,
    UNLISTED,
    demand_shift,
    list_shifts,
    make_scratch,
    survey,
    widest_gap,
)
from .physics import POWER, Homes

# Enough for nearly every home of the paper's scenario, whose runs have the long, quiet tails.
_ROWS_A_HOME = 112
_UNASKED = UNLISTED - 1


class Passers(NamedTuple):
    """The shifts open to each home that has passed, which stay the same until it moves.

    In half of a run's rounds next to nobody moves. A list shows that in a tenth of the time.
    """

    shifts: NDArray[np.uint8]
    counts: IntArray


def no_passers(homes: int) -> Passers:
    """Return the lists for the start of a run."""
    return Passers(np.empty((homes, _ROWS_A_HOME, 3), np.uint8), np.full(homes, _UNASKED))


@kernel
def take_turns(
    homes: Homes,
    schedules: Schedule,
    tables: CostTables,
    has_limit: BoolArray,
    compensation: int,
    passers: Passers,
    order: IntArray,
) -> None:
    """Give some homes their turns in order, keeping the ledger in step."""
    slots = schedules.shape[1]
    slopes, scratch, padded = slopes_of(tables), make_scratch(slots), np.zeros(slots + 2 * LANES)
    prices, has_walls = padded[LANES:-LANES], has_limit.any()
    for slot in range(slots):
        prices[slot] = price_at(tables, slot)
    for home in order:
        power_kw, group, listed = homes.traits[home, POWER], homes.group[home], passers.counts[home]
        own_slopes = slopes
        if has_walls:
            own_slopes = fold_walls(tables, has_limit, group, schedules[home], power_kw, prices)
        # A shift must leave the two prices in order, and moves each by at least this slope.
        needed = max(2 * slopes[0] * power_kw - 2 * PRICE_ROUNDING, 0.0)
        if listed >= 0 and widest_gap(prices, padded, passers.shifts[home], listed) <= needed:
            continue
        moves = _step(homes, home, schedules[home], prices, own_slopes, compensation, scratch)
        if moves[0] != NO_SLOT:
            passers.counts[home] = _UNASKED
        elif listed == _UNASKED:
            passers.counts[home] = list_shifts(schedules[home], scratch, passers.shifts[home])
        for slot, change_kw in zip(moves, (-power_kw, power_kw, power_kw)):  # noqa: B905
            if slot != NO_SLOT:
                add_load(tables, group, slot, change_kw)
                prices[slot] = price_at(tables, slot)


@kernel
def respond(
    homes: Homes,
    home: int,
    schedule: Schedule,
    prices: FloatArray,
    slopes: Slopes,
    compensation: int,
) -> bool:
    """Turn a home's schedule into its proposal, and say whether that changed it."""
    scratch = make_scratch(len(prices))
    return _step(homes, home, schedule, prices, slopes, compensation, scratch)[0] != NO_SLOT


@inlined
def _step(
    homes: Homes,
    home: int,
    schedule: Schedule,
    prices: FloatArray,
    slopes: Slopes,
    compensation: int,
    scratch: FloatArray,
) -> tuple[int, int, int]:
    """Change `schedule` in place. Return t1, t2 and t0, with `NO_SLOT` for a move not made."""
    survey(homes, home, schedule, prices, scratch)
    t1, t2 = demand_shift(schedule, prices, slopes, homes.traits[home, POWER], scratch)
    if t1 == NO_SLOT:
        return NO_SLOT, NO_SLOT, NO_SLOT
    schedule[t1], schedule[t2] = False, True
    t0 = NO_SLOT
    if compensation != NO_COMPENSATION:
        t0 = compensate(homes, home, schedule, prices, slopes, (t1, t2), compensation, scratch)
    if t0 != NO_SLOT:
        schedule[t0] = True
    return t1, t2, t0
