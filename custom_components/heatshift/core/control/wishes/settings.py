"""What a household sets for a zone. Temperatures are Celsius and times are local."""

from collections.abc import Mapping
from datetime import time
from enum import StrEnum
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from ...formats.grid.surcharges import ClockRates, RatePeriod
from ...problem import DEFAULT_ALLOWANCE_K
from ..stored import parse
from .heater import Heater, OtherHeater, settle_heaters

DAY_SECONDS = 86_400


class Preset(StrEnum):
    ASLEEP = "asleep"
    AWAKE = "awake"
    AWAY = "away"


def _is_a_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a timezone") from None
    return name


Timezone = Annotated[str, AfterValidator(_is_a_timezone)]


class Chosen(BaseModel):
    """Something that a household has chosen, which is checked once and never changes."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Band(Chosen):
    """Bounds, and the temperature to aim for if that is not their middle."""

    lower_c: float
    upper_c: float
    target_c: float | None = None

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.lower_c >= self.upper_c:
            raise ValueError("the lower bound must be below the upper bound")
        if not self.lower_c <= self.reference_c <= self.upper_c:
            raise ValueError("the target must lie within the bounds")
        return self

    @property
    def reference_c(self) -> float:
        """The temperature aimed for."""
        return (self.lower_c + self.upper_c) / 2 if self.target_c is None else self.target_c


def _seconds(clock: time) -> int:
    return clock.hour * 3600 + clock.minute * 60 + clock.second


class DayTimes(Chosen):
    """One day's routine. A time earlier than waking falls on the next day, as on a night shift."""

    wake: time
    sleep: time
    leave: time | None = None
    back: time | None = None

    @model_validator(mode="after")
    def _is_a_routine(self) -> Self:
        if (self.leave is None) != (self.back is None):
            raise ValueError("give both the leaving and the returning time, or neither")
        offsets = [offset for offset, _ in self.changes()]
        if offsets != sorted(offsets) or self.wake == self.sleep:
            raise ValueError("times must run in the order wake, leave, return, sleep")
        return self

    def changes(self) -> list[tuple[int, Preset]]:
        """Return each change of preset, in clock seconds after the day's midnight."""
        wake = _seconds(self.wake)
        presets = (Preset.AWAKE, Preset.AWAY, Preset.AWAKE, Preset.ASLEEP)
        clocks = (self.wake, self.leave, self.back, self.sleep)
        return [
            (wake + (_seconds(clock) - wake) % DAY_SECONDS, preset)
            for clock, preset in zip(clocks, presets, strict=True)
            if clock is not None
        ]


class Block(Chosen):
    """A stretch of one weekday (Monday is 0) from a `schedule` helper. 00:00 may end the day."""

    weekday: int = Field(ge=0, le=6)
    start: time
    end: time
    preset: Preset = Preset.AWAKE
    band: Band | None = None

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.span[0] >= self.span[1]:
            raise ValueError("a block must end after it starts")
        return self

    @property
    def span(self) -> tuple[int, int]:
        """The start and end in clock seconds after midnight."""
        ends_day = self.end == time.min or self.end >= time(23, 59, 59)
        return _seconds(self.start), DAY_SECONDS if ends_day else _seconds(self.end)


