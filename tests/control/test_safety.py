"""The room stays between frost and the ceiling, whatever its devices do."""

from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from heatshift.control import OtherHeater, Problem, Status, Write
from tests.control.faulty import Faults
from tests.control.field import one_room
from tests.control.rig import at

SATURDAY = at(9, day=5)
KINDS = pytest.mark.parametrize("heater", ["switch", "thermostat"])


@KINDS
@pytest.mark.parametrize(("gamma", "flicker", "trusted"), [(0.45, 0, True), (1.0, 0.1, False)])
def test_a_stuck_sensor_is_reported_and_the_room_stays_under_the_ceiling(
    heater, gamma, flicker, trusted
):
    field, room = one_room(None, SATURDAY, trusted, room_c=18.6, gamma=gamma, heater=heater)
    true = room.sensors
    room.sensors = {"room": lambda _: 18.6 + flicker * (field.now.minute % 3 - 1)}
    assert field.run(hours=4).problems == {Problem.SENSOR_STUCK}
    assert field.run(hours=4).status is Status.NO_SENSOR
    assert room.temperatures().max() < 27
    assert np.isnan(room.zone.record.history().heat[:10]).all()
    if heater == "thermostat":
        assert room.device.state["setpoint"] == 20.5
    room.sensors = true
    assert not field.run(hours=1).problems


def test_a_stuck_sensor_is_found_out_under_a_plan_of_short_runs():
    field, room = one_room(trusted=True, room_c=19.4, gamma=1.2)
    room.sensors = {"room": lambda _: 19.4}
    assert field.run(hours=48, every=5).problems == {Problem.SENSOR_STUCK}
    assert room.temperatures().max() < 26


def test_blind_heat_guards_against_frost_behind_a_stuck_sensor():
    field, room = one_room(None, SATURDAY, room_c=18.6, outdoor_c=-3.0)
    room.sensors = {"room": lambda _: 18.6}
    field.run(hours=3, every=5)
    room.zone.household.set_heating(False)
    field.run(hours=8, every=5)
    heated = [room.heated_minutes(SATURDAY + timedelta(hours=hours)) for hours in (3, 5, 10)]
    assert heated[0] == heated[1] > heated[2] == 15


def test_a_steady_room_that_is_not_being_heated_is_no_fault():
    field, room = one_room(start=SATURDAY, room_c=21.0, outdoor_c=21.0)
    field.run(hours=12)
    assert (room.statuses(), room.problems()) == ({Status.LEARNING}, set())


def test_a_heater_at_the_end_of_its_strength_is_only_rested_briefly():
    field, room = one_room(start=SATURDAY, room_c=18.0, gamma=0.2, outdoor_c=-2.0)
    field.run(hours=12)
    assert Status.CHECKING_SENSOR in room.statuses()
    assert not room.problems()
    assert room.heated_minutes() > 0.9 * 12 * 60


def test_a_coarse_sensor_in_a_room_held_steady_is_no_fault():
    field, room = one_room(start=SATURDAY, trusted=True, gamma=0.25, psi=0.995)
    room.sensors = {"room": lambda room_c: float(round(room_c))}
    field.run(hours=24)
    assert not room.problems()


@pytest.mark.parametrize("stuck_c", [12.0, 26.0])
def test_a_stuck_sensor_gives_way_to_one_that_moves(stuck_c):
    field, room = one_room(start=SATURDAY)
    room.sensors["dead"] = lambda _: stuck_c
    decision = field.run(hours=12)
    assert decision.problems == {Problem.SENSOR_STUCK}
    assert 19.5 < room.room_c < 21.5
    assert room.temperatures().max() < 25


@KINDS
def test_danger_restarts_the_retries(heater):
    field, room = one_room(None, SATURDAY, room_c=19.0, heater=heater, overheat_c=23)
    room.zone.household.hold_target(field.now, 23)
    field.run(minutes=20)
    room.device.is_deaf = True
    room.zone.household.set_heating(False)
    assert field.run(minutes=45).status is Status.NO_HEATER
    sent = len(room.device.writes)
    while len(room.device.writes) == sent:
        field.run(minutes=1)
    room.device.is_deaf = False
    room.sensors = {"room": lambda _: 23.1}
    assert field.run(minutes=2).status is Status.OVERHEATED
    assert room.device.state.get("setpoint", 7) == 7
    assert not room.device.is_heating


