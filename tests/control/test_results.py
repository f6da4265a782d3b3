"""The room ends up where it is wanted, or the household is told, whatever the cause."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from heatshift.control import Cause, HeaterReading, Problem, Status
from tests.control.faulty import Faults
from tests.control.field import Field, Room, one_room
from tests.control.rig import Rig, at

SATURDAY = at(9, day=5)
KINDS = pytest.mark.parametrize("heater", ["switch", "thermostat"])
TRUST = pytest.mark.parametrize("trusted", [False, True], ids=["learning", "planning"])
WITNESSES = pytest.mark.parametrize(
    "witness", [{"metered_kw": 2.0}, {}, {"action": "always"}], ids=["meter", "word", "none"]
)


def pump(start=None, faults=None, **more):
    faults = Faults(is_inverter=True, **faults or {})
    return one_room(faults, start or at(0), heater="thermostat", heat_pump=True, **more)


def first_shown(room, problem):
    return next(minute for minute in room.log if problem in minute.decision.problems)


@TRUST
@WITNESSES
def test_a_pump_that_stops_short_gets_the_room_warm(trusted, witness):
    field, room = pump(faults={"stops_short": 2, **witness}, trusted=trusted, room_c=17.0)
    field.run(days=3, every=5)
    assert room.cold_share() <= 0.05
    assert not room.problems()


@TRUST
@WITNESSES
def test_a_pump_that_runs_past_is_brought_into_the_band_with_a_true_status(trusted, witness):
    field, room = pump(faults={"stops_short": -2.5, **witness}, trusted=trusted)
    field.run(days=3, every=5)
    assert room.share_outside_band(at(0, day=1)) <= 0.02
    hot = [m for m in room.log if m.room_c > m.decision.period.band.upper_c + 0.5 and m.is_heating]
    assert Status.WAITING not in {minute.decision.status for minute in hot}
    assert not room.problems(at(0, day=1))


def test_a_wide_dead_band_is_not_taken_for_an_offset():
    faults = Faults(dead_band=0.8, shows_temperature=False)
    field, room = one_room(faults, heater="thermostat")
    field.run(days=3, every=3)
    assert max(write.setpoint_c for _, write in room.device.writes) == 20.5


@TRUST
@pytest.mark.parametrize("faults", [Faults(warms=4), Faults(warms=7, action="missing")], ids=str)
def test_a_sensor_that_follows_its_heater_raises_no_alarm(faults, trusted):
    field, room = one_room(faults, trusted=trusted, heater="thermostat", gamma=0.35)
    field.run(days=3, every=5)
    assert not room.problems()
    assert room.cold_share(at(0, day=1)) <= 0.05
    assert len(room.device.writes) < 3 * 70


@TRUST
@WITNESSES
def test_a_pump_that_holds_a_room_still_at_full_power_raises_no_alarm(trusted, witness):
    always = {"lower_c": 19, "upper_c": 22}
    bands = dict.fromkeys(("asleep", "away"), always)
    field, room = pump(faults=witness, gamma=0.2, room_c=19.4, outdoor_c=-0.6, **bands)
    if trusted:
        room.trust()
    field.run(days=2, every=5)
    assert not room.problems()
    assert room.temperatures().min() > 18.2


@TRUST
@KINDS
@pytest.mark.parametrize("outdoor_c", [-3.0, -15.0])
def test_a_lone_sensor_that_sticks_warm_in_a_frost_is_found_out(trusted, heater, outdoor_c):
    field, room = one_room(trusted=trusted, heater=heater, outdoor_c=outdoor_c, gamma=0.5)
    field.run(hours=20, every=5)
    room.sensors = {"room": lambda _: 21.4}
    field.run(days=3, every=5)
    assert first_shown(room, Problem.SENSOR_STUCK).when < at(20, day=1)
    assert 5 < room.temperatures().min() < room.temperatures().max() < 26


def test_a_room_that_a_stove_holds_still_is_probed_and_believed():
    field, room = one_room(start=SATURDAY, room_c=21.5, outdoor_c=-10.0, trusted=True)
    room.free_heat = lambda now: 0.315 + 0.2 * (21.5 - room.room_c)
    field.run(hours=13, every=5)
    assert Status.CHECKING_SENSOR in room.statuses()
    assert not room.problems()
    assert room.temperatures().max() < 22.5


@pytest.mark.parametrize("room_c", [18.97, 18.85, 19.0])
def test_a_dial_of_whole_degrees_gets_one_write_at_one_instant(room_c):
    band = {"lower_c": 19, "upper_c": 22, "target_c": 19.57}
    rig = Rig(at(18), room_c, trusted=False, heater="thermostat", heat_pump=True, awake=band)
    rig.heater = HeaterReading(True, 19.0, step_c=1.0)
    for _ in range(20):
        rig.step()
    assert [write.setpoint_c for _, write in rig.writes()] == [20.0]


@KINDS
def test_no_need_however_fickle_causes_a_storm_of_writes(heater):
    rig = Rig(at(18), 17.0, trusted=False, heater=heater, min_on_minutes=0, min_off_minutes=0)
    for flip in range(100):
        rig.window_open = flip % 2 == 0
        rig.step()
    assert len(rig.writes()) == 10
    rig.run(minutes=2, every=1)
    assert rig.is_heating


def test_adjustments_keep_a_gap_and_are_worth_a_write():
    field, room = pump(SATURDAY, {"stated_step": 0.1}, room_c=19.2)
    room.zone.household.hold_target(field.now, 23)
    field.run(hours=4)
    changes = list(pairwise(room.device.writes))
    assert len(changes) > 1
    for (then, old), (now, new) in changes:
        assert now - then >= 5
        assert abs(new.setpoint_c - old.setpoint_c) > 0.25


@pytest.mark.parametrize("budget", [1, 2, 8])
@pytest.mark.parametrize("heat_pump", [False, True])
def test_a_tiny_budget_is_kept_and_leaves_the_room_warm(budget, heat_pump):
    field, room = one_room(heater="thermostat", heat_pump=heat_pump, writes_per_day=budget)
    field.run(days=3, every=5)
    times = [minute for minute, _ in room.device.writes]
    assert all(later - first >= 1440 for first, later in zip(times, times[budget:], strict=False))
    assert room.cold_share() <= 0.05


@pytest.mark.parametrize("missed", [1, 99])
def test_a_missed_off_is_sent_again_and_then_reported(missed):
    field, room = pump(SATURDAY, {"min_c": 17, "metered_kw": 2.0, "misses_off": missed}, room_c=18)
    field.run(hours=1)
    room.zone.household.set_heating(False)
    decision = field.run(hours=4)
    assert [write.turn_on for _, write in room.device.writes].count(False) >= 2
    assert room.device.is_heating == (missed > 1)
    assert decision.problems == ({Problem.UNASKED_HEAT} if missed > 1 else set())
    assert room.zone.account.energy_kwh == pytest.approx(room.kwh[""], rel=0.03)


@pytest.mark.parametrize(
    ("metered_kw", "problem", "hours"),
    [(2.0, Problem.UNASKED_HEAT, 2), (None, Problem.TOO_WARM, 10)],
)
def test_a_welded_relay_is_reported_until_it_is_mended(metered_kw, problem, hours):
    field, room = one_room(Faults(metered_kw=metered_kw), SATURDAY)
    field.run(hours=1)
    sound, room.device.faults = room.device.faults, replace(room.device.faults, is_stuck_on=True)
    field.run(hours=hours - 1, every=5)
    field.restart()
    assert field.run(hours=1, every=5).problems == {problem}
    room.device.faults = sound
    assert not field.run(hours=12, every=5).problems


@TRUST
@pytest.mark.parametrize("faults", [{"metered_kw": 2.0}, {"action": "always"}], ids=str)
def test_a_pump_that_is_capped_in_secret_is_reported_and_does_not_overshoot_later(trusted, faults):
    field, room = pump(faults={"hidden_cap": 16, **faults}, trusted=trusted, room_c=16.3)
    field.run(hours=12, every=5)
    field.restart()
    decision = field.run(hours=15, every=5)
    assert (decision.problems, decision.unmet_c) == ({Problem.TOO_COLD}, 19)
    assert first_shown(room, Problem.TOO_COLD).when < at(20, 30)
    assert not trusted or Status.CATCHING_UP in room.statuses()
    room.device.faults = replace(room.device.faults, hidden_cap=99)
    assert not field.run(hours=20, every=5).problems
    assert room.temperatures().max() < 23.5


@pytest.mark.parametrize("lapses_to", [None, 15.0])
def test_a_thermostats_own_timer_is_no_person_the_second_time(lapses_to):
    field, room = one_room(Faults(timer=90, lapses_to=lapses_to), heater="thermostat")
    field.run(days=2, every=5)
    assert {m.decision.period.cause for m in room.since(at(0, day=1))} == {Cause.ROUTINE}
    assert room.cold_share(at(0, day=1)) == 0
    assert room.log[-1].decision.problems == {Problem.AUTO_OFF}


def test_a_programme_that_keeps_turning_the_dial_down_is_honoured_but_reported():
    field, room = one_room(start=at(0, day=5), heater="thermostat")
    for day, hour in ((5, 9), (6, 11)):
        field.run(until=at(hour, day=day), every=5)
        assert not room.problems()
        room.device.obey({"setpoint": 16.0})
    decision = field.run(until=at(22, day=6), every=5)
    assert (decision.status, decision.problems) == (Status.MANUAL, {Problem.TOO_COLD})


@pytest.mark.parametrize("heat_pump", [False, True])
def test_a_meter_that_sees_only_a_fan_is_set_aside_and_the_zone_learns(heat_pump):
    faults = Faults(is_inverter=heat_pump, meters_only_a_fan=True)
    field, room = one_room(faults, heater="thermostat", heat_pump=heat_pump)
    for hour in range(5 * 24):
        field.outdoor_c = 3 + 4 * np.sin(hour / 4) + 3 * np.sin(hour / 17)
        decision = field.run(hours=1, every=5)
    room.zone.adopt_model(room.zone.fit_job(field.now).run())
    assert room.zone.is_trusted
    assert (decision.problems, room.problems()) == ({Problem.METER_MISSES_HEAT},) * 2
    assert not room.zone.account.is_measured


def test_a_dead_heaters_meter_is_believed():
    field, room = one_room(Faults(metered_kw=0.01, strength=0))
    field.run(days=2, every=5)
    assert room.problems() == {Problem.NOT_WARMING}
    assert room.zone.account.energy_kwh < 0.5


def test_a_meter_that_is_five_minutes_late_is_booked_whole():
    field, room = one_room(Faults(metered_kw=2.0, meter_lag=5), SATURDAY, room_c=20.3)
    field.run(hours=20)
    assert room.zone.account.energy_kwh == pytest.approx(room.kwh[""], rel=0.02)
    assert np.nanmean(room.zone.record.history().heat) == pytest.approx(room.kwh[""] / 40, rel=0.05)
    assert not room.problems()


@TRUST
@pytest.mark.parametrize("room_c", [24.8, 18.0, 29.0])
def test_a_pump_that_is_set_to_cool_is_left_alone_until_the_room_needs_heat(trusted, room_c):
    field, room = pump(SATURDAY, {"metered_kw": 2.0}, trusted=trusted, room_c=room_c, outdoor_c=31)
    field.run(minutes=40)
    room.device.select_other_mode()
    room.device.faults = replace(room.device.faults, is_stuck_on=True, strength=0)
    room.free_heat = lambda now: 0.01 * (room_c - 31)
    writes, used_kwh, cooling_from = len(room.device.writes), room.kwh[""], field.now
    field.run(hours=12, every=5)
    field.restart()
    field.run(hours=12, every=5)
    assert room.statuses(cooling_from) == {Status.OTHER_MODE}
    assert (len(room.device.writes), room.zone.release(field.now)) == (writes, None)
    assert room.zone.account.energy_kwh <= used_kwh + 0.05
    assert np.isnan(room.zone.record.history().heat[4:]).all()
    assert not room.problems(cooling_from)

    room.device.faults, room.free_heat = Faults(is_inverter=True), lambda now: 0.0
    field.outdoor_c = -5.0
    field.run(hours=12, every=5)
    assert not room.device.is_in_other_mode
    assert room.room_c > 18.7


@KINDS
def test_shedding_passes_a_spent_write_budget_and_so_does_the_return(heater):
    room = Room(room_c=15.0, heater=heater, writes_per_day=1, min_off_minutes=0)
    field = Field(room, start=SATURDAY, limit_kw=3.0)
    field.other_kw = lambda now: (
        2.0 * (timedelta(minutes=20) <= now - SATURDAY < timedelta(hours=1))
    )
    field.run(minutes=10)
    room.zone.household.hold_target(field.now, 22)
    assert field.run(minutes=10).is_heating
    assert not field.run(minutes=2).is_heating
    assert not room.device.is_heating
    assert field.run(minutes=50).is_heating
