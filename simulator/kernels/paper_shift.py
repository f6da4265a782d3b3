"""The paper's demand shift for a first-order home: the core's move, without its matrices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from heatshift.arrays import FloatArray, Schedule
from heatshift.comfort import ROUNDING_K
from heatshift.cost_terms import Slopes, price_after
from heatshift.paper_step import PRICE_ROUNDING

from .compile import inlined, part, unsigned
from .lanes import COUNTING, LANES, eight, if_positive, load, lowest, put, total
from .physics import INITIAL, Homes

NO_SLOT = -1
# Rows of the scratch table. Room is how far a temperature may fall or rise, and lasting room is the
# same for a change that fades from that slot on. Reach is the first slot that has no room for the
# change which one slot of heat makes. Fading is the response, backwards.
AIR, RESPONSE, _FADING, _ROOM_DOWN, ROOM_UP, _LASTING_DOWN, _LASTING_UP = range(7)
_REACH_DOWN, _REACH_UP, OFF_PRICE, ERROR, WEIGHT, GAIN, PRICE, _SPARE = range(7, 15)

UNLISTED = -1
_DEAREST = np.finfo(float).max
_BITS = 2.0**COUNTING
# For each byte, infinity in the lanes whose bit is not set.
_BARRED = np.where(np.arange(256)[:, None] & _BITS.astype(int), 0.0, np.inf)


@part
def make_scratch(slots: int) -> FloatArray:
    """Return a table to work in. Vectors run past the ends of rows, into slots that never win."""
    scratch = np.zeros((_SPARE + 1, slots + LANES))
    scratch[OFF_PRICE - 1 : OFF_PRICE + 1], scratch[ROOM_UP] = np.inf, np.inf
    return scratch


@inlined
def survey(
    homes: Homes, home: int, schedule: Schedule, prices: FloatArray, scratch: FloatArray
) -> None:
    """Fill in the rows that say which shifts keep the bounds."""
    psi, gamma, slots = homes.traits[home, 0], homes.traits[home, 1], len(prices)
    # `advance` for one state, in an order that leaves only two operations waiting on the last slot.
    air, warming = homes.traits[home, INITIAL], gamma
    for slot in range(unsigned(slots)):
        air = scratch[AIR, slot] = psi * air + (homes.upsilon[home, slot] + gamma * schedule[slot])
        scratch[RESPONSE, slot] = scratch[_FADING, unsigned(slots - 1) - slot] = warming
        warming *= psi
    for slot in range(unsigned(slots)):
        air = scratch[AIR, slot]
        scratch[_ROOM_DOWN, slot] = max(air - homes.lower_c[home, slot], 0.0) + ROUNDING_K
        scratch[ROOM_UP, slot] = max(homes.upper_c[home, slot] - air, 0.0) + ROUNDING_K
    for slot in range(unsigned(slots)):
        scratch[OFF_PRICE, slot] = np.inf if schedule[slot] else prices[slot]
    growth, down, up = 1 / psi, np.inf, np.inf
    for ahead in range(slots):
        slot = unsigned(slots - 1 - ahead)
        down = scratch[_LASTING_DOWN, slot] = min(down * growth, scratch[_ROOM_DOWN, slot])
        up = scratch[_LASTING_UP, slot] = min(up * growth, scratch[ROOM_UP, slot])
    _find_reach(scratch, slots, _ROOM_DOWN, _REACH_DOWN)
    _find_reach(scratch, slots, ROOM_UP, _REACH_UP)


@inlined
def _find_reach(scratch: FloatArray, slots: int, room: int, reach: int) -> None:
    """A slot with room for one slot's heat has room for all earlier heat, and is passed over."""
    tight = slots
    for slot in range(slots - 1, -1, -1):
        while (
            tight < slots
            and scratch[RESPONSE, unsigned(tight - slot)] <= scratch[room, unsigned(tight)]
        ):
            tight = int(scratch[_SPARE, unsigned(tight)])
        scratch[_SPARE, unsigned(slot)] = tight
        tight = slot if scratch[RESPONSE, 0] > scratch[room, unsigned(slot)] else tight
        scratch[reach, unsigned(slot)] = tight


