"""Each of a zone's heaters has its own kind, rating, meter, keep-alive and role."""

import pytest

from heatshift.control import OtherHeater, Problem, ZoneSettings
from heatshift.errors import InputError
from tests.control.faulty import Faults
from tests.control.field import one_room
from tests.control.rig import at

SATURDAY = at(9, day=5)
PUMP = {"heater": "thermostat", "heat_pump": True}


def roles(**settings):
    heaters = ZoneSettings(power_kw=6, **settings).heaters
    return [(each.power_kw, each.is_heat_pump, each.is_backup) for each in heaters]


def test_what_a_heater_leaves_unsaid_follows_from_the_zone():
    plug, head = OtherHeater(name="plug"), OtherHeater(name="head", heater="thermostat")
    assert roles(other_heaters=[plug]) == [(3, False, False)] * 2
    assert roles(other_heaters=[plug], heat_pump=True) == [(3, True, False)] * 2
    assert roles(other_heaters=[head, plug], **PUMP) == [(2, True, False)] * 2 + [(2, False, True)]
    assert roles(other_heaters=[head], heat_pump=True) == [(3, False, True), (3, True, False)]
    floor = OtherHeater(name="floor", heater="thermostat", power_kw=1, backup=True)
    assert roles(other_heaters=[floor], **PUMP) == [(5, True, False), (1, False, True)]


def test_a_zones_only_heat_pump_is_never_a_backup():
    head = OtherHeater(name="head", heater="thermostat", heat_pump=True, backup=True)
    assert roles(other_heaters=[head]) == [(3, False, True), (3, True, False)]


def test_other_heaters_must_leave_some_power_for_the_first():
    with pytest.raises(InputError, match="more than its other heaters'"):
        ZoneSettings.parse({"power_kw": 2, "other_heaters": [{"name": "a", "power_kw": 2}]})


@pytest.mark.parametrize(("own", "repeats"), [(None, 0), (120, 2)])
def test_a_relays_keep_alive_does_not_spend_a_thermostats_writes(own, repeats):
    others = [OtherHeater(name="wall", heater="thermostat", keep_alive_minutes=own)]
    faults = {"": Faults(timer=30)}
    field, room = one_room(faults, SATURDAY, keep_alive_minutes=10, other_heaters=others)
    field.run(hours=5)
    assert len(room.devices["wall"].writes) == 1 + repeats
    assert not room.problems()


def test_a_keep_alive_takes_half_of_a_budget_at_most():
    field, room = one_room(None, SATURDAY, heater="thermostat", keep_alive_minutes=10)
    field.run(hours=12)
    assert len(room.device.writes) == pytest.approx(25, abs=1)


def test_each_heater_counts_by_its_own_rating():
    others = [OtherHeater(name="small", power_kw=0.5)]
    field, room = one_room(None, SATURDAY, room_c=15.0, other_heaters=others)
    room.device.is_deaf = True
    field.run(minutes=61)
    assert room.zone.account.energy_kwh == pytest.approx(0.5)
    assert room.zone.record.history().heat[1] == 0.25


@pytest.mark.parametrize("panel", ["switch", "thermostat"])
@pytest.mark.parametrize("trusted", [False, True])
def test_a_backup_runs_only_while_the_pump_cannot_cope(panel, trusted):
    others = [OtherHeater(name="panel", heater=panel, power_kw=2, backup=True)]
    faults = {"": Faults(is_inverter=True)}
    field, room = one_room(
        faults, trusted=False, power_kw=3, gamma=0.7, other_heaters=others, **PUMP
    )
    if trusted:
        room.trust()
    field.run(hours=24, every=5)
    assert room.kwh["panel"] == 0 < room.kwh[""]
    room.device.faults = Faults(is_inverter=True, strength=0.3)
    field.run(hours=48, every=5)
    assert room.kwh["panel"] > 5
    assert room.temperatures(at(20, day=2))[:120].min() > 18.3
    assert not room.problems()


def test_backup_heat_that_a_ramp_calls_for_is_reported_for_a_day():
    field, room = one_room(Faults(metered_kw=5.0), SATURDAY, room_c=19.2, **PUMP)
    assert field.run(minutes=15).problems == {Problem.BACKUP_HEAT}
    room.device.faults = Faults(metered_kw=2.0)
    assert not field.run(hours=25, every=5).problems
