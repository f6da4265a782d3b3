"""What the HTTP API takes and gives. Power is named for its unit, and prices are per kWh."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from heatshift.arrays import FloatArray
from heatshift.slots import SLOT_SECONDS, slot_at

from ..config import PeakLimit, Spread
from ..service import Ending, Phase

SLOT_MINUTES = SLOT_SECONDS // 60
# Twice what the service keeps: a week back and two ahead.
MAX_STEPS = 4096
_STEERING = "What steers homes, with the spread and any penalty. It is nobody's bill."
_BILLED = "What energy costs"


def finite(value: float, decimals: int = 6) -> float | None:
    """Return a number as JSON can hold it: null stands for no limit, or for unknown."""
    return round(float(value), decimals) if math.isfinite(value) else None


def finite_values(values: FloatArray) -> list[float | None]:
    """As `finite`, for each of an array's values."""
    return [finite(value) for value in values.tolist()]


def _plausible(moment: datetime) -> datetime:
    if not 2000 <= moment.year < 3000:
        raise ValueError("should be a date and time such as 2027-01-15T17:00Z")
    return moment


Moment = Annotated[datetime, AfterValidator(_plausible)]
Values = Annotated[
    list[Annotated[float, Field(strict=True)]], Field(min_length=1, max_length=MAX_STEPS)
]


class Body(BaseModel):
    """A request's body. A misspelt field is refused rather than ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class PeakLimitSetting(Body):
    """A limit on total demand, for an aggregator that has a cost curve."""

    mw: Annotated[PeakLimit, Field(strict=True)] | None = Field(description="null lifts the limit")


class SpreadSetting(Body):
    """How far the fleet's own load raises the price, in standard deviations of price."""

    spread: Annotated[Spread, Field(strict=True)] = Field(description="0 turns it off")


class Steps(Body):
    """When a series of values starts, and how long each holds."""

    start: AwareDatetime = Field(description="On a quarter hour, with an offset or Z")
    step_minutes: Literal[15, 30, 60]

    @field_validator("start")
    @classmethod
    def _starts_a_slot(cls, start: datetime) -> datetime:
        if start.timestamp() % SLOT_SECONDS:
            raise ValueError("should fall on a quarter hour")
        return start

    @property
    def first_slot(self) -> int:
        """The slot of the first value."""
        return slot_at(self.start)

    def by_slot(self, values: Sequence[float]) -> FloatArray:
        """Repeat each value for the slots of its step."""
        return np.repeat(np.array(values, float), self.step_minutes // SLOT_MINUTES)


class NetDemandSeries(Steps):
    """Mean demand other than the homes' heating, for consecutive steps."""

    mw: Values


class MarketPriceSeries(Steps):
    """A market's prices for consecutive steps."""

    price_per_kwh: Values = Field(description="In whole units of the currency: pounds, not pence")


class Alert(BaseModel):
    """Something that needs the operator's attention."""

    name: str = Field(description="As in the metric heatshift_alert")
    title: str
    text: str
    stops_runs: bool


class ErrorDetail(BaseModel):
    """Why a request failed, in one line."""

    detail: str


class Health(BaseModel):
    """A missing forecast or missing homes do not fail the check, since a restart would not help."""

    status: Literal["ok", "failing"]
    broker: bool
    storage: bool
    forecast: bool
    participation: bool


class RunSummary(BaseModel):
    """One run, open or closed."""

    id: int
    phase: Phase
    opened: datetime
    closed: datetime | None
    ending: Ending | None
    homes: int
    rounds: int = Field(description="Rounds finished")
    cost_by_round: list[float] = Field(
        description="The cost of the declared schedules, then the cost after each round. "
        "It includes the spread or a peak limit's penalty, and may rise to meet a limit."
    )
    saved: float = Field(description="What accepted proposals have taken off that cost so far")
    bill_saved: float = Field(
        description="The same at billed prices alone. Runs overlap, so never add these up."
    )
    accepted: int
    rejected: int
    passed: int
    timed_out: int


class RoundProgress(BaseModel):
    """The turns of the round under way."""

    done: int
    size: int
    in_flight: int
    window: int


class HomeCounts(BaseModel):
    """How many homes there are of each kind."""

    enrolled: int | None = Field(description="null when any home may join")
    scheduled: int = Field(description="Homes whose schedule has not run out")
    taking_part: int
    most_lately: int = Field(description="The most that took part in the last week")
    refused: int = Field(description="Homes that declare more than their enrolled power")
    skewed: int = Field(description="Homes whose clock is wrong")


class DemandOutlook(BaseModel):
    """What is left of the latest run, a value for each step."""

    start: datetime
    step_minutes: int = SLOT_MINUTES
    net_demand_mw: list[float]
    forecast_missing: list[bool] = Field(description="Where net demand is a stand-in")
    before_mw: list[float] = Field(description="Total demand at the run's first turn")
    after_mw: list[float] = Field(description="Total demand now")
    prices: list[float] = Field(description=_STEERING)
    energy_prices: list[float] = Field(description=_BILLED)
    fleet_kw: list[float] = Field(description="The homes' heating now")
    fleet_before_kw: list[float] = Field(description="The same at the run's first turn")
    fleet_limit_kw: list[float | None] = Field(description="With events; null where there is none")
    rated_kw: float = Field(description="All the homes' heaters together")


class Overview(BaseModel):
    """Each problem is null when all is well."""

    timezone: str = Field(description="An IANA name, or an offset such as +01:00")
    currency: str
    broker: str
    broker_problem: str | None
    storage_problem: str | None
    forecast_problem: str | None
    alerts: list[Alert]
    demo: bool = Field(description="Whether prices, feeders and history are made up")
    pricing: Literal["curve", "market"]
    spread: float | None = Field(description="null on a curve")
    peak_limit_mw: float | None
    feeders: int
    feeders_over_limit: int
    homes: HomeCounts
    next_run: datetime | None
    run: RunSummary | None
    round: RoundProgress
    outlook: DemandOutlook | None
    dropped: dict[str, int] = Field(description="Messages dropped since start-up, by reason")


class FinalPrices(BaseModel):
    """The prices at which the latest run closed."""

    run: int
    issued: datetime
    currency: str
    start: datetime
    step_minutes: int = SLOT_MINUTES
    prices: list[float] = Field(description=_STEERING)
    energy_prices: list[float] = Field(description=_BILLED)


class Home(BaseModel):
    """One home, and its planned heating."""

    id: str
    name: str | None = Field(description="null when homes are not enrolled")
    max_kw: float | None = Field(description="The enrolled power")
    state: Literal["taking_part", "offline", "no_schedule"]
    feeder: str | None
    refusal: str | None = Field(description="Why its schedule is refused, such as over_power")
    clock_skew_seconds: float | None = Field(description="Positive if fast; null if about right")
    last_heard: datetime | None = Field(description="null if not since start-up")
    zones: int
    power_kw: float
    start: datetime = Field(description="The slot under way, where `heating_kw` starts")
    heating_kw: list[float] = Field(description="All zones together, for each quarter hour")
    planned_kwh: float


class HomePage(BaseModel):
    """Some homes, in the order of their ids."""

    homes: list[Home]
    next: str | None = Field(description="Give this as `after` for the next page")
