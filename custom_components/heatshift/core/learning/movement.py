"""Telling the days on which a room moved from those on which a thermostat held it still.

In a room that is held still, any pairing of a weak heater and thick walls predicts "no change".
Such days cannot show a model wrong, and weeks of them outweigh the few that can.
"""

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from .cleaning import CleanHistory

_RIPPLE_SLOTS = 3 * SLOTS_PER_HOUR
"""A mean over this long is rid of a sensor's noise and of a relay's cycles."""
_CHANGE_SLOTS = 6 * SLOTS_PER_HOUR
_SPELL_SLOTS = 3 * SLOTS_PER_DAY
_LEAST_RMS_CHANGE_K = 0.4
"""A daily swing of 0.4 K each way gives this, and a thermostat holds a room closer than that."""


def moving_slots(record: CleanHistory) -> BoolArray:
    """Mark the slots of every three days in which the room moved."""
    level_c = _level_c(record)
    change_k = level_c[_CHANGE_SLOTS:] - level_c[:-_CHANGE_SLOTS]
    change_k = np.pad(np.nan_to_num(change_k), _CHANGE_SLOTS // 2)
    rms_change_k = np.sqrt(_sum_around(change_k**2, _SPELL_SLOTS) / _SPELL_SLOTS)
    return _sum_around(rms_change_k >= _LEAST_RMS_CHANGE_K, _SPELL_SLOTS) > 0


def _level_c(record: CleanHistory) -> FloatArray:
    """Return the mean temperature around each slot; NaN where it is mostly not usable."""
    is_usable = np.append(record.usable, False)
    total_c = _sum_around(np.where(is_usable, record.indoor_c, 0.0), _RIPPLE_SLOTS)
    count = _sum_around(is_usable, _RIPPLE_SLOTS)
    return total_c / np.where(count > _RIPPLE_SLOTS / 2, count, np.nan)


def _sum_around(values: FloatArray | BoolArray, slots: int) -> FloatArray:
    sums: FloatArray = np.convolve(values, np.ones(slots))
    return sums[slots // 2 :][: len(values)]
