"""The one interface behind which every kind of heater is driven."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from ..decision import Problem, Status, Write
from ..need import Need
from ..wishes.heater import Heater
from .auto_off import AutoOff
from .cycle import Cycle
from .dial import Dial
from .gate import Urgency, WriteGate
from .habits import Modulation, Ramp, Stops
from .readings import HeaterReading
from .retries import UNWANTED_HEAT_RETRY_SECONDS, Lag, Retries
from .scene import HeaterOutput, Scene
from .sensing import PLAUSIBLE_C
from .trim import Trim
from .witnesses import STANDBY_SHARE, Action, Meter

# Backup heat can draw a few times the rating. Far more is a meter in the wrong unit.
_MOST_TIMES_RATED = 20
# Valves show "fully open" and "shut" as set points far outside any room's.
_ANY_SETPOINT_C = (-100.0, 200.0)

Wait = tuple[Status, float]
"""Why a heater is not doing what is needed, and until when."""


class Override(NamedTuple):
    """A change made at the device: the room temperature asked for, or None for no heat."""

    room_c: float | None
    is_repeat: bool = False
    """Whether it is the same change as the last, as a device's own programme would make."""


@dataclass
class DriverState:
    """What a driver has learned of its device, which must outlive a restart."""

    run: Cycle = field(default_factory=Cycle)
    lag: Lag = field(default_factory=Lag)
    gate: WriteGate = field(default_factory=WriteGate)
    auto_off: AutoOff = field(default_factory=AutoOff)
    meter: Meter = field(default_factory=Meter)
    dial: Dial = field(default_factory=Dial)
    trim: Trim = field(default_factory=Trim)
    action: Action = field(default_factory=Action)
    modulation: Modulation = field(default_factory=Modulation)
    stops: Stops = field(default_factory=Stops)
    ramp: Ramp = field(default_factory=Ramp)


