"""Where a run's base prices come from: a curve with net demand, or a market."""

import logging
from dataclasses import replace
from pathlib import Path

from heatshift.arrays import FloatArray
from heatshift.errors import InputError
from heatshift.formats.demand import read_demand
from heatshift.formats.grid.series import Series
from heatshift.formats.prices import read_prices
from heatshift.prices import KW_PER_MW, CostCurve

from .forecasts import MARKET_PRICES, NET_DEMAND, Forecast, Forecaster, ForecastFile, Quantity
from .run_record import Run
from .service_settings import Settings
from .store import StorageError, Store

_LOGGER = logging.getLogger(__name__)


class BasePrices:
    """`curve` is the one to use with the `latest` forecast, or None on a market."""

    def __init__(self, settings: Settings, store: Store, last_run: Run | None) -> None:
        self.latest: Forecast | None = None
        self._settings = settings
        self._store = store
        self._curve = curve = settings.curve
        if curve is not None and curve.a > 0:
            limit_mw = store.holding("peak_limit_mw", curve.peak_limit_mw)
            self._curve = replace(curve, peak_limit_mw=limit_mw)
        quantity, saved = NET_DEMAND if curve else MARKET_PRICES, store.settings()
        self._kept_name = f"{quantity.setting}_from_file"
        self._stored_kept = dict(saved.get(self._kept_name, []))
        given, file = dict(saved.get(quantity.setting, [])), None
        if path := settings.net_demand_file if curve else settings.price_file:
            file = ForecastFile(path, self._read, self._stored_kept)
        self._last_resort = _net_demand_of(last_run, curve)
        self._forecaster = Forecaster(quantity, file, given)

    @property
    def curve(self) -> CostCurve | None:
        """The curve, without a peak limit that no slot could meet."""
        if self._curve is not None and self.peak_limit_problem:
            return replace(self._curve, peak_limit_mw=None)
        return self._curve

    @property
    def peak_limit_problem(self) -> str | None:
        """Why the peak limit is being ignored, if it is."""
        if self._curve is None or self.latest is None:
            return None
        return _out_of_reach(self._curve.peak_limit_mw, self.latest.values)

    def forecast(self, first_slot: int, slots: int) -> FloatArray:
        """Return net demand in kW or prices for these slots, and make that the `latest`."""
        forecaster = self._forecaster
        self.latest = forecaster.forecast(first_slot, slots)
        if (file := forecaster.file) and file.problem and not file.kept and self._last_resort:
            file.kept = self._last_resort
            self.latest = forecaster.forecast(first_slot, slots)
        self._last_resort = {}
        if forecaster.file is not None and forecaster.file.kept != self._stored_kept:
            try:
                self._store.save_setting(self._kept_name, list(forecaster.file.kept.items()))
                self._stored_kept = dict(forecaster.file.kept)
            except StorageError as error:
                _LOGGER.warning("The forecast will not outlast a restart: %s", error)
        return self.latest.values * (KW_PER_MW if self._curve else 1.0)

    def give(self, quantity: Quantity, first_slot: int, values: FloatArray, slot_now: int) -> None:
        """Store values that overrule the file."""
        if quantity is not self._forecaster.quantity:
            has = "a cost curve, which needs net demand" if self._curve else "market prices"
            raise InputError(f"this aggregator is configured with {has}")
        given = self._forecaster.merged(first_slot, values, slot_now)
        self._store.save_setting(quantity.setting, list(given.items()))
        self._forecaster.given = given

    def set_peak_limit(self, limit_mw: float | None, slot_now: int) -> None:
        """Set or lift the limit on total demand."""
        if self._curve is None or self._settings.curve is None:
            if limit_mw is None:
                return
            raise InputError("a peak limit needs a cost curve: on a market, set the fleet limit")
        curve = replace(self._curve, peak_limit_mw=limit_mw)
        forecast = self.latest or self._forecaster.forecast(slot_now, self._settings.run_slots)
        if problem := _out_of_reach(limit_mw, forecast.values):
            raise InputError(problem)
        self._store.save_setting("peak_limit_mw", [self._settings.curve.peak_limit_mw, limit_mw])
        self._curve = curve

    def _read(self, path: Path) -> Series:
        settings = self._settings
        if self._curve is not None:
            return read_demand(path, settings.timezone, settings.net_demand_options)
        series = read_prices(path, settings.timezone, settings.price_options)
        if series.currency not in (None, settings.currency):
            raise InputError(f"{path} is in {series.currency}, not {settings.currency}")
        return series


def _out_of_reach(limit_mw: float | None, net_demand_mw: FloatArray) -> str | None:
    if limit_mw is None or limit_mw >= (lowest_mw := float(net_demand_mw.min())):
        return None
    return (
        f"a peak limit counts all demand, and net demand alone is never under {lowest_mw:,.6g} MW: "
        f"to keep the homes' own load under {limit_mw:g} MW, set the fleet limit"
    )


def _net_demand_of(run: Run | None, curve: CostCurve | None) -> dict[int, float]:
    """A version 1 ledger holds the file's last good values only in its runs."""
    if run is None or curve is None or not any(run.net_demand_kw):
        return {}
    return {slot: kw / KW_PER_MW for slot, kw in enumerate(run.net_demand_kw, run.first_slot)}