class ZoneSettings(Chosen):
    """Everything that a household chooses for one zone.

    `blocks`, when given, replace the weekday and weekend times. `override_hours` ends a manual
    change after that long instead of at the next comfort period. `power_kw` is the electrical
    rating of all the zone's heaters together.
    """

    version: Literal[1] = 1
    timezone: Timezone = "UTC"
    power_kw: float = Field(gt=0, le=1000)
    heater: Literal["switch", "thermostat"] = "switch"
    asleep: Band = Band(lower_c=16, upper_c=21)
    awake: Band = Band(lower_c=19, upper_c=22)
    away: Band = Band(lower_c=14, upper_c=23)
    weekday: DayTimes = DayTimes(wake=time(6, 30), leave=time(9), back=time(17), sleep=time(22, 30))
    weekend: DayTimes = DayTimes(wake=time(8), sleep=time(23))
    blocks: tuple[Block, ...] | None = None
    outside_blocks: Preset = Preset.ASLEEP
    allowance_k: float = Field(default=DEFAULT_ALLOWANCE_K, ge=0, le=5)
    min_on_minutes: float = Field(default=10, ge=0, le=240)
    min_off_minutes: float = Field(default=10, ge=0, le=240)
    frost_c: float = Field(default=7, ge=0)
    overheat_c: float = Field(default=28, le=40)
    override_hours: float | None = Field(default=None, gt=0, le=168)
    stale_minutes: float = Field(default=120, ge=5, le=1440)
    writes_per_day: int = Field(default=100, ge=1, le=10_000)
    plan_only: bool = False
    heat_pump: bool = False
    keep_alive_minutes: float | None = Field(default=None, ge=0.5, le=1440)
    window_delay_minutes: float = Field(default=0, ge=0, le=60)
    other_heaters: tuple[OtherHeater, ...] = Field(default=(), max_length=15)
    floor_max_c: float | None = Field(default=None, ge=15, le=45)

    @classmethod
    def parse(cls, data: Mapping[str, Any]) -> Self:
        """Read settings, raising an `InputError` that names the first thing wrong with them."""
        return parse(cls, data, "zone settings")

    @field_validator("other_heaters")
    @classmethod
    def _names_differ(cls, heaters: tuple[OtherHeater, ...]) -> tuple[OtherHeater, ...]:
        if len({heater.name for heater in heaters}) < len(heaters):
            raise ValueError("each heater needs a name of its own")
        return heaters

    @model_validator(mode="after")
    def _bounds_are_within_the_limits(self) -> Self:
        own_bands = [block.band for block in self.blocks or () if block.band]
        for band in (self.asleep, self.awake, self.away, *own_bands):
            if band.lower_c < self.frost_c or band.upper_c > self.overheat_c:
                raise ValueError("bounds must lie between the frost floor and the overheat ceiling")
        return self

    @model_validator(mode="after")
    def _every_heater_has_power(self) -> Self:
        if sum(other.power_kw or 0.0 for other in self.other_heaters) >= self.power_kw:
            raise ValueError("the zone's power must be more than its other heaters' own together")
        return self

    @property
    def heaters(self) -> tuple[Heater, ...]:
        """Every heater with its own settings, the first one first."""
        return settle_heaters(
            self.heater,
            self.other_heaters,
            self.power_kw,
            self.heat_pump,
            self.keep_alive_minutes,
            self.writes_per_day,
        )

    @property
    def leaders(self) -> list[Heater]:
        """The heaters that are not backups."""
        return [heater for heater in self.heaters if not heater.is_backup]

    @property
    def has_heat_pump(self) -> bool:
        """Whether any heater is a heat pump."""
        return any(heater.is_heat_pump for heater in self.heaters)

    @property
    def full_kw(self) -> float:
        """The power that the model takes for full heat: that of the heat pumps, or else of all."""
        return sum(h.power_kw for h in self.heaters if h.is_heat_pump) or self.power_kw

    def band(self, preset: Preset) -> Band:
        """Return a preset's bounds."""
        bands = {Preset.ASLEEP: self.asleep, Preset.AWAKE: self.awake, Preset.AWAY: self.away}
        return bands[preset]


class PeakHours(Chosen):
    """A two-rate tariff per kWh. Each peak is a local start and end, and may cross midnight."""

    timezone: str = "UTC"
    peak_price: float
    off_peak_price: float
    peaks: tuple[tuple[time, time], ...]
    weekends_off_peak: bool = False

    @property
    def rates(self) -> ClockRates:
        """The same tariff as rates by the clock."""
        weekdays = range(5 if self.weekends_off_peak else 7)
        peaks = (RatePeriod(self.peak_price, a, b, weekdays) for a, b in self.peaks if a != b)
        return ClockRates(self.off_peak_price, tuple(peaks), self.timezone)
