"""Whole homes: every feature at once, and the bench's houses, which are unlike the model."""

from datetime import timedelta

import numpy as np
import pytest

from benchmarks.whole_homes import Case, audit
from heatshift.control import CapacityLimit, OtherHeater
from heatshift.prices import CostCurve
from heatshift.slots import slot_at
from heatshift_aggregator.coordination.coordinator import Coordinator
from heatshift_aggregator.coordination.turn_rules import Rules
from tests.control.faulty import Faults
from tests.control.field import Field, Room
from tests.control.rig import MONDAY, at, evening_peak
from tests.control.test_limit import cooker, longest_over
from tests.control.test_one_bill import peak_kw, sunny_noon
from tests.needs import shared_file


class JoinedField(Field):
    """Takes its turns with a real coordinator, which opens a run every six hours."""

    def __init__(self, *rooms, **more):
        super().__init__(*rooms, joined=True, **more)
        self.coordinator = Coordinator(CostCurve(1000, 12), Rules(gather_quiet_s=0))
        self.accepted = 0

    def _control(self):
        self._exchange()
        if self.now.hour % 6 == 0 and self.now.minute == 0:
            slot = slot_at(self.now)
            net_kw = 1000 * np.roll(evening_peak(), -(slot % 96))[:144]
            run = self.coordinator.open_run(self.now.timestamp(), slot, net_kw)
            self._exchange()
            self.accepted += run.accepted
        return super()._control()

    def _exchange(self):
        heard = True
        while heard:
            super()._control()
            while self.sent:
                self.coordinator.receive("home", self.sent.pop(0), self.now.timestamp())
            self.coordinator.tick(self.now.timestamp())
            output = self.coordinator.drain()
            heard = [message for _, message in output.messages]
            heard += [output.prices] if output.prices else []
            for message in heard:
                self.home.hear(self.now, message)


@pytest.mark.parametrize("kind", [Field, JoinedField])
def test_a_pump_with_backups_and_radiators_share_a_fuse_a_tariff_and_the_sun(kind):
    panel = OtherHeater(name="panel", power_kw=2, backup=True)
    pump = {"heater": "thermostat", "heat_pump": True, "power_kw": 3, "other_heaters": [panel]}
    lounge = Room({"": Faults(is_inverter=True, metered_kw=1.0)}, gamma=0.7, **pump)
    hall = Room(power_kw=3.0, other_heaters=[OtherHeater(name=name) for name in "ab"])
    rooms = lounge, hall, Room(power_kw=1.0)
    field = kind(*rooms, trusted=True, limit_kw=5.0)
    field.capacity = CapacityLimit(4.0)
    field.other_kw = cooker
    field.solar_kw = sunny_noon
    field.home.outlook.set_export_prices(slot_at(MONDAY), np.full(3 * 96, 0.03))
    field.restart()
    field.run(until=at(6, 10))
    field.restart()
    field.run(until=MONDAY + timedelta(days=1))
    assert longest_over(field) <= 1
    assert peak_kw(field, 60) <= 4.0
    assert max(room.cold_share() for room in rooms) == 0
    assert lounge.kwh["panel"] < 0.1 * lounge.kwh[""]
    assert not set().union(*(room.problems() for room in rooms))
    assert kind is Field or field.accepted


@pytest.fixture
def homes():
    return shared_file("../houses/homes.py")


def test_the_pump_does_the_work_beside_panels(homes):
    found = audit(homes, Case("mixed", "finnish", "nordic", seed=7), days=10)
    assert found.saving > found.timer_saving
    assert found.overclaim < 0.04


def test_backup_heat_comes_in_time_when_the_pump_is_flat_out(homes):
    found = audit(homes, Case("mixed_small", "finnish", "arctic", seed=7), days=10)
    assert found.cold <= 0.02 < found.plain_cold
    assert found.saving > -0.05


@pytest.mark.parametrize("home", ["radiators_tight", "radiators_unmetered"])
def test_a_pump_on_a_weather_curve_claims_no_more_than_it_saves(homes, home):
    found = audit(homes, Case(home, "cosy", seed=7), days=10)
    assert found.saving > 0.05
    assert abs(found.overclaim) < 0.04
