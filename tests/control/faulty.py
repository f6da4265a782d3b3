"""Relays, thermostats and pumps with real faults, in any combination. Times are minutes."""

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
    timer: int | None = None  # It goes off this long after the last command...
    lapses_to: float | None = None  # ...or a thermostat goes to this set point.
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
    meter_lag: int = 0
    meters_only_a_fan: bool = False
    is_inverter: bool = False
    stops_short: float = 0.0  # It aims this far under its set point, and shows nothing of it.
    dead_band: float = 0.25  # It starts this far under its set point.
    hidden_cap: float = 99.0  # It shows any set point, and heats no further than this.
    curfew: range = range(0)  # The hours in which it gives no heat.
    strength: float = 1.0  # The share of its heat that reaches the room.
    is_stuck_on: bool = False  # It heats whatever it shows.
    misses_off: int = 0  # So many commands to go off show, and never arrive, as with infrared.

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
        self.load, self.hour, self.is_in_other_mode = 1.0, 0, False
        self._draws = deque([0.0], maxlen=faults.meter_lag + 1)

    @property
    def draw(self):
        """Its power as a share of its rating."""
        if self.faults.is_stuck_on:
            return 1.0
        return 0.0 if self.hour in self.faults.curfew else self.load * bool(self.is_heating)

    @property
    def heat(self):
        return self.draw * self.faults.strength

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

    def tick(self, minute, room_c, hour):
        self._draws.append(self.draw)
        self.minute, self.hour = minute, hour
        self._deliver()
        self._live(room_c)
        self._past.append(self._snapshot())
        if self._shown is None or minute % self.faults.poll == 0:
            self._shown = self._past[0]

    def _snapshot(self):
        return self.state | {"heating": self.is_heating, "draw": self.draw}

    def reading(self):
        return self._reading(self._shown) if self.is_reachable else None

    def _power_kw(self, shown):
        faults = self.faults
        if faults.meters_only_a_fan:
            return 0.012 * shown["heating"]
        draw = self._draws[min(1, len(self._draws) - 1)] if faults.meter_lag else shown["draw"]
        return faults.metered_kw and faults.metered_kw * draw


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
        self._warmth = self._integral = 0.0
        self._told_at, self._is_really_on, self._offs_missed = 0, True, 0

    def obey(self, changes):
        faults, self._told_at = self.faults, self.minute
        if "setpoint" in changes:
            step = faults.step or faults.stated_step
            notch = floor(changes["setpoint"] / step + (1e-6 if faults.rounds_down else 0.5))
            changes = changes | {"setpoint": round(max(notch * step, faults.min_c), 2)}
        if changes.get("on") is False and self._offs_missed < faults.misses_off:
            self._offs_missed += 1
        elif "on" in changes:
            self._is_really_on, self.is_in_other_mode = changes["on"], False
        self.state = self.state | changes
        self._switch()

    def select_other_mode(self):
        self.obey({"on": False})
        self.is_in_other_mode = True

    def _live(self, room_c):
        faults = self.faults
        if faults.timer and self.minute - self._told_at == faults.timer:
            self.obey({"setpoint": faults.lapses_to} if faults.lapses_to else {"on": False})
        self._warmth += (self.draw - self._warmth) / 15
        self.state = self.state | {"sensed": room_c + faults.offset + faults.warms * self._warmth}
        most = 1 - min(max(self._short_k / 1.5, 0), 1) / 2
        self._integral = min(max(self._integral + self._short_k / 120, 0), most)
        self._switch()

    @property
    def _short_k(self):
        aim_c = min(self.state["setpoint"], self.faults.hidden_cap) - self.faults.stops_short
        return aim_c - self.state["sensed"]

    def _switch(self):
        stops_past_k = 0.6 if self.faults.is_inverter else 0.25
        needed_k = -stops_past_k if self.is_heating else self.faults.dead_band
        self.is_heating = self._is_really_on and self._short_k > needed_k
        if self.faults.is_inverter:
            self.load = min(max(self._short_k / 1.5 + self._integral, 0.2), 1)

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
            is_in_other_mode=self.is_in_other_mode,
        )
