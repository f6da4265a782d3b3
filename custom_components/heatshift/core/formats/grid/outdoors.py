"""Outdoor temperature and sunshine over time, whichever file they came from."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS
from ..tables.time_zones import DAY, HOUR, usual_step
from .series import require_cover

# Stations that report only at the main synoptic hours are six hours apart.
MAX_BRIDGE_SECONDS = 6 * HOUR
_YEAR = 365 * DAY


@dataclass(frozen=True, eq=False)
class Weather:
    """Outdoor readings at rising times (epoch seconds), joined by straight lines.

    `sunshine` is the mean W/m² over the step that ends at each time, as Open-Meteo gives it.
    A typical year's readings repeat every year.
    """

    time: FloatArray
    outdoor_c: FloatArray
    source: str
    sunshine: FloatArray | None = None
    timezone: str = "UTC"
    notes: tuple[str, ...] = ()
    is_typical: bool = False

    @property
    def first_slot(self) -> int:
        """The first slot that begins at or after the first reading."""
        return math.ceil(float(self.time[0]) / SLOT_SECONDS)

    @property
    def end_slot(self) -> int:
        """The first slot that runs past the last reading's step."""
        return math.floor((float(self.time[-1]) + _step(self.time)) / SLOT_SECONDS)

    def at(self, moments: FloatArray) -> FloatArray:
        """Return the temperature at each moment, or NaN where no reading is near enough."""
        return _interpolate(self.time, self.outdoor_c, self._own_time(moments))

    def over_or_nan(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's mean temperature, or NaN where it is unknown."""
        minutes = first_slot * SLOT_SECONDS + np.arange(30.0, slots * SLOT_SECONDS, 60)
        means: FloatArray = self.at(minutes).reshape(slots, SLOT_SECONDS // 60).mean(axis=1)
        return means

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's mean temperature, or raise an error that names what is missing."""
        span = (self.time[0], self.end_slot * SLOT_SECONDS)
        values = self.over_or_nan(first_slot, slots)
        return require_cover(values, first_slot, self.source, span, self.timezone)

    def sunshine_over(self, first_slot: int, slots: int) -> FloatArray | None:
        """Return each slot's sunshine in W/m², 0 where unknown, or None if the file has none."""
        sunshine = self.sunshine_at((first_slot + np.arange(slots) + 0.5) * SLOT_SECONDS)
        return None if sunshine is None else np.nan_to_num(sunshine)

    def sunshine_at(self, moments: FloatArray) -> FloatArray | None:
        """Return W/m² at each moment, NaN where unknown, or None if the file has no sunshine."""
        if self.sunshine is None:
            return None
        return _interpolate(
            self.time - _step(self.time) / 2, self.sunshine, self._own_time(moments)
        )

    def _own_time(self, moments: FloatArray) -> FloatArray:
        """Move moments to the same time of a typical year. A leap year's last day is its first."""
        if not self.is_typical:
            return moments
        new_years = np.append(moments, self.time[0] + DAY).astype("M8[s]").astype("M8[Y]")
        starts = new_years.astype("M8[s]").astype(float)
        moved: FloatArray = (moments - starts[:-1] + starts[-1] - self.time[0]) % _YEAR
        return np.where(moved > _YEAR - HOUR, moved - _YEAR, moved) + float(self.time[0])


def _step(time: FloatArray) -> float:
    return min(usual_step(time), MAX_BRIDGE_SECONDS)


def _interpolate(time: FloatArray, values: FloatArray, moments: FloatArray) -> FloatArray:
    """Join readings up to six hours apart, and let the first and last stand for one more step."""
    step = _step(time)
    knots = np.concatenate(([time[0] - min(step, HOUR)], time, [time[-1] + step]))
    before = np.clip(np.searchsorted(knots, moments, side="right") - 1, 0, len(knots) - 2)
    bridged = (np.diff(knots)[before] <= MAX_BRIDGE_SECONDS) | (moments == knots[before])
    inside = (knots[0] <= moments) & (moments <= knots[-1])
    return np.where(bridged & inside, np.interp(moments, time, values), np.nan)