@pytest.mark.parametrize(("heater", "minutes"), [("switch", 4), ("thermostat", 10)])
def test_retries_never_slow_down_in_danger(heater, minutes):
    field, room = one_room(None, room_c=6.0, outdoor_c=-5.0, heater=heater, writes_per_day=10)
    room.device.obey({"on": False})
    room.device.is_deaf = True
    field.run(hours=3)
    times = [minute for minute, _ in room.device.writes] + [180]
    assert max(np.diff(times)) == minutes


def test_a_lost_off_is_repeated_every_ten_minutes():
    field, room = one_room(None, SATURDAY, room_c=15.0)
    field.run(minutes=5)
    room.device.is_deaf = True
    room.zone.household.set_heating(False)
    field.run(minutes=30)
    room.device.is_deaf = False
    field.run(minutes=10)
    assert not room.device.is_heating


@KINDS
@pytest.mark.parametrize("heat_pump", [False, True])
def test_frost_overrules_the_minimum_rest(heater, heat_pump):
    field, room = one_room(
        Faults(min_c=16), room_c=9.0, outdoor_c=-15.0, min_off_minutes=240, heater=heater,
        heat_pump=heat_pump,
    )  # fmt: skip
    field.run(minutes=2)
    room.zone.household.set_heating(False)
    field.run(hours=6)
    assert room.temperatures().min() > 6.8
    assert room.temperatures(at(3)).max() > 7.9


@pytest.mark.parametrize("outdoor_c", [-5.0, 0.0])
def test_there_is_no_blind_heat_until_the_room_can_have_cooled(outdoor_c):
    field, room = one_room(start=SATURDAY, room_c=29.0, outdoor_c=outdoor_c)
    field.run(minutes=1)
    room.sensors = {"room": lambda _: None}
    field.run(hours=2)
    field.restart()
    field.run(minutes=30)
    assert not room.heated_minutes()
    field.run(hours=4)
    assert room.heated_minutes()


def test_blind_heat_guards_a_room_when_the_weather_is_unknown_too():
    field, room = one_room(start=SATURDAY)
    field.home.outlook.observe_outdoor = lambda *_: None
    field.run(minutes=1)
    room.sensors = {"room": lambda _: None}
    field.run(hours=9)
    assert room.heated_minutes(SATURDAY + timedelta(hours=8)) in (15, 16)


@KINDS
@pytest.mark.parametrize("is_real", [False, True])
def test_a_jump_over_the_ceiling_pauses_heat_until_confirmed_or_withdrawn(heater, is_real):
    field, room = one_room(None, SATURDAY, room_c=18.0, heater=heater, min_on_minutes=60)
    field.run(minutes=5)
    true, room.sensors = room.sensors, {"room": lambda _: 35.0}
    assert field.run(minutes=1).status is Status.CHECKING_SENSOR
    assert not room.device.is_heating
    room.sensors = room.sensors if is_real else true
    decision = field.run(minutes=12)
    assert (decision.status is Status.OVERHEATED) == is_real
    assert room.device.is_heating != is_real


@pytest.mark.parametrize("why", ["off", "window", "trip"])
@pytest.mark.parametrize("faults", [Faults(min_c=16), Faults(min_c=18, lag=2, offset=-1)])
def test_a_thermostat_with_a_high_minimum_is_turned_off_and_on_again_for_frost(why, faults):
    away = {"lower_c": 8, "upper_c": 23}
    field, room = one_room(faults, room_c=13.0, outdoor_c=-8.0, heater="thermostat", away=away)
    room.window_open = why == "window"
    if why == "off":
        room.zone.household.set_heating(False)
    elif why == "trip":
        room.zone.household.go_away(field.now, at(0, day=30))
    field.run(hours=16)
    assert room.heated_minutes() > 60
    assert room.temperatures().min() > 6.7
    assert room.temperatures(at(10)).max() < 9
    assert not room.statuses() & {Status.MANUAL, Status.NO_HEATER}
    room.window_open = False
    room.zone.household.set_heating(True)
    room.zone.household.hold_target(field.now, 20)
    field.run(minutes=5)
    assert room.device.is_heating


