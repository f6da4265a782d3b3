"""The core's plain thermostat, compiled as it is but for its two loops over the horizon."""

import numpy as np

from heatshift import baseline
from heatshift.arrays import FloatArray, Schedule
from heatshift.baseline import RESPONSE, ROWS, ZoneArrays
from heatshift.comfort import ROUNDING_K

from .compile import inlined, kernel, stand_in
from .lanes import COUNTING, LANES, eight, load, lowest, put
from .physics import Homes, comfort_of, kind_of, start_of


def _overruns(table: FloatArray, row: int, limit: int, slot: int, heat: float) -> bool:
    spare = load(COUNTING, 0)
    for first in range(slot - slot % LANES, table.shape[1] - LANES, LANES):
        after = eight(table, row, first) + heat * eight(table, RESPONSE, first - slot)
        spare = np.minimum(eight(table, limit, first) - after, spare)
    return bool(lowest(spare) < -ROUNDING_K)


def _add_heat(table: FloatArray, row: int, slot: int, heat: float) -> None:
    for first in range(slot - slot % LANES, table.shape[1] - LANES if heat else 0, LANES):
        change = heat * np.maximum(eight(table, RESPONSE, first - slot), 0.0)
        put(table, row, first, eight(table, row, first) + change)


stand_in(baseline.overruns, _overruns)
stand_in(baseline.add_heat, _add_heat)
for _function in baseline.COMPILABLE:
    inlined(_function)


@kernel
def thermostat(zone: ZoneArrays, schedule: Schedule) -> None:
    """Fill `schedule` with the baseline's levels."""
    # Vectors keep to fixed places, since reading across two recent writes stalls a processor. So
    # they run off both ends of the response, where they find NaN, which loses every comparison.
    baseline.thermostat(zone, np.full((ROWS, len(schedule) + LANES), np.nan), schedule)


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
        thermostat(
            ZoneArrays(physics, initial, homes.upsilon[home], *comfort, *heater), schedules[home]
        )
