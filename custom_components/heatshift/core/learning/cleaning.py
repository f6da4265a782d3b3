"""A history made fit to learn from: spikes removed, short gaps bridged, bad stretches marked."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..plausible import OUTDOOR_RANGE_C
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from . import signals, sun
from .history import History
from .home_model import HomeModel

_LONGEST_INDOOR_STEP_S = 9 * SLOT_SECONDS
_LONGEST_HEAT_STEP_S = 3 * SLOT_SECONDS
_MOST_DRAW = 10.0  # Backup heat can draw several times the compressor's rating.
# An inverter holds a part load for hours, and its draw leaps only a few times a day.
_PART_LOAD, _LEAP = 0.8, 0.3
_FLAT_OUT = 0.9
# A room that cools this far through this long a run has a dead heater or an open door.
_FAILURE_SLOTS = 3 * SLOTS_PER_HOUR
_FAILURE_DROP_K = 1.0


@dataclass(frozen=True, eq=False)
class CleanHistory:
    """`measured_c` has the readings that stand; the other series also bridge short gaps."""

    first_slot: int
    measured_c: FloatArray
    indoor_c: FloatArray
    outdoor_c: FloatArray
    heat: FloatArray
    is_heat_pump: bool
    sun_kw_m2: FloatArray
    usual_sun_w_m2: tuple[float, ...]
    gains_at_part_load: bool = True

    @classmethod
    def for_model(cls, model: HomeModel, history: History) -> Self:
        """Clean a history as the one that a model was fitted to."""
        return cls.of(history, model.cop is not None, model.usual_sun_w_m2)

    @classmethod
    def of(
        cls,
        history: History,
        is_heat_pump: bool = False,
        usual_sun_w_m2: tuple[float, ...] | None = None,
    ) -> Self:
        """Clean a history. Unknown sun is taken as usual: by default, as usual in this history."""
        if usual_sun_w_m2 is None and history.sun_w_m2 is not None:
            usual_sun_w_m2 = sun.usual_by_hour(history.first_slot, sun.credible(history.sun_w_m2))
        heat = np.clip(history.heat, 0, _MOST_DRAW if is_heat_pump else 1)
        time = np.arange(len(history), dtype=float) * SLOT_SECONDS
        measured_c = signals.without_spikes(time, history.indoor_c, signals.INDOOR_RANGE_C)
        outdoor_c = signals.without_spikes(time, history.outdoor_c, OUTDOOR_RANGE_C)
        return cls(
            history.first_slot,
            measured_c,
            signals.interpolate(time, time, measured_c, _LONGEST_INDOOR_STEP_S),
            signals.interpolate(time, time, outdoor_c, signals.LONGEST_OUTDOOR_STEP_S),
            signals.interpolate(time, time, heat, _LONGEST_HEAT_STEP_S),
            is_heat_pump,
            sun.filled(history.first_slot, len(history), history.sun_w_m2, usual_sun_w_m2 or ()),
            usual_sun_w_m2 or (),
        )

    @cached_property
    def complete(self) -> BoolArray:
        """For each step from one slot's start to the next, whether all about it is known."""
        return np.isfinite(np.diff(self.indoor_c) + self.outdoor_c[:-1] + self.heat[:-1])

    @cached_property
    def usable(self) -> BoolArray:
        """The complete steps, less those in which a heater ran for hours and the room cooled."""
        usable = self.complete.copy()
        flat_out = usable & (self.heat[:-1] >= _FLAT_OUT)
        runs = np.flatnonzero(np.diff(np.r_[False, flat_out, False])).reshape(-1, 2)
        for start, end in runs[runs[:, 1] - runs[:, 0] >= _FAILURE_SLOTS]:
            change_k = self.indoor_c[start : end + 1] - self.indoor_c[start]
            coldest = change_k.argmin()
            if coldest >= _FAILURE_SLOTS and change_k[coldest] <= -_FAILURE_DROP_K:
                usable[start : start + coldest] = False
        return usable

    @property
    def days(self) -> float:
        """How much of the history is complete."""
        return float(self.complete.sum() / SLOTS_PER_DAY)

    @cached_property
    def is_single_speed(self) -> bool:
        """Whether it is a heat pump that meets a part load by stopping and starting."""
        running = self.complete & (self.heat[:-1] > 0)
        if not self.is_heat_pump or not running.any():
            return False
        draw, change = self.heat[:-1][running], np.abs(np.diff(self.heat))[running]
        full = np.quantile(draw, _FLAT_OUT)
        holds_part_load = (draw < _PART_LOAD * full) & (change < _LEAP * full)
        return bool((change >= _LEAP * full).sum() > holds_part_load.sum())

    @cached_property
    def _held_c(self) -> FloatArray:
        return signals.hold_through_gaps(self.indoor_c)

    def mass_c(self, mass_rate: float) -> FloatArray:
        """Return the mass temperature at each slot's start, from the first day's mean indoors."""
        start_c = float(self._held_c[:SLOTS_PER_DAY].mean())
        return signals.low_pass(self._held_c[:-1], mass_rate, start_c)
