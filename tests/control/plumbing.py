"""A layered tank with faults, alone in a home or beside a field's rooms."""

import json
from collections import namedtuple
from datetime import timedelta
from functools import cache
from types import SimpleNamespace

import numpy as np

from heatshift.control import (
    HeaterReading,
    HomeController,
    SensorReading,
    TankReadings,
    TankSettings,
    ZoneSettings,
)
from heatshift.slots import slot_at
from heatshift_sim.season.hot_water import Cylinder, HotWater, draw_hot_water
from tests.control.rig import MONDAY, evening_peak

STEP = timedelta(minutes=5)
FIRST_DAY = MONDAY - timedelta(days=7)
SETTINGS = TankSettings(litres=200, power_kw=3, thermostat_c=63)
Tick = namedtuple("Tick", "when kw top_c cold_litres decision")


class Plumbing:
    """`height` is a sensor's. Set `relay` to hold it on or off, and `meter_kw` or `sensor_c` to
    hold a reading."""

    def __init__(self, has_meter=True, height=None, seed=3):
        season = SimpleNamespace(slots=40 * 96)
        litres = draw_hot_water(season, ZoneSettings(power_kw=1), seed, 0).litres
        self.litres = litres * 170 * 40 / litres.sum()
        self.cylinder = Cylinder(HotWater(SETTINGS, 6, 140, self.litres))
        self.has_meter, self.height, self.told = has_meter, height, True
        self.relay = self.meter_kw = self.sensor_c = self.tank = self.decision = None
        self.is_reachable = self.has_element = self.shows_the_truth = True
        self.meter_lag, self.log, self.writes = 0, [], []

    @property
    def kw(self):
        return self.log[-1].kw if self.log and self.cylinder.is_on else 0.0

    def readings(self, now):
        kw = self.log[-1 - self.meter_lag].kw if len(self.log) > self.meter_lag else 0.0
        kw = (kw if self.meter_kw is None else self.meter_kw) if self.has_meter else None
        is_on = self.cylinder.is_on if self.shows_the_truth else self.told
        sensor = None
        if self.height is not None:
            sensor_c = self.sensor_c or round(0.9 * self.cylinder.celsius_at(self.height) + 1.8, 1)
            sensor = SensorReading(sensor_c, now)
        return TankReadings(
            HeaterReading(is_on, power_kw=kw) if self.is_reachable else None, sensor
        )

    def decide(self, now):
        for _ in range(3):
            self.cylinder.is_on = self.told if self.relay is None else self.relay
            self.decision = self.tank.step(now, self.readings(now))
            if self.decision.write is None:
                return self.decision
            assert self.decision.write.setpoint_c is None
            self.told = self.decision.write.turn_on
            self.writes.append(now)
        raise AssertionError(f"writes without end at {now}")

    def live_a_step(self, now):
        self.cylinder.is_on = self.told if self.relay is None else self.relay
        kw, cold = self.cylinder.advance((now - FIRST_DAY) // STEP, is_powered=self.has_element)
        self.log.append(Tick(now, kw, self.cylinder.celsius_at(0.99), cold, self.decision))

    def go_away(self, start, until):
        self.litres[(start - FIRST_DAY) // STEP : (until - FIRST_DAY) // STEP] = 0

    def since(self, when=MONDAY):
        return [tick for tick in self.log if tick.when >= when]

    def problems(self, since=MONDAY):
        return set().union(*(tick.decision.problems for tick in self.since(since)))

    def statuses(self, since=MONDAY):
        return {tick.decision.status for tick in self.since(since)}

    def cold_litres(self, since=MONDAY):
        return sum(tick.cold_litres for tick in self.since(since))

    def kwh(self, since=MONDAY):
        return sum(tick.kw for tick in self.since(since)) / 12

    def bill(self, since=MONDAY):
        return (
            sum(tick.kw * evening_peak(1)[slot_at(tick.when) % 96] for tick in self.since(since))
            / 12
        )


class Cupboard(Plumbing):
    """A home with nothing but the tank."""

    def __init__(self, stored=None, start=FIRST_DAY, has_prices=True, **more):
        super().__init__(**more)
        self.now, self.has_prices, self.clock_error = start, has_prices, timedelta(0)
        self.limit_kw = None
        self.boot(stored)

    def boot(self, stored):
        self.home = HomeController()
        self.home.set_limit(self.limit_kw)
        self.tank = self.home.add_tank("tank", SETTINGS, stored)

    def restart(self):
        self.boot(json.loads(json.dumps(self.tank.dump(), allow_nan=False)))

    def run(self, until=None, is_up=True, **duration):
        end = until or self.now + timedelta(**duration)
        while self.now < end:
            if is_up:
                self._control(self.now + self.clock_error)
            self.live_a_step(self.now)
            self.now += STEP
        return self.decision

    def _control(self, now):
        outlook, midnight = self.home.outlook, slot_at(now) // 96 * 96
        if self.has_prices and not outlook.prices.by_slot.keys() >= {midnight, midnight + 191}:
            outlook.set_prices(midnight, evening_peak(2))
        self.decide(now)
        while job := self.home.job(now):
            self.home.adopt(job.run())
            self.decide(now)


@cache
def _first_week(has_meter, height):
    cupboard = Cupboard(has_meter=has_meter, height=height, has_prices=False)
    cupboard.run(until=MONDAY)
    return json.dumps(cupboard.tank.dump())


def learned_state(has_meter=True, height=None):
    return json.loads(_first_week(has_meter, height))


def learned(has_meter=True, height=None):
    """Return a home on Monday, after a week in which its tank was watched."""
    return Cupboard(learned_state(has_meter, height), MONDAY, has_meter=has_meter, height=height)


def left_on(**duration):
    cupboard = learned()
    cupboard.run(is_up=False, **duration)
    return cupboard


def cut_out_gaps_days(plumbing):
    """Return the times between moments at which the water was hot right down to the thermostat."""
    ended = [
        tick.when
        for before, tick in zip(plumbing.log, plumbing.log[1:], strict=False)
        if before.kw and not tick.kw and tick.decision.is_on and tick.top_c > 61
    ]
    return np.diff([MONDAY, *ended, plumbing.log[-1].when]) / timedelta(days=1)
