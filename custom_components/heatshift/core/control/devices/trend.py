"""Which way a room's temperature is going."""

from math import exp

STEADY_K_PER_HOUR = 0.1
"""A room that changes more slowly has settled, as far as a sensor's last digit can tell."""
# The first mean hides a sensor's noise, and the second a thermostat's cycles.
_QUICK_SECONDS = 480
_SLOW_SECONDS = 2400
# What is left in a mean of a change in the last digit, once it is no longer news.
_TRACE_K = 0.03


def smoothed(old: float, new: float, elapsed: float, seconds: float) -> float:
    """Return a running mean with a time constant, after it has been fed a value for a while."""
    return new + (old - new) * exp(-elapsed / seconds)


class Trend:
    """Two running means. Each trails a steady change by its own time constant."""

    def __init__(self) -> None:
        self._means: tuple[float, float] | None = None
        self.k_per_hour = 0.0
        """The rate of change over about the last hour."""
        self._just_now_k = 0.0

    def note(self, celsius: float | None, elapsed: float) -> None:
        """Take the temperature, or None while there is none."""
        if celsius is None:
            self._means = None
            self.k_per_hour = self._just_now_k = 0.0
            return
        quick_c, slow_c = self._means or (celsius, celsius)
        quick_c = smoothed(quick_c, celsius, elapsed, _QUICK_SECONDS)
        slow_c = smoothed(slow_c, celsius, elapsed, _SLOW_SECONDS)
        self._means = quick_c, slow_c
        self.k_per_hour = 3600 * (quick_c - slow_c) / (_SLOW_SECONDS - _QUICK_SECONDS)
        self._just_now_k = celsius - quick_c

    @property
    def is_rising(self) -> bool:
        """Whether the room is clearly warming."""
        return self.k_per_hour > STEADY_K_PER_HOUR

    @property
    def is_falling(self) -> bool:
        """Whether the room is clearly cooling."""
        return self.k_per_hour < -STEADY_K_PER_HOUR

    @property
    def is_just_rising(self) -> bool:
        """Whether it has warmed in the last few minutes."""
        return self._just_now_k > _TRACE_K

    @property
    def is_level(self) -> bool:
        """Whether it has not moved at all for longer than a thermostat's cycle."""
        return max(abs(self._just_now_k), abs(self.k_per_hour)) < _TRACE_K / 3
