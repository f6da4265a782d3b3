"""Whether a thermostat is heating: what it says, if that can be believed, or else what shows."""

from dataclasses import dataclass
from math import nan

from .trend import Trend

# Thermostats switch within about this much of their set point.
SWITCHING_K = 0.3
# Even a heat pump that runs on past its set point has stopped this far beyond it.
_CLEARLY_K = 1.0
# Longer than a cloud takes to catch up with a new set point.
_CONTRADICTION_SECONDS = 2700
# Longer than a poll, so that it is not just the last of being off.
_IDLE_SECONDS = 1200
# Even a heavy room cools measurably in this time.
_COOLING_SECONDS = 5400
# A thermostat that is at its set point has had a rest in this time.
_UNBROKEN_SECONDS = 6 * 3600
# Long enough for a heater to move a sensor by a tenth of a degree, yet short beside a cycle.
_SLOPE_SECONDS = 600
# A room that is level for longer than a cycle is being held by a part load of unknown size.
_LEVEL_SECONDS = 2700


@dataclass
class Action:
    """Some thermostats say "heating" whenever they are set to heat, and some never say it."""

    is_false: bool = False
    has_varied: bool = False
    """Whether it has been seen to say both things while set to heat."""
    says: bool | None = None
    said_seconds: float = 0.0
    contradicted_seconds: float = 0.0
    satisfied_seconds: float = 0.0
    changes: int = 0

    def hear(
        self, says: bool | None, lead_k: float, is_own: bool, trend: Trend, elapsed: float
    ) -> None:
        """Take what a thermostat says; None if nothing, or if it is off.

        `lead_k` is its set point less the temperature, and `is_own` says whose sensor that is from.
        """
        if says is None or says != self.says:
            # Its first change may be only the last of being off.
            self.changes = 0 if says is None or self.says is None else self.changes + 1
            self.says = says
            self.said_seconds = self.contradicted_seconds = self.satisfied_seconds = 0.0
            if self.changes >= 2:
                self.is_false, self.has_varied = False, True
            return
        self.said_seconds += elapsed
        if not says and self.changes and self.said_seconds >= _IDLE_SECONDS:
            self.is_false, self.has_varied = False, True
        is_contradicted = self._is_contradicted(says, lead_k, is_own, trend)
        if is_contradicted:
            self.contradicted_seconds += elapsed
        elif says:  # Heat comes in short runs, so evidence against "idle" has to add up.
            self.contradicted_seconds = 0.0
        if says and not self.has_varied and is_own and lead_k <= SWITCHING_K:
            self.satisfied_seconds += elapsed
        if (
            self.contradicted_seconds >= _CONTRADICTION_SECONDS
            or self.satisfied_seconds >= _UNBROKEN_SECONDS
        ):
            self.is_false, self.has_varied, self.changes = True, False, 0

    def _is_contradicted(self, says: bool, lead_k: float, is_own: bool, trend: Trend) -> bool:
        if says and is_own:
            return lead_k <= -_CLEARLY_K
        if self.has_varied:
            return False
        # An offset could explain any gap to the room's sensor, but not the way that the room goes.
        if says:
            fall_k = -(trend.rise_k(_COOLING_SECONDS) or 0.0)
            return lead_k < -SWITCHING_K and fall_k > SWITCHING_K / 2
        return lead_k > SWITCHING_K and (trend.rise_k(_SLOPE_SECONDS) or 0.0) > 0.05


def inferred_heat(lead_k: float, trend: Trend) -> float:
    """Return 1 or 0 for a thermostat that does not say, or NaN if there is no telling."""
    if abs(lead_k) > SWITCHING_K:
        return float(lead_k > 0)
    rise_k = trend.rise_k(_SLOPE_SECONDS)
    if rise_k is None or trend.is_level(_LEVEL_SECONDS):
        return nan
    return float(rise_k > 0.05)
