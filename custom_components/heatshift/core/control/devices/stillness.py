"""Noticing a sensor that goes on reporting, but does not move when the room must have."""

from dataclasses import dataclass
from math import exp
from typing import NamedTuple

from ..wishes.settings import DAY_SECONDS

# A stuck sensor may still flicker in its last digit.
_STILL_K = 0.25
# The change, beyond two of a sensor's own steps, that it cannot have missed.
_UNMISSABLE_K = 1.0
# Another sensor may be in the sun, so it must move further than that.
_WITNESS_K = 3.0
_SHORTEST_PROBE_SECONDS = 3600
_SLAB_SECONDS = 4 * 3600


class Evidence(NamedTuple):
    """What should have moved a sensor since the last step."""

    elapsed: float
    expected_k_per_hour: float | None
    """None while a thermostat holds the room, which explains any stillness so far."""
    unanswered_k: float
    """How far a thermostat has been trimmed with no effect on the reading."""
    is_heated: bool
    warming_k_per_hour: float
    ceiling_c: float
    may_lag: bool = False
    """Whether the heat may have a slab to warm first."""


@dataclass
class Stillness:
    """How long one sensor has stayed put, and how far the room should have moved meanwhile.

    A heater at the end of its strength holds a room still too, and so does a stove. So a doubted
    sensor is probed by the opposite of what it sat through, and is stuck only if it ignores that.
    """

    celsius: float | None = None
    step_k: float | None = None
    """The smallest change that it has shown."""
    last_c: float | None = None
    still_seconds: float = 0.0
    expected_k: float = 0.0
    witness_c: float | None = None
    probed: float | None = None
    """The share of its probe that a doubted sensor has sat through."""
    probe_heats: bool = False

    @property
    def is_doubted(self) -> bool:
        """Whether it is not to be acted on."""
        return self.probed is not None

    @property
    def is_stuck(self) -> bool:
        """Whether it has not moved for its probe either."""
        return (self.probed or 0.0) >= 1

    def watch(self, celsius: float, witness_c: float | None, evidence: Evidence) -> None:
        """Take its reading, and that of another sensor in the room if there is one."""
        change_k = abs(celsius - (self.last_c or celsius))
        self.last_c = celsius
        if change_k > 0.001:
            self.step_k = min(self.step_k or 1.0, change_k)
        if self.celsius is None or abs(celsius - self.celsius) > _STILL_K:
            self.celsius = celsius
            self.witness_c = witness_c
            self.still_seconds = self.expected_k = 0.0
            self.probed = None
            return
        self.still_seconds += evidence.elapsed
        if self.probed is None:
            self._expect(celsius, witness_c, evidence)
            self.probe_heats = bool(self.expected_k < 0 and not evidence.is_heated)
        elif evidence.is_heated == self.probe_heats:
            seconds = 3600 * (_STILL_K + self._two_steps_k) / evidence.warming_k_per_hour
            self.probed += evidence.elapsed / max(seconds, _SHORTEST_PROBE_SECONDS)

    def _expect(self, celsius: float, witness_c: float | None, evidence: Evidence) -> None:
        if evidence.expected_k_per_hour is None:
            self.expected_k = 0.0
        else:
            # A room settles within about a day, so a small error in the heat never adds up.
            self.expected_k *= exp(-evidence.elapsed / DAY_SECONDS)
            self.expected_k += evidence.expected_k_per_hour * evidence.elapsed / 3600
        unmissable_k = _UNMISSABLE_K + self._two_steps_k
        # The room may be warming four times as fast as is counted on.
        headroom_k = max((evidence.ceiling_c - celsius) / 4, self._two_steps_k)
        is_early = evidence.may_lag and self.still_seconds < _SLAB_SECONDS
        if not -unmissable_k < self.expected_k < min(unmissable_k, headroom_k):
            self.probed = 0.0
        elif abs(evidence.unanswered_k) >= 2 * unmissable_k and not is_early:
            self.expected_k = evidence.unanswered_k
            self.probed = 0.0
        elif witness_c is None or self.witness_c is None:
            self.witness_c = witness_c
        elif abs(witness_c - self.witness_c) >= _WITNESS_K + self._two_steps_k:
            self.expected_k = witness_c - self.witness_c
            self.probed = 0.0

    @property
    def _two_steps_k(self) -> float:
        return 2 * (self.step_k or 0.1)
