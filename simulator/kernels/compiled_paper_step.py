"""The core's household step for first-order homes: the same moves, without the matrices."""

import numpy as np

from heatshift.arrays import BoolArray, FloatArray, IntArray, Schedule
from heatshift.comfort import ROUNDING_K
from heatshift.cost_terms import (
    FLEET,
    CostTables,
    Slopes,
    add_load,
    mean_price,
    price_after,
    price_at,
    slopes_of,
)
from heatshift.paper_step import COMFORT_ROUNDING, PRICE_ROUNDING

from .compile import kernel, part
from .ledger import fold_walls
from .physics import POWER, Homes, simulate

NO_COMPENSATION, FLAT_WEIGHT, COMFORT_WEIGHT = range(3)
NO_SLOT = -1
# Rows of the scratch array. Room is how far a temperature may fall or rise; lasting room is the
# same for a change that fades from that slot on.
_AIR, _RESPONSE, _ROOM_DOWN, _ROOM_UP, _LASTING_DOWN, _LASTING_UP, _GAIN, _PRICE = range(8)
SCRATCH_ROWS = 8


@kernel
def paper_turns(
    homes: Homes,
    schedules: Schedule,
    tables: CostTables,
    has_limit: BoolArray,
    compensation: int,
    order: IntArray,
) -> None:
    """Give some homes their turns in order, keeping the ledger in step."""
    slopes, scratch = slopes_of(tables), np.empty((SCRATCH_ROWS, schedules.shape[1]))
    prices, walled = np.empty((2, schedules.shape[1]))
    for slot in range(len(prices)):
        prices[slot] = price_at(tables, slot)
    for home in order:
        power_kw, group, schedule = homes.traits[home, POWER], homes.group[home], schedules[home]
        seen, own_slopes = prices, slopes
        if has_limit[FLEET] or has_limit[group]:
            fold_walls(tables, group, schedule, power_kw, prices, walled)
            seen, own_slopes = walled, (slopes[0], 0.0, 0.0)
        moves = household_step(homes, home, schedule, seen, own_slopes, compensation, scratch)
        for slot, change_kw in zip(moves, (-power_kw, power_kw, power_kw)):  # noqa: B905
            if slot != NO_SLOT:
                add_load(tables, group, slot, change_kw)
                prices[slot] = price_at(tables, slot)


@kernel
def household_step(
    homes: Homes,
    home: int,
    schedule: Schedule,
    prices: FloatArray,
    slopes: Slopes,
    compensation: int,
    scratch: FloatArray,
) -> tuple[int, int, int]:
    """Change `schedule` in place. Return t1, t2 and t0, with `NO_SLOT` for a move not made."""
    psi, gamma, power_kw = homes.traits[home, 0], homes.traits[home, 1], homes.traits[home, POWER]
    slots, lower_c, upper_c = len(prices), homes.lower_c, homes.upper_c
    simulate(homes, home, schedule, scratch[_AIR])
    growth, down, up, warming = 1 / psi, np.inf, np.inf, gamma
    for ahead in range(slots):
        slot = slots - 1 - ahead
        air = scratch[_AIR, slot]
        scratch[_ROOM_DOWN, slot] = max(air - lower_c[home, slot], 0.0) + ROUNDING_K
        scratch[_ROOM_UP, slot] = max(upper_c[home, slot] - air, 0.0) + ROUNDING_K
        down = scratch[_LASTING_DOWN, slot] = min(down * growth, scratch[_ROOM_DOWN, slot])
        up = scratch[_LASTING_UP, slot] = min(up * growth, scratch[_ROOM_UP, slot])
        scratch[_RESPONSE, ahead] = warming
        warming *= psi

    t1, t2 = _demand_shift(schedule, prices, slopes, power_kw, growth, scratch)
    if t1 == NO_SLOT:
        return NO_SLOT, NO_SLOT, NO_SLOT
    schedule[t1], schedule[t2] = False, True
    t0 = NO_SLOT
    if compensation != NO_COMPENSATION:
        t0 = _compensate(homes, home, schedule, prices, slopes, (t1, t2), compensation, scratch)
    if t0 != NO_SLOT:
        schedule[t0] = True
    return t1, t2, t0


@part
def _keeps_price_order(slopes: Slopes, dearer: float, cheaper: float, power_kw: float) -> bool:
    gap = price_after(slopes, dearer, -power_kw) - price_after(slopes, cheaper, power_kw)
    return bool(gap >= -PRICE_ROUNDING)


