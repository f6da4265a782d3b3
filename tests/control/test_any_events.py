"""Whatever happens, and in whatever order, the safety rules hold."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pytest

from heatshift.control import Preset, SensorReading, Status
from heatshift.slots import slot_at
from tests.control.rig import Rig

DANGER = {Status.OVERHEATED, Status.CHECKING_SENSOR, Status.FROST_PROTECTION}
# The last two hide whichever rule is in force.
CANNOT_WAIT = {*DANGER, Status.NO_SENSOR, Status.OFF, Status.NO_HEATER, Status.SAVING_WRITES}


def something_happens(rig, rng):
    household, now = rig.zone.household, rig.now

    def change(name, *choices):
        return lambda: setattr(rig, name, choices[rng.integers(len(choices))])

    def turn_the_dial():
        setpoint_c = rig.heater.setpoint_c and float(rng.integers(5, 36))
        rig.heater = replace(rig.heater, is_on=rng.random() < 0.8, setpoint_c=setpoint_c)

    events = [
        change("window_open", True, False, False),
        change("anyone_home", True, False, None),
        change("reachable", True, True, False),
        change("obeys", True, True, False),
        change("outdoor_known", True, True, False),
        change("room_c", 5.0, 12.0, 20.0, 29.0),
        change("sensors", None, None, {"room": SensorReading(None, now)}),
        turn_the_dial,
        household.resume,
        rig.zone.replan,
        lambda: household.boost(now),
        lambda: household.set_heating(rng.random() < 0.7),
        lambda: household.hold_target(now, rng.uniform(-10, 60)),
        lambda: household.hold_preset(now, rng.choice(list(Preset))),
        lambda: household.go_away(now, now + timedelta(days=rng.uniform(0.01, 30))),
        lambda: rig.zone.outlook.set_prices(slot_at(now), rng.normal(0, 1, rng.integers(200))),
        lambda: rig.restart(timedelta(minutes=rng.exponential(60))),
    ]
    events[rng.integers(len(events))]()


@pytest.mark.parametrize("heater", ["switch", "thermostat"])
@pytest.mark.parametrize("seed", range(3))
def test_the_safety_rules_hold(heater, seed):
    rng = np.random.default_rng(seed)
    limits = {"min_on_minutes": 20, "min_off_minutes": 20, "writes_per_day": 30}
    rig = Rig(heater=heater, trusted=seed % 3 > 0, aggregator=seed % 3 == 2, **limits)
    commanded = set()
    for _ in range(80):
        wishes = rig.zone.household.wishes
        something_happens(rig, rng)
        rig.step()
        if rig.zone.household.wishes != wishes:
            commanded.add(rig.now)
        rig.run(minutes=rng.uniform(1, 20), every=rng.uniform(1, 7))

    assert all(when < d.next_step <= when + timedelta(minutes=1) for when, d in rig.log)
    assert not any(d.heating and (d.temperature_c or 0) >= 28 for _, d in rig.log)
    switches = [
        later for earlier, later in pairwise(rig.log) if earlier[1].heating != later[1].heating
    ]
    for (began, _), (ended, decision) in pairwise(switches):
        is_excused = decision.status in CANNOT_WAIT or ended in commanded
        assert ended - began >= timedelta(minutes=20) or is_excused, decision.status
    set_points = [(when, write.setpoint_c) for when, write in rig.writes() if write.setpoint_c]
    assert all(7 <= setpoint_c <= 28 for _, setpoint_c in set_points)
    urgent = {when for when, d in rig.log if d.status in DANGER}
    routine = [when for when, _ in set_points if when not in urgent]
    for first, later in zip(routine, routine[30:], strict=False):
        assert later - first >= timedelta(hours=24)
