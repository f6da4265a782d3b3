"""Comfort figures for every home of a fleet."""

import numpy as np

from heatshift.arrays import FloatArray, Schedule

from .compile import kernel
from .physics import Homes, comfort_of, simulate
from .threads import map_in_threads

DEVIATION, COMFORT_INDEX, WORST_VIOLATION, FINAL_C = range(4)
_BLOCK = 5000  # Fixed, so that sums do not depend on the number of threads.


def measure(homes: Homes, schedules: Schedule) -> tuple[FloatArray, FloatArray]:
    """Return a row of figures for each home, and the fleet's mean temperature in each slot."""
    levels, figures = np.ascontiguousarray(schedules).view(np.uint8), np.empty((len(schedules), 4))
    blocks = range(0, len(levels), _BLOCK)
    totals = map_in_threads(lambda first: _measure(homes, levels, figures, first), blocks)
    return figures, np.sum(totals, axis=0) / len(levels)


@kernel
def _measure(homes: Homes, schedules: Schedule, figures: FloatArray, first: int) -> FloatArray:
    slots = schedules.shape[1]
    air, total_air = np.empty(slots), np.zeros(slots)
    for home in range(first, min(first + _BLOCK, len(schedules))):
        simulate(homes, home, schedules[home], air)
        discomfort, total_weight, violation = 0.0, 0.0, 0.0
        for slot in range(slots):
            weight, reference = comfort_of(homes, home, slot)
            discomfort += weight * abs(air[slot] - reference)
            total_weight += weight
            lower, upper = homes.lower_c[home, slot], homes.upper_c[home, slot]
            violation = max(violation, lower - air[slot], air[slot] - upper)
            total_air[slot] += air[slot]
        figures[home, DEVIATION] = discomfort / total_weight if total_weight else 0.0
        figures[home, COMFORT_INDEX] = -discomfort / slots
        figures[home, WORST_VIOLATION], figures[home, FINAL_C] = violation, air[-1]
    return total_air
