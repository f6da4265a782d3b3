"""The weather, and the grid or tariff, that every case of a season shares."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
from numpy.random import Generator

from heatshift.arrays import FloatArray
from heatshift.errors import InputError
from heatshift.formats.demand import Demand
from heatshift.formats.grid.series import Series
from heatshift.formats.tables.time_zones import find_zone
from heatshift.formats.weather import Weather
from heatshift.prices import KW_PER_MW, CostCurve
from heatshift.slots import (
    MAX_HORIZON_SLOTS,
    SLOT_HOURS,
    SLOTS_PER_DAY,
    SLOTS_PER_HOUR,
    slot_at,
    slot_start,
)

from ..scenarios import OUTDOOR_C, Scenario, make_fleet
from ..terms import Feeders, FleetTerms

STEPS_PER_SLOT = 3
STEP_MINUTES = 60 * SLOT_HOURS / STEPS_PER_SLOT
LEARNING_DAYS = 7
FIRST_DAY = date(2025, 1, 6)
FORECAST_EVERY_SLOTS = 6 * SLOTS_PER_HOUR
# A forecast's error, as a standard deviation: at once, and more for each day ahead.
FORECAST_ERROR_K = 0.8
FORECAST_ERROR_K_PER_DAY = 0.7
# A hub knows the sun from cloud cover alone, so it is out by a factor: now, and in a forecast.
SUN_ERROR, SUN_FORECAST_ERROR = 0.2, 0.35
DEFAULT_HEADROOM = 0.1
"""The share of each limit that is kept back from plans, for the load that no plan foresaw."""
_W_PER_KW = 1000
_LOOKAHEAD_SLOTS = MAX_HORIZON_SLOTS + FORECAST_EVERY_SLOTS


@dataclass(frozen=True, eq=False)
class PowerSystem:
    """A grid whose prices answer to demand."""

    net_demand_kw: FloatArray
    curve: CostCurve


@dataclass(frozen=True, eq=False)
class Conditions:
    """Slot by slot from `first_slot`. Arrays run on past `slots`, so that plans can look ahead.

    `market` is a grid whose prices answer to demand, or a tariff's prices per kWh. With
    `terms`, an aggregator coordinates the homes on a tariff too.
    """

    first_slot: int
    slots: int
    timezone: str
    outdoor_c: FloatArray
    sunshine_kw_per_m2: FloatArray
    forecast_error_k: FloatArray
    market: PowerSystem | FloatArray
    terms: FleetTerms | None = None
    headroom: float = DEFAULT_HEADROOM

    @property
    def has_aggregator(self) -> bool:
        """Whether Heatshift's homes take turns."""
        return self.terms is not None or isinstance(self.market, PowerSystem)

    def feeders(self, homes: int) -> Feeders | None:
        """Return the feeders over the season and beyond, with other load by the local clock."""
        zone, slots = find_zone(self.timezone), self.first_slot + np.arange(len(self.outdoor_c))
        clocks = [slot_start(slot).astimezone(zone) for slot in slots.tolist()]
        hours = np.array([clock.hour + clock.minute / 60 for clock in clocks]) + SLOT_HOURS / 2
        return self.terms.feeders(homes, hours) if self.terms else None

    @property
    def scored(self) -> slice:
        """The slots after the first week."""
        return slice(LEARNING_DAYS * SLOTS_PER_DAY, self.slots)

    def forecast(self, index: int) -> list[tuple[datetime, float]]:
        """Return the hourly forecast that is issued in a slot."""
        errors = self.forecast_error_k[index // FORECAST_EVERY_SLOTS]
        indices = range(index, index + MAX_HORIZON_SLOTS + 1, SLOTS_PER_HOUR)
        return [
            (slot_start(self.first_slot + ahead), float(self.outdoor_c[ahead] + error))
            for ahead, error in zip(indices, errors, strict=True)
        ]

    def sun_seen(self, index: int) -> float:
        """Return the sunshine in a slot as a hub would estimate it, in W/m2."""
        return float(self._sun_with_error(index, 1, SUN_ERROR)[0])

    def sun_forecast(self, index: int) -> list[tuple[datetime, float]]:
        """Return the hourly forecast of sunshine that is issued in a slot, in W/m2."""
        told = self._sun_with_error(index, MAX_HORIZON_SLOTS + 1, SUN_FORECAST_ERROR).tolist()
        hours = range(0, len(told), SLOTS_PER_HOUR)
        return [(slot_start(self.first_slot + index + ahead), told[ahead]) for ahead in hours]

    def _sun_with_error(self, index: int, slots: int, error: float) -> FloatArray:
        # Cloud that is misjudged stays misjudged for some hours.
        rng = np.random.default_rng([self.first_slot + index - index % SLOTS_PER_HOUR, slots])
        factor = np.exp(error * wander(rng, (slots,), 6 * SLOTS_PER_HOUR) - error**2 / 2)
        return np.asarray(_W_PER_KW * self.sunshine_kw_per_m2[index : index + slots] * factor)


def wander(rng: Generator, shape: tuple[int, ...], memory_steps: float) -> FloatArray:
    """Return noise of unit variance that forgets, along the last axis, over so many steps."""
    keep = np.exp(-1 / memory_steps)
    noise = rng.normal(size=shape)
    for step in range(1, shape[-1]):
        noise[..., step] = keep * noise[..., step - 1] + np.sqrt(1 - keep**2) * noise[..., step]
    return noise


def forecast_errors(rng: Generator, issues: int) -> FloatArray:
    """Return each forecast's hourly errors."""
    days_ahead = np.arange(MAX_HORIZON_SLOTS // SLOTS_PER_HOUR + 1) / 24
    spread = FORECAST_ERROR_K + FORECAST_ERROR_K_PER_DAY * days_ahead
    return wander(rng, (issues, len(days_ahead)), memory_steps=12) * spread


def make_conditions(
    homes: int,
    days: int,
    seed: int,
    *,
    weather: Weather | None = None,
    market: Demand | Series | None = None,
    start: date | None = None,
    timezone: str | None = None,
    terms: FleetTerms | None = None,
    headroom: float = DEFAULT_HEADROOM,
) -> Conditions:
    """Take what the files give, and make up a British January for the rest."""
    rng = np.random.default_rng([seed, 0])
    timezone = timezone or (market.timezone if market else "UTC")
    first_slot = _first_midnight([f for f in (weather, market) if f is not None], start, timezone)
    slots = days * SLOTS_PER_DAY
    errors = forecast_errors(rng, slots // FORECAST_EVERY_SLOTS)
    outdoor_c, sunshine = _january(rng, slots + _LOOKAHEAD_SLOTS)
    if weather is not None:
        outdoor_c = _with_lookahead(weather, first_slot, slots)
        if (measured := weather.sunshine_over(first_slot, len(outdoor_c))) is not None:
            sunshine = np.maximum(measured, 0.0) / _W_PER_KW
    is_tariff = market is not None and not isinstance(market, Demand)
    values = None if market is None else _with_lookahead(market, first_slot, slots)
    priced = values if is_tariff and values is not None else _grid(homes, values, slots)
    return Conditions(
        first_slot, slots, timezone, outdoor_c, sunshine, errors, priced, terms, headroom
    )


def _first_midnight(files: list[Weather | Series], start: date | None, timezone: str) -> int:
    """Return the start date's first slot; by default the first local midnight in every file."""
    zone = find_zone(timezone)
    if start is None and files:
        latest = slot_start(max(file.first_slot for file in files)).astimezone(zone)
        start = latest.date() + timedelta(days=latest.time() != time.min)
    return slot_at(datetime.combine(start or FIRST_DAY, time.min, zone))


def _with_lookahead(file: Weather | Series, first_slot: int, slots: int) -> FloatArray:
    """The season must be covered. Beyond it, a day that the file lacks repeats the one before."""
    ahead = file.over_or_nan(first_slot + slots, _LOOKAHEAD_SLOTS)
    values = np.concatenate((file.over(first_slot, slots), ahead))
    for index in np.flatnonzero(np.isnan(values)):
        values[index] = values[index - SLOTS_PER_DAY]
    return values


def _january(rng: Generator, slots: int) -> tuple[FloatArray, FloatArray]:
    """Return the scenarios' daily cycle with cold and mild spells, and eight hours of weak sun."""
    outdoor_c = np.resize(OUTDOOR_C, slots) + 3 * wander(rng, (slots,), 3 * SLOTS_PER_DAY)
    hour = (np.arange(slots) + 0.5) * SLOT_HOURS % 24
    clear_sky = 0.3 * np.sin(np.pi * np.clip((hour - 8) / 8, 0, 1))
    return outdoor_c, clear_sky * np.clip(
        0.5 + 0.3 * wander(rng, (slots,), SLOTS_PER_DAY / 2), 0.1, 1
    )


def _grid(homes: int, demand_mw: FloatArray | None, slots: int) -> PowerSystem:
    """Return the `masonry` grid, with a real demand file's shape at the same mean if given."""
    fleet = make_fleet(Scenario.MASONRY, homes)
    usual_kw = fleet.net_demand_mw * KW_PER_MW
    if demand_mw is None:
        return PowerSystem(np.resize(usual_kw, slots + _LOOKAHEAD_SLOTS), fleet.curve)
    if not (mean_mw := demand_mw[:slots].mean()) > 0:
        raise InputError("net demand must be above 0 on average, as it is scaled by its mean")
    return PowerSystem(demand_mw * usual_kw.mean() / mean_mw, fleet.curve)
