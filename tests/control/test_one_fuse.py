"""Comfort first under a main fuse, in homes where not every heater fits."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import HomeController, OtherHeater, Problem, Status
from heatshift.slots import slot_at
from tests.control.field import Field, Room
from tests.control.rig import GAMMA, PSI, at
from tests.control.test_limit import SATURDAY, cold_rooms, longest_over

NEVER_SHIFTED = {"blocks": (), "outside_blocks": "awake"}


def five_rooms(seed):
    rng = np.random.default_rng(seed)
    return [
        Room(
            room_c=19.5,
            power_kw=kw,
            gamma=GAMMA * rng.uniform(0.9, 1.3),
            psi=1 - (1 - PSI) * rng.uniform(0.8, 1.1),
        )
        for kw in (2.5, 2.0, 1.2, 0.8, 0.5)
    ]


def worst_shortfall_k(rooms, since):
    minutes = (minute for room in rooms for minute in room.since(since))
    return max(minute.decision.period.band.lower_c - minute.room_c for minute in minutes)


@pytest.mark.parametrize("seed", range(3))
def test_five_rooms_at_70_percent_are_all_warm_on_a_cold_morning(seed):
    rooms = five_rooms(seed)
    field = Field(*rooms, start=at(19), trusted=True, outdoor_c=-4.0, limit_kw=0.7 * 7.0)
    field.run(until=at(1, day=1), every=3)
    field.restart()
    field.run(until=at(20, day=1), every=3)
    assert worst_shortfall_k(rooms, at(19)) < 0.4
    assert longest_over(field) == 0


def test_a_shortfall_that_is_foreseen_is_said():
    rooms = five_rooms(0)
    field = Field(*rooms, start=at(23), trusted=True, outdoor_c=-12.0, limit_kw=2.6)
    field.run(minutes=20)
    said = [room.log[-1].decision for room in rooms]
    said = [decision for decision in said if decision.status is Status.FALLS_SHORT]
    assert said
    assert all(field.now < decision.at <= at(7, day=1) for decision in said)


def test_frozen_rooms_take_turns():
    field, rooms = cold_rooms(3.0, 3.5, 4.0, limit_kw=3.7, power_kw=1.7)
    field.other_kw = lambda now: 0.1
    field.run(hours=5)
    assert max(field.loads) <= 3.7
    assert min(room.room_c for room in rooms) > 7
    assert Problem.FROST_OVER_LIMIT not in set().union(*(room.problems() for room in rooms))


def test_frozen_rooms_whose_heaters_can_never_fit_pass_the_limit_one_at_a_time():
    field, rooms = cold_rooms(4.0, 4.2, limit_kw=1.5)
    field.run(hours=3)
    assert max(field.loads) == 2.0
    assert min(room.heated_minutes() for room in rooms) > 60


@pytest.mark.parametrize("trusted", [False, True])
@pytest.mark.parametrize("heater", ["switch", "thermostat"])
def test_three_of_four_radiators_run_when_three_fit(heater, trusted):
    others = tuple(OtherHeater(name=name, heater=heater) for name in "abc")
    room = Room(room_c=16.0, power_kw=4.0, heater=heater, other_heaters=others, **NEVER_SHIFTED)
    field = Field(room, start=SATURDAY, trusted=trusted, limit_kw=3.2)
    field.run(hours=12)
    assert set(field.loads[2:60]) == {3.0}
    assert longest_over(field) <= 1
    assert room.cold_share(SATURDAY + timedelta(hours=5)) == 0
    assert Problem.LIMIT_TOO_LOW not in room.log[-1].decision.problems


def test_a_meter_that_falls_silent_is_stale_by_its_own_cadence():
    field, _ = cold_rooms(15.0, 15.0, 15.0, limit_kw=6.5)
    cooks = lambda now: 0.3 + 2.9 * (now.hour == 10)  # noqa: E731
    for minute in range(24 * 60):
        now = SATURDAY + timedelta(days=-1, minutes=minute)
        field.home.observe_load(now, cooks(now))
    field.other_kw = cooks
    field.run(minutes=50)
    assert field.loads[-1] == pytest.approx(6.3)
    field.meter_is_silent = True
    field.run(minutes=60)
    assert longest_over(field) <= 1


def with_a_charger(field):
    """A charger that takes what the fuse has left, in steps of an ampere."""

    def load_kw(now):
        spare_kw = field.limit_kw - 0.3 - sum(room.kw for room in field.rooms)
        return 0.3 + max(spare_kw // 0.23 * 0.23, 0.0)

    field.other_kw = load_kw


@pytest.mark.parametrize("trusted", [False, True])
def test_a_cold_room_keeps_its_heater_if_a_charger_gives_way(trusted):
    room = Room(room_c=19.2, **NEVER_SHIFTED)
    field = Field(room, start=SATURDAY, trusted=trusted, limit_kw=7.0)
    with_a_charger(field)
    field.run(hours=4)
    field.restart()
    field.run(hours=8)
    assert room.cold_share(SATURDAY) == 0
    assert not room.problems()


def test_a_load_that_does_not_give_way_is_tried_for_a_minute_and_seldom():
    field, _ = cold_rooms(17.0, limit_kw=7.0)
    field.other_kw = lambda now: 6.6
    field.run(hours=2)
    assert longest_over(field) == 1
    assert 1 <= sum(kw > 7 for kw in field.loads) <= 4


def test_trials_can_be_turned_off():
    field, (room,) = cold_rooms(17.0, limit_kw=7.0)
    field.home = HomeController(tries_heaters=False)
    field.home.set_limit(7.0)
    room.zone = field.home.add_zone("0", room.settings)
    with_a_charger(field)
    field.run(hours=1)
    assert room.heated_minutes() == 0


@pytest.mark.parametrize("is_told", [True, False])
def test_the_usual_load_goes_with_the_meter(is_told):
    field, (room,) = cold_rooms(17.0, limit_kw=3.0)
    field.other_kw = lambda now: 2.0
    field.run(hours=1)
    field.other_kw = None
    field.restart()
    if is_told:
        field.home.forget_meter()
    field.run(minutes=1 if is_told else 32)
    assert room.device.is_heating


def test_a_limit_of_nothing_is_obeyed():
    field, (room,) = cold_rooms(17.0)
    field.run(minutes=2)
    field.home.set_limit(0)
    assert field.run(minutes=1).status is Status.POWER_LIMIT
    assert not room.device.is_heating


def test_a_short_load_does_not_bring_preheating_forward():
    starts = []
    for kettle_kw in (0.0, 3.0):
        room = Room(room_c=18.0)
        field = Field(room, start=at(23), limit_kw=4.0)
        field.other_kw = lambda now, kw=kettle_kw: 0.3 + kw * (now.hour == 0 and now.minute < 3)
        field.run(until=at(7, day=1))
        starts.append(next(m.when for m in room.log if m.decision.at == at(6, 30, day=1)))
    assert starts[0] == starts[1]


def test_the_usual_load_follows_the_clock_when_it_changes():
    spring = at(0, day=76)  # The last Sunday in March.
    room = Room(room_c=12.0, timezone="Europe/Oslo", gamma=0.2, **NEVER_SHIFTED)
    field = Field(room, start=spring + timedelta(hours=9), trusted=True, limit_kw=3.0)
    for minute in range(0, 3 * 24 * 60, 5):
        now = spring + timedelta(days=-3, minutes=minute)
        field.home.observe_load(now, 2.5 if now.hour == 16 else 0.3)
    field.run(minutes=1)
    plan = room.zone.plan
    first = slot_at(spring + timedelta(hours=14)) - plan.first_slot
    assert plan.on[first : first + 12].tolist() == [True] * 4 + [False] * 4 + [True] * 4
