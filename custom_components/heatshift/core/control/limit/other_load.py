"""What the rest of a home draws: just now, and usually at each time of day."""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS, SLOTS_PER_DAY

# An oven's thermostat goes on and off every few minutes, and heaters must not follow it.
PEAK_HOLD_SECONDS = 300
# A meter that only reports changes has reported one in this time.
STALE_SECONDS = 3600
# Every day of the week, and few enough to follow a change of habit or of the clocks.
_DAYS = 7


@dataclass
class UsualLoad:
    """The mean other load in each slot of the last week, in kW."""

    version: Literal[1] = 1
    by_slot: dict[int, float] = field(default_factory=dict)

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return the load to expect: the median for each time of day, or else for all times."""
        by_time: list[list[float]] = [[] for _ in range(SLOTS_PER_DAY)]
        for slot, kw in self.by_slot.items():
            by_time[slot % SLOTS_PER_DAY].append(kw)
        anytime = _upper_median(list(self.by_slot.values()) or [0.0])
        usual_kw = np.array([_upper_median(each) if each else anytime for each in by_time])
        return np.asarray(usual_kw[(first_slot + np.arange(slots)) % SLOTS_PER_DAY])

    def keep(self, slot: int, kw: float) -> None:
        """Take a finished slot. The oldest entries go by count, so a wrong clock loses none."""
        self.by_slot[slot] = round(kw, 2)
        while len(self.by_slot) > _DAYS * SLOTS_PER_DAY:
            del self.by_slot[next(iter(self.by_slot))]


def _upper_median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


class OtherLoad:
    """The whole-house meter, less the heaters that Heatshift runs."""

    def __init__(self, usual: UsualLoad) -> None:
        self.usual = usual
        self._latest: tuple[float, float, float] | None = None
        self._peaks: deque[tuple[float, float]] = deque()
        self._slot, self._seconds, self._kw_seconds = 0, 0.0, 0.0
        self._expected = -1, 0.0

    def observe(self, now: float, meter_kw: float | None, heaters_kw: float) -> None:
        """Take the meter's reading, or None while it is unavailable."""
        self._accrue(now)
        if meter_kw is None:
            self._latest = None
            return
        # Export is not counted on: a cloud can end it at any moment.
        other_kw = max(meter_kw - heaters_kw, 0.0)
        # The last value held until now, however long ago it was reported.
        if self._peaks and self._latest and self._peaks[-1][1] == self._latest[2]:
            self._peaks[-1] = now, self._latest[2]
        self._latest = now, meter_kw, other_kw
        while self._peaks and self._peaks[-1][1] <= other_kw:
            self._peaks.pop()
        self._peaks.append((now, other_kw))
        while not 0 <= now - self._peaks[0][0] < PEAK_HOLD_SECONDS:
            self._peaks.popleft()

    def discount(self, kw: float) -> None:
        """Take off a heater that was already running when the readings so far were taken."""
        self._peaks = deque((at, max(peak_kw - kw, 0.0)) for at, peak_kw in self._peaks)
        if self._latest is not None:
            self._latest = *self._latest[:2], max(self._latest[2] - kw, 0.0)

    def _accrue(self, now: float) -> None:
        if self._latest is not None and 0 < (seconds := now - self._latest[0]) <= SLOT_SECONDS:
            self._seconds += seconds
            self._kw_seconds += seconds * self._latest[2]
        if (slot := int(now // SLOT_SECONDS)) != self._slot:
            if self._seconds:
                self.usual.keep(self._slot, self._kw_seconds / self._seconds)
            self._slot, self._seconds, self._kw_seconds = slot, 0.0, 0.0

    def metered(self, now: float) -> tuple[float, float] | None:
        """Return the latest reading and the other load in it; None without a working meter."""
        if self._latest is None or abs(now - self._latest[0]) > STALE_SECONDS:
            return None
        return self._latest[1:]

    def to_allow_for_kw(self, now: float) -> float:
        """Return the other load's recent peak or, without a meter, what is usual now."""
        if metered := self.metered(now):
            return max(
                [metered[1], *(kw for at, kw in self._peaks if now - at < PEAK_HOLD_SECONDS)]
            )
        if self._expected[0] != (slot := int(now // SLOT_SECONDS)):
            self._expected = slot, float(self.usual.over(slot, 1)[0])
        return self._expected[1]
