"""The core's plain thermostat, compiled as it is but for its two loops over the horizon."""

import numpy as np
from numpy.typing import NDArray

from heatshift import baseline
from heatshift.arrays import FloatArray, Schedule
from heatshift.baseline import Setting
from heatshift.comfort import ROUNDING_K

from .compile import inlined, kernel, part, stand_in, unsigned
from .physics import Homes, comfort_of, kind_of, start_of


def _overruns(room: FloatArray, response: FloatArray, slot: int, heat: float) -> bool:
    count = 0
    for ahead in range(unsigned(len(room) - slot)):
        count += heat * response[ahead] - room[unsigned(slot) + ahead] > ROUNDING_K
    return count > 0


def _take(room: FloatArray, response: FloatArray, slot: int, heat: float) -> None:
    for ahead in range(unsigned(len(room) - slot if heat else 0)):
        room[unsigned(slot) + ahead] -= heat * response[ahead]


stand_in(baseline.overruns, _overruns)
stand_in(baseline.take, _take)
for _helper in baseline.HELPERS:
    inlined(_helper)
part(baseline.thermostat)


@kernel
def thermostat(zone: Setting) -> NDArray[np.uint8]:
    """Return the baseline's level in each slot."""
    return baseline.thermostat(zone)


@kernel
def fill_baselines(homes: Homes, schedules: Schedule, first: int, stop: int) -> None:
    """Fill in the baselines of homes `first` to `stop - 1`."""
    reference_c = np.empty(schedules.shape[1])
    for home in range(first, stop):
        for slot in range(len(reference_c)):
            reference_c[slot] = comfort_of(homes, home, slot)[1]
        (physics, initial), kind = start_of(homes, home), kind_of(homes, home)
        comfort = homes.lower_c[home], homes.upper_c[home], reference_c, homes.occupied[home]
        heater = homes.heat[kind], homes.kw[kind], (1, 1, False, 0)
        levels = thermostat(Setting(physics, initial, homes.upsilon[home], *comfort, *heater))
        for slot in range(len(levels)):
            schedules[home, slot] = levels[slot]
