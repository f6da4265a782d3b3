"""What the rest of a home draws and generates: just now, and usually at each time of day."""

from collections import deque
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS
from ..wishes.settings import DAY_SECONDS
from .daily_pattern import DailyPattern
from .home_state import HomeState

# An oven's thermostat goes on and off every few minutes, and heaters must not follow it.
_PEAK_HOLD_SECONDS = 300
# A meter is stale after missing a few of its own reports. One that only reports changes has
# reported one within the hour.
_MISSED_REPORTS = 3
_STALE_SECONDS = (120, 3600)
_GAPS_KEPT = 30
# A host that has a meter says so at once, even if only that it is unavailable.
_NO_METER_SECONDS = 1800


class Metered(NamedTuple):
    """A reading of the whole home, and that less the heaters. Both are negative for export."""

    at: float
    kw: float
    other_kw: float


class OtherLoad:
    """The whole-house meter less the heaters that Heatshift runs, and the solar panels."""

    def __init__(self, state: HomeState) -> None:
        self.timezone: tzinfo = UTC
        self.usual_solar = DailyPattern(state.solar_by_slot)
        self._state = state
        self._usual = DailyPattern(state.by_slot)
        self._latest: Metered | None = None
        self._solar: tuple[float, float] | None = None
        self._peaks: deque[tuple[float, float]] = deque()
        self._gaps: deque[float] = deque(maxlen=_GAPS_KEPT)
        self._has_meter = False
        self._started_at: float | None = None
        self._expected = -1, 0.0

    def observe(self, now: float, meter_kw: float | None, heaters_kw: float) -> None:
        """Take the meter's reading, or None while it is unavailable."""
        self._has_meter = True
        last = self._latest
        if meter_kw is None:
            self._latest = None
            self._usual.observe(now, None)
            return
        self._latest = Metered(now, meter_kw, meter_kw - heaters_kw)
        self._usual.observe(now, max(self._latest.other_kw + self.solar_kw(now), 0.0))
        if last is not None and now > last.at:
            self._gaps.append(now - last.at)
            # The last value held until now, however long ago it was reported.
            self._hold_peak(now, last.other_kw)
        self._hold_peak(now, self._latest.other_kw)

    def _hold_peak(self, now: float, kw: float) -> None:
        peaks = self._peaks
        while peaks and peaks[-1][1] <= kw:
            peaks.pop()
        peaks.append((now, kw))
        while not 0 <= now - peaks[0][0] < _PEAK_HOLD_SECONDS:
            peaks.popleft()

    def observe_solar(self, now: float, kw: float | None) -> None:
        """Take the generation, or None while it is unknown."""
        self._solar = None if kw is None else (now, kw)
        self.usual_solar.observe(now, kw)

    def solar_kw(self, now: float) -> float:
        """Return the generation, which is 0 if it is not known."""
        is_known = self._solar is not None and abs(now - self._solar[0]) <= _STALE_SECONDS[1]
        return self._solar[1] if self._solar and is_known else 0.0

    def discount(self, kw: float) -> None:
        """Take off a heater that was already running when the readings so far were taken."""
        self._peaks = deque((at, peak_kw - kw) for at, peak_kw in self._peaks)
        if self._latest is not None:
            self._latest = self._latest._replace(other_kw=self._latest.other_kw - kw)

    def is_abandoned(self, now: float) -> bool:
        """Say whether a usual load is left from a meter that the host no longer has."""
        self._started_at = min(self._started_at or now, now)
        has_waited = now - self._started_at >= _NO_METER_SECONDS
        return has_waited and not self._has_meter and bool(self._state.by_slot)

    def forget(self) -> None:
        """Drop all that a meter has taught."""
        self._state.by_slot.clear()
        self._state.gave_way_at = None
        self._expected = -1, 0.0

    def metered(self, now: float) -> Metered | None:
        """Return the latest reading; None without a working meter."""
        least, most = _STALE_SECONDS
        seconds = min(max(_MISSED_REPORTS * max(self._gaps, default=most), least), most)
        return self._latest if self._latest and abs(now - self._latest.at) <= seconds else None

    def gives_way(self, now: float) -> bool:
        """Say whether the load has lately made room for a heater."""
        gave_way_at = self._state.gave_way_at
        return gave_way_at is not None and abs(now - gave_way_at) < 14 * DAY_SECONDS

    def usual_kw(self, first_slot: int, slots: int) -> FloatArray:
        """Return what the rest of the home is expected to use, whatever the sun gives."""
        return self._usual.over(first_slot, slots, self.timezone)

    def firm_kw(self, first_slot: int, slots: int) -> FloatArray:
        """Return the same, less the peaks of a load that gives way."""
        usual_kw = self.usual_kw(first_slot, slots)
        if self.gives_way(first_slot * SLOT_SECONDS):
            return np.minimum(usual_kw, np.percentile(usual_kw, 25))
        return usual_kw

    def usual_now_kw(self, now: float) -> float:
        """Return the usual load in the slot under way."""
        if self._expected[0] != (slot := int(now // SLOT_SECONDS)):
            self._expected = slot, float(self.usual_kw(slot, 1)[0])
        return self._expected[1]

    def to_allow_for_kw(self, now: float) -> float:
        """Return the load's recent peak or, without a meter, what is usual now.

        Export is not counted on, since a cloud can end it at any moment.
        """
        if metered := self.metered(now):
            recent_kw = (kw for at, kw in self._peaks if now - at < _PEAK_HOLD_SECONDS)
            return max(metered.other_kw, *recent_kw, 0.0)
        last = self._latest
        # What a silent meter last showed may well be going on.
        is_recent = last is not None and abs(now - last.at) <= _STALE_SECONDS[1]
        return max(self.usual_now_kw(now), last.other_kw if last and is_recent else 0.0)

    def surplus_kw(self, now: float) -> float:
        """Return what the home would export with its heaters off."""
        if metered := self.metered(now):
            return min(max(-metered.other_kw, 0.0), self.solar_kw(now) if self._solar else np.inf)
        return max(self.solar_kw(now) - self.usual_now_kw(now), 0.0) if self._solar else 0.0
