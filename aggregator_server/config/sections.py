"""The config as a whole, and its sections on prices, limits and runs."""

import re
from datetime import time
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from heatshift.cost import DEFAULT_SPREAD, MAX_SPREAD
from heatshift.formats.spelling import FileOptions
from heatshift.formats.tables.time_zones import find_zone
from heatshift.prices import KW_PER_MW, CostCurve
from heatshift.stopping import Stopping

from ..access.applicants import clean_feeder
from ..access.registry import name_key
from ..coordination.service_settings import Settings
from ..coordination.turn_rules import Rules
from .addresses import BrokerConfig, HttpConfig
from .strict import ConfigSection

CONFIG_VERSION = 1
# A million homes of 1,000 kW each.
MAX_LIMIT_KW = 1e9


def _time_of_day(value: object) -> time:
    if isinstance(value, time):
        return value
    if match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(value).strip()):
        return time(int(match[1]), int(match[2]))
    raise ValueError('should be a time of day such as "16:30"')


def _zone(name: str) -> str:
    find_zone(name)
    return name.strip()


def _currency(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError("should be a three-letter code such as GBP")
    return code.upper()


def _by_feeder(limits: dict[str, float]) -> dict[str, float]:
    cleaned = {clean_feeder(name): limit_kw for name, limit_kw in limits.items()}
    if len(set(map(name_key, cleaned))) < len(limits):
        raise ValueError("should not name one feeder twice, in different spellings")
    return cleaned


PeakLimit = Annotated[float, Field(ge=0.001, le=1e7)]
LimitKw = Annotated[float, Field(ge=0, le=MAX_LIMIT_KW)]
Spread = Annotated[float, Field(ge=0, le=MAX_SPREAD)]


class CostConfig(ConfigSection):
    """The paper's cost curve, for a fleet that is large enough to move the price."""

    a: Annotated[float, Field(ge=0, le=1e9)] = 0.03
    b: Annotated[float, Field(ge=-1e9, le=1e9)] = 12.0
    currency: Annotated[str, AfterValidator(_currency)] = Settings.currency
    peak_limit_mw: PeakLimit | None = None

    @model_validator(mode="after")
    def _makes_a_curve(self) -> Self:
        self.curve()
        return self

    def curve(self) -> CostCurve:
        """Return the curve that these settings make."""
        return CostCurve(self.a, self.b, self.peak_limit_mw)


class FileConfig(ConfigSection):
    """A file that is read again whenever it changes, and what it cannot say of itself."""

    file: Annotated[str, Field(min_length=1)] | None = None
    column: str | list[str] | None = None
    series: str | None = None
    unit: str | None = None
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma"] | None = None

    def options(self, section: str) -> FileOptions:
        """Return these choices for a reader, whose messages then name them as the config does."""
        choices = self.model_dump(include=set(FileConfig.model_fields) - {"file"})
        return FileOptions(**choices, prefix=f"{section}.")


class MarketConfig(FileConfig):
    """A market's prices, in place of the cost curve. Naming a file is enough to use them."""

    enabled: bool | None = None
    spread: Spread = DEFAULT_SPREAD

    @property
    def is_used(self) -> bool:
        """Whether prices come from a market."""
        return self.file is not None if self.enabled is None else self.enabled


class LimitsConfig(ConfigSection):
    """Standing limits on the homes' heating."""

    fleet_mw: Annotated[float, Field(ge=0, le=MAX_LIMIT_KW / KW_PER_MW)] | None = None
    feeder_kw: Annotated[dict[str, LimitKw], AfterValidator(_by_feeder)] = Field(
        default_factory=dict
    )
    headroom: Annotated[float, Field(ge=0, le=0.5)] = Settings.headroom


class RunsConfig(ConfigSection):
    """When runs open and close."""

    automatic: bool = Settings.automatic_runs
    every_minutes: Annotated[float, Field(ge=1, le=24 * 60)] = Settings.run_every_minutes
    at: list[Annotated[time, BeforeValidator(_time_of_day)]] = Field(default_factory=list)
    horizon_hours: Annotated[float, Field(ge=24, le=48)] = Settings.horizon_hours
    deadline_minutes: Annotated[float, Field(gt=0, le=24 * 60)] = Rules.run_deadline_s / 60
    turn_deadline_seconds: Annotated[float, Field(gt=0, le=3600)] = Rules.turn_deadline_s
    in_flight: Annotated[int, Field(ge=1, le=100_000)] | None = None
    max_in_flight: Annotated[int, Field(ge=1, le=100_000)] = Rules.max_in_flight
    tolerance: Annotated[float, Field(ge=0, lt=1)] = Stopping.tolerance
    max_rounds: Annotated[int, Field(ge=1, le=10_000)] = Stopping.max_rounds

    @model_validator(mode="after")
    def _has_one_timetable(self) -> Self:
        if self.at and "every_minutes" in self.model_fields_set:
            raise ValueError("should have either 'at' or 'every_minutes', not both")
        return self

    def rules(self) -> Rules:
        """Return these settings as the coordinator takes them."""
        return Rules(
            stopping=Stopping(self.tolerance, self.max_rounds),
            in_flight=self.in_flight,
            max_in_flight=self.max_in_flight,
            turn_deadline_s=self.turn_deadline_seconds,
            run_deadline_s=self.deadline_minutes * 60,
        )


class Config(ConfigSection):
    """Without a `broker` section there is no enrolment, and any home may join."""

    version: Literal[1] = 1
    timezone: Annotated[str, AfterValidator(_zone)] = Settings.timezone
    cost: CostConfig = CostConfig()
    net_demand: FileConfig = FileConfig()
    market: MarketConfig = MarketConfig()
    limits: LimitsConfig = LimitsConfig()
    runs: RunsConfig = RunsConfig()
    http: HttpConfig = HttpConfig()
    broker: BrokerConfig | None = None

    def files(self) -> list[str]:
        """Return the files that it names."""
        return [name for name in (self.net_demand.file, self.market.file) if name]
