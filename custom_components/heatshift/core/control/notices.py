"""Which of a load's faults have lasted long enough to tell the household of."""

from collections.abc import Collection, Mapping
from typing import Generic, TypeVar

from .decision import Problem
from .devices.sensing import GRACE_SECONDS

_Fault = TypeVar("_Fault")

ZONE_PATIENCE_SECONDS = {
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


class Notices(Generic[_Fault]):
    """Remembers when each fault began. One with no time in `patience_seconds` is told at once."""

    def __init__(self, patience_seconds: Mapping[_Fault, float]) -> None:
        self._patience_seconds = patience_seconds
        self._since: dict[_Fault, float] = {}

    def review(self, now: float, faults: Collection[_Fault]) -> frozenset[_Fault]:
        """Take the faults that there are now, and return those to report."""
        self._since = {fault: min(self._since.get(fault, now), now) for fault in faults}
        return frozenset(
            fault
            for fault, since in self._since.items()
            if now - since >= self._patience_seconds.get(fault, 0)
        )
