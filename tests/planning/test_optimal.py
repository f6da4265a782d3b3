from dataclasses import replace

import numpy as np
import pytest

from heatshift.comfort import Comfort
from heatshift.errors import InputError
from heatshift.model import Dynamics
from heatshift.planner import Planner, Strategy
from heatshift.prices import PriceSignal
from heatshift.problem import HeatingProblem, Levels, RunLimits
from heatshift_sim.kernels.planners import CompiledPlanner
from heatshift_sim.scenarios import Scenario, make_fleet

from . import reference
from .cases import any_problem, for_many_seeds, random_prices, random_problem, with_levels


@for_many_seeds(150)
def test_every_promise_is_kept_on_any_horizon(rng):
    slots = int(rng.choice([1, 2, 7, 30, 96, 192], p=[0.05, 0.05, 0.2, 0.4, 0.25, 0.05]))
    problem, prices = any_problem(rng, slots), random_prices(rng, slots)
    planner = CompiledPlanner(problem)
    opening_bill = reference.bill(problem, planner.opening, prices)
    turn = planner.respond(planner.opening, PriceSignal(prices))
    assert turn is None or reference.bill(problem, turn, prices) < opening_bill
    for schedule in (planner.opening, turn, planner.cheapest(prices)):
        if schedule is not None:
            assert schedule.dtype == (np.uint8 if problem.levels else bool)
            assert reference.broken_promise(problem, schedule, planner.baseline) is None
            assert planner.admits(schedule)
            assert reference.bill(problem, schedule, prices) <= opening_bill


@pytest.mark.parametrize(("levels", "slots"), [(None, 10), (2, 9), (3, 6), (4, 5), (5, 4)])
@for_many_seeds(30)
def test_short_horizons_match_exhaustive_search(levels, slots, rng):
    problem, prices = random_problem(rng, slots), random_prices(rng, slots)
    problem = with_levels(rng, problem, levels) if levels else problem
    planner = Planner(problem)
    allowed = reference.admissible_schedules(problem, planner.baseline)
    strays = [sum(reference.violations(problem, each)) for each in allowed]
    least_astray = [s for s, k in zip(allowed, strays, strict=True) if k <= min(strays) + 1e-7]
    schedule = planner.cheapest(prices)
    assert sum(reference.violations(problem, schedule)) == pytest.approx(min(strays), abs=1e-6)
    least = min(reference.bill(problem, each, prices) for each in least_astray)
    # Buckets may merge two near-equal paths: allow a tenth of one slot's price.
    leeway = 0.1 * np.abs(prices).mean() * problem.power_kw
    assert reference.bill(problem, schedule, prices) <= least + leeway


@for_many_seeds(100)
def test_admits_agrees_with_the_independent_check(rng):
    problem = any_problem(rng, 12)
    planner = Planner(problem)
    others = rng.integers(problem.heater.kw.shape[1], size=12)
    schedule = problem.as_schedule(np.where(rng.random(12) < 0.2, others, planner.opening))
    broken = reference.broken_promise(problem, schedule, planner.baseline)
    expected = not broken and reference.no_further_out(problem, schedule, planner.opening)
    assert planner.admits(schedule) == expected


@for_many_seeds(50)
def test_the_compiled_solver_returns_the_cores_schedules(rng):
    problem, prices = any_problem(rng, 28), random_prices(rng, 28)
    core, compiled = Planner(problem), CompiledPlanner(problem)
    assert np.array_equal(core.opening, compiled.opening)
    assert np.array_equal(core.cheapest(prices), compiled.cheapest(prices))
    turns = (each.respond(core.opening, PriceSignal(prices)) for each in (core, compiled))
    assert np.array_equal(*turns)


def test_a_bound_that_the_thermostat_breaks_needlessly_is_kept():
    # Only one temperature at the first slot's end can lead into the narrow band of the third.
    lower, upper = np.array([15, 15, 19.9]), np.array([25, 25, 20.1])
    comfort = Comfort(lower, upper, np.ones(3, bool))
    problem = HeatingProblem(Dynamics(0.8, 2.0), 20.0, np.full(3, 3.2), comfort, 5, allowance_k=2)
    planner = Planner(problem)
    assert max(reference.violations(problem, planner.baseline)) > 0.1
    assert max(reference.violations(problem, planner.opening)) == 0


