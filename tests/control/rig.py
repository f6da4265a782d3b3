"""One zone's controller wired to a simple room, with a clock that tests move."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from heatshift.control import (
    HeaterReading,
    HomeController,
    Outlook,
    Readings,
    SensorReading,
    ZoneSettings,
)
from heatshift.learning.home_model import HomeModel
from heatshift.learning.verdict import Reason, Verdict
from heatshift.slots import slot_at
from heatshift_sim.kernels.planners import CompiledPlanner

MONDAY = datetime(2026, 1, 12, tzinfo=UTC)
PSI, GAMMA = 0.99, 0.45


def at(hour, minute=0, day=0):
    return MONDAY + timedelta(days=day, hours=hour, minutes=minute)


def model(gamma=GAMMA, trusted=True, psi=PSI):
    reason = Reason.TRUSTED if trusted else Reason.HEATER_EFFECT_UNCLEAR
    verdict = Verdict(trusted=trusted, reason=reason, message="", days=14, error_1h_k=0.05)
    return HomeModel(psi=psi, gamma=gamma, verdict=verdict, lead_errors_k={1: 0.05, 24: 0.3})


def evening_peak(days=3):
    hours = np.arange(96 * days) / 4 % 24
    return np.select([hours < 6, (hours >= 16) & (hours < 19)], [0.10, 0.40], 0.20)


class Rig:
    """`run` steps as Home Assistant would, and keeps each (time, decision) in `log`."""

    def __init__(
        self, start=MONDAY, room_c=20.0, trusted=True, priced=True, aggregator=False, **settings
    ):
        self.settings = ZoneSettings(**{"power_kw": 4.0, **settings})
        self.now, self.room_c, self.outdoor_c, self.gamma = start, room_c, 4.0, GAMMA
        self.psi = PSI
        is_thermostat = self.settings.heater == "thermostat"
        self.heater = HeaterReading(True, 20.0, False) if is_thermostat else HeaterReading(False)
        self.reachable = self.obeys = self.outdoor_known = True
        self.window_open, self.anyone_home, self.sensors = False, None, None
        self.aggregator, self.log, self.sent, self.jobs = aggregator, [], [], 0
        self.home = self._home(Outlook())
        self.zone = self.home.add_zone("room", self.settings)
        if trusted:
            self.trust()
        if priced and not aggregator:
            self.home.outlook.set_prices(slot_at(start) // 96 * 96, evening_peak())

    def trust(self):
        """Give the zone its room's true model."""
        self.zone.adopt_model(model(self.gamma, psi=self.psi))

    def _home(self, outlook):
        return HomeController(outlook, has_aggregator=self.aggregator, planner=CompiledPlanner)

    def restart(self, down=timedelta(0)):
        zone, outlook = json.loads(json.dumps([self.zone.dump(), self.home.outlook.dump()]))
        self.home = self._home(Outlook.restore(outlook))
        self.zone = self.home.add_zone("room", self.settings, zone)
        self.now += down

    def step(self):
        self.home.outlook.observe_outdoor(self.now, self.outdoor_c if self.outdoor_known else None)
        decision = self._decide()
        while job := self.home.job(self.now):
            self.jobs += 1
            self.sent += self.home.adopt(job.run())
            decision = self._decide()
        return decision

    def _decide(self):
        sensors = self.sensors or {"room": SensorReading(round(self.room_c, 2), self.now)}
        if self.heater.setpoint_c is not None:
            calls = self.heater.is_on and self.room_c < self.heater.setpoint_c
            self.heater = replace(self.heater, is_heating=calls)
        heater = self.heater if self.reachable else None
        readings = Readings(sensors, heater, self.window_open, self.anyone_home)
        decision = self.zone.step(self.now, readings)
        self.log.append((self.now, decision))
        if self.obeys and decision.write:
            self.apply(decision.write)
            self._decide()
        return decision

    def apply(self, write):
        if write and write.turn_on is not None:
            self.heater = replace(self.heater, is_on=write.turn_on)
        if write and write.setpoint_c is not None:
            self.heater = replace(self.heater, setpoint_c=write.setpoint_c)

    @property
    def is_heating(self):
        setpoint_c = self.heater.setpoint_c
        return self.heater.is_on and (setpoint_c is None or self.room_c < setpoint_c)

    def run(self, until=None, every=5, **duration):
        end = until or self.now + timedelta(**duration)
        while self.now < end:
            self.step()
            loss = (1 - self.psi) * (self.room_c - self.outdoor_c)
            self.room_c += (self.gamma * self.is_heating - loss) * every / 15
            self.now += timedelta(minutes=every)
        return self.step()

    def writes(self):
        return [(when, decision.write) for when, decision in self.log if decision.write]

    def statuses(self):
        return {decision.status for _, decision in self.log}

    def coldest_k(self):
        """How far the room has been under its lower bound at worst."""
        return max(d.period.band.lower_c - d.temperature_c for _, d in self.log)
