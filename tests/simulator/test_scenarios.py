"""The fixed fleets against figures from an independent prototype, on 5,000 homes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from heatshift.planner import Strategy
from heatshift_sim.lower_bound import lower_bound
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario, make_fleet
from heatshift_sim.study.assessment import assess, figures


@cache
def fleet_and_baseline(scenario, homes=5000):
    fleet = make_fleet(Scenario(scenario), homes, seed=0)
    return fleet, assess(fleet, run_offline(fleet, Strategy.BASELINE, 0))


def run(scenario, strategy, allowance_k=0.25, limit_share=None):
    fleet, baseline = fleet_and_baseline(scenario)
    if limit_share:
        curve = replace(fleet.curve, peak_limit_mw=limit_share * baseline.peak_mw)
        fleet = replace(fleet, curve=curve)
    result = assess(fleet, run_offline(fleet, Strategy(strategy), allowance_k))
    return figures(fleet, result, baseline)


@pytest.mark.parametrize(
    ("scenario", "strategy", "percent", "within"),
    [
        ("paper", "uncoordinated", 6.9, 1.5),
        ("paper", "shift-only", -10.3, 0.3),
        ("paper", "paper", -6.8, 0.3),
        ("masonry", "uncoordinated", -6.7, 1.5),
        ("masonry", "shift-only", -11.8, 0.3),
        ("masonry", "paper", -8.9, 0.3),
    ],
)
def test_the_papers_strategies_cost_what_the_prototype_found(scenario, strategy, percent, within):
    assert 100 * run(scenario, strategy)["cost_change"] == pytest.approx(percent, abs=within)


@pytest.mark.parametrize(
    ("scenario", "allowance_k", "least_saving"),
    [("paper", 0.25, 0.103), ("paper", 0, 0.045), ("masonry", 0.25, 0.131), ("masonry", 0, 0.109)],
)
def test_optimal_saves_within_the_allowance(scenario, allowance_k, least_saving):
    found = run(scenario, "optimal", allowance_k)
    assert found["cost_change"] <= -least_saving
    assert found["extra_deviation_worst_k"] <= allowance_k + 1e-6


def test_a_peak_limit_is_met_at_little_cost():
    found = run("paper", "optimal", limit_share=0.68)
    assert found["peak_change"] <= -0.31
    assert found["cost_change"] <= -0.10


def test_the_lower_bound_is_close_and_an_estimate_says_so():
    fleet, _ = fleet_and_baseline("paper", 1200)
    result = assess(fleet, run_offline(fleet, Strategy.OPTIMAL, 0.25))
    true, estimate = (lower_bound(fleet, result, 0.25, from_sample=each) for each in (False, True))
    assert 0 < true.gap < 0.02
    assert (true.is_estimate, estimate.is_estimate) == (False, True)
    assert estimate.gap == pytest.approx(true.gap, rel=0.1)


@pytest.mark.parametrize("scenario", Scenario)
def test_prices_stay_alike_at_any_size_and_a_seed_fixes_the_fleet(scenario):
    (small, few), (_, many) = fleet_and_baseline(scenario, 1200), fleet_and_baseline(scenario)
    assert few.prices_per_mwh.mean() == pytest.approx(many.prices_per_mwh.mean(), rel=0.02)
    assert np.array_equal(make_fleet(scenario, 1200, 0).upsilon, small.upsilon)
    assert not np.array_equal(make_fleet(scenario, 1200, 1).upsilon, small.upsilon)
