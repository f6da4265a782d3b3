from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from heatshift.control import Cause, HeaterReading, Problem, Status, Write
from heatshift.slots import slot_at
from tests.control.rig import Rig, at


def turn_dial(rig, **changes):
    rig.now += timedelta(minutes=3)
    rig.heater = replace(rig.heater, **changes)
    return rig.step()


def thermostat(start=None, **settings):
    rig = Rig(start or at(18), heater="thermostat", **{"trusted": False} | settings)
    rig.run(minutes=10)
    return rig


def test_a_relay_that_comes_back_in_the_wrong_state_is_put_right():
    rig = Rig(at(18), 17.0, trusted=False)
    rig.step()
    rig.reachable, rig.heater = False, HeaterReading(False)
    lost = rig.run(minutes=20)
    assert (lost.status, lost.write) == (Status.NO_HEATER, None)
    assert Problem.HEATER_UNRESPONSIVE in lost.problems
    rig.reachable = True
    assert rig.step().write == Write(turn_on=True)
    assert not rig.step().problems


def test_retries_are_bounded_and_the_household_is_told():
    rig = Rig(at(18), 17.0, trusted=False)
    rig.obeys = False
    decision = rig.run(hours=3, every=0.5)
    gaps = [(b - a).seconds for (a, _), (b, _) in pairwise(rig.writes())]
    assert gaps == [30, 60, 120, 240, 3600, 3600]
    assert Problem.HEATER_UNRESPONSIVE in decision.problems


def test_a_relay_that_keeps_flipping_back_is_not_fought_for_ever():
    rig = Rig(at(18), 17.0, trusted=False)
    for _ in range(120):
        rig.step()
        rig.step()
        rig.heater, rig.now = HeaterReading(False), rig.now + timedelta(seconds=15)
    assert len(rig.writes()) == 5
    assert Problem.HEATER_UNRESPONSIVE in rig.step().problems


@pytest.mark.parametrize("restarts", [False, True])
def test_minimum_times_hold_across_replans_and_restarts(restarts):
    rig = Rig(at(2), 18.0, min_off_minutes=30)
    rig.zone.household.boost(rig.now, timedelta(minutes=15))
    rig.zone.outlook.set_prices(slot_at(at(0)), np.where(np.arange(288) == 9, 99.0, 1.0))
    rig.run(minutes=17, every=1)
    assert not rig.heater.is_on
    if restarts:
        rig.restart()
    rig.zone.outlook.set_prices(slot_at(rig.now), [-5.0] * 4)
    rig.run(minutes=35, every=1)
    assert [when for when, _ in rig.writes()] == [at(2), at(2, 15), at(2, 45)]


def test_overheating_does_not_wait_for_the_minimum_on_time():
    rig = Rig(at(18), 21.0, trusted=False, min_on_minutes=60, overheat_c=23)
    rig.zone.household.hold_target(rig.now, 40)
    assert rig.step().heating
    rig.room_c = 23.1
    assert rig.run(minutes=1, every=1).status is Status.OVERHEATED
    assert not rig.heater.is_on


def test_a_turn_of_the_dial_is_honoured_until_the_next_period():
    rig = thermostat()
    decision = turn_dial(rig, setpoint_c=23.0)
    assert (decision.status, decision.at) == (Status.MANUAL, at(22, 30))
    rig.run(until=at(22, 20))
    assert rig.heater.setpoint_c == 23.0
    assert rig.run(minutes=15).period.cause is Cause.ROUTINE
    assert rig.heater.setpoint_c == 18.5


def test_a_zone_that_is_off_honours_the_dial_and_then_is_off_again():
    rig = thermostat()
    rig.zone.household.set_heating(False)
    rig.run(minutes=5)
    assert turn_dial(rig, setpoint_c=22.0).period.target_c == 22.0
    assert rig.run(until=at(22, 30)).status is Status.OFF
    assert rig.heater.setpoint_c == 7


def test_an_override_can_end_after_a_set_time():
    rig = thermostat(override_hours=1)
    assert turn_dial(rig, setpoint_c=17.0).at == rig.now + timedelta(hours=1)
    rig.run(minutes=65)
    assert rig.heater.setpoint_c == 20.5


