from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import Problem, SensorReading, Status
from tests.control.rig import Rig, at


def report(rig, minutes=5, **celsius):
    rig.now += timedelta(minutes=minutes)
    rig.sensors = {name: SensorReading(value, rig.now) for name, value in celsius.items()}
    return rig.step()


def test_a_lost_sensor_stops_the_heater_after_a_grace_and_raises_a_repair_that_clears():
    rig = Rig(at(18), trusted=False)
    rig.outdoor_c = 8.0
    assert report(rig, room=17.0).heating
    assert report(rig, 1, room=None).heating
    assert report(rig, 3, room=None).heating
    lost = report(rig, 3, room=None)
    assert (lost.status, lost.heating, rig.heater.is_on) == (Status.NO_SENSOR, False, False)
    assert Problem.SENSOR_LOST in report(rig, room=None).problems
    back = report(rig, 10, room=17.0)
    assert back.heating
    assert not back.problems


@pytest.mark.parametrize(("room_c", "outdoor_c"), [(19.0, -5.0), (9.0, 8.0)])
def test_without_a_sensor_a_modest_duty_guards_against_frost(room_c, outdoor_c):
    rig = Rig(at(18), trusted=False)
    rig.outdoor_c = outdoor_c
    report(rig, room=room_c)
    heating = [report(rig, room=None).heating for _ in range(60)]
    assert np.mean(heating[12:]) == 0.25


def test_without_a_sensor_a_thermostat_carries_on_with_its_own():
    rig = Rig(at(18), trusted=False, heater="thermostat")
    for _ in range(4):
        decision = report(rig, room=None)
    assert (decision.status, rig.heater.setpoint_c) == (Status.NO_SENSOR, 20.5)


def test_sameness_is_alive_but_silence_is_stale():
    rig = Rig(at(17), trusted=False)
    assert {report(rig, room=21.0).temperature_c for _ in range(36)} == {21.0}
    assert rig.run(hours=1).temperature_c == 21.0
    assert rig.run(hours=2).status is Status.NO_SENSOR


@pytest.mark.parametrize("spike_c", [85.0, -127.0, 0.0, 31.0, float("nan")])
def test_one_wild_reading_is_ignored_for_control_and_for_learning(spike_c):
    rig = Rig(at(18), trusted=False)
    values = [20.5, 20.5, spike_c, 20.5, 20.5, 20.5]
    decisions = [report(rig, room=value) for value in values]
    assert {(each.temperature_c, each.heating) for each in decisions} == {(20.5, False)}
    indoor_c = rig.zone.record.history().indoor_c
    assert set(indoor_c[np.isfinite(indoor_c)]) == {20.5}


def test_a_spike_is_not_believed_just_because_the_sensor_is_slow_to_report_again():
    rig = Rig(at(18), trusted=False)
    report(rig, room=20.5)
    report(rig, room=0.0)
    assert rig.run(minutes=45).temperature_c == 20.5


def test_a_real_jump_is_believed_on_its_second_report():
    rig = Rig(at(18), trusted=False)
    seen = [report(rig, room=value).temperature_c for value in (20.5, 15.0, 14.8)]
    assert seen == [20.5, 20.5, 14.8]


def test_several_sensors_give_their_median_and_losing_one_makes_no_step():
    rig = Rig(at(18), trusted=False)
    assert report(rig, hall=18.0, sofa=20.0, lamp=27.0).temperature_c == 20.0
    for _ in range(3):
        decision = report(rig, hall=18.5, sofa=None, lamp=27.5)
    assert decision.temperature_c == 20.5
    assert not decision.problems
