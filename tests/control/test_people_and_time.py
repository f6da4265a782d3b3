"""People get what they ask for, and neither time nor changed equipment misleads a zone."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import Cause, Preset, Problem, Status
from heatshift.errors import InputError
from tests.control.field import one_room
from tests.control.rig import Rig, at

SATURDAY = at(9, day=5)
COMMANDS = {
    "boost": lambda household, now: household.boost(now, target_c=23),
    "target": lambda household, now: household.hold_target(now, 23),
}


def resting(**more):
    field, room = one_room(None, SATURDAY, room_c=20.1, min_off_minutes=120, **more)
    field.run(minutes=45)
    assert room.heated_minutes() and not room.device.is_heating
    return field, room


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_a_persons_command_goes_through_a_minimum_rest(command):
    field, room = resting()
    command(room.zone.household, field.now)
    assert field.run(minutes=1).is_heating


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_a_compressors_wait_is_shown_with_its_end(command):
    field, room = resting(heat_pump=True)
    stopped = max(minute.when for minute in room.log if minute.is_heating) + timedelta(minutes=1)
    command(room.zone.household, field.now)
    decision = field.run(minutes=1)
    assert (decision.status, decision.at) == (Status.RESTING, stopped + timedelta(hours=2))
    assert not decision.is_heating


def test_a_minimum_run_past_an_open_window_is_shown_with_its_end():
    field, room = one_room(None, SATURDAY, room_c=17.0, min_on_minutes=30)
    field.run(minutes=5)
    room.window_open = True
    decision = field.run(minutes=1)
    assert (decision.status, decision.at) == (Status.FINISHING_RUN, at(9, 30, day=5))


def test_a_cancelled_target_does_not_set_off_the_evenings_preheating():
    field, room = one_room(start=at(9, 5), room_c=18.0)
    room.zone.household.hold_target(field.now, 21)
    field.run(minutes=10)
    room.zone.household.resume()
    field.run(until=at(12, 30))
    assert not room.heated_minutes(at(9, 30))


@pytest.mark.parametrize("end", ["end_boost", "end_override"])
def test_ending_a_boost_leaves_the_trip_and_its_name(end):
    field, room = one_room()
    household = room.zone.household
    household.go_away(field.now, at(0, day=9), " Skiing ")
    household.boost(field.now)
    field.run(minutes=5)
    getattr(household, end)()
    field.restart()
    decision = field.run(minutes=1)
    assert (decision.status, decision.at) == (Status.AWAY, at(0, day=9))
    assert room.zone.household.wishes.away_name == "Skiing"
    room.zone.household.end_trip()
    assert field.run(minutes=1).period.cause is Cause.ROUTINE
    with pytest.raises(InputError, match="at most 60"):
        household.go_away(field.now, at(0, day=9), "x" * 61)


@pytest.mark.parametrize(
    ("command", "target_c"),
    [(COMMANDS["target"], 23), (lambda household, now: household.hold_preset(now, "asleep"), 18.5)],
)
def test_what_is_set_while_off_is_kept_for_when_it_is_on(command, target_c):
    field, room = one_room(start=at(8))
    room.zone.household.set_heating(False)
    command(room.zone.household, field.now)
    assert field.run(until=at(18)).status is Status.OFF
    field.restart()
    room.zone.household.set_heating(True)
    assert field.run(minutes=1).period.target_c == target_c
    assert field.run(until=at(22, 31)).period.cause is Cause.ROUTINE


@pytest.mark.parametrize("trusted", [False, True])
@pytest.mark.parametrize(("gamma", "psi"), [(0.085, 0.998), (0.45, 0.99)])
def test_a_cold_home_is_warm_on_arrival_however_long_that_takes(trusted, gamma, psi):
    rig = Rig(at(0), 8.0, trusted=False, priced=False, away={"lower_c": 8, "upper_c": 23})
    rig.gamma, rig.psi, rig.outdoor_c = gamma, psi, 0.0
    if trusted:
        rig.trust()
    back = at(18, day=4)
    rig.zone.household.go_away(rig.now, back)
    rig.run(until=back, every=15)
    assert rig.room_c > 18.8
    assert np.mean([d.temperature_c for when, d in rig.log]) < (15 if gamma < 0.1 else 12.5)


def test_only_somebodys_return_ends_an_empty_homes_setback():
    rig = Rig(at(10), 14.0, trusted=False)
    rig.anyone_home = False
    rig.run(hours=32, every=15)
    for rig.anyone_home in (None, False, None):
        rig.restart()
        decision = rig.run(hours=7, every=15)
    assert max(d.temperature_c for when, d in rig.log if when > at(0, day=2)) < 16
    assert decision.problems == {Problem.PRESENCE_UNKNOWN}
    rig.anyone_home = True
    assert rig.step().period.preset is Preset.AWAKE


def test_unknown_presence_does_not_turn_a_short_absence_into_a_long_one():
    rig = Rig(at(10), trusted=False)
    rig.anyone_home = False
    rig.run(hours=1, every=15)
    rig.anyone_home = None
    assert rig.run(hours=32, every=15).period.cause is Cause.ROUTINE


@pytest.mark.parametrize("days", [100, -100])
@pytest.mark.parametrize("heater", ["switch", "thermostat"])
def test_a_clock_that_is_out_for_ten_minutes_loses_nothing(days, heater):
    field, room = one_room(trusted=True, heater=heater, room_c=14.0)
    room.zone.household.go_away(field.now, at(0, day=9))
    field.run(hours=6)
    before = room.zone.record.history()
    field.clock_error = timedelta(days=days)
    field.run(minutes=5)
    field.restart()
    field.run(minutes=5)
    field.clock_error = timedelta(0)
    decision = field.run(hours=3)
    after = room.zone.record.history().between(before.first_slot, before.end_slot)
    np.testing.assert_allclose(after.indoor_c, before.indoor_c, atol=0.01)
    assert (decision.period.cause, decision.problems) == (Cause.TRIP, set())
    used_kwh = room.heated_minutes() / 30
    assert used_kwh - 0.5 < room.zone.account.energy_kwh <= used_kwh + 0.1


def change_heater(field, room):
    room.heater_id = "second"


def change_sensor(field, room):
    room.sensors = {"other": room.sensors["room"]}


def change_rating(field, room):
    room.settings = room.settings.model_copy(update={"power_kw": 3.0})
    field.restart()


@pytest.mark.parametrize("change", [change_heater, change_sensor, change_rating])
def test_changed_equipment_withdraws_trust(change):
    field, room = one_room(trusted=True)
    field.run(minutes=20)
    field.restart()
    room.sensors["added"] = room.sensors["room"]
    assert field.run(minutes=1).status is not Status.LEARNING
    change(field, room)
    assert field.run(minutes=1).status is Status.LEARNING
    assert not room.zone.is_trusted


def test_a_host_that_begins_to_identify_its_devices_has_not_changed_them():
    field, room = one_room(trusted=True)
    room.heater_id = ""
    field.run(minutes=5)
    field.restart()
    change_heater(field, room)
    change_sensor(field, room)
    field.run(minutes=5)
    assert room.zone.is_trusted


def live_and_learn(rig, days):
    trusted = []
    for hour in range(24 * days):
        rig.outdoor_c = 4 + 4 * np.sin(hour / 4) + 3 * np.sin(hour / 17)
        rig.run(hours=1)
        if job := rig.zone.fit_job(rig.now):
            rig.zone.adopt_model(job.run())
            trusted.append(rig.zone.is_trusted)
    return trusted


def test_new_days_give_trust_back():
    rig = Rig(priced=False)
    rig.step()
    rig.zone.configure(rig.now, rig.settings.model_copy(update={"power_kw": 3.0}))
    assert live_and_learn(rig, 3) == [False, False, True]


def test_another_homes_log_is_found_out_by_our_own_days():
    elsewhere, rig = Rig(trusted=False), Rig(at(0, day=7), trusted=False, priced=False)
    live_and_learn(elsewhere, 6)
    rig.gamma = 1.2
    rig.zone.adopt_model(rig.zone.import_history(rig.now, elsewhere.zone.record.history()).run())
    assert rig.zone.is_trusted
    assert not all(live_and_learn(rig, 7))
    assert rig.zone.is_trusted
    assert rig.zone.model.gamma == pytest.approx(1.2, rel=0.1)


def test_forgetting_clears_the_model_and_history_for_good():
    rig = Rig(trusted=False)
    live_and_learn(rig, 5)
    old, under_way = rig.zone.record.history(), rig.zone.fit_job(rig.now, force=True)
    rig.zone.forget(rig.now)
    rig.zone.fit_job(rig.now, force=True)
    rig.zone.adopt_model(under_way.run())
    assert (rig.zone.model, len(rig.zone.record.history())) == (None, 0)
    rig.restart()
    rig.zone.adopt_model(rig.zone.import_history(rig.now, old, is_own=True).run())
    assert not rig.zone.is_trusted
    assert rig.zone.account.energy_kwh > 0
    rig.zone.adopt_model(rig.zone.import_history(rig.now, old).run())
    assert rig.zone.is_trusted


def test_progress_says_when_planning_should_start():
    rig = Rig(trusted=False, priced=False)
    live_and_learn(rig, 1)
    progress = rig.zone.progress(rig.now)
    assert (progress.days, progress.share) == pytest.approx((1, 1 / 3), abs=0.02)
    assert progress.planning_from == at(1, day=3)
    live_and_learn(rig, 4)
    assert (rig.zone.progress(rig.now).share, rig.zone.progress(rig.now).planning_from) == (1, None)