@pytest.mark.parametrize("prices", [[0.1] * 3, [0.1, np.nan, 0.1, 0.1]])
def test_missing_prices_are_refused(prices):
    planner = Planner(random_problem(np.random.default_rng(0), 4))
    with pytest.raises(InputError, match="a price for each of 4 slots"):
        planner.cheapest(np.array(prices))


def test_a_home_still_finds_a_saving_when_prices_jump_after_many_quiet_turns():
    problem = make_fleet(Scenario.MASONRY, 1).problem(0)
    planner, slot = Planner(problem), np.arange(96)
    for _ in range(8):
        planner.respond(planner.opening, PriceSignal(np.zeros(96)))
    prices = np.where((slot >= 64) & (slot < 84), 0.6, 0.1)
    proposal = planner.respond(planner.opening, PriceSignal(prices))
    assert prices @ proposal < 0.9 * prices @ planner.opening


@pytest.mark.parametrize(
    ("heat", "kw", "message"),
    [
        ([0, 1], [0, 1], "tables of slots"),
        ([[0, 1]], [[0, 1, 2]], "tables of slots"),
        ([[0.2, 1]], [[0, 1]], "level 0 must be off"),
        ([[0, 1, 0.5]], [[0, 1, 2]], "no less than"),
        ([[0, np.nan]], [[0, 1]], "must be a number"),
        ([[0, 1]], [[0, np.nan]], "0 kW or more"),
    ],
)
def test_impossible_levels_are_refused(heat, kw, message):
    with pytest.raises(InputError, match=message):
        Levels(heat, kw)


def test_levels_must_fit_the_horizon_and_the_strategy():
    problem = random_problem(np.random.default_rng(0), 4)
    with pytest.raises(InputError, match="the same slots"):
        replace(problem, levels=Levels.on_off(3, 1))
    with pytest.raises(InputError, match="each of 4 slots"):
        problem.heater.capped([1, 2])
    with pytest.raises(InputError, match="only on/off heaters"):
        Planner(replace(problem, levels=problem.heater), Strategy.PAPER)


def test_a_home_with_no_power_at_all_still_has_a_plan():
    problem = make_fleet(Scenario.MASONRY, 1).problem(0)
    planner = Planner(replace(problem, levels=problem.heater.capped(-1)))
    schedule = planner.cheapest(np.full(96, -0.1))
    assert not schedule.any()
    assert planner.admits(schedule)


def test_a_turn_leaves_a_schedule_that_a_new_limit_forbids():
    problem = make_fleet(Scenario.MASONRY, 1).problem(0)
    current = Planner(problem).baseline.astype(np.uint8)
    max_kw = np.where(np.arange(96) == current.argmax(), 0, np.inf)
    planner = Planner(replace(problem, levels=problem.heater.capped(max_kw)))
    assert planner.admits(planner.respond(current, PriceSignal(np.full(96, 0.1), 0.001)))


def test_a_home_passes_on_prices_too_large_to_add_up():
    planner = Planner(make_fleet(Scenario.MASONRY, 1).problem(0))
    assert planner.respond(planner.opening, PriceSignal(np.linspace(0, 1e307, 96))) is None


@pytest.mark.filterwarnings("error")
@for_many_seeds(40)
def test_houses_at_the_limits_of_the_model_are_planned_alike_and_safely(rng):
    problem, prices = any_problem(rng, 24), random_prices(rng, 24) * rng.choice([1e-9, 1, 1e9])
    psi, gamma = rng.choice([1e-3, 0.5, 1]), rng.choice([1e-6, 0.3, 50])
    house = Dynamics(psi, gamma, psi * rng.choice([0, 0.5, 1]), rng.choice([0, 1e-4, 1]))
    limits = RunLimits(*rng.choice([1, 2, 16], 2), bool(rng.integers(2)), 0)
    problem = replace(problem, dynamics=house, limits=limits, upsilon=np.full(24, (1 - psi) * 19))
    core = Planner(problem)
    schedule = core.cheapest(prices)
    assert reference.broken_promise(problem, schedule, core.baseline) is None
    assert np.array_equal(CompiledPlanner(problem).cheapest(prices), schedule)
