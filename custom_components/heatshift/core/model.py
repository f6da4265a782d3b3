"""How a zone's temperature answers to heat and weather."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray
from .errors import InputError

Physics: TypeAlias = tuple[float, float, float, float]
"""psi, gamma, mass coupling and mass rate."""


def advance(physics: Physics, air_c: Any, mass_c: Any, heat: Any, upsilon: Any) -> tuple[Any, Any]:
    """Take the step that `Dynamics` describes, on numbers or arrays, compiled or not."""
    psi, gamma, coupling, rate = physics
    coasting = psi * air_c + coupling * (mass_c - air_c) + upsilon
    return coasting + gamma * heat, mass_c + rate * (air_c - mass_c)


@dataclass(frozen=True)
class Dynamics:
    """One slot of a zone's physics, with air temperature T and mass temperature M in Celsius.

        T' = psi*T + mass_coupling*(M - T) + gamma*heat + upsilon
        M' = M + mass_rate*(T - M)

    With no mass state this is equation 2 of Dong, Zhang and Strbac, "Values of Coordinated
    Residential Space Heating in Demand Response Provision". `gamma` and `upsilon` are kelvin per
    slot. The limits keep the system monotone: more heat never leaves any later slot colder.
    """

    psi: float
    gamma: float
    mass_coupling: float = 0.0
    mass_rate: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < self.psi <= 1:
            raise InputError(f"psi must be above 0 and at most 1, not {self.psi}")
        if not 0 < self.gamma < np.inf:
            raise InputError(f"gamma must be above 0, not {self.gamma}")
        if not 0 <= self.mass_coupling <= self.psi:
            raise InputError(f"mass_coupling must be from 0 to psi, not {self.mass_coupling}")
        if not 0 <= self.mass_rate <= 1:
            raise InputError(f"mass_rate must be from 0 to 1, not {self.mass_rate}")
        if self.mass_ratio > 1e6:
            raise InputError(f"mass_rate {self.mass_rate} is too slow for a building; use 0")

    @property
    def has_mass(self) -> bool:
        """Whether a mass state has any effect on the air."""
        return self.mass_coupling > 0

    @property
    def mass_ratio(self) -> float:
        """The mass's heat capacity over the air's, so that `T + mass_ratio*M` is stored heat."""
        return self.mass_coupling / self.mass_rate if self.mass_rate else 0.0

    @cached_property
    def physics(self) -> Physics:
        """The coefficients as plain floats, for `advance`."""
        return float(self.psi), float(self.gamma), float(self.mass_coupling), float(self.mass_rate)

    def step(self, air_c: float, mass_c: float, heat: float, upsilon: float) -> tuple[float, float]:
        """Return the air and mass temperatures one slot later; `heat` is from 0 to 1."""
        return advance(self.physics, air_c, mass_c, heat, upsilon)

    def simulate(
        self, air_c: float, mass_c: float, heat: ArrayLike, upsilon: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        """Return the air and mass temperatures at the end of each slot."""
        heats, drives = np.asarray(heat, float).tolist(), np.asarray(upsilon, float).tolist()
        air, mass = [], []
        for share, drive in zip(heats, drives, strict=True):
            air_c, mass_c = advance(self.physics, air_c, mass_c, share, drive)
            air.append(air_c)
            mass.append(mass_c)
        return np.array(air), np.array(mass)

    def response(self, slots: int) -> FloatArray:
        """Return the warming that follows one slot of heat: a column of the paper's Gamma."""
        return self.simulate(0.0, 0.0, np.arange(slots) == 0, np.zeros(slots))[0]

    def gamma_matrix(self, slots: int) -> FloatArray:
        """Return Gamma: [tau, t] is the warming at the end of slot tau from heat in slot t."""
        lag = np.arange(slots)[:, None] - np.arange(slots)
        return np.where(lag >= 0, self.response(slots)[lag], 0.0)
