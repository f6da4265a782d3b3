"""A thermostat's dial: the set points that it really has, and our writes to it."""

from dataclasses import dataclass, field
from math import ceil, floor, inf
from typing import NamedTuple

from ..decision import Write
from ..wishes.settings import DAY_SECONDS
from .echoes import CONVERSION_K, ROUNDING_K, Echoes
from .readings import HeaterReading
from .retries import LONGEST_LAG_SECONDS

SAME_K = 0.05
# Until a thermostat has proved prompt, allow for a poll every half hour.
LONGEST_ECHO_SECONDS = 2100
# A learned step is tried afresh after this long, since lost writes can mimic rounding.
_STEP_KEPT_SECONDS = 7 * DAY_SECONDS
_EXAMPLES_KEPT = 8


class Notches(NamedTuple):
    """Set points a step apart, counted from the zero of a scale."""

    step_c: float
    zero_c: float

    def count_to(self, celsius: float) -> float:
        """Return how many steps from the zero a temperature is."""
        return round((celsius - self.zero_c) / self.step_c, 2)

    def has(self, celsius: float) -> bool:
        """Say whether a temperature is one of these set points."""
        return abs(self.count_to(celsius) - round(self.count_to(celsius))) * self.step_c < SAME_K


# Half degrees Celsius, whole degrees Fahrenheit, and whole degrees Celsius.
_USUAL_NOTCHES = (Notches(0.5, 0.0), Notches(5 / 9, -160 / 9), Notches(1.0, 0.0))


class Setting(NamedTuple):
    """A set point to write, within bounds, unless the present one is good enough.

    That is one from `keep_from_c` to `keep_to_c`, which by default is the upper bound. `lean` picks
    the sensor's offset to allow for: 1 for a hot heater's, -1 for a cold one's, 0 for the present.
    """

    setpoint_c: float
    lower_c: float
    upper_c: float
    keep_from_c: float = inf
    keep_to_c: float | None = None
    lean: int = 0

    def shifted(self, offset_k: float, highest_c: float) -> "Setting":
        """Return the setting for a sensor that reads so much warmer than the room."""
        keep_to_c = self.upper_c if self.keep_to_c is None else self.keep_to_c
        setpoint_c, lower_c, upper_c, keep_to_c = (
            min(celsius + offset_k, highest_c)
            for celsius in (self.setpoint_c, self.lower_c, self.upper_c, keep_to_c)
        )
        return Setting(setpoint_c, lower_c, upper_c, self.keep_from_c + offset_k, keep_to_c)


