"""What to add to a set point for the room to end up where it is wanted, whatever the cause."""

from dataclasses import dataclass
from enum import Enum, auto

from ..wishes.timetable import Cause
from .scene import Scene
from .trend import smoothed

# Enough for a sensor inside the heater. No set point passes the overheat ceiling in any case.
_MOST_K = 8.0
# A heater at the end of its strength, or a stove, looks like an offset. So where only the room
# shows an error, the trim goes this far from its first guess at most.
_UNPROVEN_K = 4.0
# Kelvin of trim for each kelvin-hour of error: where a witness shows that the set point is to
# blame, and where only the room does.
_QUICK_GAIN = 4.0
_SLOW_GAIN = 1.0
# Every thermostat lets a room wander this far, and every sensor its last digit.
_RIPPLE_K = 0.25
_NOISE_K = 0.1
# A device, and the news of it, take about this long to follow a new set point.
_ANSWER_SECONDS = 900
# A sensor that warms with its heater is truest when coolest, so the guess rises only slowly.
_GUESS_RISES_SECONDS = 12 * 3600
# Following smaller changes would only spend writes. A wide dead band, or rounding to whole
# degrees, leaves a true thermostat half a degree out, so the first change must be larger.
_WORTH_A_WRITE_K = 0.35
_NEGLIGIBLE_K = 0.7


class Effort(Enum):
    """How hard a heater is known to be working."""

    UNKNOWN = auto()
    NONE = auto()
    SOME = auto()
    FULL = auto()


@dataclass
class Trim:
    """An integrator on the room's error. `applied_k` follows `estimate_k` in half degrees."""

    estimate_k: float = 0.0
    applied_k: float = 0.0
    guess_k: float | None = None
    """How much warmer than the room the thermostat's own sensor reads, if it shows that."""
    sound_k: float = 0.0
    """The estimate when the room's sensor last moved."""

    def __post_init__(self) -> None:
        self._answered_c: float | None = None

    @property
    def resting_k(self) -> float:
        """The trim for a heater that must stay off, which leaves out what only heat may cause."""
        return min(self.applied_k, round(self.guess_k or 0.0))

    def compare(self, own_c: float, air_c: float, elapsed: float) -> None:
        """Take the thermostat's own reading, which is the first guess at the trim."""
        gap_k = own_c - air_c
        if self.guess_k is None:
            self.guess_k = self.sound_k = gap_k
            self._move_to(gap_k)
        seconds = _GUESS_RISES_SECONDS if gap_k > self.guess_k else _ANSWER_SECONDS
        self.guess_k = smoothed(self.guess_k, gap_k, elapsed, seconds)

    def learn(self, setpoint_c: float, air_c: float, effort: Effort, scene: Scene) -> None:
        """Move towards the gap between a set point and the room, if the set point is the cause."""
        answered_c = self._answered_c or setpoint_c
        self._answered_c = smoothed(answered_c, setpoint_c, scene.elapsed, _ANSWER_SECONDS)
        # A heater that switches has its ripple. Any other is trimmed more finely, once it needs it.
        is_fine = self.applied_k and effort in (Effort.SOME, Effort.UNKNOWN)
        slack_k = _NOISE_K if is_fine else _RIPPLE_K
        # Only an error against both the old set point and the new one is sure.
        short_k = min(setpoint_c, answered_c) - self.estimate_k - air_c - slack_k
        over_k = air_c + self.estimate_k - max(setpoint_c, answered_c) - slack_k
        hours = min(scene.elapsed / 3600, 1 / _QUICK_GAIN)
        if short_k > 0:
            self._move_to(self.estimate_k + self._gain_up(air_c, effort, scene) * short_k * hours)
        elif over_k > 0:
            gain = self._gain_down(air_c, setpoint_c, effort, scene)
            self._move_to(self.estimate_k - gain * over_k * hours)
        # Whatever wound it up, and whatever the witnesses say, it must not overheat the room.
        is_to_blame = self._beyond_guess_k > 0 and setpoint_c > air_c + (self.guess_k or 0.0)
        is_overheating = air_c > scene.highest_c + _RIPPLE_K and not scene.trend.is_falling
        if is_to_blame and is_overheating and not scene.has_free_heat:
            self._move_to(self.guess_k or 0.0)

    @property
    def unanswered_k(self) -> float:
        """How far it has moved since the room's sensor last did."""
        return self.estimate_k - self.sound_k

    def follow_sensor(self, scene: Scene) -> None:
        """Keep what was learned once the room's sensor moves, and forget it if that has stuck."""
        if scene.has_moved:
            self.sound_k = self.estimate_k
        elif scene.is_stuck:
            self._move_to(self.sound_k)

    @property
    def _beyond_guess_k(self) -> float:
        return self.estimate_k - (self.guess_k or 0.0)

    def _gain_up(self, air_c: float, effort: Effort, scene: Scene) -> float:
        if effort is Effort.NONE:
            return _QUICK_GAIN
        if scene.trend.is_rising or self._beyond_guess_k >= _UNPROVEN_K:
            return 0.0
        # A heater may only seem to be flat out, so a room that stays cold is worth a try.
        return _SLOW_GAIN if effort is not Effort.FULL or air_c < scene.period.band.lower_c else 0.0

    def _gain_down(self, air_c: float, setpoint_c: float, effort: Effort, scene: Scene) -> float:
        if effort is Effort.NONE or scene.trend.is_falling:
            return 0.0
        if effort is Effort.FULL:
            return _QUICK_GAIN
        seems_to_rest = effort is Effort.UNKNOWN and setpoint_c < air_c + (self.guess_k or 0.0)
        upper_c = (
            scene.period.band.upper_c if scene.period.cause is Cause.ROUTINE else scene.highest_c
        )
        if seems_to_rest and (air_c < upper_c - _RIPPLE_K or scene.has_free_heat):
            return 0.0
        return _SLOW_GAIN if self._beyond_guess_k > -_UNPROVEN_K else 0.0

    def _move_to(self, estimate_k: float) -> None:
        self.estimate_k = min(max(estimate_k, -_MOST_K), _MOST_K)
        least_k = _WORTH_A_WRITE_K if self.applied_k else _NEGLIGIBLE_K
        if abs(self.estimate_k - self.applied_k) >= least_k:
            self.applied_k = round(2 * self.estimate_k) / 2
