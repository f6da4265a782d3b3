"""Zones with faulty devices under one controller, stepped each minute as a hub would."""

import json
from collections import namedtuple
from datetime import timedelta

import numpy as np

from heatshift.control import HomeController, Outlook, Preset, Readings, SensorReading, ZoneSettings
from heatshift.slots import slot_at
from heatshift_sim.kernels.planners import CompiledPlanner
from tests.control.faulty import Faults, Relay, Thermostat
from tests.control.rig import GAMMA, MONDAY, PSI, evening_peak, model

Minute = namedtuple("Minute", "when room_c is_heating decision")


class Room:
    """`sensors` maps each name to a function from the true temperature to what it reports.

    `faults` are every heater's, or by name. `free_heat` gives the warming in a slot from sun or a
    stove, by the time. With a `mass`, the walls hold that many times as much heat as the air.
    """

    def __init__(self, faults=None, room_c=20.0, gamma=GAMMA, psi=PSI, seed=0, mass=0, **settings):
        self.settings = ZoneSettings(**{"power_kw": 2.0, **settings})
        self.room_c, self.gamma, self.psi = room_c, gamma, psi
        self.mass, self.mass_c, self.free_heat = mass, room_c, lambda now: 0.0
        rng = np.random.default_rng(seed)
        self.devices = {
            heater.name: (Thermostat if heater.is_thermostat else Relay)(
                (faults.get(heater.name) if isinstance(faults, dict) else faults) or Faults(), rng
            )
            for heater in self.settings.heaters
        }
        self.kwh = dict.fromkeys(self.devices, 0.0)
        self.device = self.devices[""]
        self.sensors = {"room": lambda room_c: round(room_c, 1)}
        self.window_open, self.anyone_home, self.heater_id = False, None, "first"
        self.zone, self.log, self.floor_c = None, [], None

    def trust(self):
        """Give the zone a first-order model of the room, which is true if it has no mass."""
        settings, slowing = self.settings, 1 + self.mass
        share = 3 * settings.full_kw / (2 * settings.full_kw + settings.power_kw)
        gamma = self.gamma * (share if settings.has_heat_pump else 1)
        self.zone.adopt_model(model(gamma / slowing, psi=1 - (1 - self.psi) / slowing))

    def decide(self, now):
        sensors = {name: SensorReading(say(self.room_c), now) for name, say in self.sensors.items()}
        floor = SensorReading(self.floor_c, now)
        for _ in range(4):
            shown = {name: device.reading() for name, device in self.devices.items()}
            first = shown.pop("")
            readings = Readings(
                sensors, first, self.window_open, self.anyone_home, shown, self.heater_id, floor
            )
            decision = self.zone.step(now, readings)
            writes = {"": decision.write} if decision.write else {}
            if not (writes := writes | dict(decision.other_writes)):
                return decision
            for name, write in writes.items():
                self.devices[name].write(write)
        raise AssertionError(f"writes without end at {now}: {writes}")

    @property
    def kw(self):
        return sum(self.devices[each.name].draw * each.power_kw for each in self.settings.heaters)

    @property
    def heat(self):
        """The heat that reaches the room, as a share of gamma. A heat pump's COP is 3."""
        heaters = self.settings.heaters
        full_kw = [each.power_kw * (3 if each.is_heat_pump else 1) for each in heaters]
        given = zip(self.devices.values(), full_kw, strict=True)
        return sum(device.heat * kw for device, kw in given) / sum(full_kw)

    def live_a_minute(self, now, outdoor_c):
        for heater in self.settings.heaters:
            self.kwh[heater.name] += self.devices[heater.name].draw * heater.power_kw / 60
        loss = (1 - self.psi) * (self.room_c - outdoor_c)
        stored = 0.08 * (self.room_c - self.mass_c) if self.mass else 0.0
        self.room_c += (self.gamma * self.heat + self.free_heat(now) - loss - stored) / 15
        self.mass_c += stored / (self.mass or 1) / 15

    def since(self, when):
        return [minute for minute in self.log if minute.when >= when]

    def statuses(self, since=MONDAY):
        return {minute.decision.status for minute in self.since(since)}

    def problems(self, since=MONDAY):
        return set().union(*(minute.decision.problems for minute in self.since(since)))

    def temperatures(self, since=MONDAY):
        return np.array([minute.room_c for minute in self.since(since)])

    def heated_minutes(self, since=MONDAY):
        return sum(minute.is_heating for minute in self.since(since))

    def share_outside_band(self, since=MONDAY, slack_k=0.3):
        at_home = [minute for minute in self.since(since) if minute.decision.period.occupied]
        bands = [(minute.room_c, minute.decision.period.band) for minute in at_home]
        return np.mean([max(band.lower_c - c, c - band.upper_c) > slack_k for c, band in bands])

    def cold_share(self, since=MONDAY):
        """The share of waking time more than 0.5 K under the bound."""
        awake = [m for m in self.since(since) if m.decision.period.preset is Preset.AWAKE]
        return np.mean([m.room_c < m.decision.period.band.lower_c - 0.5 for m in awake])


