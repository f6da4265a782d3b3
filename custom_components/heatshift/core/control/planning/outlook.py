"""The weather and prices that all of a home's zones share, and what stands in when they fail."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from math import isfinite, nan
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import FloatArray
from ...prices import PriceSignal
from ...slots import MAX_HORIZON_SLOTS, SLOT_SECONDS, SLOTS_PER_HOUR, slot_at, slot_start
from ..stored import dump, parse
from ..wishes.settings import PeakHours

DAY_SLOTS = 24 * SLOTS_PER_HOUR
PLAUSIBLE_OUTDOOR_C = (-60.0, 60.0)
OUTDOOR_STALE_SECONDS = 3 * 3600
# How long today's difference between the thermometer and the forecast is expected to last.
FORECAST_BIAS_SECONDS = 6 * 3600


@dataclass(frozen=True)
class OutdoorBook:
    """The last good outdoor temperature and forecast, as seconds since the epoch and Celsius."""

    measured: tuple[float, float] | None = None
    forecast: tuple[tuple[float, float], ...] = ()

    @property
    def is_known(self) -> bool:
        return self.measured is not None or bool(self.forecast)

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return the forecast drawn towards the last measurement, or that alone if it is newer."""
        moments = (first_slot + np.arange(slots, dtype=float)) * SLOT_SECONDS
        if self.measured is not None and self.measured >= max(self.forecast, default=(0.0, 0.0)):
            return np.full(slots, self.measured[1])
        times, values = np.array(self.forecast).T
        outdoor_c: FloatArray = np.interp(moments, times, values)
        if self.measured is not None:
            when, measured_c = self.measured
            fade = np.exp(-np.abs(moments - when) / FORECAST_BIAS_SECONDS)
            outdoor_c += (measured_c - np.interp(when, times, values)) * fade
        return outdoor_c


@dataclass(frozen=True)
class PriceBook:
    """Published prices per kWh by slot, and how a home's own demand moves them."""

    by_slot: dict[int, float] = field(default_factory=dict)
    slope: float = 0.0
    steep_above: float = 0.0
    steep_slope: float = 0.0

    @cached_property
    def end_slot(self) -> int:
        return max(self.by_slot, default=-1) + 1

    def published(self, first_slot: int, slots: int) -> FloatArray:
        """Return prices as published, with NaN where there is none."""
        return np.array([self.by_slot.get(first_slot + ahead, nan) for ahead in range(slots)])

    def billed(self, prices: FloatArray) -> FloatArray:
        """Return prices without a peak limit's penalty, which steers homes but is nobody's bill."""
        share = self.steep_slope / (self.slope + self.steep_slope) if self.steep_slope else 0.0
        return prices - share * np.maximum(prices - self.steep_above, 0.0)

    def expected(self, first_slot: int, slots: int) -> PriceSignal:
        """Return prices, taking a missing one from the same time on an earlier day, or the mean."""
        prices = self.published(first_slot, slots)
        for days in (1, 2, 3):
            if np.isnan(prices).any():
                earlier = self.published(first_slot - days * DAY_SLOTS, slots)
                prices = np.where(np.isnan(prices), earlier, prices)
        prices[np.isnan(prices)] = np.mean(list(self.by_slot.values()))
        return PriceSignal(prices, self.slope, self.steep_above, self.steep_slope)


@dataclass
class _Stored:
    version: Literal[1] = 1
    weather: OutdoorBook = field(default_factory=OutdoorBook)
    prices: PriceBook = field(default_factory=PriceBook)


class Outlook:
    """What a home knows of the hours ahead. `weather` and `prices` are replaced, never changed."""

    def __init__(self) -> None:
        self.weather = OutdoorBook()
        self.prices = PriceBook()
        self._outdoor_is_live = False

    def dump(self) -> dict[str, Any]:
        return dump(_Stored(weather=self.weather, prices=self.prices))

    @classmethod
    def restore(cls, data: Mapping[str, Any]) -> Self:
        stored, outlook = parse(_Stored, data, "stored weather and prices"), cls()
        outlook.weather, outlook.prices = stored.weather, stored.prices
        return outlook

    def observe_outdoor(self, reported_at: datetime, celsius: float | None) -> None:
        """Take the outdoor temperature, or None while it is unavailable."""
        self._outdoor_is_live = celsius is not None and _is_plausible(celsius)
        if celsius is not None and self._outdoor_is_live:
            self.weather = OutdoorBook((reported_at.timestamp(), celsius), self.weather.forecast)

    def outdoor_c(self, now: float) -> float | None:
        """Return the outdoor temperature only if it is really being measured."""
        measured = self.weather.measured
        if measured and self._outdoor_is_live and now - measured[0] <= OUTDOOR_STALE_SECONDS:
            return measured[1]
        return None

    def price(self, now: datetime) -> float | None:
        """Return the published price per kWh."""
        price = float(self.prices.billed(self.prices.published(slot_at(now), 1))[0])
        return price if isfinite(price) else None

    def set_forecast(self, points: Iterable[tuple[datetime, float]]) -> None:
        """Take a forecast at any intervals. An empty one leaves the last in place."""
        usable = {when.timestamp(): celsius for when, celsius in points if _is_plausible(celsius)}
        if usable:
            self.weather = replace(self.weather, forecast=tuple(sorted(usable.items())))

    def set_prices(self, first_slot: int, prices: ArrayLike) -> None:
        """Take a tariff's prices per kWh, NaN where unknown. Earlier prices fill the gaps."""
        self.set_signal(first_slot, PriceSignal(np.asarray(prices, float)))

    def set_signal(self, first_slot: int, signal: PriceSignal) -> None:
        """Take an aggregator's prices."""
        known = np.flatnonzero(np.isfinite(signal.prices))
        if not len(known):
            return
        by_slot = self.prices.by_slot.copy()
        slots = (first_slot + known).tolist()
        by_slot.update(zip(slots, signal.prices[known].tolist(), strict=True))
        while (oldest := min(by_slot)) < slots[0] - 3 * DAY_SLOTS:
            del by_slot[oldest]
        book = PriceBook(by_slot, signal.slope, signal.steep_above, signal.steep_slope)
        if book != self.prices:
            self.prices = book

    def set_peak_hours(self, now: datetime, tariff: PeakHours) -> None:
        """Price the next three days by the clock. Call it again at least daily."""
        first_slot = slot_at(now) // DAY_SLOTS * DAY_SLOTS
        slots = range(first_slot, first_slot + 2 * MAX_HORIZON_SLOTS)
        self.set_prices(first_slot, [_two_rate_price(tariff, slot) for slot in slots])


def _is_plausible(outdoor_c: float) -> bool:
    return PLAUSIBLE_OUTDOOR_C[0] <= outdoor_c <= PLAUSIBLE_OUTDOOR_C[1]


def _two_rate_price(tariff: PeakHours, slot: int) -> float:
    local = slot_start(slot).astimezone(ZoneInfo(tariff.timezone))
    if tariff.weekends_off_peak and local.weekday() >= 5:
        return tariff.off_peak_price
    minutes = local.hour * 60 + local.minute + np.arange(SLOT_SECONDS // 60)
    at_peak = np.zeros(len(minutes), bool)
    for start, end in tariff.peaks:
        opens, closes = start.hour * 60 + start.minute, end.hour * 60 + end.minute
        at_peak |= (minutes - opens) % 1440 < (closes - opens) % 1440
    return float(np.where(at_peak, tariff.peak_price, tariff.off_peak_price).mean())
