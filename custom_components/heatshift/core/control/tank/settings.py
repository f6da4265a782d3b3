"""What a household sets for a tank, what it wishes of it, and what is read from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal, Self

from pydantic import Field

from ..devices.readings import HeaterReading, SensorReading
from ..stored import parse
from ..wishes.settings import Chosen, Timezone

KWH_PER_LITRE_K = 4.18 / 3600
MAINS_C = 10.0
TAP_C = 40.0
# The water under an element is never heated.
_HEATED_SHARE = 0.9
# Hot and cold water mix where they meet, so about this much of a tank ends up too cool for a tap.
_MIXED_SHARE = 0.3


class TankSettings(Chosen):
    """A tank's size and element. `thermostat_c` is what its own thermostat is set to.

    `fill_days` is the longest time between two cut-outs of that thermostat.
    """

    version: Literal[1] = 1
    timezone: Timezone = "UTC"
    litres: float = Field(ge=30, le=2000)
    power_kw: float = Field(ge=0.3, le=50)
    thermostat_c: float = Field(ge=40, le=90)
    fill_days: float = Field(default=2, ge=0.5, le=7)
    stale_minutes: float = Field(default=120, ge=5, le=1440)

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> Self:
        """Read settings, raising an `InputError` that names the first thing wrong with them."""
        return parse(cls, data, "tank settings")

    @property
    def capacity_kwh(self) -> float:
        """What heats it from cold to cut-out."""
        return self._kwh_per_k * (self.thermostat_c - MAINS_C)

    @property
    def usable_kwh(self) -> float:
        """What can be drawn from a full tank before a tap runs cool."""
        return self.capacity_kwh - _MIXED_SHARE * self._kwh_per_k * (TAP_C - MAINS_C)

    @property
    def _kwh_per_k(self) -> float:
        return _HEATED_SHARE * self.litres * KWH_PER_LITRE_K

    def seconds_to_give(self, kwh: float) -> float:
        """Return how long the element takes to give some heat."""
        return 3600 * kwh / self.power_kw


class TankMode(StrEnum):
    """Who decides when a tank heats: its plan, its own thermostat, or nobody."""

    PLANNED = "planned"
    ALWAYS_ON = "always_on"
    OFF = "off"


@dataclass(frozen=True)
class TankWishes:
    """What the household has asked for. Times are seconds since the epoch."""

    mode: TankMode = TankMode.PLANNED
    heats_now: bool = False
    full_by: float | None = None
    away_until: float | None = None

    @property
    def deadlines(self) -> list[float]:
        """The times at which it must be full."""
        return [moment for moment in (self.full_by, self.away_until) if moment is not None]


@dataclass(frozen=True)
class TankReadings:
    """A tank as it is now: its switch and meter, None while unavailable, and any sensor."""

    heater: HeaterReading | None
    sensor: SensorReading | None = None
