"""How much heat leaves a tank at each hour of the day, learned from the energy between fills."""

from calendar import SATURDAY
from dataclasses import dataclass, field
from datetime import datetime
from math import exp
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS
from ..wishes.settings import DAY_SECONDS
from .settings import TankSettings

_HOURS = 24
# Working days come first, and then the weekend.
_BINS = 2 * _HOURS
# A tank is bought to last about a day, and homes wash in the morning and the evening.
_USUAL_TANKS_A_DAY = 0.9
_USUAL_SHAPE = np.interp(range(_HOURS), (0, 5, 7, 10, 16, 19, 21, 23), (1, 1, 8, 3, 2, 6, 6, 2))
_USUAL_SHARES = _USUAL_SHAPE / _USUAL_SHAPE.sum()
# The usual counts for as much as this many days of the home's own.
_USUAL_DAYS = 1.0
# And the habits of all days count for as much as this many of one kind.
_ANY_DAYS = 2.0
# The share of each hour's use that may come in the hour before, and in the hour after.
_BLUR = 0.15
# A tank of energy label C loses about this share of its heat in a day.
STANDING_LOSS_A_DAY = 0.13
_LEARNING_SECONDS = 5 * DAY_SECONDS
_MEMORY_SECONDS = 28 * DAY_SECONDS
# Heat is put back after it has been drawn.
REFILL_LAG_SECONDS = 1800
# Use comes in lumps, so its variance is its mean times about a shower.
_USUAL_LUMP_KWH = 1.2
# The large ones are rare, so their size is learned over this many days.
_LUMP_DAYS = 60
# A stretch with less than this share of the usual use is most likely an absence, and habits that
# forgot the household then would leave it cold on its return.
_ABSENT_SHARE = 0.35
_ABSENT_WEIGHT = 0.1
# Guests stay for a few days.
_SURGE_SECONDS = 2 * DAY_SECONDS
# A surprise is taken for a surge as if it had come over this many days more than it did.
_SURGE_DAYS = 1.5


@dataclass
class Usage:
    """For each local hour of each kind of day, the kWh used and the hours watched. Both fade."""

    kwh: list[float] = field(default_factory=lambda: [0.0] * _BINS)
    hours: list[float] = field(default_factory=lambda: [0.0] * _BINS)
    watched_seconds: float = 0.0
    lump_kwh: float = _USUAL_LUMP_KWH
    surge: float = 1.0
    surge_at: float = 0.0
    """With `surge`, how much more than usual was being used at the last fill."""

    def __post_init__(self) -> None:
        if not len(self.kwh) == len(self.hours) == _BINS:
            raise ValueError(f"use must have {_BINS} hours")
        self._rates: tuple[TankSettings, FloatArray] | None = None

    @property
    def is_learned(self) -> bool:
        """Whether the tank has been watched for long enough to plan."""
        return self.watched_seconds >= _LEARNING_SECONDS

    def hourly_kw(self, settings: TankSettings) -> FloatArray:
        """Return the usual use in each local hour, standing loss included."""
        if self._rates is None or self._rates[0] is not settings:
            usual_kw = _USUAL_TANKS_A_DAY * settings.capacity_kwh * _USUAL_SHARES
            kwh, hours = np.reshape((self.kwh, self.hours), (2, 2, _HOURS))
            any_day_kw = (kwh.sum(0) + _USUAL_DAYS * usual_kw) / (hours.sum(0) + _USUAL_DAYS)
            kw = (kwh + _ANY_DAYS * any_day_kw) / (hours + _ANY_DAYS)
            beside_kw = np.roll(kw, 1, axis=1) + np.roll(kw, -1, axis=1)
            self._rates = settings, ((1 - 2 * _BLUR) * kw + _BLUR * beside_kw).ravel()
        return self._rates[1]

    def daily_kwh(self, settings: TankSettings) -> float:
        """Return the mean use in a day."""
        working_kwh, weekend_kwh = self.hourly_kw(settings).reshape(2, _HOURS).sum(axis=1)
        return float(5 * working_kwh + 2 * weekend_kwh) / 7

    def kw(self, moment: float, settings: TankSettings, away_until: float | None) -> float:
        """Return the use to expect at a moment. A surge fades, from when it was last seen."""
        if moment < (away_until or 0.0):
            return STANDING_LOSS_A_DAY * settings.capacity_kwh / _HOURS
        surge = 1 + (self.surge - 1) * exp(-abs(moment - self.surge_at) / _SURGE_SECONDS)
        return surge * float(self.hourly_kw(settings)[_bin(moment, settings)])

    def kw_by_slot(
        self, start: float, slots: int, settings: TankSettings, away_until: float | None
    ) -> FloatArray:
        """Return the same for some slots from a moment on."""
        middles = (start + (slot + 0.5) * SLOT_SECONDS for slot in range(slots))
        return np.array([self.kw(middle, settings, away_until) for middle in middles])

    def learn(self, began: float, ended: float, kwh: float, settings: TankSettings) -> None:
        """Take the heat that was used between two moments at which the tank was full."""
        seconds = ended - began
        parts = 1 + int(seconds // 600)
        hours = np.zeros(_BINS)
        for part in range(parts):
            moment = ended - part * seconds / parts - REFILL_LAG_SECONDS
            hours[_bin(moment, settings)] += seconds / parts / 3600
        shares_kwh = hours * self.hourly_kw(settings)
        usual_kwh = float(shares_kwh.sum())
        weight = 1.0
        if usual_kwh >= self.lump_kwh and kwh < _ABSENT_SHARE * usual_kwh and self.is_learned:
            weight = _ABSENT_WEIGHT
        self._note_surprise(kwh, usual_kwh, seconds, weight, settings)
        self.surge_at = ended
        kept = exp(-weight * seconds / _MEMORY_SECONDS)
        self.kwh = (kept * np.array(self.kwh) + weight * kwh * shares_kwh / usual_kwh).tolist()
        self.hours = (kept * np.array(self.hours) + weight * hours).tolist()
        self._rates = None

    def _note_surprise(
        self, kwh: float, usual_kwh: float, seconds: float, weight: float, settings: TankSettings
    ) -> None:
        if not self.is_learned:
            return
        day_kwh = self.daily_kwh(settings)
        surge = 1 + (self.surge - 1) * exp(-seconds / _SURGE_SECONDS)
        self.surge = max(
            surge + (kwh - surge * usual_kwh) / (usual_kwh + _SURGE_DAYS * day_kwh), 1.0
        )
        # A short stretch ends when the thermostat says, so its size tells nothing of chance.
        if usual_kwh >= self.lump_kwh:
            lump_kwh = (kwh - usual_kwh) ** 2 / usual_kwh
            remembered_kwh = day_kwh * _LUMP_DAYS
            self.lump_kwh += (
                (lump_kwh - self.lump_kwh) * weight * min(usual_kwh / remembered_kwh, 1)
            )
            self.lump_kwh = min(max(self.lump_kwh, _USUAL_LUMP_KWH / 2), settings.capacity_kwh / 2)


def _bin(moment: float, settings: TankSettings) -> int:
    local = datetime.fromtimestamp(moment, ZoneInfo(settings.timezone))
    return local.hour + (_HOURS if local.weekday() >= SATURDAY else 0)
