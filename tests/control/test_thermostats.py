"""Thermostats as they are: offset, slow, coarse, and not always truthful."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from heatshift.control import Cause, Problem, Status
from tests.control.faulty import Faults
from tests.control.field import one_room
from tests.control.rig import at

SATURDAY = at(9, day=5)


def thermostat(faults, start=None, **more):
    return one_room(faults, start or at(0), heater="thermostat", **more)


@pytest.mark.parametrize("trusted", [False, True])
@pytest.mark.parametrize(
    "faults",
    [
        Faults(offset=2),
        Faults(offset=-2),
        Faults(warms=2),
        Faults(offset=1.5, warms=3, action="missing"),
        Faults(offset=2, shows_temperature=False),
        Faults(offset=-3, shows_temperature=False),
        Faults(warms=2, shows_temperature=False),
        Faults(offset=2, shows_temperature=False, action="missing"),
    ],
    ids=str,
)
def test_an_offset_is_learned_and_the_room_kept_in_its_band(faults, trusted):
    field, room = thermostat(faults, trusted=trusted, room_c=18.5)
    field.run(hours=24, every=3)
    assert room.share_outside_band(at(6), slack_k=0.1) <= 0.05
    assert len(room.device.writes) < 60
    assert not room.problems()


@pytest.mark.parametrize("faults", [Faults(offset=2), Faults(offset=2, shows_temperature=False)])
def test_a_boost_warms_a_room_whose_thermostat_reads_warm(faults):
    field, room = thermostat(faults, SATURDAY, room_c=19.6)
    room.zone.household.boost(field.now, timedelta(hours=2))
    field.run(hours=2)
    assert room.room_c > 20.8


def test_a_large_offset_is_allowed_for_and_reported():
    field, room = thermostat(Faults(offset=7), at(0, day=5))
    assert field.run(hours=12).problems == {Problem.THERMOSTAT_OFFSET}
    assert room.room_c == pytest.approx(20.5, abs=0.4)


def test_a_turn_of_an_offset_dial_is_left_alone_and_moves_the_room_by_as_much():
    field, room = thermostat(Faults(offset=2), SATURDAY)
    field.run(hours=1)
    room.device.obey({"setpoint": room.device.state["setpoint"] + 1})
    assert field.run(hours=3).period.target_c == 21.5
    assert room.device.state["setpoint"] == 23.5


CLOUDS = [
    Faults(is_optimistic=True, poll=3, stale=3),
    Faults(is_optimistic=True, poll=10, stale=10),
    Faults(is_optimistic=True, poll=5, loses=0.2),
    Faults(poll=15),
    Faults(poll=14, lag=4),
    Faults(lag=8),
]
COARSE = [
    Faults(step=1),
    Faults(step=1, rounds_down=True),
    Faults(step=1, stated_step=0.1, is_optimistic=True, poll=7),
    Faults(shown_in_fahrenheit=True),
    Faults(shown_in_fahrenheit=True, stated_step=0.1),
    Faults(shown_in_fahrenheit=True, step=1, poll=5),
]


@pytest.mark.parametrize("faults", CLOUDS + COARSE, ids=str)
def test_our_own_writes_are_never_called_manual_or_ignored(faults):
    field, room = thermostat(faults, trusted=True)
    field.run(hours=24, every=3)
    assert {minute.decision.period.cause for minute in room.log} == {Cause.ROUTINE}
    assert not room.problems()
    repeats = sum(one == other for (_, one), (_, other) in pairwise(room.device.writes))
    assert repeats <= 4 + faults.loses * len(room.device.writes)
    assert room.share_outside_band(slack_k=0.5) <= 0.02


@pytest.mark.parametrize("faults", CLOUDS + COARSE, ids=str)
def test_a_real_turn_of_the_dial_is_still_honoured(faults):
    field, room = thermostat(faults, at(6, day=5))
    field.run(hours=4)
    room.device.obey({"setpoint": 24.0})
    assert field.run(minutes=30).status is Status.MANUAL
    field.run(hours=2)
    assert room.device.state["setpoint"] == 24


def test_an_unstated_step_is_learned_and_kept_across_a_restart():
    field, room = thermostat(Faults(step=1), room_c=18.5)
    field.run(hours=1)
    field.restart()
    field.run(hours=23)
    assert {write.setpoint_c % 1 for _, write in room.device.writes[1:]} == {0}


def test_a_half_degree_nudge_is_a_persons_once_the_step_is_known_to_be_fine():
    field, room = thermostat(Faults(), at(6, day=5))
    field.run(until=at(8, 5, day=5))
    room.device.obey({"setpoint": 21.0})
    assert field.run(minutes=1).status is Status.MANUAL


@pytest.mark.parametrize("action", ["missing", "always", "never"])
@pytest.mark.parametrize("shows_temperature", [True, False])
def test_heat_is_inferred_when_the_thermostat_does_not_truly_say(action, shows_temperature):
    faults = Faults(action=action, shows_temperature=shows_temperature)
    field, room = thermostat(faults, outdoor_c=8.0)
    field.run(hours=48, every=3)
    heat = room.zone.record.history().heat
    assert np.isfinite(heat).mean() > 0.7
    assert np.nanmean(heat) == pytest.approx(room.heated_minutes() / 2880, abs=0.06)
    assert not room.problems()


def test_a_heavy_room_behind_a_thermostat_that_always_says_heating_raises_no_alarm():
    faults = Faults(action="always", shows_temperature=False)
    field, room = thermostat(faults, at(9), gamma=0.12, psi=0.9973)
    field.run(hours=6, every=5)
    assert not room.problems()
    assert room.log[-1].decision.is_heating is not True


def test_a_meter_overrules_what_the_thermostat_says():
    field, room = thermostat(Faults(action="always", metered_kw=2.0))
    field.run(hours=12)
    assert all(minute.decision.is_heating == minute.is_heating for minute in room.log)


def test_a_thermostat_that_starts_to_tell_the_truth_is_believed_again():
    field, room = thermostat(Faults(action="always"), at(8))
    field.run(hours=9)
    room.device.faults = replace(room.device.faults, action="true")
    field.run(hours=5)
    assert all(minute.decision.is_heating == minute.is_heating for minute in room.log[-90:])


def test_a_thermostat_that_ignores_every_write_is_reported_although_they_differ():
    field, room = thermostat(Faults(), at(4), trusted=True, room_c=17.0)
    room.device.obey({"setpoint": 10.0})
    room.device.is_deaf = True
    decision = field.run(hours=1)
    assert (decision.status, decision.problems) == (Status.NO_HEATER, {Problem.HEATER_UNRESPONSIVE})


@pytest.mark.parametrize("poll", [2, 15])
def test_a_cloud_that_shows_every_write_and_delivers_none_is_reported(poll):
    field, room = thermostat(Faults(is_optimistic=True, poll=poll), SATURDAY)
    room.device.obey({"setpoint": 15.0})
    room.device.is_deaf = True
    field.run(hours=4)
    assert all(minute.decision.status is Status.NO_HEATER for minute in room.log[-60:])
    room.device.is_deaf = False
    assert not field.run(minutes=80).problems


def test_keep_alive_repeats_a_set_point():
    field, room = thermostat(Faults(), SATURDAY, keep_alive_minutes=120)
    field.run(hours=5)
    assert [(when, w.setpoint_c) for when, w in room.device.writes] == [
        (0, 20.5),
        (120, 20.5),
        (240, 20.5),
    ]
