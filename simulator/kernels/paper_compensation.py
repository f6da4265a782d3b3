"""The paper's comfort compensation for a first-order home, once its demand has shifted."""

import numpy as np

from heatshift.arrays import FloatArray, Schedule
from heatshift.cost_terms import Slopes, mean_price, price_after
from heatshift.paper_step import COMFORT_ROUNDING, PRICE_ROUNDING

from .compile import inlined, unsigned
from .lanes import COUNTING, LANES, eight, load, lowest, total
from .paper_shift import AIR, ERROR, GAIN, NO_SLOT, PRICE, RESPONSE, ROOM_UP, WEIGHT
from .physics import POWER, Homes, comfort_of

NO_COMPENSATION, FLAT_WEIGHT, COMFORT_WEIGHT = range(3)


@inlined
def compensate(
    homes: Homes,
    home: int,
    shifted: Schedule,
    prices: FloatArray,
    slopes: Slopes,
    shift: tuple[int, int],
    compensation: int,
    scratch: FloatArray,
) -> int:
    """Return t0 for a home that was surveyed before its shift, or `NO_SLOT`."""
    (t1, t2), slots, power_kw = shift, len(prices), homes.traits[home, POWER]
    saving = mean_price(slopes, prices[t1], -power_kw) - mean_price(slopes, prices[t2], power_kw)
    is_surveyed, any_free, any_at_all = False, False, False
    for t0 in range(slots):
        scratch[GAIN, t0] = 0.0
        price = price_after(slopes, prices[t0], -power_kw) if t0 == t1 else prices[t0]
        if (mean_price(slopes, price, power_kw) >= saving - PRICE_ROUNDING) | (shifted[t0] > 0):
            continue
        if not is_surveyed:
            _survey_comfort(homes, home, shift, compensation, scratch)
        is_surveyed, gain = True, _comfort_gain(scratch, t0, slots)
        if gain > COMFORT_ROUNDING:
            scratch[GAIN, t0], scratch[PRICE, t0] = gain, price
            any_free, any_at_all = any_free or price <= 0, True
    if not any_at_all:
        return NO_SLOT
    best = 0.0
    for t0 in range(slots):
        if scratch[GAIN, t0] > 0:
            gain, price = scratch[GAIN, t0], scratch[PRICE, t0]
            scratch[GAIN, t0] = gain * (price <= 0) if any_free else gain / price
            best = max(best, scratch[GAIN, t0])
    t0 = 0
    while scratch[GAIN, t0] < best * (1 - COMFORT_ROUNDING):
        t0 += 1
    return t0


@inlined
def _survey_comfort(
    homes: Homes, home: int, shift: tuple[int, int], compensation: int, scratch: FloatArray
) -> None:
    """Fill in each slot's weight, and its error and room after the shift."""
    slots = homes.upsilon.shape[1]
    for slot in range(unsigned(slots)):
        weight, reference = comfort_of(homes, home, slot)
        scratch[WEIGHT, slot] = 1.0 if compensation == FLAT_WEIGHT else weight
        scratch[ERROR, slot] = scratch[AIR, slot] - reference
    for first, sign in ((shift[0], -1.0), (shift[1], 1.0)):
        for ahead in range(unsigned(slots - first)):
            slot, change = unsigned(first) + ahead, sign * scratch[RESPONSE, ahead]
            scratch[ERROR, slot] += change
            scratch[ROOM_UP, slot] -= change


@inlined
def _comfort_gain(scratch: FloatArray, t0: int, slots: int) -> float:
    """Return the comfort gained by heating at t0 after the shift; none if it would overheat."""
    gain = spare = load(COUNTING, 0) * 0.0
    for first in range(t0, slots, LANES):
        warming, error = eight(scratch, RESPONSE, first - t0), eight(scratch, ERROR, first)
        spare = np.minimum(spare, eight(scratch, ROOM_UP, first) - warming)
        gain = gain + eight(scratch, WEIGHT, first) * (np.abs(error) - np.abs(error + warming))
    return 0.0 if lowest(spare) < 0 else float(total(gain))
