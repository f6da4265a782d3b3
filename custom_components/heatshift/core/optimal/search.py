"""What a planner asks of the solver: a cheaper schedule, or one that strays less out of bounds."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import FloatArray, Schedule
from ..baseline import arrays_of
from ..problem import HeatingProblem
from .phases import phase_table
from .promises import Promises
from .task import THOROUGH, TURN, Objective, Resolution, Task, fitted, is_cheaper, make_objective

Solver: TypeAlias = Callable[[Task, Objective, Resolution], NDArray[np.uint8]]

_NO_SOFT_BOUNDS = np.empty((0, 0))
# Less than any thermometer shows, and more than rounding.
_WORTHWHILE_K = 1e-6


class Search:
    """Finds schedules that keep one zone's promises."""

    def __init__(self, problem: HeatingProblem, promises: Promises, solve: Solver) -> None:
        self._problem, self._solve = problem, solve
        zone = arrays_of(problem)
        self._task = Task(
            zone.physics,
            float(problem.dynamics.mass_ratio),
            zone.initial,
            zone.upsilon,
            zone.heat,
            np.array(problem.comfort.weight, float),
            zone.reference_c,
            zone.reference_c,
            phase_table(problem.binding_limits),
            promises,
        )

    def improve(self, current: Schedule, costs: FloatArray) -> Schedule | None:
        """Take one turn: return a schedule that costs less, given costs by slot and level."""
        found = self._find(current, costs, _NO_SOFT_BOUNDS, TURN)
        if not len(found):
            found = self._find(current, costs, _NO_SOFT_BOUNDS, THOROUGH)
        return self._if_cheaper(costs, found, current)

    def cheapest(self, best: Schedule, costs: FloatArray) -> Schedule:
        """Search in full at fixed costs; return `best` if nothing is cheaper."""
        # The grid of mass temperatures is finest about the best schedule so far, so look twice.
        for _ in range(2 if self._task.mass_ratio > 0 else 1):
            found = self._find(best, costs, _NO_SOFT_BOUNDS, THOROUGH)
            if (cheaper := self._if_cheaper(costs, found, best)) is None:
                break
            best = cheaper
        return best

    def least_violation(self, fallback: Schedule) -> Schedule:
        """Return the schedule that strays least outside the household's own bounds."""
        problem, comfort = self._problem, self._problem.comfort
        free = np.where(np.isfinite(problem.heater.kw), 0.0, np.inf)
        soft_bounds = np.array([comfort.lower_c, comfort.upper_c], float)
        found = self._find(fallback, free, soft_bounds, THOROUGH)
        if len(found) and self._violation(found) < self._violation(fallback) - _WORTHWHILE_K:
            return problem.as_schedule(found)
        return fallback

    def _find(
        self,
        usual: Schedule,
        costs: FloatArray,
        soft_bounds: FloatArray,
        choice: tuple[Resolution, Resolution],
    ) -> NDArray[np.uint8]:
        task = self._task
        if self._problem.dynamics.has_mass:
            task = task._replace(usual_c=self._problem.temperatures(usual))
        return self._solve(task, make_objective(task, costs, soft_bounds), fitted(task, choice))

    def _if_cheaper(self, costs: FloatArray, found: Schedule, held: Schedule) -> Schedule | None:
        if len(found) and is_cheaper(costs, found, np.array(held, np.uint8)):
            return self._problem.as_schedule(found)
        return None

    def _violation(self, schedule: Schedule) -> float:
        return float(self._problem.comfort.violation(self._problem.temperatures(schedule)).sum())
