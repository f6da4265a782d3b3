"""A scenario's homes, made into the harder problems that hubs meet."""

from dataclasses import replace

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.comfort import Comfort
from heatshift.heat_pump import RATED_COP, CopCurve
from heatshift.planner import Planner
from heatshift.problem import HeatingProblem, RunLimits
from heatshift.slots import SLOTS_PER_HOUR
from heatshift_sim.fleet import Fleet
from heatshift_sim.scenarios import OUTDOOR_C


def baseline_prices(fleet: Fleet) -> FloatArray:
    """Return the prices that a fleet's thermostats would make."""
    baselines = np.array([Planner(fleet.problem(home)).baseline for home in range(fleet.homes)])
    return fleet.cost(baselines).billed_prices()


def with_pump(problem: HeatingProblem) -> HeatingProblem:
    """Replace the heater by a heat pump of the same rated heat, with five levels."""
    power_kw = problem.power_kw / RATED_COP
    levels = CopCurve().levels(np.resize(OUTDOOR_C, problem.slots), power_kw)
    return replace(problem, power_kw=power_kw, levels=levels)


def with_mass(problem: HeatingProblem) -> HeatingProblem:
    """Add a mass state, and minimum on and off times of half an hour."""
    dynamics = replace(problem.dynamics, mass_coupling=0.05, mass_rate=0.02)
    return replace(problem, dynamics=dynamics, limits=RunLimits(min_on=2, min_off=2))


def hub_case(fleet: Fleet, home: int) -> HeatingProblem:
    """Return a home with a heat pump, a mass state and minimum times, over a hub's 36 hours."""
    day, slots = fleet.problem(home), np.arange(36 * SLOTS_PER_HOUR) % fleet.slots
    daily = day.comfort
    comfort = Comfort(daily.lower_c[slots], daily.upper_c[slots], daily.occupied[slots])
    return with_pump(with_mass(replace(day, upsilon=day.upsilon[slots], comfort=comfort)))
