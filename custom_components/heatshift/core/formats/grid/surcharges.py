"""Rates that follow the clock and the calendar, and the VAT and fees on top of a price."""

from collections.abc import Collection, Set
from dataclasses import dataclass, field
from datetime import date, datetime, time

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS, slot_start
from ..tables.time_zones import find_zone

_MINUTES_PER_DAY = 24 * 60


@dataclass(frozen=True)
class RatePeriod:
    """A rate per kWh between two local times. An end at or before the start is on the next day.

    Weekdays count from 0 for Monday, and months from 1. They and the holidays are those of the
    moment being priced, so a night from Friday to Saturday is a weekend's after midnight.
    """

    rate: float
    start: time = time()
    end: time = time()
    weekdays: Collection[int] = range(7)
    months: Collection[int] = range(1, 13)
    not_on_holidays: bool = False


@dataclass(frozen=True)
class ClockRates:
    """The rate of the first period that applies, or else the usual one."""

    usual: float = 0.0
    periods: tuple[RatePeriod, ...] = ()
    timezone: str = "UTC"
    holidays: Set[date] = frozenset()

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's mean rate, to the minute."""
        zone = find_zone(self.timezone)
        starts = (slot_start(first_slot + ahead).astimezone(zone) for ahead in range(slots))
        return np.array([self._mean_from(start) for start in starts], float)

    def _mean_from(self, local: datetime) -> float:
        minutes = _minute(local.time()) + np.arange(SLOT_SECONDS // 60)
        rates = np.full(len(minutes), float(self.usual))
        for period in reversed(self.periods):
            if self._applies(period, local.date()):
                opens = _minute(period.start)
                length = (_minute(period.end) - opens) % _MINUTES_PER_DAY or _MINUTES_PER_DAY
                rates[(minutes - opens) % _MINUTES_PER_DAY < length] = period.rate
        # A mean of equal rates would come back with a rounding error.
        return float(rates.mean() if np.ptp(rates) else rates[0])

    def _applies(self, period: RatePeriod, day: date) -> bool:
        is_excepted = period.not_on_holidays and day in self.holidays
        return day.weekday() in period.weekdays and day.month in period.months and not is_excepted


@dataclass(frozen=True)
class Surcharges:
    """What a bill adds to a source's price: VAT as a share of it, and fees per kWh."""

    vat_percent: float = 0.0
    fees: ClockRates = field(default_factory=ClockRates)
    fees_include_vat: bool = True

    def added_to(self, first_slot: int, prices: FloatArray) -> FloatArray:
        """Return whole prices by slot. An unknown price stays NaN."""
        with_vat = 1 + self.vat_percent / 100
        fees = self.fees.over(first_slot, len(prices))
        return prices * with_vat + fees * (1 if self.fees_include_vat else with_vat)


def _minute(clock: time) -> int:
    return clock.hour * 60 + clock.minute