@inlined
def demand_shift(
    schedule: Schedule, prices: FloatArray, slopes: Slopes, power_kw: float, scratch: FloatArray
) -> tuple[int, int]:
    """Return t1 and t2 for a surveyed home, or `NO_SLOT` twice.

    After the later of the two the change only fades, so lasting room covers all those slots.
    """
    best_gap, best_price, best_t1, slots = PRICE_ROUNDING, 0.0, NO_SLOT, len(prices)
    cheapest = eight(scratch, OFF_PRICE, 0)
    for first in range(LANES, slots, LANES):
        cheapest = np.minimum(cheapest, eight(scratch, OFF_PRICE, first))
    least, gamma = lowest(cheapest), scratch[RESPONSE, 0]
    for t1 in range(slots):
        if not schedule[unsigned(t1)] or prices[unsigned(t1)] - least <= best_gap:
            continue
        cheapest, must_remain = (
            _earlier(scratch, t1, t1 - LANES),
            gamma - scratch[_LASTING_DOWN, unsigned(t1)],
        )
        for first in range(t1 - 2 * LANES, -LANES, -LANES):
            if scratch[RESPONSE, unsigned(t1 - first - LANES)] < must_remain:
                break
            cheapest = np.minimum(cheapest, _earlier(scratch, t1, first))
        for first in range(t1 + 1, min(int(scratch[_REACH_DOWN, unsigned(t1)]) + 1, slots), LANES):
            cheapest = np.minimum(cheapest, _later(scratch, t1, first))
        price, dearer = lowest(cheapest), prices[unsigned(t1)]
        if dearer - price > best_gap:
            after = price_after(slopes, dearer, -power_kw) - price_after(slopes, price, power_kw)
            if after >= -PRICE_ROUNDING:
                best_gap, best_price, best_t1 = dearer - price, price, t1
    for t2 in range(slots if best_t1 != NO_SLOT else 0):
        if scratch[OFF_PRICE, t2] == best_price:
            offered = (
                _earlier(scratch, best_t1, t2) if t2 < best_t1 else _later(scratch, best_t1, t2)
            )
            put(scratch, _SPARE, 0, offered)
            if scratch[_SPARE, 0] == best_price:
                return best_t1, t2
    return NO_SLOT, NO_SLOT


@inlined
def _earlier(scratch: FloatArray, t1: int, t2: int) -> Any:
    """Return the prices of eight slots from t2, or infinity where t1's heat cannot come forward."""
    remains = eight(scratch, _FADING, scratch.shape[1] - LANES - 1 - t1 + t2)
    too_cold = scratch[RESPONSE, 0] - scratch[_LASTING_DOWN, unsigned(t1)] - remains
    too_hot = t1 - eight(scratch, _REACH_UP, t2)
    return if_positive(np.maximum(too_cold, too_hot), np.inf, eight(scratch, OFF_PRICE, t2))


@inlined
def _later(scratch: FloatArray, t1: int, t2: int) -> Any:
    """Return the prices of eight slots from t2, or infinity where t1's heat cannot wait."""
    too_cold = load(COUNTING, 0) + (t2 - scratch[_REACH_DOWN, unsigned(t1)])
    gained = scratch[RESPONSE, 0] - eight(scratch, RESPONSE, t2 - t1)
    too_hot = gained - eight(scratch, _LASTING_UP, t2)
    return if_positive(np.maximum(too_cold, too_hot), np.inf, eight(scratch, OFF_PRICE, t2))


@inlined
def list_shifts(schedule: Schedule, scratch: FloatArray, shifts: NDArray[np.uint8]) -> int:
    """Write down every shift that keeps the bounds, and return the rows used, or `UNLISTED`.

    A row is a t1, the slot after eight t2s, and a bit for each of those that t1's heat can go to.
    """
    count, slots = 0, len(schedule)
    for t1 in range(slots):
        for first in range(t1 % LANES - LANES if schedule[t1] else slots, slots, LANES):
            prices = _earlier(scratch, t1, first) if first < t1 else _later(scratch, t1, first)
            bits = int(total(if_positive(prices - _DEAREST, 0.0, load(_BITS, 0))))
            if bits:
                if count == len(shifts) or max(t1, first + LANES) > 255:
                    return UNLISTED
                shifts[count, 0], shifts[count, 1], shifts[count, 2] = t1, first + LANES, bits
                count += 1
    return count


@inlined
def widest_gap(
    prices: FloatArray, padded: FloatArray, shifts: NDArray[np.uint8], count: int
) -> float:
    """Return the most that a listed shift lowers the price; `padded` has eight more either side."""
    rise = load(_BARRED, 0)
    for row in range(unsigned(count)):
        offered = load(padded, shifts[row, 1]) + load(_BARRED, shifts[row, 2] * LANES)
        rise = np.minimum(offered - prices[shifts[row, 0]], rise)
    return -float(lowest(rise))
