"""A whole home under one limit."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import HomeController, Problem, Status
from heatshift.errors import InputError
from heatshift.slots import slot_at
from tests.control.faulty import Faults
from tests.control.field import Field, Room
from tests.control.rig import at

SATURDAY = at(9, day=5)
KINDS = pytest.mark.parametrize("heater", ["switch", "thermostat"])


def cooker(now):
    return 0.3 + 2.0 * (now.hour == 18 and 7 <= now.minute < 47)


def longest_over(field):
    longest = run = 0
    for kw in field.loads:
        run = run + 1 if kw > field.limit_kw + 1e-6 else 0
        longest = max(longest, run)
    return longest


def cold_rooms(*rooms_c, faults=None, limit_kw=4.5, **settings):
    rooms = [Room(faults, room_c, **settings) for room_c in rooms_c]
    return Field(*rooms, start=SATURDAY, limit_kw=limit_kw), rooms


@pytest.mark.parametrize("trusted", [False, True])
@pytest.mark.parametrize(
    "kind",
    [
        {"heater": "switch"},
        {"heater": "thermostat"},
        {"heater": "thermostat", "heat_pump": True, "faults": Faults(min_c=16, metered_kw=2.0)},
    ],
    ids=["switch", "thermostat", "pump"],
)
def test_three_zones_and_a_cooker_keep_to_a_limit_that_fits_two_heaters(kind, trusted):
    rooms = [Room(room_c=room_c, **kind) for room_c in (17.5, 18.0, 18.5)]
    field = Field(*rooms, start=at(11), trusted=trusted, limit_kw=4.5)
    field.other_kw = cooker
    field.run(hours=10)
    assert longest_over(field) <= 1
    assert max(room.share_outside_band(slack_k=0.5) for room in rooms) <= 0.01
    assert not set().union(*(room.problems() for room in rooms))


def test_plans_keep_to_the_limit_less_the_usual_other_load():
    rooms = [Room(room_c=18.0) for _ in range(3)]
    field = Field(*rooms, start=at(2), trusted=True, limit_kw=4.5)
    for minute in range(24 * 60):
        now = at(2, minute, day=-1)
        field.home.observe_load(now, 2.3 if now.hour == 5 else 0.3)
    field.restart()
    field.run(minutes=1)
    planned_kw = sum(room.zone.plan.load_kw for room in rooms)
    cooking = slice(slot_at(at(5)) - slot_at(at(2)), slot_at(at(6)) - slot_at(at(2)))
    assert (planned_kw.max(), planned_kw[cooking].max()) == (4, 2)
    for plan in (room.zone.plan for room in rooms):
        assert (plan.air_c >= plan.comfort.lower_c - 0.05).all()
        assert plan.figures.saving > 0


@KINDS
def test_the_zone_with_most_warmth_in_hand_is_shed_first_and_comes_back_once(heater):
    field, (cold, warm) = cold_rooms(14.0, 17.0, heater=heater, min_off_minutes=0)
    # An oven's own thermostat has it on for two minutes in five.
    field.other_kw = lambda now: 2.0 * (10 <= now.minute < 40 and now.minute % 5 < 2)
    field.run(minutes=55)
    assert cold.heated_minutes() == 55
    assert np.flatnonzero(np.diff([minute.is_heating for minute in warm.log])).tolist() == [9, 41]
    assert warm.log[20].decision.status is Status.POWER_LIMIT
    assert longest_over(field) == 0


@KINDS
def test_zones_that_do_not_all_fit_take_turns_without_a_meter(heater):
    field, rooms = cold_rooms(15.0, 15.0, 15.0, heater=heater)
    field.run(hours=3)
    # Thermostats are all heating when they are first seen.
    assert max(field.loads[1:]) <= 4.5
    assert np.ptp([room.room_c for room in rooms]) < 1
    assert sum(room.heated_minutes() for room in rooms) > 0.95 * 2 * 180
    assert max(len(room.device.writes) for room in rooms) < 10


def test_a_zone_waits_for_the_one_that_makes_way_to_stop():
    slow, waiting = Room(Faults(lag=3), 15.0), Room(room_c=15.0)
    field = Field(slow, waiting, start=SATURDAY, limit_kw=3.0)
    field.run(minutes=45)
    assert waiting.heated_minutes()
    assert longest_over(field) == 0


def test_a_heater_that_will_not_stop_has_another_shed_in_its_place():
    field, (cold, warm) = cold_rooms(14.0, 17.0)
    field.other_kw = lambda now: 2.0 * (now.minute >= 10)
    field.run(minutes=5)
    warm.device.is_deaf = True
    field.run(minutes=10)
    assert not cold.device.is_heating


def test_only_a_frozen_rooms_heater_that_never_fits_breaks_the_limit_and_says_so():
    field, (frozen, cold) = cold_rooms(6.0, 12.0, limit_kw=3.0)
    field.other_kw = lambda now: 2.0
    assert not field.run(minutes=55).problems
    assert longest_over(field) == 0
    assert field.run(minutes=15).problems == {Problem.FROST_OVER_LIMIT}
    assert (frozen.heated_minutes(), cold.heated_minutes()) == (10, 0)


def test_a_limit_that_keeps_a_zone_cold_is_reported_until_it_is_lifted():
    field, _ = cold_rooms(17.0, limit_kw=1.5)
    decision = field.run(minutes=130)
    assert (decision.status, decision.problems) == (Status.POWER_LIMIT, {Problem.LIMIT_TOO_LOW})
    field.home.set_limit(None)
    decision = field.run(minutes=1)
    assert (decision.is_heating, decision.problems) == (True, set())


def test_a_meter_that_is_slow_to_show_a_shed_heater_sheds_no_second_one():
    field, rooms = cold_rooms(14.0, 17.0)
    field.run(minutes=5)
    for _ in range(3):
        field.home.observe_load(field.now, 6.0)
        for room in rooms:
            room.decide(field.now)
        field.now += timedelta(seconds=10)
    assert [room.device.is_heating for room in rooms] == [True, False]


@pytest.mark.parametrize("kw", [-1.0, float("nan")])
def test_an_impossible_limit_is_refused_and_an_impossible_reading_ignored(kw):
    with pytest.raises(InputError, match="0 kW or more"):
        HomeController().set_limit(kw)
    field, _ = cold_rooms(17.0)
    field.home.observe_load(field.now, 4500 * kw)
    assert field.run(minutes=1).is_heating