def test_a_high_minimum_with_no_off_mode_is_reported_once_it_heats_a_zone_that_is_off():
    faults = Faults(min_c=16, can_turn_off=False)
    field, room = one_room(faults, room_c=19.0, outdoor_c=-8.0, heater="thermostat")
    room.zone.household.set_heating(False)
    assert not field.run(minutes=30).problems
    assert field.run(hours=12).problems == {Problem.MINIMUM_TOO_HIGH}
    room.zone.household.set_heating(True)
    assert not field.run(minutes=5).problems


def test_a_high_minimum_stays_on_while_it_gives_no_heat_and_when_the_hub_lets_go():
    field, room = one_room(Faults(min_c=16), at(8), heater="thermostat")
    field.run(until=at(10))
    assert (room.device.state["on"], room.device.state["setpoint"]) == (True, 16)
    room.zone.household.go_away(field.now, at(0, day=30))
    field.run(hours=7)
    assert not room.device.state["on"]
    assert room.zone.release(field.now) == Write(turn_on=True)


def test_a_high_minimum_guards_frost_by_its_own_sensor_when_the_rooms_is_lost():
    field, room = one_room(Faults(min_c=16), room_c=9.0, outdoor_c=-15.0, heater="thermostat")
    room.zone.household.set_heating(False)
    room.sensors = {"room": lambda _: None}
    field.run(hours=8)
    assert 6.4 < room.temperatures().min() < room.temperatures(at(1)).max() < 9


@KINDS
def test_a_window_that_stays_open_is_reported_and_the_away_bound_held(heater):
    field, room = one_room(None, room_c=16.0, outdoor_c=0.0, heater=heater)
    room.window_open = True
    assert field.run(minutes=100).status is Status.WINDOW_OPEN
    field.restart()
    decision = field.run(hours=1)
    assert (decision.status, decision.problems) == (
        Status.WINDOW_LEFT_OPEN,
        {Problem.WINDOW_LEFT_OPEN},
    )
    field.run(hours=12)
    assert 13.6 < room.temperatures().min() < room.room_c < 15
    room.window_open = False
    assert not field.run(minutes=1).problems


def test_a_window_pauses_heat_only_after_its_delay():
    field, room = one_room(None, SATURDAY, room_c=17.0, window_delay_minutes=5, min_on_minutes=0)
    room.window_open = True
    assert field.run(minutes=5).is_heating
    assert field.run(minutes=1).status is Status.WINDOW_OPEN
    assert not room.device.is_heating


def starts(room):
    return sum(now.is_heating > then.is_heating for then, now in pairwise(room.log))


@pytest.mark.parametrize(("timer", "keep_alive"), [(3, 1), (30, 10)])
def test_keep_alive_holds_a_timer_off_and_the_timer_still_guards_a_dead_hub(timer, keep_alive):
    field, room = one_room(Faults(timer=timer), SATURDAY, room_c=14, keep_alive_minutes=keep_alive)
    field.run(hours=3)
    assert (room.heated_minutes(), room.problems()) == (180, set())
    assert len(room.device.writes) == 180 // keep_alive
    field.is_up = False
    field.run(minutes=timer)
    assert not room.device.is_heating


@pytest.mark.parametrize(("timer", "keep_alive"), [(2, None), (20, None), (45, None), (15, 20)])
def test_a_timer_without_a_keep_alive_is_reported_and_the_room_is_warm(timer, keep_alive):
    field, room = one_room(Faults(timer=timer), SATURDAY, room_c=14, keep_alive_minutes=keep_alive)
    decision = field.run(hours=7)
    assert (decision.problems, decision.faulty_heaters) == ({Problem.AUTO_OFF}, {""})
    assert room.room_c > 20
    assert starts(room) < 5
    room.zone.configure(field.now, room.settings.model_copy(update={"keep_alive_minutes": 1}))
    assert not field.run(minutes=1).problems


def test_a_compressor_that_its_timer_stops_gets_its_rest():
    field, _ = one_room(Faults(timer=20), SATURDAY, room_c=14, heat_pump=True)
    decision = field.run(minutes=25)
    assert (decision.status, decision.is_heating) == (Status.RESTING, False)