@dataclass
class Dial:
    """The day's writes, their echoes, and how the thermostat rounds them."""

    writes: list[float] = field(default_factory=list)
    awaited: list[tuple[float, float]] = field(default_factory=list)
    """Set points on their way, as the first release stored them."""
    setpoint: Echoes = field(default_factory=Echoes)
    mode: Echoes = field(default_factory=Echoes)
    notches: Notches | None = None
    notches_found_at: float = 0.0
    kept_c: list[float] = field(default_factory=list)
    """Some set points of ours that it has kept exactly, which rule out a coarser step."""
    rounded: list[tuple[float, float]] = field(default_factory=list)
    """Some that it has changed, with what it made of each."""
    is_parked: bool = False
    """Whether it is we who turned it off, because it cannot be set low enough."""
    turned_to: tuple[float, float] | None = None
    """A person's set point, and the room temperature that it stands for."""

    def __post_init__(self) -> None:
        while self.awaited:
            self.setpoint.note(*self.awaited.pop(0), None, LONGEST_ECHO_SECONDS)

    @property
    def echo_seconds(self) -> float:
        """For how long after a write a stale value may follow."""
        return LONGEST_LAG_SECONDS if self.setpoint.clean_writes >= 3 else LONGEST_ECHO_SECONDS

    def writes_left(self, now: float, budget: int) -> int:
        """Return how much of the last 24 hours' budget is unspent."""
        if self.writes and not now - DAY_SECONDS < self.writes[0] <= self.writes[-1] <= now:
            self.writes = [when for when in self.writes if 0 <= now - when < DAY_SECONDS]
        return budget - len(self.writes)

    def note(self, now: float, write: Write, heater: HeaterReading) -> None:
        """Count a write against the budget, and expect its echo."""
        if write.turn_on is not None:
            self.writes.append(now)
            # The mode is 0 or 10, so that no allowance for rounding confuses the two.
            self.mode.note(now, 10.0 * write.turn_on, mode_of(heater), self.echo_seconds)
            self.is_parked |= not write.turn_on
        if write.setpoint_c is not None:
            self.writes.append(now)
            self.setpoint.note(now, write.setpoint_c, heater.setpoint_c, self.echo_seconds)

    def nearest(self, setting: Setting, heater: HeaterReading) -> float:
        """Return the nearest set point that the thermostat has, inside the bounds if it can be."""
        notches = self._notches(heater)
        nearest = floor(notches.count_to(setting.setpoint_c) + 0.5)
        lowest, highest = (
            ceil(notches.count_to(setting.lower_c)),
            floor(notches.count_to(setting.upper_c)),
        )
        if lowest <= highest:
            nearest = min(max(nearest, lowest), highest)
        nearest = max(nearest, ceil(notches.count_to(heater.min_c)))
        nearest = min(nearest, floor(notches.count_to(heater.max_c)))
        return round(notches.zero_c + nearest * notches.step_c, 3)

    def meets(self, setpoint_c: float | None, setting: Setting, heater: HeaterReading) -> bool:
        """Say whether a set point will do for a setting on the thermostat's own scale."""
        if setpoint_c is None:
            return False
        is_good_enough = setting.keep_from_c <= setpoint_c <= (setting.keep_to_c or setting.upper_c)
        return is_good_enough or self.shows(self.nearest(setting, heater), setpoint_c, heater)

    def shows(self, written_c: float, shown_c: float, heater: HeaterReading) -> bool:
        """Say whether a set point is what the thermostat makes of a write."""
        within_k = max(SAME_K, 0.45 * heater.step_c)
        return abs(written_c - shown_c) <= within_k or (written_c, shown_c) in self.rounded

    def may_have_rounded(self, now: float, heater: HeaterReading) -> bool:
        """Say whether the set point shown may be the latest write, rounded."""
        echoes, shown_c = self.setpoint, heater.setpoint_c
        if echoes.asked is None or shown_c is None or abs(echoes.asked - shown_c) > ROUNDING_K:
            return False
        if not echoes.is_shown:
            return True
        # It showed the write as sent, and only its next poll may show what it kept.
        is_explained = abs(echoes.asked - shown_c) <= CONVERSION_K or self._coarser(heater)
        return now - echoes.asked_at < self.echo_seconds and bool(is_explained)

    def learn_rounding(self, now: float, heater: HeaterReading) -> None:
        """Take the set point shown as what the thermostat makes of the latest write."""
        written_c, shown_c = self.setpoint.asked, heater.setpoint_c
        if written_c is None or shown_c is None:
            return
        self.setpoint.reverted_at = None
        self.setpoint.confirm(now, self.echo_seconds)
        if not self.shows(written_c, shown_c, heater):
            self.rounded = [*self.rounded[1 - 4 * _EXAMPLES_KEPT :], (written_c, shown_c)]
            if notches := self._coarser(heater):
                self.notches, self.notches_found_at = notches, now

    def review(self, now: float, heater: HeaterReading) -> None:
        """Note a write that has been kept exactly, and let an old finding lapse."""
        echoes, shown_c = self.setpoint, heater.setpoint_c
        has_stood = echoes.is_shown and now - echoes.asked_at >= LONGEST_ECHO_SECONDS
        is_new = echoes.asked is not None and echoes.asked not in self.kept_c
        if has_stood and is_new and abs((echoes.asked or 0.0) - (shown_c or inf)) < SAME_K:
            self.kept_c = [*self.kept_c[1 - _EXAMPLES_KEPT :], echoes.asked or 0.0]
        if self.notches and now - self.notches_found_at > _STEP_KEPT_SECONDS:
            self.notches, self.rounded, self.kept_c = None, [], []

    def _notches(self, heater: HeaterReading) -> Notches:
        return self.notches or Notches(heater.step_c if heater.step_c > 0 else 0.5, heater.zero_c)

    def _coarser(self, heater: HeaterReading) -> Notches | None:
        """Return the finest usual step that would turn the latest write into what is shown."""
        written_c, shown_c = self.setpoint.asked or 0.0, heater.setpoint_c or 0.0
        for notches in _USUAL_NOTCHES:
            is_coarser = notches.step_c > self._notches(heater).step_c
            explains = abs(written_c - shown_c) < notches.step_c and not notches.has(written_c)
            if is_coarser and explains and all(map(notches.has, (shown_c, *self.kept_c))):
                return notches
        return None


def mode_of(heater: HeaterReading) -> float | None:
    """Return a thermostat's mode as `Dial.mode` keeps it."""
    return None if heater.is_on is None else 10.0 * heater.is_on