@part
def _demand_shift(
    schedule: Schedule,
    prices: FloatArray,
    slopes: Slopes,
    power_kw: float,
    growth: float,
    scratch: FloatArray,
) -> tuple[int, int]:
    """Walk outwards from each heated slot until a bound ends the walk.

    After the later of t1 and t2 the change only fades, so one comparison covers all those slots.
    """
    best_gap, best_t1, best_t2 = PRICE_ROUNDING, NO_SLOT, NO_SLOT
    slots, gamma = len(prices), scratch[_RESPONSE, 0]
    cheapest = np.inf
    for slot in range(slots):
        cheapest = min(cheapest, np.inf if schedule[slot] else prices[slot])
    for t1 in range(slots):
        if not schedule[t1] or prices[t1] - cheapest <= best_gap:
            continue
        price, t2, room = np.inf, NO_SLOT, np.inf
        must_remain = gamma - scratch[_LASTING_DOWN, t1]
        for earlier in range(t1 - 1, -1, -1):
            if scratch[_RESPONSE, t1 - earlier] < must_remain:
                break
            room = min(room * growth, scratch[_ROOM_UP, earlier])
            if (room >= gamma) & (prices[earlier] <= price) & (not schedule[earlier]):
                price, t2 = prices[earlier], earlier
        for later in range(t1 + 1, slots):
            if scratch[_RESPONSE, later - 1 - t1] > scratch[_ROOM_DOWN, later - 1]:
                break
            fits = gamma - scratch[_RESPONSE, later - t1] <= scratch[_LASTING_UP, later]
            if fits & (prices[later] < price) & (not schedule[later]):
                price, t2 = prices[later], later
        gap = prices[t1] - price
        if gap > best_gap and _keeps_price_order(slopes, prices[t1], price, power_kw):
            best_gap, best_t1, best_t2 = gap, t1, t2
    return best_t1, best_t2


@part
def _shift_effect(scratch: FloatArray, t1: int, t2: int, slot: int) -> float:
    gained = scratch[_RESPONSE, slot - t2] if slot >= t2 else 0.0
    return float(gained - (scratch[_RESPONSE, slot - t1] if slot >= t1 else 0.0))


@part
def _compensate(
    homes: Homes,
    home: int,
    shifted: Schedule,
    prices: FloatArray,
    slopes: Slopes,
    shift: tuple[int, int],
    compensation: int,
    scratch: FloatArray,
) -> int:
    (t1, t2), slots, power_kw = shift, len(prices), homes.traits[home, POWER]
    saving = mean_price(slopes, prices[t1], -power_kw) - mean_price(slopes, prices[t2], power_kw)
    any_free, any_at_all = False, False
    for t0 in range(slots):
        scratch[_GAIN, t0] = 0.0
        price = price_after(slopes, prices[t0], -power_kw) if t0 == t1 else prices[t0]
        if shifted[t0] or mean_price(slopes, price, power_kw) >= saving - PRICE_ROUNDING:
            continue
        gain = _comfort_gain(homes, home, t0, shift, compensation, scratch)
        if gain > COMFORT_ROUNDING:
            scratch[_GAIN, t0], scratch[_PRICE, t0] = gain, price
            any_free, any_at_all = any_free or price <= 0, True
    if not any_at_all:
        return NO_SLOT
    merit, best = scratch[_GAIN], 0.0
    for t0 in range(slots):
        if merit[t0] > 0:
            price = scratch[_PRICE, t0]
            merit[t0] = merit[t0] * (price <= 0) if any_free else merit[t0] / price
            best = max(best, merit[t0])
    t0 = 0
    while merit[t0] < best * (1 - COMFORT_ROUNDING):
        t0 += 1
    return t0


@part
def _comfort_gain(
    homes: Homes, home: int, t0: int, shift: tuple[int, int], compensation: int, scratch: FloatArray
) -> float:
    """Return the comfort gained by heating at t0 after the shift; none if it would overheat."""
    gain = 0.0
    for slot in range(t0, scratch.shape[1]):
        shift_effect, warming = _shift_effect(scratch, *shift, slot), scratch[_RESPONSE, slot - t0]
        if shift_effect + warming > scratch[_ROOM_UP, slot]:
            return 0.0
        lower, upper = homes.lower_c[home, slot], homes.upper_c[home, slot]
        weight = (
            1.0 if compensation == FLAT_WEIGHT else homes.occupied[home, slot] / (upper - lower)
        )
        error = scratch[_AIR, slot] + shift_effect - (lower + upper) / 2
        gain += weight * (abs(error) - abs(error + warming))
    return gain