def test_a_slow_relay_or_one_flipped_by_hand_is_not_taken_for_a_timer():
    field, room = one_room(Faults(lag=12), SATURDAY)
    field.run(hours=8)
    room.zone.household.hold_target(field.now, 27)
    for minutes in (20, 55, 20):
        field.run(minutes=minutes)
        room.device.obey({"on": False})
    field.run(minutes=20)
    assert not room.problems()


@pytest.mark.parametrize("room_c", [5.0, 25.0])
def test_a_switch_whose_state_is_unknown_is_commanded(room_c):
    field, room = one_room(Faults(starts_unknown=True), room_c=room_c)
    field.run(minutes=1)
    assert room.device.state == {"on": room_c < 7}


def test_a_command_on_its_way_is_countermanded():
    field, room = one_room(Faults(lag=1, poll=15), SATURDAY, room_c=17.0)
    field.run(minutes=3)
    room.zone.household.set_heating(False)
    field.run(minutes=2)
    assert not room.device.is_heating


def test_a_metered_heater_that_draws_nothing_is_reported():
    field, _ = one_room(Faults(metered_kw=0.01), SATURDAY, room_c=18.0, gamma=0.0)
    assert field.run(hours=3).problems == {Problem.NOT_WARMING}


def test_an_overheated_room_gets_no_heat_until_it_is_a_degree_cooler():
    field, room = one_room(None, SATURDAY, room_c=28.1, min_off_minutes=0)
    room.zone.household.hold_target(field.now, 28)
    field.run(hours=2)
    first = next(minute for minute in room.log if minute.is_heating)
    assert 26.8 < first.room_c < 27


def test_an_overheated_thermostat_is_set_to_the_frost_floor():
    field, room = one_room(None, SATURDAY, room_c=28.5, heater="thermostat")
    field.run(minutes=1)
    assert room.device.state["setpoint"] == 7


def test_no_offset_raises_the_set_point_of_a_zone_that_is_off():
    field, room = one_room(Faults(offset=3), SATURDAY, heater="thermostat")
    room.zone.household.set_heating(False)
    field.run(minutes=5)
    assert room.device.state["setpoint"] == 7


def test_no_offset_takes_a_set_point_over_the_ceiling():
    field, room = one_room(Faults(offset=3), SATURDAY, room_c=24.0, heater="thermostat")
    room.zone.household.hold_target(field.now, 27)
    field.run(hours=1)
    assert room.device.state["setpoint"] == 28


@KINDS
def test_off_does_not_wait_for_the_minimum_run(heater):
    field, room = one_room(None, SATURDAY, room_c=17.0, heater=heater, min_on_minutes=240)
    field.run(minutes=5)
    room.zone.household.set_heating(False)
    assert field.run(minutes=1).status is Status.OFF
    assert not room.device.is_heating


def test_a_lost_sensor_does_not_wait_for_the_minimum_run():
    field, room = one_room(None, SATURDAY, room_c=17.0, min_on_minutes=240)
    field.run(minutes=5)
    room.sensors = {"room": lambda _: None}
    assert field.run(minutes=15).problems == {Problem.SENSOR_LOST}
    assert not room.device.is_heating


@pytest.mark.parametrize("code", [85.0, -127.0])
def test_a_probes_error_code_is_never_believed_however_often_it_comes(code):
    field, room = one_room(None, SATURDAY, room_c=21.0, outdoor_c=10.0)
    field.run(minutes=1)
    room.sensors = {"room": lambda _: code}
    assert field.run(minutes=20).temperature_c is None
    assert not room.statuses() & {Status.FROST_PROTECTION, Status.OVERHEATED}


def test_several_heaters_run_together_and_one_failing_is_named():
    others = [OtherHeater(name="floor", heater="thermostat"), OtherHeater(name="plug")]
    field, room = one_room(None, SATURDAY, room_c=16.0, other_heaters=others)
    field.run(minutes=31)
    assert room.heat == 1
    room.devices["plug"].is_reachable = False
    decision = field.run(minutes=20)
    assert (decision.status, decision.faulty_heaters) == (Status.LEARNING, {"plug"})
    room.devices["floor"].obey({"setpoint": 15.0})
    assert field.run(minutes=1).status is Status.MANUAL
    assert not room.device.is_heating
    assert room.zone.release_others(field.now) == {"plug": Write(turn_on=False)}
