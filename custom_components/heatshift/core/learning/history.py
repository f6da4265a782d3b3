"""A zone's past on the grid of slots."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..plausible import OUTDOOR_RANGE_C
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY
from . import signals

if TYPE_CHECKING:
    from ..formats.log import ThermalLog

MAX_DAYS = 1100
"""The longest history that is learned from: three years."""


@dataclass(frozen=True, eq=False)
class History:
    """Temperatures at the start of each slot, and the share of it spent heating; NaN is unknown.

    A heat pump's `heat` is the share of its rated power that it drew. Irradiance on the horizontal
    and metered power are means over each slot, or None if there is no record of them.
    To keep a stretch from being learned from, blank its `heat` for at least three slots.
    """

    first_slot: int
    indoor_c: FloatArray
    outdoor_c: FloatArray
    heat: FloatArray
    sun_w_m2: FloatArray | None = None
    power_kw: FloatArray | None = None

    def __post_init__(self) -> None:
        if any(series is not None and len(series) != len(self) for series in self.series):
            raise InputError("temperatures and heat must cover the same slots")

    def __len__(self) -> int:
        return len(self.heat)

    @property
    def series(self) -> tuple[FloatArray | None, ...]:
        """Indoor, outdoor, heat, sun and power."""
        return self.indoor_c, self.outdoor_c, self.heat, self.sun_w_m2, self.power_kw

    @property
    def end_slot(self) -> int:
        """The slot after the last one."""
        return self.first_slot + len(self)

    def between(self, first_slot: int, end_slot: int) -> "History":
        """Return the part that lies from one slot up to, but not including, another."""
        start = max(first_slot - self.first_slot, 0)
        part = slice(start, max(end_slot - self.first_slot, start))
        required = self.indoor_c[part], self.outdoor_c[part], self.heat[part]
        optional = (None if each is None else each[part] for each in (self.sun_w_m2, self.power_kw))
        return History(self.first_slot + start, *required, *optional)

    def with_metered_heat(self, rated_kw: float | None) -> "History":
        """Return the history with metered power, as a share of a rating, in place of its heat."""
        if self.power_kw is None or rated_kw is None:
            return self
        return replace(self, heat=self.power_kw / rated_kw)

    def last_days(self, days: int) -> "History":
        """Return the part that lies within some days of the end."""
        return self.between(self.end_slot - days * SLOTS_PER_DAY, self.end_slot)

    @classmethod
    def from_log(cls, log: "ThermalLog") -> Self:
        """Put a log with any steps on the grid of slots."""
        return cls.from_rows(
            log.time, log.indoor_c, log.outdoor_c, log.heat, log.sun_w_m2, log.power_kw
        )

    @classmethod
    def from_rows(
        cls,
        time: FloatArray,
        indoor_c: FloatArray,
        outdoor_c: FloatArray,
        heat: FloatArray,
        sun_w_m2: FloatArray | None = None,
        power_kw: FloatArray | None = None,
    ) -> Self:
        """Put rows at rising epoch seconds on the grid; heat, sun and power hold until the next."""
        if not len(time):
            return cls(0, indoor_c, outdoor_c, heat)
        days = (time[-1] - time[0]) / (SLOTS_PER_DAY * SLOT_SECONDS)
        if days > MAX_DAYS:
            raise InputError(
                f"the log spans {days:,.0f} days and the limit is {MAX_DAYS:,}: "
                "check its dates, or keep only the latest winters"
            )
        first_slot, last_slot = (int(moment // SLOT_SECONDS) for moment in time[[0, -1]])
        edges = np.arange(first_slot, last_slot + 2, dtype=float) * SLOT_SECONDS
        # Spikes go first, or interpolation would smear them into plausible values.
        indoor_c = signals.without_spikes(time, indoor_c, signals.INDOOR_RANGE_C)
        outdoor_c = signals.without_spikes(time, outdoor_c, OUTDOOR_RANGE_C)
        return cls(
            first_slot,
            # Slots far from any reading stay unknown, so an hourly log gains no invented readings.
            signals.interpolate(
                edges[:-1], time, indoor_c, signals.LONGEST_STEP_S, furthest=SLOT_SECONDS / 2
            ),
            signals.interpolate(edges[:-1], time, outdoor_c, signals.LONGEST_OUTDOOR_STEP_S),
            signals.mean_between(edges, time, heat),
            None if sun_w_m2 is None else signals.mean_between(edges, time, sun_w_m2),
            None if power_kw is None else signals.mean_between(edges, time, power_kw),
        )
