"""Random devices, outages, restarts and people. Set HEATSHIFT_SEEDS to try more than a few."""

import os
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from heatshift.control import Cause, Preset
from tests.control.faulty import Faults
from tests.control.field import one_room
from tests.control.rig import at

# Beyond the first few, those in which a thermostat's own doing most resembles a person's.
SEEDS = sorted({*range(int(os.environ.get("HEATSHIFT_SEEDS", "12"))), 472, 566, 587})
FROST_C, CEILING_C, OVERSHOOT_K = 7, 25, 1.5
# A write, a poll that shows it lost, and a few repeats.
RECOVERY_MINUTES = 60


def some_faults(rng, heater):
    def maybe(usual, *others):
        return others[rng.integers(len(others))] if rng.random() < 0.4 else usual

    link = {
        "lag": maybe(0, 1, 3, 6),
        "poll": maybe(1, 2, 5, 15),
        "loses": maybe(0.0, 0.05, 0.2),
        "metered_kw": maybe(None, None, 2.0),
    }
    if heater == "switch":
        return Faults(**link, timer=maybe(None, 10, 30, 90), starts_unknown=maybe(False, True))
    return Faults(
        **link,
        stale=maybe(0, 2, 5),
        is_optimistic=maybe(False, True),
        stated_step=maybe(0.5, 0.1),
        step=maybe(None, 0.5, 1.0),
        rounds_down=maybe(False, True),
        shown_in_fahrenheit=maybe(False, False, True),
        offset=maybe(0.0, -2.5, -1.0, 1.0, 2.5),
        warms=maybe(0.0, 1.0, 2.0),
        shows_temperature=maybe(True, True, False),
        min_c=maybe(5.0, 10.0, 16.0),
        action=maybe("true", "missing", "always", "never"),
    )


class Story:
    """A day of events, which keeps what is needed to judge the controller by."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        heater = "switch" if seed % 3 == 0 else "thermostat"
        is_pump = seed % 6 == 5
        self.faults = replace(some_faults(rng, heater), is_inverter=is_pump)
        self.field, self.room = one_room(
            self.faults,
            at(int(rng.integers(24)), day=int(rng.integers(7))),
            trusted=rng.random() < 0.5,
            outdoor_c=rng.uniform(-15, 8),
            room_c=rng.uniform(8, 24),
            gamma=rng.uniform(0.4, 0.7),
            seed=seed,
            heater=heater,
            heat_pump=is_pump,
            overheat_c=CEILING_C,
            min_on_minutes=rng.choice([0, 10, 240]),
            min_off_minutes=rng.choice([0, 10, 240]),
            keep_alive_minutes=5 if self.faults.timer and rng.random() < 0.5 else None,
        )
        self.was_touched = False

    def something_happens(self):
        rng, field, room, device = self.rng, self.field, self.room, self.room.device
        household, now = room.zone.household, field.now

        def outage(owner, name, broken):
            def lasting_a_while():
                sound = getattr(owner, name)
                setattr(owner, name, broken)
                field.run(minutes=int(rng.integers(5, 120)), every=2)
                setattr(owner, name, sound)
                if owner is field:
                    field.restart()
                field.run(minutes=RECOVERY_MINUTES, every=2)

            return lasting_a_while

        def touch():
            self.was_touched = True
            turned = "setpoint" in device.state and rng.random() < 0.7
            device.obey({"setpoint": rng.integers(5, 31)} if turned else {"on": rng.random() < 0.5})

        def hold_target():
            self.was_touched = True
            household.hold_target(now, rng.uniform(0, 35))

        stuck_c = room.room_c
        events = [
            outage(field, "is_up", False),
            outage(device, "is_reachable", False),
            outage(device, "is_deaf", True),
            outage(room, "sensors", {"room": lambda _: None}),
            outage(room, "sensors", {"room": lambda _: stuck_c}),
            field.restart,
            lambda: setattr(room, "window_open", rng.random() < 0.5),
            lambda: setattr(room, "anyone_home", [True, False, None][rng.integers(3)]),
            lambda: household.set_heating(False),
            lambda: household.set_heating(rng.random() < 0.7),
            lambda: household.hold_preset(now, rng.choice(list(Preset))),
            lambda: household.go_away(now, now + timedelta(days=rng.uniform(0.1, 9))),
            household.resume,
        ]
        # People keep their hands off for the first half, so that a false "manual" cannot hide.
        if len(room.log) > 720:
            events += [touch, hold_target, lambda: self.boost(now)]
        events[rng.integers(len(events))]()

    def boost(self, now):
        self.was_touched = True
        self.room.zone.household.boost(now, timedelta(hours=3), 30)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_room_is_safe_off_is_off_and_only_people_are_manual(seed):
    story = Story(seed)
    room, faults = story.room, story.faults
    # How long a command may take to be noticed as lost, repeated, and felt.
    grace = 4 + faults.lag + faults.poll + faults.stale + (RECOVERY_MINUTES if faults.loses else 0)
    judged = []
    while len(room.log) < 1440:
        before = len(room.log)
        story.something_happens()
        calm_from = len(room.log)
        story.field.run(minutes=int(story.rng.integers(20, 180)), every=2)
        judged += range(max(calm_from, before + grace + 10), len(room.log))
        wishes = room.zone.household.wishes
        is_by_hand = wishes.boost or (wishes.hold and wishes.hold.preset is None)
        causes = {minute.decision.period.cause for minute in room.log[before:]}
        assert story.was_touched or not (is_by_hand or causes & {Cause.TARGET, Cause.BOOST}), faults

    for index in judged:
        minute, lately = room.log[index], room.log[max(index - grace, 0) : index + 1]
        warmest_c, coldest_c = max(m.room_c for m in lately), min(m.room_c for m in lately)
        if warmest_c < FROST_C - OVERSHOOT_K:
            assert any(m.is_heating for m in lately), (faults, minute)
        if coldest_c > CEILING_C + OVERSHOOT_K:
            assert not minute.is_heating, (faults, minute)
        is_off = all(m.decision.period.cause is Cause.OFF for m in lately)
        if is_off and coldest_c > FROST_C + 1 + OVERSHOOT_K:
            assert not minute.is_heating, (faults, minute)
