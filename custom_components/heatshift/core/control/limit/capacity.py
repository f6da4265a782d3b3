"""A capacity tariff, which bills the highest mean load of any quarter hour or hour in a month."""

from dataclasses import dataclass
from datetime import datetime, tzinfo
from math import inf

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...slots import SLOT_SECONDS
from ..record import LONGEST_STEP_SECONDS
from .home_state import HomeState

# Meters report late and heaters stop late, and a limit that follows the peak must not creep.
_AIM = 0.97
# What is left of a period's energy is not spent in a burst shorter than this.
_SHORTEST_SECONDS = 300


@dataclass(frozen=True)
class CapacityLimit:
    """The most that a home may draw on average over each period of 15 or 60 `minutes`.

    If it `follows_peak`, it rises to the highest mean that this month has already had.
    """

    kw: float
    minutes: int = 60
    follows_peak: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.kw < inf:
            raise InputError(f"a capacity limit must be 0 kW or more, not {self.kw}")
        if self.minutes not in (15, 60):
            raise InputError(f"a capacity limit is for 15 or 60 minutes, not {self.minutes}")


class Capacity:
    """Counts the energy of the period under way, and spreads what is left over the rest of it."""

    def __init__(self, limit: CapacityLimit, state: HomeState) -> None:
        self.limit = limit
        self._state = state
        self._seconds = 60 * limit.minutes
        self._used_kw_seconds = self._assumed_kw_seconds = 0.0
        self._held: tuple[float, float] | None = None

    @property
    def kw(self) -> float:
        """The limit in force."""
        return max(self.limit.kw, self._state.month_peak_kw if self.limit.follows_peak else 0.0)

    def observe(self, now: float, import_kw: float, zone: tzinfo) -> None:
        """Take what the home draws from the grid from now on."""
        held, self._held = self._held, (now, import_kw)
        began = now // self._seconds * self._seconds
        if held is None or not 0 <= now - held[0] <= LONGEST_STEP_SECONDS:
            # Of time that was not seen, assume that it used its share and no more.
            self._enter_month(began, zone)
            self._used_kw_seconds = 0.0
            self._assumed_kw_seconds = _AIM * self.kw * (now - began)
            return
        then, held_kw = held
        if then < began:
            ended = (then // self._seconds + 1) * self._seconds
            mean_kw = (self._used_kw_seconds + held_kw * (ended - then)) / self._seconds
            self._state.month_peak_kw = max(self._state.month_peak_kw, mean_kw)
            self._enter_month(began, zone)
            self._used_kw_seconds = self._assumed_kw_seconds = 0.0
        self._used_kw_seconds += held_kw * (now - max(then, began))

    def _enter_month(self, moment: float, zone: tzinfo) -> None:
        if (month := f"{datetime.fromtimestamp(moment, zone):%Y-%m}") != self._state.month:
            self._state.month = month
            self._state.month_peak_kw = 0.0

    def allowed_kw(self, now: float) -> float:
        """Return the load that would just use up the period's energy.

        Energy is saved up before it is spent, since a cooker may yet come on.
        """
        left_seconds = self._seconds - now % self._seconds
        left = _AIM * self.kw * self._seconds - self._used_kw_seconds - self._assumed_kw_seconds
        if left_seconds >= _SHORTEST_SECONDS or left < _AIM * self.kw * left_seconds:
            return max(left / left_seconds, 0.0)
        return min(left / left_seconds, self.kw * self._seconds / _SHORTEST_SECONDS)

    def room_kw(self, first_slot: int, other_kw: FloatArray, largest_kw: float) -> FloatArray:
        """Return what plans may draw in each slot, beside some other load.

        Where a heater is too large for that, an hour's energy is gathered into its last slots.
        """
        room_kw = np.maximum(_AIM * self.kw - other_kw, 0.0)
        slots = self._seconds // SLOT_SECONDS
        later_slots = slots - 1 - (first_slot + np.arange(len(room_kw))) % slots
        gathered_kw = np.clip(slots * room_kw - later_slots * largest_kw, 0.0, largest_kw)
        return np.where(room_kw < largest_kw, gathered_kw, room_kw)
