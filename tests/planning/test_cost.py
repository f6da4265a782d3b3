import numpy as np
import pytest

from heatshift import cost_terms
from heatshift.cost import MOST_STEEPENINGS, Cost, Groups, price_scale
from heatshift.errors import InputError
from heatshift.prices import CostCurve
from heatshift.stopping import Stopping

from .cases import for_many_seeds

SLOTS = 12


def random_cost(rng):
    load_kw = rng.uniform(20, 40, (3, SLOTS))
    load_kw[0] = load_kw[1:].sum(axis=0)
    limit_kw = np.where(rng.random((3, SLOTS)) < 0.3, np.inf, load_kw + rng.normal(0, 8, SLOTS))
    groups = Groups.of(rng.uniform(3, 9, 20), rng.integers(1, 3, 20), load_kw, limit_kw)
    if rng.random() < 0.5:
        return Cost.on_market(rng.normal(0.2, 0.2, SLOTS), rng.choice([0, 2]), groups)
    curve = CostCurve(rng.uniform(1, 500), rng.uniform(-20, 20), rng.choice([None, 0.1]))
    return Cost.on_curve(curve, rng.uniform(20, 60, SLOTS), groups)


def whole_cost(cost):
    past_kw = np.maximum(cost.tables.load_kw - cost.tables.wall_kw, 0)
    return cost.total(1.0) + 0.5 * (cost.tables.wall_slope * past_kw**2).sum()


@for_many_seeds(100)
def test_a_home_knows_from_its_signal_just_what_the_judge_will_find(rng):
    cost, slots = random_cost(rng), np.arange(SLOTS)
    table_kw = np.c_[np.zeros(SLOTS), rng.uniform(0.5, 9, (SLOTS, 3))]
    held, proposed = rng.integers(0, 4, (2, SLOTS))
    change_kw = table_kw[slots, proposed] - table_kw[slots, held]
    signal, before, base_before = cost.signal(2), whole_cost(cost), cost.total(1.0)
    costs = signal.load_costs(table_kw[slots, held], table_kw)
    judged, judged_base = cost.change(change_kw, 2)
    by_slot = sum(cost_terms.slot_change(cost.tables, 2, slot, change_kw[slot]) for slot in slots)
    cost.add(change_kw, 2)
    assert judged == by_slot == pytest.approx(whole_cost(cost) - before, abs=1e-9)
    assert judged_base == pytest.approx(cost.total(1.0) - base_before, abs=1e-9)
    assert (costs[slots, proposed] - costs[slots, held]).sum() == pytest.approx(judged, abs=1e-9)
    moved = signal.after(change_kw).marginal_prices()
    assert moved == pytest.approx(cost.signal(2).marginal_prices())


@for_many_seeds(50)
def test_walls_can_be_folded_into_an_on_off_heaters_prices(rng):
    cost, (held, proposed) = random_cost(rng), rng.random((2, SLOTS)) < 0.5
    folded = cost.signal(1).without_walls(np.where(held, -6.0, 6.0))
    change_kw = 6.0 * (proposed.astype(float) - held)
    assert not folded.walls
    assert folded.heating_prices(held, 6.0) @ change_kw == pytest.approx(
        cost.change(change_kw, 1)[0], abs=1e-9
    )


def market(prices, spread=2.0, load_kw=(0, 0), limit_kw=np.inf):
    load_kw = np.array([load_kw, load_kw, (0, 0)], float)
    limits = np.array([[np.inf] * 2, [limit_kw] * 2, [limit_kw] * 2])
    groups = Groups.of(np.full(10, 6.0), np.repeat([1, 2], 5), load_kw, limits)
    return Cost.on_market(np.array(prices, float), spread, groups)


def test_the_spread_steers_but_is_not_billed():
    cost = market([0.1, 0.3], load_kw=(60, 0))
    assert cost.signal().prices == pytest.approx([0.1 + 2 * 0.1, 0.3])
    assert cost.signal().billed.tolist() == [0.1, 0.3]
    assert cost.bill() == pytest.approx(60 * 0.1 / 4)
    assert market([0.1, 0.3], 0, (60, 0)).signal().prices.tolist() == [0.1, 0.3]


def test_limits_that_leave_half_the_rated_power_halve_the_spread():
    assert market([0.1, 0.3], limit_kw=15).signal().slope == market([0.1, 0.3]).signal().slope / 2


def test_a_run_on_a_market_does_not_chase_crumbs_of_a_saving_that_is_itself_tiny():
    assert not market([0.1, 0.3]).end_round(Stopping(), [100, 99.98, 99.97]).any()
    assert market([0.1, 0.3]).end_round(Stopping(0), [100, 99.98, 99.97]).all()


@pytest.mark.parametrize("price", [0.0, 0.25, -0.05, 30.0])
def test_a_flat_day_still_parts_homes(price):
    assert price_scale(np.full(96, price)) == pytest.approx(0.1 * abs(price) or 0.01)
    assert market([price, price], load_kw=(12, 0)).judge(np.array([-6.0, 6.0]), 1)


@pytest.mark.parametrize("spread", [-1, np.nan, np.inf])
def test_a_spread_out_of_range_is_refused(spread):
    with pytest.raises(InputError, match="spread"):
        market([0.1, 0.3], spread)


def test_a_level_that_is_taken_away_costs_infinity_even_at_a_negative_price():
    costs = market([-0.1, 0.3]).signal().load_costs(np.zeros(2), np.array([[0, np.inf], [0, 1]]))
    assert costs[0].tolist() == [0, np.inf]


def test_only_a_feeder_over_its_limit_goes_on_and_its_wall_steepens_until_it_holds():
    cost, move_kw = market([0.1, 0.9], 0, (18, 0), limit_kw=17), np.array([-6.0, 6.0])
    while not cost.judge(move_kw, 1):
        assert cost.end_round(Stopping(), [1, 1]).tolist() == [False, True, False]
    assert cost.steepenings[1] > 0 == cost.steepenings[2]
    assert not cost.excess_kw().any()
    assert not cost.end_round(Stopping(), [1, 1]).any()
    assert cost.end_round(Stopping(), [2, 1]).all()


def test_a_limit_that_cannot_be_met_does_not_keep_a_run_going():
    cost = market([0.1, 0.9], 0, (18, 18), limit_kw=10)
    rounds = [cost.end_round(Stopping(), [1, 1]).any() for _ in range(MOST_STEEPENINGS + 1)]
    assert rounds == [True] * MOST_STEEPENINGS + [False]
    assert cost.excess_kw()[1].tolist() == [8, 8]
