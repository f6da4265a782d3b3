"""Turning a demand for heat into as few writes as will do, to a switch or to a thermostat."""

from dataclasses import dataclass, field
from math import ceil, floor, inf

from ..decision import Write
from ..wishes.settings import DAY_SECONDS, ZoneSettings
from .readings import HeaterReading

RETRY_SECONDS = (30, 60, 120, 240)
SLOW_RETRY_SECONDS = 3600
SETTLED_SECONDS = 300
UNAVAILABLE_SECONDS = 900
ECHO_SECONDS = 1800
# Cloud thermostats show a write at once, and then the old value until the next poll.
BOUNCE_SECONDS = 90
_SAME_K = 0.05


@dataclass
class Cycle:
    """Whether heat is called for, and since when. This is what keeps the minimum times."""

    is_on: bool = False
    since: float | None = None

    def locked_until(self, settings: ZoneSettings) -> float:
        minutes = settings.min_on_minutes if self.is_on else settings.min_off_minutes
        return -inf if self.since is None else self.since + 60 * minutes

    def ask(self, now: float, on: bool, settings: ZoneSettings, *, urgent: bool = False) -> None:
        """Change state if the minimum time has passed, or if safety cannot wait for it."""
        if self.since is not None and self.since > now:  # The clock was set back.
            self.since = now
        if on != self.is_on and (urgent or now >= self.locked_until(settings)):
            self.is_on, self.since = on, now


@dataclass
class Retries:
    """A few quick attempts at one command, and then one an hour."""

    command: Write | None = None
    attempts: int = 0
    last: float = 0.0
    unavailable_since: float | None = None
    is_obeyed: bool = True

    def see(self, now: float, is_available: bool) -> None:
        if not is_available:
            self.unavailable_since = self.unavailable_since or now
        elif self.unavailable_since is not None:
            self.unavailable_since, self.command = None, None

    def obeyed(self, now: float) -> None:
        # A relay that obeys and then flips straight back must not earn fresh attempts.
        self.is_obeyed = True
        if now - self.last >= SETTLED_SECONDS:
            self.command, self.attempts = None, 0

    def attempt(self, now: float, command: Write) -> Write | None:
        """Return the command if it is time to send it."""
        if command != self.command:
            self.command, self.attempts = command, 0
        self.is_obeyed = False
        if self.last <= now < self.due:
            return None
        self.attempts, self.last = self.attempts + 1, now
        return command

    @property
    def due(self) -> float:
        """When the next attempt may be made."""
        if self.attempts == 0:
            return -inf
        return self.last + (*RETRY_SECONDS, SLOW_RETRY_SECONDS)[min(self.attempts - 1, 4)]

    def is_unresponsive(self, now: float) -> bool:
        if self.unavailable_since is not None:
            return now - self.unavailable_since >= UNAVAILABLE_SECONDS
        return self.attempts > len(RETRY_SECONDS) and not self.is_obeyed


def drive_switch(now: float, on: bool, heater: HeaterReading, retries: Retries) -> Write | None:
    """Return the write that puts a switch right, if one is needed and due."""
    if heater.is_on == on:
        retries.obeyed(now)
        return None
    return retries.attempt(now, Write(turn_on=on))


@dataclass(frozen=True)
class Setting:
    """A set point to write, within bounds, unless the present one is from `keep_from_c` up."""

    setpoint_c: float
    lower_c: float
    upper_c: float
    keep_from_c: float = inf

    def on_dial(self, heater: HeaterReading) -> float:
        """Return the nearest set point that the thermostat has, inside the bounds if it can be."""
        step = heater.step_c if heater.step_c > 0 else 0.5

        def notch(celsius: float) -> float:
            return round((celsius - heater.zero_c) / step, 2)

        nearest = floor(notch(self.setpoint_c) + 0.5)
        lowest, highest = ceil(notch(self.lower_c)), floor(notch(self.upper_c))
        if lowest <= highest:
            nearest = min(max(nearest, lowest), highest)
        nearest = min(max(nearest, ceil(notch(heater.min_c))), floor(notch(heater.max_c)))
        return round(heater.zero_c + nearest * step, 3)

    def is_met_by(self, heater: HeaterReading) -> bool:
        present = heater.setpoint_c
        return present is not None and (
            _is_same(present, self.on_dial(heater), heater)
            or self.keep_from_c <= present <= self.upper_c
        )


def _is_same(one_c: float | None, other_c: float | None, heater: HeaterReading) -> bool:
    if one_c is None or other_c is None:
        return False
    return abs(one_c - other_c) <= max(_SAME_K, 0.45 * heater.step_c)


@dataclass
class Dial:
    """A thermostat's set point: our writes to it, and changes that were somebody else's."""

    writes: list[float] = field(default_factory=list)
    awaited: list[tuple[float, float]] = field(default_factory=list)
    replaced_c: float | None = None

    def writes_left(self, now: float, budget: int) -> int:
        while self.writes and not 0 <= now - self.writes[0] < DAY_SECONDS:
            del self.writes[0]
        return budget - len(self.writes)

    def note(self, now: float, write: Write, heater: HeaterReading) -> None:
        """Count a write against the budget, and expect its echo."""
        self.writes += [now] * ((write.turn_on is not None) + (write.setpoint_c is not None))
        if write.setpoint_c is not None:
            self.awaited = [entry for entry in self.awaited if now - entry[0] < ECHO_SECONDS]
            self.awaited.append((now, write.setpoint_c))
            self.replaced_c = heater.setpoint_c

    def was_turned(self, now: float, before: HeaterReading | None, heater: HeaterReading) -> bool:
        """Say whether a person has changed the set point between two readings.

        A thermostat that comes back from an outage with another set point has only forgotten ours.
        """
        if before is not None and _is_same(before.setpoint_c, heater.setpoint_c, heater):
            return False
        for index, (_, written_c) in enumerate(self.awaited):
            # Some thermostats round what they are sent more coarsely than they say.
            if heater.setpoint_c is not None and abs(written_c - heater.setpoint_c) < 0.3:
                del self.awaited[: index + 1]
                return False
        if before is None or before.setpoint_c is None or heater.setpoint_c is None:
            return False
        just_written = bool(self.writes) and now - self.writes[-1] < BOUNCE_SECONDS
        if just_written and _is_same(self.replaced_c, heater.setpoint_c, heater):
            self.awaited.append((now, before.setpoint_c))
            return False
        return True


def drive_thermostat(
    now: float, setting: Setting, wants_heat: bool, heater: HeaterReading, retries: Retries
) -> Write | None:
    """Return the write that sets a thermostat. One that is off is left so until heat is wanted."""
    is_met = setting.is_met_by(heater)
    if is_met if heater.is_on else not wants_heat:
        retries.obeyed(now)
        return None
    command = Write(None if heater.is_on else True, None if is_met else setting.on_dial(heater))
    return retries.attempt(now, command)
