"""Which of a zone's faults have lasted long enough to tell the household of."""

from collections.abc import Collection

from .decision import Problem
from .devices.sensing import GRACE_SECONDS

_PATIENCE_SECONDS = {
    Problem.SENSOR_LOST: GRACE_SECONDS,
    Problem.FLOOR_SENSOR_LOST: 1800,
    # Online services come back by themselves, and something stands in for each of these meanwhile.
    Problem.NO_PRICES: 6 * 3600,
    Problem.NO_OUTDOOR: 6 * 3600,
    Problem.PRESENCE_UNKNOWN: 6 * 3600,
    # Two sensors may differ for a while, as when a window is open.
    Problem.THERMOSTAT_OFFSET: 3 * 3600,
    # Longer than it takes to cook a meal.
    Problem.LIMIT_TOO_LOW: 2 * 3600,
}


class Notices:
    """Remembers when each fault began."""

    def __init__(self) -> None:
        self._since: dict[Problem, float] = {}

    def review(self, now: float, faults: Collection[Problem]) -> frozenset[Problem]:
        """Take the faults that there are now, and return those to report."""
        self._since = {fault: min(self._since.get(fault, now), now) for fault in faults}
        return frozenset(
            fault
            for fault, since in self._since.items()
            if now - since >= _PATIENCE_SECONDS.get(fault, 0)
        )