def test_turning_the_thermostat_off_is_an_override_too():
    rig = thermostat()
    assert turn_dial(rig, is_on=False).status is Status.OFF
    rig.run(until=at(22, 20))
    assert not rig.heater.is_on
    assert rig.run(hours=4).period.cause is Cause.ROUTINE
    assert rig.heater.is_on


def test_a_late_echo_and_a_cloud_bounce_are_not_overrides():
    rig = Rig(at(18), trusted=False, heater="thermostat")
    rig.obeys = False
    assert rig.step().write == Write(setpoint_c=20.5)
    for seconds, shown_c in [(2, 20.5), (20, 20.0), (200, 20.5)]:
        rig.now += timedelta(seconds=seconds)
        rig.heater = replace(rig.heater, setpoint_c=shown_c)
        assert rig.step().period.cause is Cause.ROUTINE


def test_turning_the_dial_back_to_an_old_write_of_ours_is_an_override():
    rig = thermostat(at(22, 15))
    rig.run(minutes=10)
    assert rig.heater.setpoint_c == 18.5
    assert turn_dial(rig, setpoint_c=20.5).status is Status.MANUAL


def test_a_thermostat_that_forgot_its_set_point_in_an_outage_is_put_right():
    rig = thermostat()
    rig.reachable = False
    turn_dial(rig, setpoint_c=8.0)
    rig.reachable = True
    assert rig.step().write == Write(setpoint_c=20.5)


@pytest.mark.parametrize("budget", [100, 14])
def test_set_points_keep_to_the_bounds_the_step_and_the_daily_budget(budget):
    rig = thermostat(at(0), trusted=True, writes_per_day=budget)
    rig.run(hours=23)
    written = [(d.write.setpoint_c, d.period.band) for _, d in rig.log if d.write]
    assert 5 < len(written) <= budget
    assert all(c % 0.5 == 0 and band.lower_c <= c <= band.upper_c for c, band in written)
    assert all(one[0] != other[0] for one, other in pairwise(written))
    assert (Status.SAVING_WRITES in rig.statuses()) == (budget == 14)
    assert rig.coldest_k() < 0.1


def test_the_last_write_of_a_budget_is_one_to_live_with():
    rig = thermostat(writes_per_day=10, min_on_minutes=0, min_off_minutes=0)
    for flap in range(30):
        rig.window_open = flap % 2 == 0
        rig.run(minutes=5)
    assert len(rig.writes()) in (9, 10)
    assert rig.heater.setpoint_c >= 19


def test_a_fahrenheit_thermostat_gets_whole_degrees():
    rig = Rig(at(18), trusted=False, heater="thermostat")
    rig.heater = HeaterReading(True, 15.0, step_c=5 / 9, zero_c=-160 / 9)
    assert rig.step().write.setpoint_c * 9 / 5 + 32 == pytest.approx(69, abs=0.01)
    assert rig.run(minutes=30).period.cause is Cause.ROUTINE
    assert len(rig.writes()) == 1


def test_letting_go_turns_a_switch_off_and_leaves_a_thermostat_warm():
    switch, dial = Rig(at(18), 17.0, trusted=False), thermostat(at(11))
    switch.step()
    assert switch.zone.release(switch.now) == Write(turn_on=False)
    assert dial.heater.setpoint_c == 14
    dial.apply(dial.zone.release(dial.now))
    assert dial.heater.setpoint_c == 19
    dial.restart()
    assert dial.step().period.cause is Cause.ROUTINE


@pytest.mark.parametrize("heater", ["switch", "thermostat"])
def test_plan_only_mode_plans_but_never_writes_or_declares(heater):
    rig = Rig(at(18), 17.0, aggregator=True, heater=heater, plan_only=True)
    assert rig.run(minutes=10).heating
    assert rig.zone.plan.on.any()
    assert (rig.writes(), rig.sent, rig.zone.release(rig.now)) == ([], [], None)


def test_going_into_plan_only_mode_does_not_leave_the_heater_on():
    rig = Rig(at(18), 17.0, trusted=False)
    rig.step()
    watching = rig.settings.model_copy(update={"plan_only": True})
    assert rig.zone.configure(rig.now, watching) == Write(turn_on=False)
