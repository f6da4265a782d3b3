"""The core's plain thermostat, compiled for heaters that have no minimum times."""

import numpy as np

from heatshift.arrays import BoolArray, FloatArray, Schedule
from heatshift.comfort import ROUNDING_K

from .compile import kernel, unsigned
from .physics import Homes, Physics, simulate, start_of

FREE = -1


@kernel
def thermostat(
    start: tuple[Physics, tuple[float, float]],
    upsilon: FloatArray,
    comfort: tuple[FloatArray, FloatArray, FloatArray, BoolArray],
    first_slot: int,
    schedule: Schedule,
) -> None:
    """Fill `schedule`. `comfort` is the lower and upper bounds, the reference and occupancy.

    `first_slot` is 0 or 1 if the heater is held so in the first slot, and otherwise `FREE`.
    """
    (physics, initial), (lower_c, upper_c, reference_c, occupied) = start, comfort
    slots, gamma = len(upsilon), physics[1]
    response, coasting, warm_up = np.empty(slots), np.empty(slots), np.zeros(slots + 1)
    pulse = np.zeros(slots, np.bool_)
    simulate(physics, initial, pulse, upsilon, coasting)
    pulse[0] = True
    simulate(physics, (0.0, 0.0), pulse, warm_up[:slots], response)
    for slot in range(slots):
        warm_up[slot + 1] = warm_up[slot] + response[slot]

    for slot in range(slots):
        too_cold = too_hot = 0
        for ahead in range(slots - slot):
            later = unsigned(slot + ahead)
            too_cold += lower_c[later] - (coasting[later] + warm_up[ahead]) > ROUNDING_K
            too_hot += coasting[later] + response[ahead] - upper_c[later] > ROUNDING_K
        air = coasting[slot]
        if slot == 0 and first_slot != FREE:
            heats = first_slot == 1
        elif too_cold and too_hot:
            heats = air + gamma - upper_c[slot] <= max(lower_c[slot] - air, ROUNDING_K)
        elif too_cold or too_hot:
            heats = too_cold > 0
        else:
            heats = occupied[slot] and reference_c[slot] - air > gamma / 2
        schedule[slot] = heats
        for ahead in range(slots - slot if heats else 0):
            coasting[unsigned(slot + ahead)] += response[ahead]


@kernel
def fill_baselines(homes: Homes, schedules: BoolArray, first: int, stop: int) -> None:
    reference_c = np.empty(schedules.shape[1])
    for home in range(first, stop):
        lower_c, upper_c = homes.lower_c[home], homes.upper_c[home]
        for slot in range(len(reference_c)):
            reference_c[slot] = (lower_c[slot] + upper_c[slot]) / 2
        comfort = lower_c, upper_c, reference_c, homes.occupied[home]
        thermostat(start_of(homes, home), homes.upsilon[home], comfort, FREE, schedules[home])
