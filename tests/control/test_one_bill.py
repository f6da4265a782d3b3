"""A home's bill as a whole: its solar panels, its capacity tariff, and never a loss."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import CapacityLimit, Problem, Status
from heatshift.errors import InputError
from heatshift.slots import slot_at
from tests.control.field import Field, Room, one_room
from tests.control.rig import MONDAY, at
from tests.control.test_one_fuse import NEVER_SHIFTED

IMPORT, EXPORT = 0.30, 0.06


def sunny_noon(now):
    return 2.3 * (10 <= now.hour < 15)


def solar_home(count, *, is_told=True, has_meter=True, outdoor_c=10.0):
    rooms = [Room(room_c=19.5) for _ in range(count)]
    field = Field(*rooms, trusted=True, outdoor_c=outdoor_c)
    outlook = field.home.outlook
    outlook.set_prices(slot_at(MONDAY), np.full(5 * 96, IMPORT))
    field.solar_kw = sunny_noon
    field.other_kw = (lambda now: 0.3) if has_meter else None
    if is_told:
        outlook.set_export_prices(slot_at(MONDAY), np.full(5 * 96, EXPORT))
        times = [at(quarter / 4) for quarter in range(5 * 96)]
        outlook.set_solar_forecast((when, sunny_noon(when)) for when in times)
    return field, rooms


def bill(loads_kw):
    kw = np.asarray(loads_kw)
    return float(np.where(kw > 0, IMPORT * kw, EXPORT * kw).sum() / 60)


def heating_bill(field):
    times = [MONDAY + timedelta(minutes=minute) for minute in range(len(field.loads))]
    other_kw = field.other_kw or (lambda now: 0.0)
    return bill(field.loads) - bill([other_kw(when) - sunny_noon(when) for when in times])


@pytest.mark.parametrize("count", [1, 3])
def test_the_sun_lowers_the_bill_and_no_zone_counts_anothers_surplus(count):
    bills = []
    for is_told in (False, True):
        field, rooms = solar_home(count, is_told=is_told)
        field.run(hours=20, every=3)
        field.restart()
        field.run(hours=28, every=3)
        bills.append(heating_bill(field))
    assert bills[0] - bills[1] > 0.8
    assert sum(room.zone.account.cost for room in rooms) == pytest.approx(bills[1], rel=0.04)
    assert max(room.share_outside_band() for room in rooms) == 0


def test_plans_share_out_one_surplus():
    field, rooms = solar_home(3)
    field.run(minutes=1)
    sunny_kw = sum(room.zone.plan.load_kw for room in rooms)[40:60]
    assert sunny_kw.min() == 2.0
    assert sunny_kw.mean() < 3.0


@pytest.mark.parametrize("has_meter", [True, False])
@pytest.mark.parametrize("count", [1, 3])
def test_the_saving_is_against_a_thermostat_that_has_the_sun_too(count, has_meter):
    plain, rooms = solar_home(count, has_meter=has_meter)
    for room in rooms:
        room.zone.forget(MONDAY)
    plain.run(hours=72, every=3)
    field, rooms = solar_home(count, has_meter=has_meter)
    field.run(hours=72, every=3)
    saved = heating_bill(plain) - heating_bill(field)
    claimed = sum(room.zone.account.saving for room in rooms)
    assert saved / 2 < claimed < saved + 0.04 * heating_bill(plain)


def capacity_home(limit, trusted, heater="switch"):
    rooms = [Room(room_c=19.5, heater=heater) for _ in range(3)]
    field = Field(*rooms, trusted=trusted)
    field.capacity = limit
    field.other_kw = lambda now: 0.3 + 2.0 * (now.hour == 18 and 20 <= now.minute < 40)
    field.restart()
    return field, rooms


def peak_kw(field, minutes):
    return np.reshape(field.loads, (-1, minutes)).mean(axis=1).max()


@pytest.mark.parametrize("heater", ["switch", "thermostat"])
@pytest.mark.parametrize("trusted", [False, True])
@pytest.mark.parametrize("minutes", [15, 60])
def test_a_capacity_limit_holds_each_periods_mean(minutes, trusted, heater):
    field, rooms = capacity_home(CapacityLimit(4.0, minutes), trusted, heater)
    field.run(until=at(5, 40))
    field.restart()
    field.run(until=at(0, day=1))
    assert peak_kw(field, minutes) <= 4.0
    assert field.home.month_peak_kw == pytest.approx(peak_kw(field, minutes), abs=0.15)
    assert max(room.cold_share() for room in rooms) <= 0.02


def test_a_heater_that_is_over_a_capacity_limit_runs_for_part_of_each_hour():
    room = Room(room_c=19.5, power_kw=4.0, **NEVER_SHIFTED)
    field = Field(room, trusted=True)
    field.home.set_capacity_limit(CapacityLimit(2.5))
    field.run(hours=24)
    assert peak_kw(field, 60) <= 2.5
    assert room.cold_share() == 0
    assert not room.problems()


def test_a_cold_rooms_large_heater_gets_most_of_each_quarter_hours_energy():
    field, _ = one_room(room_c=10.0, gamma=0.2, power_kw=4.0, **NEVER_SHIFTED)
    field.home.set_capacity_limit(CapacityLimit(3.0, 15))
    field.run(hours=6)
    assert peak_kw(field, 15) <= 3.0
    assert np.mean(field.loads) > 2.1


def test_a_limit_rises_to_the_peak_that_is_billed_already_until_the_month_ends():
    field, _ = capacity_home(CapacityLimit(3.0, follows_peak=True), trusted=False)
    field.now = at(20, day=19)
    field.other_kw = lambda now: 5.0 if now.hour == 20 else 0.3
    field.run(hours=2)
    field.restart()
    field.run(minutes=119)
    assert field.home.capacity_kw == pytest.approx(5.0)
    field.run(minutes=5)
    assert field.home.capacity_kw == 3.0


def test_the_fuse_holds_at_every_instant_beside_a_capacity_limit():
    field, _ = capacity_home(CapacityLimit(4.0), trusted=True)
    field.home.set_limit(4.5)
    field.run(hours=12)
    assert max(field.loads) <= 4.5


@pytest.mark.parametrize("arguments", [(-1.0,), (float("nan"),), (5.0, 30)])
def test_an_impossible_capacity_limit_is_refused(arguments):
    with pytest.raises(InputError, match="capacity limit"):
        CapacityLimit(*arguments)


@pytest.mark.parametrize("kind", [{}, {"heater": "thermostat", "heat_pump": True}])
def test_with_nothing_to_gain_the_room_is_held_steady(kind):
    narrow = {"awake": {"lower_c": 20.5, "upper_c": 21.5}, "allowance_k": 0}
    field, room = one_room(trusted=True, room_c=21.0, **kind, **narrow, **NEVER_SHIFTED)
    field.home.outlook.set_prices(slot_at(MONDAY), 0.3 + 0.002 * np.sin(np.arange(288) / 15))
    field.run(hours=24, every=3)
    assert room.statuses(at(1)) == {Status.STEADY}
    assert np.mean(room.temperatures()) == pytest.approx(21.0, abs=0.15)


@pytest.mark.parametrize("heater", ["switch", "thermostat"])
def test_heat_pauses_at_the_floors_highest_temperature(heater):
    field, room = one_room(room_c=15.0, heater=heater, floor_max_c=27, **NEVER_SHIFTED)
    heating = []
    for room.floor_c in (26.5, 27.0, 26.5, 25.9):
        heating.append((field.run(minutes=15).status is Status.FLOOR_LIMIT, room.kw > 0))
    assert heating == [(False, True), (True, False), (True, False), (False, True)]


@pytest.mark.parametrize("floor_c", [None, 85.0])
def test_a_lost_floor_sensor_is_reported_and_heating_goes_on(floor_c):
    field, room = one_room(room_c=15.0, floor_max_c=27, **NEVER_SHIFTED)
    room.floor_c = floor_c
    assert field.run(minutes=35).problems == {Problem.FLOOR_SENSOR_LOST}
    assert room.kw > 0


def test_frost_protection_comes_before_the_floor():
    field, room = one_room(room_c=6.0, floor_max_c=27)
    room.floor_c = 30.0
    assert field.run(minutes=5).status is Status.FROST_PROTECTION
