"""Sunshine as an input of the model, and what stands in where it is not known."""

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray
from ..slots import SLOTS_PER_DAY, SLOTS_PER_HOUR

SUN_RANGE_W_M2 = (-50.0, 1500.0)
"""Sensors read a little under zero at night, and the edge of a cloud can pass a clear sky."""
HOURS = 24
_ENOUGH_DAYS = 3
_USUAL_DAYS = 21  # Days lengthen quickly, so older ones say little of tomorrow.


def credible(sun_w_m2: FloatArray) -> FloatArray:
    """Return irradiance with impossible values blank, and none under zero."""
    is_possible = (sun_w_m2 >= SUN_RANGE_W_M2[0]) & (sun_w_m2 <= SUN_RANGE_W_M2[1])
    return np.where(is_possible, np.maximum(sun_w_m2, 0.0), np.nan)


def usual_by_hour(first_slot: int, sun_w_m2: FloatArray) -> tuple[float, ...]:
    """Return the recent mean for each UTC hour; empty if there is too little sun to learn from."""
    known = np.flatnonzero(np.isfinite(sun_w_m2))[-_USUAL_DAYS * SLOTS_PER_DAY :]
    if len(known) < 0.8 * _ENOUGH_DAYS * SLOTS_PER_DAY or not sun_w_m2[known].any():
        return ()
    hour = (first_slot + known) // SLOTS_PER_HOUR % HOURS
    totals, counts = np.bincount(hour, sun_w_m2[known], HOURS), np.bincount(hour, None, HOURS)
    return tuple(np.round(totals / np.maximum(counts, 1), 1).tolist())


def filled(
    first_slot: int, slots: int, sun_w_m2: FloatArray | None, usual: Sequence[float]
) -> FloatArray:
    """Return kW per square metre in each slot, taking the usual where it is not known."""
    if not usual:
        return np.zeros(slots)
    hours = (first_slot % SLOTS_PER_DAY + np.arange(slots) + 0.5) / SLOTS_PER_HOUR
    expected = np.interp(hours, np.arange(HOURS) + 0.5, usual, period=HOURS)
    known = expected if sun_w_m2 is None else credible(sun_w_m2)
    return np.where(np.isnan(known), expected, known) / 1000
