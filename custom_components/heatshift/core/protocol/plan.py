"""A home's schedules as arrays, and their form on the wire."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..slots import MAX_HORIZON_SLOTS
from .messages import MAX_ZONE_KW, MAX_ZONES, ROUNDING_KW, Zone

ZoneLoad: TypeAlias = NDArray[Any]
"""A zone's load by slot: booleans for on and off at its rated power, or floats in kW."""

# Enough for the levels of any heater to be exact, and few enough to keep messages short.
_MOST_LAYERS = 8
_TO_DIGITS = bytes.maketrans(b"\0\1", b"01")
_FROM_DIGITS = bytes.maketrans(b"01", b"\0\1")


def to_digits(schedule: ZoneLoad) -> str:
    """Return a 1 for each slot that has any load, and a 0 for the others."""
    return np.asarray(schedule, bool).tobytes().translate(_TO_DIGITS).decode()


def from_digits(digits: str) -> BoolArray:
    """Return the on/off schedule that digits stand for."""
    return np.frombuffer(digits.encode().translate(_FROM_DIGITS), bool)


def load_kw(power_kw: float, schedule: ZoneLoad) -> FloatArray:
    """Return a zone's load in kW, whichever way it is given."""
    return schedule if _is_in_kw(schedule) else np.where(schedule, power_kw, 0.0)


def _is_in_kw(schedule: ZoneLoad) -> bool:
    return np.asarray(schedule).dtype.kind == "f"


def _layers(power_kw: float, load: FloatArray, most: int) -> list[Zone]:
    """Cut a load into on/off heaters that add up to it, or as nearly as so few of them can.

    An aggregator that knows only on and off then judges a heat pump rightly.
    """
    # Rounding takes away slivers that arithmetic has left between levels.
    load = np.minimum(load.round(6), power_kw)
    tops = sorted({*load.tolist(), power_kw} - {0.0})
    if len(tops) > most:
        load = np.round(load / power_kw * most) / most * power_kw
        tops = sorted({*load.tolist(), power_kw} - {0.0})
    return [
        Zone(power_kw=top - bottom, on=to_digits(load >= top), layer=bool(bottom) or None)
        for bottom, top in zip([0.0, *tops], tops, strict=False)
    ]


@dataclass(frozen=True, eq=False, slots=True)
class Plan:
    """Each zone's rated power and its schedule from `first_slot`, as on/off or in kW."""

    first_slot: int
    power_kw: tuple[float, ...] = ()
    schedules: tuple[ZoneLoad, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.power_kw) == len(self.schedules) <= MAX_ZONES:
            raise InputError(f"a home has at most {MAX_ZONES} zones, each with power and schedule")
        for power_kw, schedule in zip(self.power_kw, self.schedules, strict=True):
            if not 0 < power_kw <= MAX_ZONE_KW:
                raise InputError(f"a heater's power must be above 0 and at most {MAX_ZONE_KW:g} kW")
            if not 0 < len(schedule) == len(self.schedules[0]) <= MAX_HORIZON_SLOTS:
                raise InputError(f"zones must cover the same slots, from 1 to {MAX_HORIZON_SLOTS}")
            if _is_in_kw(schedule) and not (
                schedule.min() >= 0 and schedule.max() <= power_kw + ROUNDING_KW / MAX_ZONES
            ):
                raise InputError(f"a zone's load must be from 0 to its rated {power_kw:g} kW")

    @property
    def end_slot(self) -> int:
        """The first slot that the schedules do not cover."""
        return self.first_slot + (len(self.schedules[0]) if self.schedules else 0)

    def zones(self) -> tuple[Zone, ...]:
        """Return the schedules as on/off heaters, for the wire."""
        zones: list[Zone] = []
        for power_kw, schedule in zip(self.power_kw, self.schedules, strict=True):
            if _is_in_kw(schedule):
                most = min(MAX_ZONES // len(self.schedules), _MOST_LAYERS)
                zones += _layers(float(power_kw), np.asarray(schedule, float), most)
            else:
                zones.append(Zone(power_kw=float(power_kw), on=to_digits(schedule)))
        return tuple(zones)

    def quoted_load_kw(self) -> list[float] | None:
        """Return the whole home's load for the wire, or None if on and off tell it exactly."""
        if not any(map(_is_in_kw, self.schedules)):
            return None
        total_kw: list[float] = np.sum([*map(load_kw, self.power_kw, self.schedules)], 0).tolist()
        return total_kw
