"""A thermostat's dial: the set points that it really has, and our writes to it."""

from dataclasses import dataclass, field
from math import ceil, floor, inf
from typing import NamedTuple

from ..decision import Write
from ..wishes.settings import DAY_SECONDS
from .echoes import CONVERSION_K, ROUNDING_K, Echoes
from .readings import HeaterReading
from .retries import LONGEST_LAG_SECONDS
from .set_points import Setting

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


@dataclass
class Dial:
    """The echoes of our writes, and how the thermostat rounds them."""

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

    @property
    def written_at(self) -> float:
        """When the latest write was made."""
        return max(self.setpoint.asked_at, self.mode.asked_at)

    @property
    def echo_seconds(self) -> float:
        """For how long after a write a stale value may follow."""
        return LONGEST_LAG_SECONDS if self.setpoint.clean_writes >= 3 else LONGEST_ECHO_SECONDS

    def note(self, now: float, write: Write, heater: HeaterReading) -> None:
        """Expect a write's echo."""
        if write.turn_on is not None:
            self.mode.note(now, float(write.turn_on), mode_of(heater), self.echo_seconds)
            self.is_parked |= bool(heater.is_on) and not write.turn_on
        if write.setpoint_c is not None:
            self.setpoint.note(now, write.setpoint_c, heater.setpoint_c, self.echo_seconds)

    def difference(self, heater: HeaterReading, setting: Setting, is_on: bool) -> Write | None:
        """Return what is yet to be written for a mode, and a setting on the dial's own scale."""
        # A write that is still on its way must be countermanded, whatever the thermostat shows.
        is_mode_right = bool(heater.is_on) == is_on and self.mode.pending in (None, float(is_on))
        if not is_on:
            return None if is_mode_right else Write(turn_on=False)
        setpoint_c = self.setpoint.pending
        if not self._meets(
            heater.setpoint_c if setpoint_c is None else setpoint_c, setting, heater
        ):
            setpoint_c = self._nearest(setting, heater)
        if is_mode_right and setpoint_c is None:
            return None
        return Write(None if is_mode_right else True, setpoint_c)

    def step_k(self, heater: HeaterReading) -> float:
        """Return the step between the set points that it really has."""
        return self._notches(heater).step_c

    def _nearest(self, setting: Setting, heater: HeaterReading) -> float:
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

    def _meets(self, setpoint_c: float | None, setting: Setting, heater: HeaterReading) -> bool:
        if setpoint_c is None:
            return False
        is_good_enough = setting.keep_from_c <= setpoint_c <= setting.keep_to_c
        return is_good_enough or self.shows(self._nearest(setting, heater), setpoint_c, heater)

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
    """Return a thermostat's mode as a number, which no allowance for rounding can confuse."""
    return None if heater.is_on is None else float(heater.is_on)
