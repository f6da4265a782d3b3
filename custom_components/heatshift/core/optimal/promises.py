"""What a plan must keep, worked out from the baseline."""

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, Schedule
from ..comfort import ROUNDING_K
from ..problem import HeatingProblem

FINAL_SLACK = 0.25
"""How much colder than the baseline a plan may end, as a share of gamma.

With none, a plan could seldom end on the baseline's temperature, and would buy a slot too many.
"""


class Promises(NamedTuple):
    """Limits on temperature in each slot, on deviation, and on the state at the end.

    `discomfort` is deviation before it is divided by the total weight. `final_heat_c` is a floor
    on stored heat, so that a plan cannot hide its borrowing in the building's mass.
    """

    lower_c: FloatArray
    upper_c: FloatArray
    discomfort: float
    final_air_c: float
    final_heat_c: float

    def kept_by(self, problem: HeatingProblem, schedule: Schedule) -> bool:
        """Say whether the heater can follow a schedule, and it keeps these promises."""
        if not problem.allows(schedule):
            return False
        air, mass = problem.trajectory(schedule)
        return bool(
            np.all((self.lower_c <= air) & (air <= self.upper_c))
            and discomfort(problem, air) <= self.discomfort
            and air[-1] >= self.final_air_c
            and air[-1] + problem.dynamics.mass_ratio * mass[-1] >= self.final_heat_c
        )


def running_total(values: FloatArray) -> float:
    """Add from first to last, as the solver does, so that both round alike."""
    return float(np.cumsum(values)[-1])


def discomfort(problem: HeatingProblem, air_c: FloatArray) -> float:
    """Return the weighted sum of distances from the reference."""
    return running_total(problem.comfort.weight * np.abs(air_c - problem.comfort.reference_c))


def bounds_only(problem: HeatingProblem, schedule: Schedule) -> Promises:
    """Promise the household's bounds, widened only where `schedule` is outside them."""
    air = problem.temperatures(schedule)
    lower = np.minimum(problem.comfort.lower_c, air) - ROUNDING_K
    upper = np.maximum(problem.comfort.upper_c, air) + ROUNDING_K
    return Promises(lower, upper, np.inf, -np.inf, -np.inf)


def against_baseline(problem: HeatingProblem, baseline: Schedule) -> Promises:
    """Promise the bounds, the allowance, and an end about as warm as the baseline's."""
    air, mass = problem.trajectory(baseline)
    allowed = problem.allowance_k * running_total(problem.comfort.weight)
    final_air = float(air[-1]) - FINAL_SLACK * problem.dynamics.gamma
    return bounds_only(problem, baseline)._replace(
        discomfort=discomfort(problem, air) + allowed + ROUNDING_K,
        final_air_c=final_air,
        final_heat_c=final_air + problem.dynamics.mass_ratio * float(mass[-1]),
    )
