"""Noticing a sensor that goes on reporting, but no longer follows the room."""

from dataclasses import dataclass
from typing import NamedTuple

# A stuck sensor may still flicker in its last digit.
STILL_K = 0.25
# A heater at the end of its strength holds a room still too, but then a rest soon moves it.
PROBE_SECONDS = 3600
# The warming, beyond two of a sensor's own steps, that it cannot have missed.
_UNMISSABLE_K = 1.0
# Another sensor may be in the sun, and a model may be wrong, so they must move further than that.
_WITNESS_K = 3.0
_PATIENCE_HOURS = (0.5, 6.0)


class Evidence(NamedTuple):
    """What should have moved a sensor since the last step."""

    elapsed: float
    is_pushing: bool
    warming_k_per_hour: float
    ceiling_c: float
    thermostat_c: float | None


@dataclass
class Stillness:
    """How long one sensor has stayed put, and how much heat it has sat through."""

    celsius: float | None = None
    step_k: float | None = None
    """The smallest change that it has shown."""
    last_c: float | None = None
    still_seconds: float = 0.0
    heated_seconds: float = 0.0
    all_heated_seconds: float = 0.0
    patience_seconds: float = 0.0
    witness_c: float | None = None
    doubted_seconds: float | None = None

    @property
    def is_doubted(self) -> bool:
        """Whether it is not to be acted on."""
        return self.doubted_seconds is not None

    @property
    def is_stuck(self) -> bool:
        """Whether it has not moved for a rest either."""
        return (self.doubted_seconds or 0.0) >= PROBE_SECONDS

    def watch(self, celsius: float, witness_c: float | None, evidence: Evidence) -> None:
        """Take its reading, and that of another sensor in the room if there is one."""
        change_k, self.last_c = abs(celsius - (self.last_c or celsius)), celsius
        if change_k > 0.001:
            self.step_k = min(self.step_k or 1.0, change_k)
        if self.celsius is None or abs(celsius - self.celsius) > STILL_K:
            self._begin(celsius, witness_c, evidence)
        elif self.doubted_seconds is not None:
            self.doubted_seconds += evidence.elapsed
        else:
            self.still_seconds += evidence.elapsed
            # Rests count against heat, or holding a steady temperature would look like a fault.
            heated = evidence.elapsed if evidence.is_pushing else -evidence.elapsed
            self.heated_seconds = max(self.heated_seconds + heated, 0.0)
            self.all_heated_seconds += max(heated, 0.0)
            if self.heated_seconds >= self.patience_seconds or self._is_left_behind(witness_c):
                self.doubted_seconds = 0.0

    @property
    def has_sat_through_heat(self) -> bool:
        """Whether it has been still for long enough, and through enough heat, to ask a model."""
        is_long = self.still_seconds >= PROBE_SECONDS and not self.is_doubted
        return is_long and self.all_heated_seconds >= 3600 * _PATIENCE_HOURS[0]

    def expect(self, change_k: float) -> None:
        """Take a model's view of that time. A plan's short runs can add up, unseen, to a lot."""
        if abs(change_k) >= _WITNESS_K + 2 * self._step_k:
            self.doubted_seconds = 0.0

    def _begin(self, celsius: float, witness_c: float | None, evidence: Evidence) -> None:
        self.celsius, self.witness_c, self.doubted_seconds = celsius, witness_c, None
        self.still_seconds = self.heated_seconds = self.all_heated_seconds = 0.0
        # This is settled now, because a stuck sensor goes on to make the heater look weak.
        headroom_k = max((evidence.ceiling_c - celsius) / 4, 2 * self._step_k)
        hours = min(_UNMISSABLE_K + 2 * self._step_k, headroom_k) / evidence.warming_k_per_hour
        self.patience_seconds = 3600 * min(max(hours, _PATIENCE_HOURS[0]), _PATIENCE_HOURS[1])

    @property
    def _step_k(self) -> float:
        return self.step_k or 0.1

    def _is_left_behind(self, witness_c: float | None) -> bool:
        if witness_c is None or self.witness_c is None:
            self.witness_c = witness_c
            return False
        has_moved = abs(witness_c - self.witness_c) >= _WITNESS_K + 2 * self._step_k
        return has_moved and self.still_seconds >= PROBE_SECONDS
