"""Relays and thermostats with the faults of real ones, in any combination. Times are minutes."""

from collections import deque
from dataclasses import dataclass
from math import floor

from heatshift.control import HeaterReading


@dataclass(frozen=True)
class Faults:
    lag: int = 0  # A command takes this long to arrive.
    poll: int = 1  # Its state is fetched this often...
    stale: int = 0  # ...and is this old by then.
    is_optimistic: bool = False  # A write shows at once, until the next poll.
    loses: float = 0.0  # The share of commands that never arrive.
    timer: int | None = None  # A relay opens this long after the last "on".
    starts_unknown: bool = False
    stated_step: float = 0.5
    step: float | None = None  # What it really keeps.
    rounds_down: bool = False
    shown_in_fahrenheit: bool = False  # Its state passes through whole degrees Fahrenheit.
    offset: float = 0.0
    warms: float = 0.0  # How much more its sensor reads when the heater is hot.
    shows_temperature: bool = True
    min_c: float = 5.0
    can_turn_off: bool = True
    action: str = "true"  # Or "missing", "always" or "never".
    metered_kw: float | None = None

    def __str__(self):
        return ",".join(f"{k}={v}" for k, v in vars(self).items() if v != getattr(Faults, k))


class Device:
    """The link to a heater. `is_deaf` drops every command while the state still shows."""

    def __init__(self, faults, rng, state):
        self.faults, self.rng, self.state = faults, rng, state
        self.is_reachable, self.is_deaf, self.is_heating = True, False, False
        self.minute, self.writes = 0, []
        self._queue, self._past = deque(), deque(maxlen=faults.stale + 1)
        self._shown = None

    def write(self, write):
        self.writes.append((self.minute, write))
        asked = {"on": write.turn_on, "setpoint": write.setpoint_c}
        changes = {name: value for name, value in asked.items() if value is not None}
        if self.faults.is_optimistic:
            self._shown = self._shown | changes
        if self.is_reachable and not self.is_deaf and self.rng.random() >= self.faults.loses:
            self._queue.append((self.minute + self.faults.lag, changes))
            self._deliver()
        if self.faults.poll == 1 and not (self.faults.stale or self.faults.is_optimistic):
            self._shown = self._snapshot()

    def _deliver(self):
        while self._queue and self._queue[0][0] <= self.minute:
            self.obey(self._queue.popleft()[1])

    def tick(self, minute, room_c):
        self.minute = minute
        self._deliver()
        self._live(room_c)
        self._past.append(self._snapshot())
        if self._shown is None or minute % self.faults.poll == 0:
            self._shown = self._past[0]

    def _snapshot(self):
        return self.state | {"heating": self.is_heating}

    def reading(self):
        return self._reading(self._shown) if self.is_reachable else None

    def _power_kw(self, shown):
        return self.faults.metered_kw and self.faults.metered_kw * shown["heating"]


class Relay(Device):
    def __init__(self, faults, rng):
        super().__init__(faults, rng, {"on": None if faults.starts_unknown else False})
        self._told_at = 0

    def obey(self, changes):
        self.state, self._told_at = changes, self.minute
        self.is_heating = changes["on"]

    def _live(self, room_c):
        if self.faults.timer and self.minute - self._told_at >= self.faults.timer:
            self.obey({"on": False})

    def _reading(self, shown):
        return HeaterReading(shown["on"], power_kw=self._power_kw(shown))


class Thermostat(Device):
    def __init__(self, faults, rng):
        super().__init__(faults, rng, {"on": True, "setpoint": 20.0, "sensed": 20.0})
        self._warmth = 0.0

    def obey(self, changes):
        faults = self.faults
        if "setpoint" in changes:
            step = faults.step or faults.stated_step
            notch = floor(changes["setpoint"] / step + (1e-6 if faults.rounds_down else 0.5))
            changes = changes | {"setpoint": round(max(notch * step, faults.min_c), 2)}
        self.state = self.state | changes
        self._switch()

    def _live(self, room_c):
        self._warmth += (self.is_heating - self._warmth) / 15
        sensed = room_c + self.faults.offset + self.faults.warms * self._warmth
        self.state = self.state | {"sensed": sensed}
        self._switch()

    def _switch(self):
        short = self.state["setpoint"] - self.state["sensed"]
        self.is_heating = self.state["on"] and short > (-0.25 if self.is_heating else 0.25)

    def _reading(self, shown):
        faults, setpoint = self.faults, shown["setpoint"]
        if faults.shown_in_fahrenheit:
            setpoint = (round(setpoint * 1.8 + 32) - 32) / 1.8
        says = {"true": shown["heating"], "missing": None, "always": shown["on"], "never": False}
        return HeaterReading(
            shown["on"],
            setpoint,
            says[faults.action],
            faults.stated_step,
            faults.min_c,
            temperature_c=round(2 * shown["sensed"]) / 2 if faults.shows_temperature else None,
            power_kw=self._power_kw(shown),
            can_turn_off=faults.can_turn_off,
        )
