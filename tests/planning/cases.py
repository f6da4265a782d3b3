"""Random homes and prices for property tests, each drawn from a seed."""

from dataclasses import replace

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from heatshift.comfort import Comfort
from heatshift.model import Dynamics
from heatshift.prices import CostCurve, exact_kw
from heatshift.problem import HeatingProblem, Levels, RunLimits
from heatshift_sim.fleet import Fleet


def for_many_seeds(examples):
    """Run a test with that many seeded generators, the same ones every time."""
    steady = settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: steady(given(rng=st.integers(0, 2**32).map(np.random.default_rng))(test))


def random_problem(rng, slots, *, plain=False):
    """A fast or slow home, now and then out of bounds or with a heater too small for the weather.

    Unless `plain`, it may have a mass state, a target and minimum times.
    """
    psi = rng.choice([rng.uniform(0.88, 0.99), rng.uniform(0.99, 0.999), 1.0], p=[0.5, 0.45, 0.05])
    gamma = max(0.1, (1 - psi) * rng.choice([rng.uniform(25, 50), 14], p=[0.9, 0.1]))
    period = (np.cumsum(rng.random(slots) < 4 / slots) + rng.integers(3)) % 3
    lower, upper = (
        np.array(each)[period]
        for each in ([19.0, 17.0, 12.0], [19 + rng.uniform(1, 4), 22.5, 26.0])
    )
    occupied = (period < 2) & (rng.random() > 0.05)
    initial = rng.choice([rng.uniform(lower[0], upper[0]), 14, 27], p=[0.8, 0.12, 0.08])
    upsilon = (1 - psi) * (rng.uniform(-2, 12) + rng.normal(0, 1, slots))
    mass, extras, target = (), {}, None
    if not plain:
        if rng.random() < 0.5:
            mass = rng.uniform(0.01, 0.2), rng.uniform(0.005, 0.1)
            extras["initial_mass_c"] = initial + rng.normal(0, 1)
        held = None if rng.random() < 0.3 else int(rng.integers(0, 4))
        minimums = rng.integers(1, 4, 2).tolist() if rng.random() < 0.5 else (1, 1)
        extras["limits"] = RunLimits(*minimums, bool(rng.integers(2)), held)
        target = lower + 0.8 if rng.random() < 0.3 else None
    return HeatingProblem(
        Dynamics(float(psi), float(gamma), *mass),
        float(initial),
        upsilon,
        Comfort(lower, upper, occupied, target),
        float(exact_kw(rng.uniform(2, 20))),
        allowance_k=float(rng.choice([0, 0.25, 1])),
        **extras,
    )


def random_levels(rng, slots, count, power_kw=1.0):
    """Levels that are less efficient at high load, and in some slots than in others."""
    draw = np.tile([0, *np.sort(rng.uniform(0.15, 0.9, count - 2)), 1], (slots, 1))
    return Levels(draw**0.8 * rng.uniform(0.7, 1.2, (slots, 1)), draw * power_kw)


def with_levels(rng, problem, count=None):
    """Give a problem two to five levels, and half the time a limit that takes some or all away."""
    slots, power_kw = problem.slots, problem.power_kw
    levels = random_levels(rng, slots, count or int(rng.integers(2, 6)), power_kw)
    if rng.random() < 0.5:
        levels = levels.capped(power_kw * rng.choice([0, 0.5, 1], slots, p=[0.15, 0.15, 0.7]))
    return replace(problem, levels=levels)


def any_problem(rng, slots):
    problem = random_problem(rng, slots)
    return with_levels(rng, problem) if rng.random() < 0.6 else problem


def random_prices(rng, slots):
    """Smooth, stepped with ties, partly negative, or all zero."""
    smooth = 0.2 + 0.1 * np.sin(np.arange(slots) / rng.uniform(1, 8)) + rng.normal(0, 0.02, slots)
    kinds = [smooth, smooth.round(1), smooth - 0.18, np.zeros(slots)]
    return kinds[rng.choice(4, p=[0.4, 0.25, 0.3, 0.05])]


def random_fleet(rng, homes, slots):
    """Prices may be negative, and there may be a peak limit."""
    problems = [random_problem(rng, slots, plain=True) for _ in range(homes)]

    def each(value):
        return np.array([value(problem) for problem in problems])

    size_mw = homes * 0.02
    net_demand_mw = size_mw * (random_prices(rng, slots) * 10)
    limit = max(net_demand_mw.max(), size_mw / 4) if rng.random() < 0.4 else None
    return Fleet(
        psi=each(lambda p: p.dynamics.psi),
        gamma=each(lambda p: p.dynamics.gamma),
        mass_coupling=np.zeros(homes),
        mass_rate=np.zeros(homes),
        power_kw=each(lambda p: p.power_kw),
        initial_c=each(lambda p: p.initial_c),
        upsilon=each(lambda p: p.upsilon),
        lower_c=each(lambda p: p.comfort.lower_c),
        upper_c=each(lambda p: p.comfort.upper_c),
        occupied=each(lambda p: p.comfort.occupied),
        net_demand_mw=net_demand_mw,
        curve=CostCurve(40 / size_mw, float(rng.choice([12, -40])), limit),
        step_hours=0.25,
    )


def with_terms(rng, fleet):
    """Now and then add a market, feeders, a limit on the fleet, heat pumps and a mass state."""
    homes, slots, rated_kw, changes = fleet.homes, fleet.slots, fleet.power_kw.sum(), {}

    def limits(*shape):
        return np.where(rng.random(shape) < 0.7, rng.uniform(0.3, 0.9, shape), np.inf)

    if rng.random() < 0.6:
        changes |= {"price_per_kwh": random_prices(rng, slots), "spread": rng.choice([None, 0, 5])}
    if rng.random() < 0.6:
        changes |= {
            "feeder": np.arange(homes) % 2,
            "feeder_limit_kw": limits(2, slots) * rated_kw / 2,
        }
    if rng.random() < 0.4:
        changes["fleet_limit_mw"] = limits(slots) * rated_kw / 1000
    if rng.random() < 0.6:
        changes |= {
            "heat_pump": rng.random(homes) < 0.5,
            "pump_levels": random_levels(rng, slots, 5),
        }
    has_mass = np.arange(homes) == 2
    return replace(fleet, mass_coupling=0.05 * has_mass, mass_rate=0.02 * has_mass, **changes)