class Field:
    """`other_kw` is the rest of the home's load, by the time; with it, the home has a meter."""

    def __init__(
        self, *rooms, start=MONDAY, trusted=False, outdoor_c=4.0, limit_kw=None, joined=False
    ):
        self.rooms, self.now, self.outdoor_c, self.limit_kw = rooms, start, outdoor_c, limit_kw
        self.capacity, self.solar_kw, self.meter_is_silent = None, None, False
        self.clock_error, self.is_up, self.other_kw, self.loads = timedelta(0), True, None, []
        self.sent = []
        self._minute, self._is_joined = 0, joined
        self._boot({})
        self.home.outlook.set_prices(slot_at(start) // 96 * 96, evening_peak(10))
        for room in rooms if trusted else ():
            room.trust()

    def _boot(self, stored):
        outlook = Outlook.restore(stored["outlook"]) if stored else None
        self.home = HomeController(
            outlook,
            has_aggregator=self._is_joined,
            planner=CompiledPlanner,
            stored=stored.get("home"),
        )
        self.home.set_limit(self.limit_kw)
        self.home.set_capacity_limit(self.capacity)
        for key, room in enumerate(self.rooms):
            room.zone = self.home.add_zone(str(key), room.settings, stored.get(str(key)))

    def restart(self):
        stored = {key: zone.dump() for key, zone in self.home.zones.items()}
        stored |= {"outlook": self.home.outlook.dump(), "home": self.home.dump()}
        self._boot(json.loads(json.dumps(stored, allow_nan=False)))

    def _load_kw(self):
        heating_kw = sum(room.kw for room in self.rooms)
        solar_kw = self.solar_kw(self.now) if self.solar_kw else 0.0
        return heating_kw + (self.other_kw(self.now) if self.other_kw else 0.0) - solar_kw

    def _control(self):
        now = self.now + self.clock_error
        self.home.outlook.observe_outdoor(now, self.outdoor_c)
        if self.solar_kw:
            self.home.observe_solar(now, self.solar_kw(self.now))
        if self.other_kw and not self.meter_is_silent:
            self.home.observe_load(now, self._load_kw())
        decisions = [room.decide(now) for room in self.rooms]
        while job := self.home.job(now):
            self.sent += self.home.adopt(job.run())
            decisions = [room.decide(now) for room in self.rooms]
        return decisions

    def run(self, until=None, every=1, **duration):
        """Step every so many minutes, and return the first zone's last decision."""
        end, decisions = until or self.now + timedelta(**duration), None
        while self.now < end:
            for room in self.rooms:
                for device in room.devices.values():
                    device.tick(self._minute, room.room_c, self.now.hour)
            if not self.is_up:
                decisions = [None] * len(self.rooms)
            elif decisions is None or self._minute % every == 0:
                decisions = self._control()
            self.loads.append(self._load_kw())
            for room, decision in zip(self.rooms, decisions, strict=True):
                if decision:
                    room.log.append(Minute(self.now, room.room_c, room.kw > 0, decision))
                room.live_a_minute(self.now, self.outdoor_c)
            self.now, self._minute = self.now + timedelta(minutes=1), self._minute + 1
        return self.rooms[0].log[-1].decision if self.rooms[0].log else None


def one_room(faults=None, start=MONDAY, trusted=False, outdoor_c=4.0, **more):
    room = Room(faults, **more)
    return Field(room, start=start, trusted=trusted, outdoor_c=outdoor_c), room
