"""A tank beside rooms: one fuse, one solar surplus, and an aggregator."""

from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import CapacityLimit, TankStatus
from heatshift.slots import slot_at
from tests.control.field import Field, Room
from tests.control.plumbing import SETTINGS, Plumbing, learned_state
from tests.control.rig import MONDAY, at
from tests.control.test_limit import cooker, longest_over
from tests.control.test_one_bill import peak_kw, sunny_noon
from tests.control.test_whole_homes import JoinedField


class WithTank:
    """Gives a field a tank, whose physics take five minutes at a time."""

    def __init__(self, *rooms, is_learned=True, **more):
        self.plumbing = Plumbing()
        self._tank_state = learned_state() if is_learned else None
        super().__init__(*rooms, **more)

    def _boot(self, stored):
        state = self.plumbing.tank.dump() if stored else self._tank_state
        super()._boot(stored)
        self.plumbing.tank = self.home.add_tank("tank", SETTINGS, state)

    def _load_kw(self):
        return super()._load_kw() + self.plumbing.kw

    def _control(self):
        self.plumbing.decide(self.now)
        super()._control()
        self.plumbing.decide(self.now)
        if self.now.minute % 5 == 0:
            self.plumbing.live_a_step(self.now)
        return [room.decide(self.now) for room in self.rooms]


class Home(WithTank, Field):
    pass


class JoinedHome(WithTank, JoinedField):
    pass


@pytest.mark.parametrize("kind", [Home, JoinedHome])
def test_a_tank_and_rooms_share_a_fuse_and_all_stay_warm(kind):
    rooms = Room(power_kw=2.0), Room(power_kw=1.5)
    field = kind(*rooms, trusted=True, limit_kw=5.5)
    field.other_kw = cooker
    field.run(until=at(4, 10))
    field.restart()
    field.run(until=MONDAY + timedelta(hours=34))
    water = field.plumbing
    assert longest_over(field) <= 1
    assert max(room.cold_share() for room in rooms) == 0 and water.cold_litres() == 0
    assert not water.problems().union(*(room.problems() for room in rooms))
    assert water.bill() / water.kwh() < 0.18
    if kind is JoinedHome:
        assert field.accepted and water.tank.last_slot is not None


def test_a_tank_that_is_still_learning_gives_way_to_a_room_and_a_capacity_limit():
    room = Room(power_kw=2.0)
    field = Home(room, is_learned=False, limit_kw=4.0)
    field.capacity = CapacityLimit(2.5)
    field.restart()
    field.run(days=1)
    assert longest_over(field) <= 1 and peak_kw(field, 60) <= 2.5
    assert room.cold_share() == 0 and field.plumbing.cold_litres() == 0
    assert field.plumbing.statuses() == {TankStatus.LEARNING, TankStatus.POWER_LIMIT}


def test_a_tank_and_a_room_do_not_both_count_on_one_surplus():
    room = Room(power_kw=2.0)
    field = Home(room, trusted=True)
    field.other_kw, field.solar_kw = lambda now: 0.2, sunny_noon
    outlook, slot = field.home.outlook, slot_at(MONDAY)
    outlook.set_prices(slot, np.full(3 * 96, 0.3))
    outlook.set_export_prices(slot, np.full(3 * 96, 0.03))
    hours = (MONDAY + timedelta(hours=hour) for hour in range(72))
    outlook.set_solar_forecast((when, sunny_noon(when)) for when in hours)
    field.run(until=at(9))
    tank_plan, room_plan = field.plumbing.tank.plan, room.zone.plan
    tank_kw = tank_plan.load_over(room_plan.first_slot, len(room_plan.on))
    assert tank_kw[:28].any() and (room_plan.surplus.kw[tank_kw > 0] <= 2).all()
    field.run(until=at(23))
    sunny_kwh = sum(tick.kw for tick in field.plumbing.since(at(9)) if sunny_noon(tick.when)) / 12
    assert sunny_kwh > 0.7 * field.plumbing.kwh(at(9))
