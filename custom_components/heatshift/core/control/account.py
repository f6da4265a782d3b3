"""What a zone has used and paid, and what a plain thermostat would have paid instead."""

from dataclasses import dataclass, field
from datetime import date, datetime
from math import isfinite
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..slots import SLOT_HOURS, SLOT_SECONDS
from .planning.price_book import PriceBook
from .record import LONGEST_STEP_SECONDS
from .wishes.settings import DAY_SECONDS

SHOWN_DAYS = 7
# Spare days, so that a clock that is wrong for a while pushes no real one out.
_KEPT_DAYS = SHOWN_DAYS + 3


@dataclass
class DayAccount:
    """One local day's use, cost and estimated saving."""

    ordinal: int
    energy_kwh: float = 0.0
    cost: float = 0.0
    saving: float = 0.0

    @property
    def date(self) -> date:
        """The day, in the zone's time."""
        return date.fromordinal(self.ordinal)


class SlotUse(NamedTuple):
    """A finished slot's energy: as used, as planned, and as a plain thermostat would have."""

    slot: int
    used_kwh: float
    planned_kwh: float
    thermostat_kwh: float


@dataclass
class Account:
    """Running totals. Money is at billed prices, and leaves out time for which none is known.

    `saving` is an estimate from the model, and may be negative. `is_measured` says whether the
    energy is coming from a meter, and not from the heater's rating.
    """

    energy_kwh: float = 0.0
    cost: float = 0.0
    saving: float = 0.0
    is_measured: bool = False
    timezone: str = "UTC"
    by_day: list[DayAccount] = field(default_factory=list)
    counted_until: float = 0.0
    settled_slot: int = 0

    def __post_init__(self) -> None:
        # Nothing is known of the time before a restart, so this is not stored.
        self._draw: tuple[float, float, float] | None = None

    @property
    def thermostat_cost(self) -> float:
        """What a plain thermostat would have cost."""
        return self.cost + self.saving

    def days(self, now: datetime) -> list[DayAccount]:
        """Return the last seven local days, oldest first and ending with today."""
        today, known = self._ordinal(now.timestamp()), {day.ordinal: day for day in self.by_day}
        week = range(today + 1 - SHOWN_DAYS, today + 1)
        return [known.get(each) or DayAccount(each) for each in week]

    def draw(self, now: float, kw: float, prices: PriceBook, discount: float = 0.0) -> None:
        """Count the time since the last step, and take the draw from now on; NaN is unknown.

        `discount` is what the home's own solar power takes off the price of each kWh.
        """
        last, self._draw = self._draw, (now, kw, discount)
        if self.counted_until > now + DAY_SECONDS:  # It was set by a clock that was days ahead.
            self.counted_until, self.settled_slot = now, int(now // SLOT_SECONDS) - 1
        if last is None or not 0 < now - last[0] <= LONGEST_STEP_SECONDS:
            return
        # A clock that is set back goes over time that has been counted already.
        since, self.counted_until = max(last[0], self.counted_until), max(now, self.counted_until)
        while since < now and last[1] > 0:
            slot = int(since // SLOT_SECONDS)
            until = min(now, (slot + 1) * SLOT_SECONDS)
            kwh, day = last[1] * (until - since) / 3600, self._day(since)
            cost = kwh * (_price(prices, slot) - last[2])
            self.energy_kwh, day.energy_kwh = self.energy_kwh + kwh, day.energy_kwh + kwh
            self.cost, day.cost = self.cost + cost, day.cost + cost
            since = until

    def settle(
        self, slot: int, spared_kw: float, prices: PriceBook, solar_gain: float = 0.0
    ) -> None:
        """Count how much more a plain thermostat drew in a finished slot.

        `solar_gain` is how much more per hour the sun took off the zone's cost than off that one's.
        """
        if slot > self.settled_slot and isfinite(spared_kw):
            saving = (spared_kw * _price(prices, slot) + solar_gain) * SLOT_HOURS
            self.settled_slot = slot
            self.saving += saving
            self._day(slot * SLOT_SECONDS).saving += saving

    def _ordinal(self, moment: float) -> int:
        return datetime.fromtimestamp(moment, ZoneInfo(self.timezone)).toordinal()

    def _day(self, moment: float) -> DayAccount:
        today = self._ordinal(moment)
        if found := next((day for day in reversed(self.by_day) if day.ordinal == today), None):
            return found
        self.by_day = [*self.by_day[1 - _KEPT_DAYS :], DayAccount(today)]
        return self.by_day[-1]


def _price(prices: PriceBook, slot: int) -> float:
    price = float(prices.billed(slot, 1)[0])
    return price if isfinite(price) else 0.0
