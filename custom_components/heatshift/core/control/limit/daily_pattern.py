"""What a power usually is at each time of day."""

from datetime import datetime, tzinfo

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS, SLOTS_PER_DAY

# Every day of the week, and few enough to follow a change of habit.
_KEPT_SLOTS = 7 * SLOTS_PER_DAY


class DailyPattern:
    """Keeps the mean kW of each slot of the last week in `by_slot`."""

    def __init__(self, by_slot: dict[int, float]) -> None:
        self._by_slot = by_slot
        self._slot = 0
        self._seconds = self._kw_seconds = 0.0
        self._held: tuple[float, float] | None = None

    def observe(self, now: float, kw: float | None) -> None:
        """Take the power from now on, or None while it is unknown."""
        if self._held is not None and 0 < (seconds := now - self._held[0]) <= SLOT_SECONDS:
            self._seconds += seconds
            self._kw_seconds += seconds * self._held[1]
        self._held = None if kw is None else (now, kw)
        if (slot := int(now // SLOT_SECONDS)) == self._slot:
            return
        if self._seconds:
            self._by_slot[self._slot] = round(self._kw_seconds / self._seconds, 2)
        # The oldest entries go by count, so that a wrong clock loses none.
        while len(self._by_slot) > _KEPT_SLOTS:
            del self._by_slot[next(iter(self._by_slot))]
        self._slot = slot
        self._seconds = self._kw_seconds = 0.0

    def over(self, first_slot: int, slots: int, zone: tzinfo) -> FloatArray:
        """Return the median for each local time of day, or else for all times."""
        by_time: dict[int, list[float]] = {}
        for slot, kw in self._recent(first_slot).items():
            by_time.setdefault(_time_of_day(slot, zone), []).append(kw)
        anytime = [self.median_kw(first_slot)]
        times = (_time_of_day(slot, zone) for slot in range(first_slot, first_slot + slots))
        return np.array([_upper_median(by_time.get(time, anytime)) for time in times])

    def median_kw(self, slot: int) -> float:
        """Return the median for all times, or 0 if nothing recent is known."""
        return _upper_median(list(self._recent(slot).values()) or [0.0])

    def _recent(self, now_slot: int) -> dict[int, float]:
        oldest = now_slot - 2 * _KEPT_SLOTS
        return {slot: kw for slot, kw in self._by_slot.items() if slot >= oldest}


def _time_of_day(slot: int, zone: tzinfo) -> int:
    local = datetime.fromtimestamp(slot * SLOT_SECONDS, zone)
    return 60 * local.hour + local.minute


def _upper_median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]
