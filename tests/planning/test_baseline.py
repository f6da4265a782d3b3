import numpy as np

from heatshift.baseline import baseline
from heatshift.comfort import Comfort
from heatshift.model import Dynamics
from heatshift.problem import HeatingProblem, Levels, RunLimits
from heatshift_sim.kernels.planners import CompiledPlanner, FleetPlanner

from . import reference
from .cases import any_problem, for_many_seeds, random_fleet, random_problem, with_terms


def away_then_home(initial_c=16.0, gamma=0.4, **options):
    home = np.arange(60) >= 40
    comfort = Comfort(np.where(home, 19.0, 10.0), np.where(home, 22.0, 25.0), home)
    return HeatingProblem(
        Dynamics(0.99, gamma), initial_c, np.full(60, 0.05), comfort, 5, **options
    )


def test_preheats_just_in_time():
    problem = away_then_home()
    schedule = baseline(problem)
    first = schedule.argmax()
    assert first > 0
    assert schedule[first:41].all()
    assert 19 <= problem.temperatures(schedule)[40] < 19.4


def test_settles_within_half_a_step_of_the_reference():
    comfort = Comfort(np.full(50, 18.0), np.full(50, 24.0), np.ones(50, bool), np.full(50, 20.0))
    problem = HeatingProblem(Dynamics(0.97, 1.0), 20.0, np.full(50, 0.2), comfort, 5)
    assert np.abs(problem.temperatures(baseline(problem)) - 20).max() <= 0.5


def test_heats_flat_out_when_the_heater_is_too_small():
    assert baseline(away_then_home(gamma=0.1)).all()


def test_waits_for_the_run_under_way():
    problem = away_then_home(gamma=0.1, limits=RunLimits(min_off=4, is_on=False, held=1))
    assert baseline(problem)[:5].tolist() == [False, False, False, True, True]


def test_a_heater_with_levels_holds_the_reference_more_closely():
    comfort = Comfort(np.full(50, 18.0), np.full(50, 22.0), np.ones(50, bool))
    shares = np.tile([0, 0.25, 0.5, 0.75, 1], (50, 1))
    levels = Levels(shares, 5 * shares)
    problem = HeatingProblem(Dynamics(0.97, 1.0), 20.0, np.full(50, 0.2), comfort, 5, levels=levels)
    assert np.abs(problem.temperatures(baseline(problem)) - 20).max() <= 0.125


def test_preheats_before_a_power_limit_takes_the_heater_away():
    cut = (np.arange(60) >= 34) & (np.arange(60) < 42)
    problem = away_then_home(levels=Levels.on_off(60, 5).capped(np.where(cut, 4.9, 5)))
    schedule = baseline(problem)
    assert not schedule[cut].any()
    assert max(reference.violations(problem, schedule)) == 0


def test_a_power_limit_ends_the_run_under_way_and_no_run_starts_that_it_would_cut_short():
    levels = Levels.on_off(60, 5).capped(np.where(np.isin(np.arange(60), [1, 4]), 0, 5))
    problem = away_then_home(gamma=0.1, levels=levels, limits=RunLimits(3, 1, is_on=True, held=0))
    assert baseline(problem)[:7].tolist() == [1, 0, 0, 0, 0, 1, 1]


@for_many_seeds(150)
def test_keeps_minimum_times_and_matches_the_compiled_twin(rng):
    problem = any_problem(rng, int(rng.integers(1, 60)))
    schedule = baseline(problem)
    assert reference.heater_can_follow(problem, schedule)
    assert np.array_equal(CompiledPlanner(problem).baseline, schedule)


@for_many_seeds(20)
def test_a_fleet_gets_the_cores_baselines(rng):
    fleet = with_terms(rng, random_fleet(rng, 8, 48))
    expected = [baseline(fleet.problem(home)) for home in range(fleet.homes)]
    assert np.array_equal(FleetPlanner(fleet).baseline, expected)


@for_many_seeds(200)
def test_run_limits_agree_with_counting_runs(rng):
    limits, schedule = random_problem(rng, 1).limits, np.repeat(rng.random(4) < 0.5, [1, 2, 3, 2])
    assert limits.allow(schedule) == reference.keeps_minimum_times(limits, schedule)
