"""How much warmer than the room a thermostat's own sensor reads."""

from dataclasses import dataclass, field
from math import exp

from .trend import Trend

MOST_OFFSET_K = 5.0
"""Enough for a sensor inside the heater. It also bounds the harm if the room's sensor is wrong."""
# Rounding to whole degrees alone can make two true sensors differ by half a degree.
_NEGLIGIBLE_K = 0.6
# Following smaller changes than this would only spend writes.
_WORTH_A_WRITE_K = 0.4
# About as long as a heater's casing takes to warm.
_MEAN_SECONDS = 1200
# The extremes must outlast a day's longest rest.
_EXTREME_SECONDS = 48 * 3600
# Without the thermostat's own reading: how far from its set point it must clearly have switched,
# and for how long that must have been so, by its own word or else by the room's temperature.
_BEYOND_SWITCHING_K = 0.8
_SAID_SECONDS = 600
_SEEN_SECONDS = 2400
_MOST_GUESSED_COLD_K = 2.5


@dataclass(frozen=True)
class Spread:
    """An offset with the heater cold, at present, and with the heater hot."""

    low_k: float = 0.0
    mean_k: float = 0.0
    high_k: float = 0.0


@dataclass
class Offset:
    """`applied` follows `measured` in steps, and within the cap."""

    measured: Spread | None = None
    applied: Spread = field(default_factory=Spread)
    sound: Spread = field(default_factory=Spread)
    """What was applied when the room's sensor last moved, to go back to if it proves stuck."""
    moved_at_c: float = 0.0
    evidence_seconds: float = 0.0

    @property
    def is_beyond_cap(self) -> bool:
        """Whether even its smallest recent value is more than is allowed for."""
        spread = self.measured or Spread()
        return abs(spread.mean_k) > MOST_OFFSET_K + _BEYOND_SWITCHING_K

    def measure(self, own_c: float, air_c: float, elapsed: float) -> None:
        """Take a pair of readings from the thermostat and the room."""
        gap_k = own_c - air_c
        if self.measured is None:
            self.measured = Spread(gap_k, gap_k, gap_k)
            self._apply(self.measured)
            self.sound = self.applied
        mean_k = gap_k + (self.measured.mean_k - gap_k) * exp(-elapsed / _MEAN_SECONDS)
        self._move_to(mean_k, air_c, elapsed)

    def deduce(
        self,
        setpoint_c: float,
        air_c: float,
        says: bool | None,
        trend: Trend,
        is_too_warm: bool,
        elapsed: float,
    ) -> None:
        """Learn from a settled thermostat that does not show its own reading.

        One that rests while the room is well under its set point reads warm, and the reverse.
        `says` is whether it is heating, if that can be believed.
        """
        mean_k = (self.measured or Spread()).mean_k
        short_k = setpoint_c - mean_k - air_c
        rise_k = trend.rise_k(_SAID_SECONDS if says is not None else _SEEN_SECONDS)
        change_k = 0.0
        if rise_k is not None and short_k > _BEYOND_SWITCHING_K and rise_k <= 0.05 and not says:
            change_k = short_k if says is False else max(min(short_k, 1.0), -mean_k)
        elif short_k < -_BEYOND_SWITCHING_K and says:
            change_k = short_k
        elif short_k < -_BEYOND_SWITCHING_K and says is None and (rise_k or 0.0) > -0.05:
            # Sunshine looks the same, so this goes below zero only for a room that is too warm.
            lowest_k = min(-_MOST_GUESSED_COLD_K if is_too_warm else 0.0, mean_k)
            change_k = max(-1.0, lowest_k - mean_k)
        self.evidence_seconds = (self.evidence_seconds + elapsed) * bool(change_k)
        if self.evidence_seconds >= (_SAID_SECONDS if says is not None else _SEEN_SECONDS):
            most_k = MOST_OFFSET_K + 1
            mean_k, self.evidence_seconds = min(max(mean_k + change_k, -most_k), most_k), 0.0
        self._move_to(mean_k, air_c, elapsed)

    def fall_back(self) -> None:
        """Forget what was learned since the room's sensor last moved."""
        if self.measured is not None:
            self.measured = self.applied = self.sound

    def _move_to(self, mean_k: float, air_c: float, elapsed: float) -> None:
        old, kept = self.measured or Spread(), exp(-elapsed / _EXTREME_SECONDS)
        self.measured = Spread(
            mean_k + min(old.low_k - mean_k, 0.0) * kept,
            mean_k,
            mean_k + max(old.high_k - mean_k, 0.0) * kept,
        )
        if abs(air_c - self.moved_at_c) > _WORTH_A_WRITE_K:
            self.sound, self.moved_at_c = self.applied, air_c
        self._apply(self.measured)

    def _apply(self, measured: Spread) -> None:
        applied = self.applied
        self.applied = Spread(
            _stepped(applied.low_k, measured.low_k),
            _stepped(applied.mean_k, measured.mean_k),
            _stepped(applied.high_k, measured.high_k),
        )


def _stepped(applied_k: float, measured_k: float) -> float:
    measured_k = min(max(measured_k, -MOST_OFFSET_K), MOST_OFFSET_K)
    if abs(measured_k - applied_k) < (_WORTH_A_WRITE_K if applied_k else _NEGLIGIBLE_K):
        return applied_k
    return round(2 * measured_k) / 2
