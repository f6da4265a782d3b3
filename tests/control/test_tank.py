"""A hot-water tank alone: savings, hygiene, wishes and faults."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import (
    HomeController,
    TankMode,
    TankProblem,
    TankSettings,
    TankStatus,
    Write,
    ZoneSettings,
)
from heatshift.errors import InputError
from tests.control.plumbing import (
    FIRST_DAY,
    SETTINGS,
    STEP,
    Cupboard,
    cut_out_gaps_days,
    learned,
    learned_state,
    left_on,
)
from tests.control.rig import MONDAY, at

DAY = timedelta(days=1)
METER, HIGH, LOW, BOTH = (True, None), (False, 0.8), (False, 0.3), (True, 0.55)


@pytest.mark.parametrize("sees", [METER, HIGH])
def test_it_is_left_on_until_its_use_is_learned(sees):
    home = Cupboard(has_meter=sees[0], height=sees[1])
    home.run(days=4)
    assert not home.writes and home.statuses(FIRST_DAY) == {TankStatus.LEARNING}
    assert home.tank.account.saving == 0
    home.run(days=2)
    assert home.tank.is_learned and home.tank.plan and home.writes


def test_a_meter_teaches_how_much_is_used():
    home = Cupboard(has_prices=False)
    home.run(days=10)
    assert home.tank.daily_kwh == pytest.approx(home.kwh(FIRST_DAY) / 10, rel=0.1)


@pytest.mark.parametrize("sees", [METER, HIGH, LOW, BOTH])
def test_it_saves_without_running_out_and_claims_no_more_than_it_saves(sees):
    home, plain = learned(*sees), left_on(days=6)
    opening = home.tank.account.cost
    home.run(days=6)
    saving = 1 - home.bill() / plain.bill()
    claimed = home.tank.account.saving / (home.tank.account.thermostat_cost - opening)
    assert saving > 0.2 and saving - 0.15 < claimed < saving + 0.04
    assert home.cold_litres() == 0 and not home.problems()
    assert cut_out_gaps_days(home).max() <= 2
    assert len(home.writes) <= 6 * 16


def test_a_count_of_energy_that_is_late_does_as_well():
    home, plain = learned(), left_on(days=4)
    home.meter_lag = 2
    home.run(days=4)
    assert home.bill() < 0.75 * plain.bill()
    assert home.cold_litres() == 0 and not home.problems()


def test_hot_water_left_follows_the_tank():
    home = learned()
    shown, true = [], []
    for _ in range(24):
        shown.append(home.run(hours=3))
        true.append(np.mean([home.cylinder.celsius_at(height / 10) for height in range(10)]))
    assert np.corrcoef([each.left_share for each in shown], true)[0, 1] > 0.6
    assert 230 < max(each.left_litres for each in shown) < 280
    assert home.now - DAY < shown[-1].last_full <= home.now


@pytest.mark.parametrize("sees", [METER, HIGH])
def test_an_absence_that_nobody_mentions_keeps_it_clean_and_ready(sees):
    home = learned(*sees)
    home.go_away(MONDAY, MONDAY + 7 * DAY)
    home.run(days=9)
    assert cut_out_gaps_days(home).max() <= 2.5
    assert home.cold_litres() == 0 and not home.problems()


def test_on_holiday_it_still_cuts_out_and_is_full_for_the_return():
    home, back = learned(), MONDAY + timedelta(days=6, hours=18)
    home.go_away(MONDAY, back)
    usual_kwh = home.tank.daily_kwh
    home.tank.go_away(home.now, back)
    home.run(days=3)
    home.restart()
    decision = home.run(until=back)
    assert np.median(cut_out_gaps_days(home)) >= 1 and cut_out_gaps_days(home).max() <= 2.1
    assert back - decision.last_full < DAY
    assert home.cylinder.celsius_at(0.2) > 56
    assert home.tank.daily_kwh == pytest.approx(usual_kwh, rel=0.02)
    assert home.run(hours=1).status is not TankStatus.AWAY and not home.problems()


def test_an_early_return_heats_it_through():
    home = learned()
    home.tank.go_away(home.now, MONDAY + 9 * DAY)
    home.run(until=at(17))
    home.tank.end_trip(home.now)
    assert home.run(minutes=5).status is TankStatus.HEATING_NOW


@pytest.mark.parametrize("sees", [METER, HIGH])
@pytest.mark.parametrize("by_hand", [False, True])
def test_heat_now_fills_it_at_any_price_and_then_ends(sees, by_hand):
    home = learned(*sees)
    home.litres[(at(17, 20) - FIRST_DAY) // STEP] = 60
    home.run(until=at(17, 30))
    if by_hand:
        home.told = True
    else:
        home.tank.heat_now(home.now)
    assert home.run(minutes=10).status is TankStatus.HEATING_NOW
    home.run(until=at(18, 45))
    assert home.cylinder.celsius_at(0.2) > 57
    home.run(hours=3)
    assert not home.tank.wishes.heats_now


@pytest.mark.parametrize("sees", [METER, HIGH])
def test_it_is_full_by_a_time_across_a_restart(sees):
    home = learned(*sees)
    home.run(until=at(9))
    home.tank.fill_by(home.now, at(19))
    home.run(hours=1)
    home.restart()
    home.run(until=at(19))
    assert home.cylinder.celsius_at(0.25) > 55
    home.run(minutes=10)
    assert home.tank.wishes.full_by is None


def test_it_is_left_on_without_prices_or_readings_and_when_let_go():
    home = learned()
    home.run(until=at(17))
    assert home.tank.release(home.now) == Write(turn_on=True)
    home.has_meter = False
    blind = home.run(hours=2)
    assert blind.is_on and blind.status is TankStatus.NO_READING and blind.left_share is None
    assert blind.problems == {TankProblem.READING_LOST}
    home.has_meter, home.has_prices = True, False
    unpriced = home.run(days=2)
    assert unpriced.is_on and unpriced.problems == {TankProblem.NO_PRICES}
    assert home.cold_litres() == 0


def test_it_is_left_on_if_no_plan_comes():
    home = learned()
    home.run(until=at(17))
    home.tank.replan()
    decisions = [home.decide(at(17, minute)) for minute in range(4)]
    assert not decisions[0].is_on and decisions[-1].status is TankStatus.NO_PLAN and home.told


def test_a_restart_does_not_switch_it():
    home = learned()
    home.run(until=at(17))
    writes = len(home.writes)
    home.restart()
    assert not home.run(minutes=30).is_on and len(home.writes) == writes


def test_modes_turn_it_off_or_leave_it_on():
    home = learned()
    home.tank.set_mode(home.now, TankMode.OFF)
    home.run(days=3)
    assert home.kwh() == 0 and not home.problems()
    home.tank.set_mode(home.now, TankMode.PLANNED)
    assert home.run(minutes=5).status is TankStatus.HYGIENE
    home.tank.set_mode(home.now, TankMode.ALWAYS_ON)
    writes = len(home.writes)
    assert home.run(days=1).is_on and len(home.writes) == writes


def dead_element(home):
    home.has_element = False


def relay_open(home):
    home.relay, home.shows_the_truth = False, False


def relay_deaf(home):
    home.relay = False


def relay_welded(home):
    home.relay, home.shows_the_truth = True, False


def relay_gone(home):
    home.is_reachable = False


def meter_at_zero(home):
    home.meter_kw = 0.0


def never_cuts_out(home):
    home.litres[:] = 8


def sensor_stuck(home):
    home.sensor_c = 58.0


@pytest.mark.parametrize(
    ("fault", "sees", "problem", "hours"),
    [
        (dead_element, METER, TankProblem.NOT_HEATING, 30),
        (dead_element, HIGH, TankProblem.NOT_HEATING, 42),
        (dead_element, BOTH, TankProblem.NOT_HEATING, 18),
        (relay_open, METER, TankProblem.NOT_HEATING, 30),
        (relay_open, LOW, TankProblem.NOT_HEATING, 18),
        (relay_deaf, METER, TankProblem.SWITCH_UNRESPONSIVE, 8),
        (relay_welded, METER, TankProblem.SWITCH_STUCK, 24),
        (relay_welded, HIGH, TankProblem.SWITCH_STUCK, 48),
        (relay_gone, METER, TankProblem.SWITCH_UNRESPONSIVE, 1),
        (meter_at_zero, METER, TankProblem.NOT_HEATING, 30),
        (never_cuts_out, METER, TankProblem.NEVER_FULL, 24),
        (sensor_stuck, HIGH, TankProblem.NOT_HEATING, 72),
        (meter_at_zero, BOTH, TankProblem.NEVER_FULL, 84),
    ],
)
def test_a_fault_raises_a_repair_that_survives_a_restart(fault, sees, problem, hours):
    home = learned(*sees)
    home.run(hours=1)
    fault(home)
    home.run(hours=hours / 2)
    home.restart()
    decision = home.run(hours=hours / 2)
    assert decision.problems == {problem}
    assert decision.status in (TankStatus.FAULTY, TankStatus.NO_HEATER)


@pytest.mark.parametrize(("fault", "sees"), [(meter_at_zero, METER), (sensor_stuck, HIGH)])
def test_a_false_reading_costs_no_hot_water(fault, sees):
    home = learned(*sees)
    fault(home)
    home.run(days=4)
    assert home.cold_litres() == 0


def test_a_mended_element_clears_its_repair():
    home = learned()
    dead_element(home)
    assert home.run(days=2).problems
    home.has_element = True
    decision = home.run(hours=8)
    assert not decision.problems and decision.status is not TankStatus.FAULTY


def test_a_limit_that_it_never_fits_is_kept_and_told_of():
    home = learned()
    home.home.set_limit(2.0)
    assert home.run(hours=3).problems == {TankProblem.LIMIT_TOO_LOW}
    assert home.kwh() == 0


@pytest.mark.parametrize("error", [timedelta(days=-400), timedelta(hours=-5), timedelta(days=30)])
def test_a_wrong_clock_or_a_hub_that_is_down_costs_no_hot_water(error):
    home = learned()
    home.run(hours=20)
    home.clock_error = error
    home.run(hours=2)
    home.clock_error = timedelta(0)
    home.run(hours=2, is_up=False)
    home.restart()
    home.run(days=3)
    assert home.cold_litres() == 0 and not home.problems()
    assert cut_out_gaps_days(home).max() <= 2


def test_forgetting_leaves_it_on_and_keeps_the_account():
    home = learned()
    home.run(until=at(17))
    cost = home.tank.account.cost
    home.tank.forget(home.now)
    decision = home.run(minutes=5)
    assert decision.is_on and decision.status is TankStatus.LEARNING
    assert home.tank.account.cost >= cost > 0


def test_bad_input_is_refused_by_its_cause():
    home = HomeController()
    home.add_zone("room", ZoneSettings(power_kw=1))
    tank = home.add_tank("tank", SETTINGS)
    refused = {
        "litres": lambda: TankSettings.parse({"litres": 5, "power_kw": 3, "thermostat_c": 60}),
        "not a timezone": lambda: TankSettings.parse(dict(SETTINGS) | {"timezone": "Mars"}),
        "newer Heatshift": lambda: home.add_tank("t", SETTINGS, learned_state() | {"version": 2}),
        "48 hours": lambda: home.add_tank("t", SETTINGS, {"store": {"usage": {"kwh": [1]}}}),
        "already names a zone": lambda: home.add_tank("room", SETTINGS),
        "already names a tank": lambda: home.add_zone("tank", ZoneSettings(power_kw=1)),
        "not in the future": lambda: tank.fill_by(MONDAY, MONDAY),
        "at most 7 days": lambda: tank.fill_by(MONDAY, MONDAY + 8 * DAY),
    }
    for cause, attempt in refused.items():
        with pytest.raises(InputError, match=cause):
            attempt()