class Driver(ABC):
    """Turns a room's need into writes, and a device's reports into heat and people's changes."""

    def __init__(self, heater: Heater, state: DriverState, retries: Retries) -> None:
        self.heater = heater
        self.state = state
        self.retries = retries
        self.seen: HeaterReading | None = None
        self.output = HeaterOutput()
        self.wait: Wait | None = None
        self.must_repeat = False
        """Whether results say that the device may not be as it shows."""
        self._was_danger = False
        self._next_write_at = inf

    def see(self, reading: HeaterReading | None, scene: Scene) -> Override | None:
        """Take a reading, None while the device is unavailable. Return a person's change."""
        heater, before = self.heater, self.seen
        self.seen = reading and _credible(reading, scene.settings.power_kw)
        self.retries.see(scene.now, reading is not None)
        if before and self.seen and _settings(before) != _settings(self.seen):
            self.retries.notice_change(scene.now)
        self.state.gate.review(scene.now, heater.writes_per_day if heater.is_thermostat else inf)
        self.state.auto_off.review(scene.now, heater.keep_alive_minutes)
        override = self._notice(before, scene)
        self.output = HeaterOutput() if self.seen is None else self._output(self.seen, scene)
        return override

    def drive(self, need: Need, scene: Scene) -> Write | None:
        """Return the write, if any, that meets a need."""
        run, held = self.state.run, None
        run.ask(scene.now, need.on, scene.settings, urgent=need.is_urgent)
        if run.is_on != need.on:
            status = Status.FINISHING_RUN if run.is_on else Status.RESTING
            held = status, run.locked_until(scene.settings)
        self.wait = None
        self._next_write_at = inf
        if need.is_danger and not self._was_danger:
            self.retries.restart()
        self._was_danger = need.is_danger
        if self.seen is None or scene.settings.plan_only:
            return None
        return self._command(self.seen, need, held, scene)

    @abstractmethod
    def _notice(self, before: HeaterReading | None, scene: Scene) -> Override | None:
        """Learn from the change between the last reading and `seen`."""

    @abstractmethod
    def _command(
        self, seen: HeaterReading, need: Need, held: Wait | None, scene: Scene
    ) -> Write | None:
        """Return the write for a device that can be reached, by way of `_send` or `_repeat`.

        `held` is a minimum time in force.
        """

    @abstractmethod
    def _unmetered_heat(self, seen: HeaterReading, scene: Scene) -> float:
        """Return its share of full heat by all but a meter; NaN if there is no telling."""

    @abstractmethod
    def _should_draw(self, seen: HeaterReading, scene: Scene) -> bool:
        """Say whether it is surely running, by all but a meter."""

    @abstractmethod
    def release(self, scene: Scene) -> Write | None:
        """Return the write that leaves the heater safe with nobody in control."""

    @property
    def is_running(self) -> bool | None:
        """Whether a witness that has proved itself says that it heats; None if there is none."""
        if self.output.is_measured and self.state.meter.has_drawn:
            return self.output.heat > 0
        return self.state.action.believed

    def problems(self, now: float) -> set[Problem]:
        """Return the device's faults."""
        faults = {
            Problem.HEATER_UNRESPONSIVE: self.retries.is_unresponsive(now),
            Problem.AUTO_OFF: self.state.auto_off.timer_seconds is not None,
            Problem.METER_MISSES_HEAT: self.state.meter.misses_heat,
        }
        return {problem for problem, is_found in faults.items() if is_found}

    @property
    def due(self) -> float:
        """When it next has something to send, if nothing changes."""
        return min(self._next_write_at, inf if self.retries.is_obeyed else self.retries.due)

    def _output(self, seen: HeaterReading, scene: Scene) -> HeaterOutput:
        meter, kw = self.state.meter, seen.power_kw
        if seen.is_in_other_mode:
            return HeaterOutput(0.0, 0.0, kw is not None)
        if kw is None:
            meter.missed_seconds = 0.0
        else:
            share = kw / self.heater.power_kw
            was_believed = not meter.misses_heat
            meter.watch(share >= STANDBY_SHARE, self._should_draw(seen, scene), scene)
            if not meter.misses_heat:
                # Only a heat pump has more to give past its rating.
                heat = share if self.heater.is_heat_pump else min(share, 1.0)
                return HeaterOutput(heat if share >= STANDBY_SHARE else 0.0, kw, True)
            if was_believed:
                scene.record.spoil_since_heat()
        heat = self._unmetered_heat(seen, scene)
        return HeaterOutput(heat, heat * self.heater.power_kw)

    def _send(self, command: Write, urgency: Urgency, longest_wait: float, now: float) -> bool:
        """Say whether a command that the device does not show goes out now."""
        gate = self.state.gate
        if (opens_at := gate.opens_at(command, urgency)) > now:
            self._next_write_at = opens_at
            return False
        is_due = self.retries.attempt(now, command, longest_wait)
        if is_due:
            gate.note(now, command)
        return is_due

    def _repeat(self, command: Write, sent_at: float, now: float, *, keeps_alive: bool) -> bool:
        """Say whether a command that the device already shows goes out again now."""
        gate, timer_seconds = self.state.gate, self.state.auto_off.timer_seconds
        is_doubted = self.must_repeat and self.retries.is_trusted
        intervals = [UNWANTED_HEAT_RETRY_SECONDS if is_doubted else inf]
        if keeps_alive:
            # A timer that has been found is kept at bay too, until the household has seen to it.
            intervals += [60 * (self.heater.keep_alive_minutes or inf), (timer_seconds or inf) / 2]
        interval = gate.repeat_seconds(command, min(intervals))
        if interval == inf:
            return False
        due_at = sent_at + interval if sent_at <= now else now
        self._next_write_at = max(due_at, gate.opens_at(command, Urgency.CHANGE))
        if self._next_write_at > now:
            return False
        self._next_write_at = now + interval
        gate.note(now, command)
        return True


def _credible(reading: HeaterReading, zone_kw: float) -> HeaterReading:
    """Blank the figures that cannot be true, and make the rest plain enough to store."""
    return HeaterReading(
        None if reading.is_on is None else bool(reading.is_on),
        _within(reading.setpoint_c, *_ANY_SETPOINT_C),
        None if reading.is_heating is None else bool(reading.is_heating),
        float(reading.step_c),
        float(reading.min_c),
        float(reading.max_c),
        float(reading.zero_c),
        _within(reading.temperature_c, *PLAUSIBLE_C),
        _within(reading.power_kw, 0.0, _MOST_TIMES_RATED * zone_kw),
        reading.can_turn_off,
        reading.is_in_other_mode,
    )


def _settings(reading: HeaterReading) -> tuple[bool | None, float | None]:
    return reading.is_on, reading.setpoint_c


def _within(value: float | None, least: float, most: float) -> float | None:
    return float(value) if value is not None and least <= value <= most else None
