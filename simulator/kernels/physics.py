"""The thermal model and the fleet's arrays, as kernels see them."""

from typing import NamedTuple

import numpy as np

from heatshift import model
from heatshift.arrays import BoolArray, FloatArray, IntArray, Schedule
from heatshift.problem import Levels

from ..fleet import Fleet
from .compile import inlined

advance = inlined(model.advance)


class Homes(NamedTuple):
    """A fleet's arrays. A row of `traits` is a home's physics, first temperature, power and kind.

    The kind, on/off or heat pump, picks its tables of `heat` and of `kw` for each kW of its power.
    Kernels take schedules as uint8, whichever the kind.
    """

    traits: FloatArray
    group: IntArray
    upsilon: FloatArray
    lower_c: FloatArray
    upper_c: FloatArray
    occupied: BoolArray
    heat: tuple[FloatArray, FloatArray]
    kw: tuple[FloatArray, FloatArray]


INITIAL, POWER, KIND = 4, 5, 6


def homes_of(fleet: Fleet) -> Homes:
    """Return a fleet's arrays, copying the large ones only if they are not laid out in rows."""
    physics = (fleet.psi, fleet.gamma, fleet.mass_coupling, fleet.mass_rate)
    traits = np.column_stack(
        (*physics, fleet.initial_c, fleet.ledger_power_kw, 1.0 * fleet.has_levels)
    )
    per_slot = (fleet.upsilon, fleet.lower_c, fleet.upper_c)
    upsilon, lower_c, upper_c = (np.ascontiguousarray(values, float) for values in per_slot)
    switch = Levels.on_off(fleet.slots, 1.0)
    pump, occupied = fleet.pump_levels or switch, np.ascontiguousarray(fleet.occupied)
    tables = (switch.heat, pump.heat), (switch.kw, pump.kw)
    return Homes(traits, fleet.group, upsilon, lower_c, upper_c, occupied, *tables)


@inlined
def start_of(homes: Homes, home: int) -> tuple[model.Physics, tuple[float, float]]:
    """Return a home's physics and its starting state, with the mass as warm as the air."""
    traits = homes.traits
    physics = traits[home, 0], traits[home, 1], traits[home, 2], traits[home, 3]
    return physics, (traits[home, INITIAL], traits[home, INITIAL])


@inlined
def kind_of(homes: Homes, home: int) -> int:
    """Return the index of a home's tables."""
    return int(homes.traits[home, KIND])


@inlined
def simulate(homes: Homes, home: int, schedule: Schedule, air_c: FloatArray) -> float:
    """Fill `air_c` with the temperature at the end of each slot, and return the mass's last."""
    (physics, (air, mass)), heat = start_of(homes, home), homes.heat[kind_of(homes, home)]
    for slot in range(len(air_c)):
        air, mass = advance(
            physics, air, mass, heat[slot, schedule[slot]], homes.upsilon[home, slot]
        )
        air_c[slot] = air
    return mass


@inlined
def comfort_of(homes: Homes, home: int, slot: int) -> tuple[float, float]:
    """Return a slot's weight and reference, as `Comfort` has them."""
    lower, upper = homes.lower_c[home, slot], homes.upper_c[home, slot]
    return homes.occupied[home, slot] / (upper - lower), (lower + upper) / 2
