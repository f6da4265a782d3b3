"""The weather and prices that all of a home's zones share, and what stands in when they fail."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import isfinite
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import FloatArray
from ...formats.grid.surcharges import Surcharges
from ...learning.sun import SUN_RANGE_W_M2
from ...plausible import OUTDOOR_RANGE_C
from ...prices import PriceSignal
from ...slots import MAX_HORIZON_SLOTS, SLOT_SECONDS, SLOTS_PER_DAY, slot_at
from ..stored import dump, parse
from ..wishes.settings import PeakHours
from .price_book import PriceBook, billed_prices
from .weather_books import OutdoorBook, SunBook

# Weather services report as seldom as this.
OUTDOOR_STALE_SECONDS = 3 * 3600
# The sun moves on whether or not anything reports it.
SUN_STALE_SECONDS = 3900
# More than any building that a hub runs, so this is a meter or a limit in watts.
MOST_HOME_KW = 2000.0


@dataclass
class _Stored:
    version: Literal[1] = 1
    weather: OutdoorBook = field(default_factory=OutdoorBook)
    prices: PriceBook = field(default_factory=PriceBook)
    sun: SunBook = field(default_factory=SunBook)
    export_prices: PriceBook = field(default_factory=PriceBook)
    solar: SunBook = field(default_factory=SunBook)


class Outlook:
    """What a home knows of the hours ahead. Its books are replaced, never changed."""

    def __init__(self) -> None:
        self.weather = OutdoorBook()
        self.prices = PriceBook()
        self.sun = SunBook()
        self.export_prices = PriceBook()
        self.solar = SunBook()
        """The home's own generation, in watts."""
        self.surcharges: Surcharges | None = None
        """VAT and fees, which are added to prices as they arrive. Set them first."""
        self._outdoor_is_live = False

    def dump(self) -> dict[str, Any]:
        """Return, as JSON data, what `restore` takes."""
        return dump(_Stored(1, self.weather, self.prices, self.sun, self.export_prices, self.solar))

    @classmethod
    def restore(cls, data: Mapping[str, Any]) -> Self:
        """Rebuild an outlook from its `dump`."""
        stored, outlook = parse(_Stored, data, "stored weather and prices"), cls()
        outlook.weather, outlook.prices, outlook.sun = stored.weather, stored.prices, stored.sun
        outlook.export_prices = stored.export_prices
        outlook.solar = stored.solar
        return outlook

    def observe_outdoor(self, reported_at: datetime, celsius: float | None) -> None:
        """Take the outdoor temperature, or None while it is unavailable."""
        self._outdoor_is_live = celsius is not None and _is_plausible(celsius)
        if celsius is not None and self._outdoor_is_live:
            self.weather = OutdoorBook(
                (reported_at.timestamp(), float(celsius)), self.weather.forecast
            )

    def outdoor_c(self, now: float) -> float | None:
        """Return the outdoor temperature only if it is really being measured."""
        measured = self.weather.measured
        if measured and self._outdoor_is_live and now - measured[0] <= OUTDOOR_STALE_SECONDS:
            return measured[1]
        return None

    def observe_sun(self, now: datetime, w_per_m2: float | None) -> None:
        """Take the irradiance on the horizontal, or None while it is unknown."""
        if w_per_m2 is not None and _is_plausible(w_per_m2, SUN_RANGE_W_M2):
            self.sun = SunBook((now.timestamp(), max(float(w_per_m2), 0.0)), self.sun.forecast)

    def sun_w_m2(self, now: float) -> float | None:
        """Return the irradiance, if it has lately been observed."""
        measured = self.sun.measured
        return measured[1] if measured and abs(now - measured[0]) <= SUN_STALE_SECONDS else None

    def set_sun_forecast(self, points: Iterable[tuple[datetime, float]]) -> None:
        """Take irradiance at intervals of up to three hours. With none, the last stays in place."""
        usable = {
            when.timestamp(): max(float(w_per_m2), 0.0)
            for when, w_per_m2 in points
            if _is_plausible(w_per_m2, SUN_RANGE_W_M2)
        }
        if usable:
            self.sun = replace(self.sun, forecast=tuple(sorted(usable.items())))

    def set_solar_forecast(self, points: Iterable[tuple[datetime, float]]) -> None:
        """Take the home's expected generation in kW. With none, the last stays in place."""
        usable = {
            when.timestamp(): 1000 * float(kw) for when, kw in points if 0 <= kw <= MOST_HOME_KW
        }
        if usable:
            self.solar = replace(self.solar, forecast=tuple(sorted(usable.items())))

    def solar_kw(self, first_slot: int, usual_kw: FloatArray) -> FloatArray:
        """Return the expected generation, which is the usual where no forecast reaches."""
        forecast, slots = self.solar.forecast, len(usual_kw)
        if not forecast:
            return usual_kw
        starts = (first_slot + np.arange(slots)) * SLOT_SECONDS
        # Forecasts leave the nights out.
        forecast_kw = np.nan_to_num(self.solar.over(first_slot, slots)) / 1000
        return np.where(starts < forecast[-1][0], forecast_kw, usual_kw)

    def set_export_prices(self, first_slot: int, prices: ArrayLike) -> None:
        """Take what a kWh earns when it is exported, as `set_prices` but with no surcharges."""
        earned = np.asarray(prices, float)
        self.export_prices = self.export_prices.with_signal(first_slot, PriceSignal(earned), earned)

    def solar_discount(self, slot: int) -> float:
        """Return how much less a kWh of the home's own solar power costs than an imported one."""
        if not self.export_prices.by_slot:
            return 0.0
        earned = float(self.export_prices.expected(slot, 1).prices[0])
        discount = float(self.prices.billed(slot, 1)[0]) - earned
        return discount if isfinite(discount) else 0.0

    def price(self, now: datetime) -> float | None:
        """Return the published price per kWh that the home pays."""
        price = float(self.prices.billed(slot_at(now), 1)[0])
        return price if isfinite(price) else None

    def steering_price(self, now: datetime) -> float | None:
        """Return the price that plans answer to, with an aggregator's spread and penalties."""
        if (slot := slot_at(now)) not in self.prices.by_slot:
            return None
        return float(self.prices.expected(slot, 1).marginal_prices()[0])

    def set_forecast(self, points: Iterable[tuple[datetime, float]]) -> None:
        """Take a forecast at any intervals. An empty one leaves the last in place."""
        usable = {when.timestamp(): celsius for when, celsius in points if _is_plausible(celsius)}
        if usable:
            self.weather = replace(self.weather, forecast=tuple(sorted(usable.items())))

    def set_prices(self, first_slot: int, prices: ArrayLike) -> None:
        """Take a tariff's prices per kWh, NaN where unknown. Earlier prices fill the gaps."""
        billed = self._with_surcharges(first_slot, np.asarray(prices, float))
        self._take(first_slot, PriceSignal(billed), billed)

    def set_signal(self, first_slot: int, signal: PriceSignal) -> None:
        """Take an aggregator's prices. Surcharges go on its billed prices alone."""
        self._take(first_slot, signal, self._with_surcharges(first_slot, billed_prices(signal)))

    def _with_surcharges(self, first_slot: int, prices: FloatArray) -> FloatArray:
        return self.surcharges.added_to(first_slot, prices) if self.surcharges else prices

    def _take(self, first_slot: int, signal: PriceSignal, billed: FloatArray) -> None:
        self.prices = self.prices.with_signal(first_slot, signal, billed)

    def set_peak_hours(self, now: datetime, tariff: PeakHours) -> None:
        """Price the next three days by the clock. Call it again at least daily."""
        first_slot = slot_at(now) // SLOTS_PER_DAY * SLOTS_PER_DAY
        self.set_prices(first_slot, tariff.rates.over(first_slot, 2 * MAX_HORIZON_SLOTS))


def _is_plausible(value: float, limits: tuple[float, float] = OUTDOOR_RANGE_C) -> bool:
    return limits[0] <= value <= limits[1]
