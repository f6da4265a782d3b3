"""What a heater draws, from a power sensor or from a count of energy."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import nan
from statistics import median
from typing import Self

from homeassistant.const import UnitOfPower
from homeassistant.core import HomeAssistant, State

from ..core.slots import SLOT_SECONDS
from .entity_states import known_state
from .units import kw_of, kwh_of

_HOUR_SECONDS = 3600
# A count that never rises twice in this time cannot say which slot the energy was used in.
_SLOWEST_SECONDS = 2 * SLOT_SECONDS
_GAPS_REMEMBERED = 8
# A count is read at each step, which is once a minute.
_JITTER_SECONDS = 60
_HEADROOM = 1.1
# More than any zone draws: the count was mended or replaced, and nothing was used.
_IMPLAUSIBLE_KW = 1000
# A limit with no unit is in kW. One this large was typed in watts, and would limit nothing.
LARGEST_LIMIT_KW = 200


@dataclass
class EnergyCount:
    """Power from a count of kWh. It comes a report late, and adds up to what the count says."""

    _counted: tuple[float, float] | None = None
    _gaps: deque[float] = field(default_factory=lambda: deque(maxlen=_GAPS_REMEMBERED))
    _rates: deque[float] = field(default_factory=lambda: deque(maxlen=3))
    _untold_kwh: float = 0.0
    _rate_kw: float = 0.0
    _told: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def known_to_rise_every(cls, seconds: float | None) -> Self:
        """Return a count that need not show again that it keeps up."""
        count = cls()
        if seconds is not None:
            count._gaps.append(seconds)
        return count

    @property
    def shortest_gap_seconds(self) -> float | None:
        """The shortest recent time between two rises."""
        return min(self._gaps, default=None)

    def power_kw(self, now: float, kwh: float | None) -> float | None:
        """Take the count, and return the power to assume until the next call."""
        told_at, told_kw = self._told
        self._untold_kwh -= told_kw * min(max(now - told_at, 0), SLOT_SECONDS) / _HOUR_SECONDS
        if kwh is None:
            # The controller estimates what is used meanwhile, so it must not be told of it later.
            self._counted = None
        elif self._counted is None or kwh < self._counted[1]:  # Daily counts go back to zero.
            self._counted = now, kwh
        elif kwh > self._counted[1] and now > self._counted[0]:
            self._take(now - self._counted[0], kwh - self._counted[1])
            self._counted = now, kwh
        # Until it has risen twice, nothing says that the count keeps up.
        is_usable = kwh is not None and min(self._gaps, default=_HOUR_SECONDS) <= _SLOWEST_SECONDS
        if not is_usable:
            self._untold_kwh = 0.0
        self._told = now, self._rate_kw if self._untold_kwh > 0 else 0.0
        return self._told[1] if is_usable else None

    def _take(self, gap_seconds: float, kwh: float) -> None:
        if kwh * _HOUR_SECONDS / max(gap_seconds, _JITTER_SECONDS) > _IMPLAUSIBLE_KW:
            return
        if self._rate_kw:  # The first gap began when we started to look, not at a report.
            self._gaps.append(gap_seconds)
        seconds = _using_seconds(gap_seconds, min(self._gaps, default=0))
        self._rates.append(rate := kwh / seconds)
        # What earlier reports left over or short is made up for over a slot.
        catching_up = max(self._untold_kwh / SLOT_SECONDS, -rate / 2)
        # Neither that nor one report that came early may look like a backup heater.
        highest = _HEADROOM * max(median(self._rates), kwh / (seconds + _JITTER_SECONDS))
        self._rate_kw = min(rate + catching_up, highest) * _HOUR_SECONDS
        self._untold_kwh += kwh


class MeterSum:
    """The sum of a zone's or a tank's power and energy sensors."""

    def __init__(
        self,
        hass: HomeAssistant,
        entity_ids: Sequence[str],
        gaps_seconds: Mapping[str, float | None] | None = None,
    ) -> None:
        self._hass = hass
        known = gaps_seconds or {}
        self._counts = {
            entity_id: EnergyCount.known_to_rise_every(known.get(entity_id))
            for entity_id in entity_ids
        }

    @property
    def gaps_seconds(self) -> dict[str, float | None]:
        """How often each count has been seen to rise, for a sum that carries on from this one."""
        return {entity_id: count.shortest_gap_seconds for entity_id, count in self._counts.items()}

    def read_kw(self, now: float) -> float | None:
        """Return the draw, or None if there is no meter or any of them is silent."""
        draws = [
            _draw_kw(known_state(self._hass, entity_id), count, now)
            for entity_id, count in self._counts.items()
        ]
        return sum(filter(None, draws)) if draws and None not in draws else None


def _draw_kw(state: State | None, count: EnergyCount, now: float) -> float | None:
    if state and (kw := kw_of(state)) is not None:
        return abs(kw)  # A clamp that was fitted backwards reads negative.
    return count.power_kw(now, kwh_of(state) if state else None)


def power_from_counts(times: Sequence[float], kwh: Sequence[float]) -> list[tuple[float, float]]:
    """Return times, each with the kW from then on, for a past count. NaN is unknown in both."""
    steps = list(zip(pairwise(times), pairwise(kwh), strict=True))
    gaps = [end - start for (start, end), (before, after) in steps if after > before]
    if (shortest := min(gaps, default=_HOUR_SECONDS)) > _SLOWEST_SECONDS:
        return []
    draws = []
    for (start, end), (before, after) in steps:
        draws.append((start, 0.0 if after >= before else nan))
        if after > before and end > start:
            seconds = _using_seconds(end - start, shortest)
            draws.append((end - seconds, (after - before) * _HOUR_SECONDS / seconds))
    return [*draws, (times[-1], nan)]


def _using_seconds(gap_seconds: float, shortest_seconds: float) -> float:
    """After a rest the gap between two rises is long, though the energy was used at its end."""
    return min(gap_seconds, max(SLOT_SECONDS, shortest_seconds))


def read_limit_kw(hass: HomeAssistant, entity_id: str) -> float | None:
    """Return the power limit that an entity holds, or None if it holds no believable one."""
    state = known_state(hass, entity_id)
    kw = kw_of(state, assumed_unit=UnitOfPower.KILO_WATT) if state else None
    return kw if kw is not None and 0 <= kw <= LARGEST_LIMIT_KW else None
