"""The true physics of a season's house: air, mass, and an emitter that takes time to warm."""

from math import exp

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.slots import SLOT_HOURS

from .appliances import Supply
from .conditions import STEP_MINUTES, STEPS_PER_SLOT
from .hot_water import Cylinder
from .houses import House

DRAWN_KW, AIR_C, MASS_C, TANK_KW, COLD_LITRES = range(5)
"""The columns of a trace."""


def step_matrices(house: House) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return how a step carries the state, and what a kW of heat and each slot's gains add.

    The state is the air's and the mass's temperatures, and the kW that the emitter gives out.
    """
    fabric_carry, flow = house.fabric.exact_step(SLOT_HOURS / STEPS_PER_SLOT)
    lag, radiant = house.installation.lag_minutes / STEP_MINUTES, house.installation.radiant
    left_at_end = exp(-1 / lag) if lag else 0.0
    left_on_average = lag * (1 - left_at_end)
    emitted = flow @ [1 - radiant, radiant]
    carry = np.zeros((3, 3))
    carry[:2, :2], carry[:2, 2], carry[2, 2] = fabric_carry, emitted * left_on_average, left_at_end
    heating = np.append(emitted * (1 - left_on_average), 1 - left_at_end)
    return carry, heating, np.pad(house.free_kw @ flow.T, ((0, 0), (0, 1)))


class Building:
    """A house's temperatures as time goes by."""

    def __init__(self, house: House, slots: int) -> None:
        self._carry, self._heating, self._free = (each.tolist() for each in step_matrices(house))
        self.state = [house.initial_c, house.initial_c, 0.0]
        self.trace = np.zeros((slots * STEPS_PER_SLOT, 5))
        """A row for each step. Temperatures are at its end."""
        self.cylinder = Cylinder(house.hot_water) if house.hot_water else None
        self._power_cut = house.mishaps.power_cut

    @property
    def air_c(self) -> float:
        """The true temperature of the room."""
        return self.state[0]

    def advance(self, step: int, supply: Supply) -> None:
        """Let one step pass."""
        air_c, mass_c, emitted_kw = self.state
        rows = zip(self._carry, self._free[step // STEPS_PER_SLOT], self._heating, strict=True)
        self.state = [
            row[0] * air_c + row[1] * mass_c + row[2] * emitted_kw + free + supply.heat_kw * heating
            for row, free, heating in rows
        ]
        self.trace[step, :TANK_KW] = supply.drawn_kw, self.state[0], self.state[1]
        if self.cylinder:
            is_powered = not self._power_cut[step // STEPS_PER_SLOT]
            self.trace[step, TANK_KW:] = self.cylinder.advance(step, is_powered=is_powered)
