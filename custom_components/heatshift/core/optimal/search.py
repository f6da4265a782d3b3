"""Sweeps under a multiplier on discomfort that is adjusted until the allowance is just spent."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..arrays import FloatArray, Schedule
from ..problem import HeatingProblem
from . import steering
from .corridor import corridor
from .phases import phase_table
from .promises import Promises, running_total
from .sweep import Found, Objective, Resolution, Task

Sweep: TypeAlias = Callable[[Task, Objective], Found]

_NO_SOFT_BOUNDS = np.empty((0, 0))
_BISECTIONS = 8


class Search:
    """Finds cheap schedules that keep one zone's promises, remembering its multiplier."""

    def __init__(self, problem: HeatingProblem, promises: Promises, sweep: Sweep) -> None:
        self._problem, self._sweep = problem, sweep
        self._task = make_task(problem, promises)
        self._has_mass = problem.dynamics.mass_ratio > 0
        self._multiplier = steering.FIRST_MULTIPLIER

    def improve(self, current: Schedule, prices: FloatArray, *, finely: bool) -> Schedule | None:
        """Take one turn: return a cheaper schedule than `current`, if a few sweeps find one."""
        mean_price = steering.mean_size(prices)
        bill = steering.bill_to_beat(running_total(prices * self._share(current)), mean_price)
        resolutions = steering.FINE if finely else steering.TURN
        best, sweeps, found_any = None, 0, False
        while not steering.turn_is_done(sweeps, best is not None, found_any, self._multiplier):
            found = self._try(prices, self._multiplier.level, resolutions)
            self._multiplier = steering.adjusted(self._multiplier, self._overspent(found))
            sweeps, found_any = sweeps + 1, found_any or found.cost < np.inf
            if found.cost < bill:
                best, bill = found.schedule, found.cost
        return best

    def cheapest(self, fallback: Schedule, prices: FloatArray) -> Schedule:
        """Search in full at fixed prices; return `fallback` if nothing is cheaper."""
        mean_price = steering.mean_size(prices)
        tried = [self._try(prices, 0.0, steering.FINE)]
        if self._task.promises.discomfort < np.inf and self._overspent(tried[0]):
            too_low, high_enough = 0.002, 50.0
            for _ in range(_BISECTIONS):
                level = (too_low * high_enough) ** 0.5
                tried.append(self._try(prices, level, steering.FINE))
                if self._overspent(tried[-1]):
                    too_low = level
                else:
                    high_enough = level
            tried.append(self._try(prices, high_enough, steering.FINISHING))
        best = min(tried, key=lambda found: found.cost)
        bill = steering.bill_to_beat(running_total(prices * self._share(fallback)), mean_price)
        return best.schedule if best.cost < bill else fallback

    def least_violation(self, fallback: Schedule) -> Schedule:
        """Return the schedule that strays least outside the household's own bounds."""
        comfort, free = self._problem.comfort, np.zeros(self._problem.slots)
        violation = running_total(comfort.violation(self._problem.temperatures(fallback)))
        soft_bounds = np.array([comfort.lower_c, comfort.upper_c], float)
        # Care more and more about discomfort, until the allowance holds too.
        for multiplier in (1e-3, 0.1, 10.0):
            objective = Objective(free, multiplier, 0.0, soft_bounds, steering.FINE[self._has_mass])
            found = self._sweep(self._task, objective)
            if found.cost < violation - 1e-6:
                return found.schedule
            if not self._overspent(found):
                break
        return fallback

    def _share(self, schedule: Schedule) -> FloatArray:
        return self._problem.load_kw(schedule) / self._problem.power_kw

    def _try(self, prices: FloatArray, level: float, choice: tuple[Resolution, ...]) -> Found:
        heat_value = steering.heat_value(prices, self._problem.dynamics.gamma, self._task.promises)
        scales = float(level * steering.mean_size(prices)), float(heat_value)
        objective = Objective(prices, *scales, _NO_SOFT_BOUNDS, choice[self._has_mass])
        return self._sweep(self._task, objective)

    def _overspent(self, found: Found) -> bool:
        return found.discomfort > self._task.promises.discomfort


def make_task(problem: HeatingProblem, promises: Promises) -> Task:
    dynamics, comfort = problem.dynamics, problem.comfort
    physics, phases = dynamics.as_floats(), phase_table(problem.binding_limits)
    air_c, mass_c = map(float, problem.initial_state)
    # Fresh float arrays, so that a compiled sweep always sees the same types.
    upsilon, reference_c = np.array(problem.upsilon, float), np.array(comfort.reference_c, float)
    return Task(
        physics,
        float(dynamics.mass_ratio),
        (air_c, mass_c),
        upsilon,
        np.array(comfort.weight, float),
        reference_c,
        phases,
        phases.shape[1] - 1,
        promises,
        corridor(
            (physics[0], physics[1] * float(problem.heater.heat.max()), physics[2], physics[3]),
            upsilon,
            promises.lower_c,
            promises.upper_c,
            promises.final_air_c,
            mass_c,
        ),
    )
