"""Home Assistant's state changes as a log, whether from a download or from the recorder."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ..log import ThermalLog
from ..tables.time_zones import DAY

STEP_SECONDS = 300
# Ten years. A longer span is a wrong date, and its rows would fill the memory.
MAX_DAYS = 3660
# A hub that is off records nothing, and so looks like a home in which nothing changes.
MAX_SILENCE_SECONDS = DAY

# Defrosting is part of a heat pump's running time; cooling and drying are outside the model.
_HEAT_BY_ACTION = {
    **dict.fromkeys(("heating", "preheating", "defrosting"), 1.0),
    **dict.fromkeys(("idle", "off", "fan"), 0.0),
}
_HEAT_BY_STATE = {"on": 1.0, "off": 0.0}


def heat_of(state: str, hvac_action: str | None = None) -> float:
    """Return 1, 0 or NaN (unknown) for a switch's state, or a climate entity's mode and action."""
    if hvac_action and state.lower() not in ("unavailable", "unknown"):
        return _HEAT_BY_ACTION.get(hvac_action.lower(), math.nan)
    return _HEAT_BY_STATE.get(state.lower(), math.nan)


@dataclass(frozen=True, eq=False)
class Changes:
    """Values that each hold until the next, at epoch seconds in order. NaN means unavailable."""

    time: FloatArray
    values: FloatArray

    @classmethod
    def of(cls, changes: Iterable[tuple[float, float]]) -> "Changes":
        """Build from (time, value) pairs in any order."""
        time, values = np.array(list(changes), float).reshape(-1, 2).T
        return cls.in_order(time, values)

    @classmethod
    def in_order(cls, time: FloatArray, values: FloatArray) -> "Changes":
        """Build from arrays in any order."""
        order = np.argsort(time, kind="stable")
        return cls(time[order], np.where(np.isfinite(values), values, np.nan)[order])

    def at(self, moments: FloatArray) -> FloatArray:
        """Return the value in force at each moment."""
        return np.append(np.nan, self.values)[np.searchsorted(self.time, moments, side="right")]

    def mean_between(self, edges: FloatArray) -> FloatArray:
        """Return the time-weighted mean between each two edges, if at least half of it is known."""
        cuts = np.union1d(edges, self.time[(edges[0] < self.time) & (self.time < edges[-1])])
        values, seconds = self.at(cuts[:-1]), np.diff(cuts)
        step = np.searchsorted(edges, cuts[:-1], side="right") - 1
        known = np.bincount(step, seconds * ~np.isnan(values), len(edges) - 1)
        total = np.bincount(step, seconds * np.nan_to_num(values), len(edges) - 1)
        return total / np.where(known >= np.diff(edges) / 2, known, np.nan)


def grid(start: float, end: float) -> FloatArray:
    """Return the five-minute marks from `start` to `end`."""
    if end - start > MAX_DAYS * DAY:
        raise InputError(f"the history spans over {MAX_DAYS:,} days, the limit")
    first, last = math.ceil(start / STEP_SECONDS), math.floor(end / STEP_SECONDS)
    return np.arange(first, last + 1.0) * STEP_SECONDS


def log_from_changes(
    indoor: Sequence[Changes],
    heat: Changes,
    outdoor: Changes | None,
    end: float,
    timezone: str = "UTC",
    *,
    sun: Changes | None = None,
    power: Changes | None = None,
) -> ThermalLog:
    """Return a five-minute log from the first indoor reading to `end`; empty if there is none.

    Units are Celsius, W/m² and kW. Several indoor sensors are averaged, and the mean is unknown
    while any of them is, because a mean of fewer sensors would jump with no heat to explain it.
    """
    sensors = [sensor for sensor in indoor if not np.isnan(sensor.values).all()]
    if not sensors or not len(time := grid(max(s.time[0] for s in sensors), end)):
        nothing = np.empty(0)
        return ThermalLog(nothing, nothing, nothing, nothing, timezone=timezone)
    return ThermalLog(
        time,
        np.mean([sensor.at(time) for sensor in sensors], axis=0),
        np.full(len(time), np.nan) if outdoor is None else outdoor.at(time),
        np.append(heat.mean_between(time), np.nan),
        timezone=timezone,
        sun_w_m2=None if sun is None else np.append(sun.mean_between(time), np.nan),
        power_kw=None if power is None else np.append(power.mean_between(time), np.nan),
    )
