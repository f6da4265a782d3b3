"""Random homes, with faults that the controller has no name for, and with none.

Set HEATSHIFT_SEEDS to try more than a few.
"""

import os
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import OtherHeater, Preset
from heatshift.control.wishes.timetable import routine
from tests.control.field import Field, Room
from tests.control.rig import at
from tests.control.test_any_devices import some_faults

SEEDS = range(int(os.environ.get("HEATSHIFT_SEEDS", "12")))
STEP_MINUTES = 5
HOLDABLE = ("hidden offset", "timer", "weak heat")
FAULTS = (*HOLDABLE, "cap", "curfew", "lost heat", "unasked heat", "stuck reading", "other room")


class Home:
    """A room under changing weather, with perhaps more heaters, a limit or an aggregator."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng([seed, 19])
        self.kind = rng.choice(["switch", "thermostat", "pump"])
        heater = "switch" if self.kind == "switch" else "thermostat"
        self.mean_c = rng.uniform(-10, 8)
        psi = rng.uniform(0.975, 0.99)
        others = [OtherHeater(name="plug", power_kw=0.5)] if rng.random() < 0.25 else []
        faults = replace(some_faults(rng, heater), timer=None, is_inverter=self.kind == "pump")
        # A link that loses many commands in a row has earned its repair.
        faults = replace(faults, loses=min(faults.loses, 0.05))
        self.room = Room(
            {"": replace(faults, metered_kw=faults.metered_kw and 2.0 - 0.5 * len(others))},
            room_c=19.5,
            gamma=(1 - psi) * (20 - self.mean_c) * rng.uniform(2, 3) + 0.1,
            psi=psi,
            seed=seed,
            mass=rng.choice([0, 1, 3]),
            heater=heater,
            heat_pump=self.kind == "pump",
            other_heaters=others,
        )
        self.field = Field(
            self.room,
            start=at(0, day=int(rng.integers(7))),
            trusted=rng.random() < 0.5,
            outdoor_c=self.mean_c,
            limit_kw=3.0 if rng.random() < 0.25 else None,
            joined=rng.random() < 0.25,
        )
        self.field.other_kw = lambda now: 0.3 + 2.0 * (now.hour == 18 and now.minute < 20)
        self.sun = lambda now: 0.0

    def live(self, hours):
        field = self.field
        for _ in range(hours):
            field.outdoor_c = self.mean_c + 3 * np.cos(np.pi * (field.now.hour - 15) / 12)
            field.home.outlook.observe_sun(field.now, self.sun(field.now))
            field.run(hours=1, every=STEP_MINUTES)
            if self.rng.random() < 0.03:
                field.restart()

    def suffer(self, fault):
        rng, room, device = self.rng, self.room, self.room.device
        start, read_c = int(rng.integers(20)), rng.uniform(14, 26)
        changes = {
            "hidden offset": {"stops_short": rng.choice([-1, 1]) * rng.uniform(1, 3)},
            "timer": {"timer": int(rng.integers(45, 200)), "lapses_to": rng.choice([None, 12.0])},
            "weak heat": {"strength": 0.85},
            "cap": {"hidden_cap": rng.uniform(12, 17)},
            "curfew": {"curfew": range(start, start + int(rng.integers(4, 12)))},
            "lost heat": {"strength": rng.uniform(0, 0.3)},
            "unasked heat": {"is_stuck_on": True},
        }
        device.faults = replace(device.faults, **changes.get(fault, {}))
        if fault == "stuck reading":
            room.sensors = {"room": lambda _: round(read_c, 1)}
        if fault == "other room":
            room.sensors = {"room": lambda _: round((17 + self.field.outdoor_c) / 2, 1)}

    def waking(self, since):
        """Yield each waking minute, and how far the room was outside the routine's band."""
        timetable = routine(self.room.settings, since.timestamp())
        for minute in self.room.since(since):
            period = timetable.at(minute.when.timestamp())
            if period.preset is Preset.AWAKE:
                band = period.band
                yield minute, max(band.lower_c - minute.room_c, minute.room_c - band.upper_c)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_room_is_held_or_the_household_is_told(seed):
    home, fault = Home(seed), FAULTS[seed % len(FAULTS)]
    home.live(int(home.rng.integers(12, 36)))
    began = home.field.now
    home.suffer(fault)
    home.live(72)
    story = fault, home.kind, str(home.room.device.faults)

    # A timer's first lapse cannot be told from a person, and holds until the next period.
    judged_from = began + timedelta(hours=20 if fault == "timer" else 0)
    outside_minutes = 0
    for minute, outside_k in home.waking(judged_from):
        outside_minutes = outside_minutes + 1 if outside_k > 1.5 else 0
        assert outside_minutes < 6 * 60 or minute.decision.problems, (story, minute)
    if fault in HOLDABLE:
        outside_k = np.array([k for _, k in home.waking(began + timedelta(days=2))])
        assert (outside_k > 0.5).mean() <= 0.1, story


@pytest.mark.parametrize("seed", SEEDS)
def test_a_healthy_home_gets_no_repair(seed):
    home, weather = Home(seed + 10_000), ("plain", "sun", "stove", "heat wave")[seed % 4]
    room, strength = home.room, home.rng.uniform(0.6, 1)
    home.live(24)
    if weather in ("sun", "heat wave"):
        home.sun = lambda now: 600 * max(np.cos(np.pi * (now.hour - 12) / 10), 0)
        room.free_heat = lambda now: strength * room.gamma * home.sun(now) / 600
    if weather == "heat wave":
        home.mean_c, strength = home.rng.uniform(22, 28), 0.2
    if weather == "stove":
        room.free_heat = lambda now: strength * room.gamma * (17 <= now.hour < 22)
    home.live(60)
    assert not room.problems(), (weather, home.kind, str(room.device.faults))
