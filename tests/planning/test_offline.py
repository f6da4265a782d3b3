from dataclasses import replace

import numpy as np
import pytest

from heatshift.planner import Planner, Strategy
from heatshift_sim import offline
from heatshift_sim.kernels import planners, threads
from heatshift_sim.kernels.planners import CompiledPlanner, FleetPlanner
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario, make_fleet

from . import reference
from .cases import for_many_seeds, random_fleet, random_levels, random_prices, with_terms

HOURS = np.arange(96) / 4
TARIFF = 0.2 - 0.08 * (HOURS < 5) + 0.2 * ((HOURS >= 16) & (HOURS < 19)) + 0.01 * np.sin(HOURS)


def on_feeders(homes, size, kw_a_home):
    fleet = replace(make_fleet(Scenario.MASONRY, homes), price_per_kwh=TARIFF)
    room_kw = np.full((homes // size, 96), size * kw_a_home)
    return replace(fleet, feeder=np.arange(homes) // size, feeder_limit_kw=room_kw)


def assert_promises_kept(fleet, schedules):
    for home, baseline in enumerate(FleetPlanner(fleet).baseline):
        assert reference.broken_promise(fleet.problem(home), schedules[home], baseline) is None


@pytest.mark.parametrize("strategy", [Strategy.OPTIMAL, Strategy.PAPER])
@for_many_seeds(15)
def test_a_run_is_the_cores_planners_before_the_cores_judge(strategy, rng):
    fleet = with_terms(rng, random_fleet(rng, 5, 24))
    compiled, problems = FleetPlanner(fleet, strategy), list(map(fleet.problem, range(5)))
    cores = {
        home: CompiledPlanner(problem, strategy)
        for home, problem in enumerate(problems)
        if not (problem.levels and strategy.is_on_off)
    }
    schedules = compiled.opening.copy()
    assert all(np.array_equal(schedules[home], core.opening) for home, core in cores.items())
    cost = fleet.cost(schedules)
    totals, due = [cost.total()], np.ones(len(cost.has_limit), bool)
    while due.any():
        for home, core in cores.items():
            group, load_kw = fleet.group[home], problems[home].load_kw
            current, signal = problems[home].as_schedule(schedules[home]), cost.signal(group)
            proposal = core.respond(current, signal) if due[group] else None
            if proposal is not None:
                assert np.array_equal(compiled.respond(home, current, signal), proposal)
                if cost.judge(load_kw(proposal) - load_kw(current), group):
                    schedules[home] = proposal
        totals.append(cost.total())
        due = cost.end_round(strategy.stopping, totals)

    outcome = run_offline(fleet, strategy, 0.25)
    assert np.array_equal(outcome.schedules, schedules)
    assert outcome.cost_by_round == totals
    assert np.array_equal(fleet.cost(schedules).groups.load_kw, cost.groups.load_kw)
    if strategy is Strategy.OPTIMAL:
        assert_promises_kept(fleet, schedules)


@for_many_seeds(10)
def test_uncoordinated_homes_plan_as_the_core_does_and_stay_in_bounds(rng):
    fleet = with_terms(rng, random_fleet(rng, 4, 32))
    baselines = FleetPlanner(fleet).baseline
    prices = fleet.cost(baselines).billed_prices()
    for home, schedule in enumerate(run_offline(fleet, Strategy.UNCOORDINATED, 0).schedules):
        problem = fleet.problem(home)
        assert np.array_equal(schedule, Planner(problem, Strategy.UNCOORDINATED).cheapest(prices))
        assert reference.no_further_out(problem, schedule, baselines[home])


@pytest.mark.parametrize(("levels", "slots"), [(2, 10), (4, 5)])
@for_many_seeds(25)
def test_no_admissible_schedule_beats_the_lower_bound(levels, slots, rng):
    fleet, prices = random_fleet(rng, 1, slots), random_prices(rng, slots)
    if levels > 2:
        pump = random_levels(rng, slots, levels)
        fleet = replace(fleet, heat_pump=np.ones(1, bool), pump_levels=pump)
    problem = fleet.problem(0, rng.choice([0, 0.25]))
    planner = FleetPlanner(fleet, Strategy.OPTIMAL, problem.allowance_k)
    allowed = reference.admissible_schedules(problem, planner.baseline[0])
    least = min(reference.bill(problem, each, prices) for each in allowed)
    assert planner.least_bills(prices, 0, 1)[0] <= least + 1e-9


def test_feeders_are_held_under_a_limit_that_thermostats_pass():
    fleet = on_feeders(150, 50, 3.4)
    baseline, schedules = (
        FleetPlanner(fleet).baseline,
        run_offline(fleet, Strategy.OPTIMAL, 0.25).schedules,
    )
    assert (fleet.feeder_kw(baseline) > fleet.feeder_limit_kw).any(axis=1).all()
    assert (fleet.feeder_kw(schedules) <= fleet.feeder_limit_kw).all()
    assert fleet.bills(schedules, TARIFF).sum() < 0.9 * fleet.bills(baseline, TARIFF).sum()
    assert_promises_kept(fleet, schedules)


def test_comfort_comes_before_a_limit_that_cannot_be_met():
    fleet = on_feeders(20, 10, 0.0)
    outcome = run_offline(fleet, Strategy.OPTIMAL, 0.25)
    assert outcome.rounds < 40
    assert_promises_kept(fleet, outcome.schedules)


def test_batches_keep_limits_and_do_not_depend_on_the_number_of_threads(monkeypatch):
    monkeypatch.setattr(planners, "ONE_AT_A_TIME_UP_TO", 10)
    monkeypatch.setattr(planners, "_BATCHES", 50)
    fleet, found = on_feeders(250, 50, 3.4), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        found.append(run_offline(fleet, Strategy.OPTIMAL, 0.25).schedules)
    assert np.array_equal(*found)
    assert (fleet.feeder_kw(found[0]) <= fleet.feeder_limit_kw).all()


def test_foresight_brings_a_better_first_round_and_leaves_nothing_in_the_ledger(monkeypatch):
    fleet = make_fleet(Scenario.MASONRY, 600)
    without = run_offline(fleet, Strategy.OPTIMAL, 0.25)
    monkeypatch.setattr(planners, "STRETCH", 20)
    monkeypatch.setattr(offline, "FORESIGHT_FROM", 600)
    monkeypatch.setattr(offline, "_FORESIGHT_HOMES", 200)
    outcome = run_offline(fleet, Strategy.OPTIMAL, 0.25)
    assert outcome.cost_by_round[1] < without.cost_by_round[1]
    assert outcome.rounds < without.rounds
    assert outcome.cost_by_round[-1] == fleet.cost(outcome.schedules).total()


def test_a_sample_keeps_each_homes_share_of_its_limits():
    fleet = replace(on_feeders(30, 10, 3.0), fleet_limit_mw=np.full(96, 0.1))
    sample = fleet.sample(np.arange(10, 25))
    assert sample.feeder.tolist() == [0] * 10 + [1] * 5
    assert sample.feeder_limit_kw[:, 0].tolist() == [30, 15]
    assert sample.fleet_limit_mw[0] == pytest.approx(
        0.1 * sample.power_kw.sum() / fleet.power_kw.sum()
    )


@pytest.mark.parametrize(("home", "current"), [(3, [0] * 96), (0, [0] * 95), (0, [2] * 96)])
def test_a_turn_that_does_not_fit_is_refused(home, current):
    planner = FleetPlanner(make_fleet(Scenario.PAPER, 3))
    with pytest.raises(ValueError, match=r"does not fit|lacks"):
        planner.respond(home, np.array(current), planner.fleet.cost(planner.baseline).signal())
