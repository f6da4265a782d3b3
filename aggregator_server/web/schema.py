"""What the HTTP API takes and gives. Power is in MW, a home's in kW, and prices are per kWh."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

from heatshift.slots import SLOT_SECONDS

from ..config import PeakLimit
from ..service import Ending, Phase

SLOT_MINUTES = SLOT_SECONDS // 60


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class PeakLimitSetting(_Request):
    mw: Annotated[PeakLimit, Field(strict=True)] | None = Field(description="null lifts the limit")


class NetDemandSeries(_Request):
    """Mean demand other than the homes' heating, for consecutive steps."""

    start: AwareDatetime = Field(description="On a quarter hour, with an offset or Z")
    step_minutes: Literal[15, 30, 60]
    mw: list[Annotated[float, Field(strict=True)]] = Field(min_length=1, max_length=4096)

    @field_validator("start")
    @classmethod
    def _starts_a_slot(cls, start: datetime) -> datetime:
        if start.timestamp() % SLOT_SECONDS:
            raise ValueError("should fall on a quarter hour")
        return start


class Refusal(BaseModel):
    detail: str


class Health(BaseModel):
    """A missing forecast does not fail the check, because runs go on without one."""

    status: Literal["ok", "failing"]
    broker: bool
    storage: bool
    forecast: bool


class RunSummary(BaseModel):
    id: int
    phase: Phase
    opened: datetime
    closed: datetime | None
    ending: Ending | None
    homes: int
    rounds: int = Field(description="Rounds finished")
    cost_by_round: list[float] = Field(
        description="The cost of the declared schedules, then the cost after each round. "
        "It includes any peak limit's penalty."
    )
    saved: float = Field(description="What accepted proposals have taken off that cost so far")
    accepted: int
    rejected: int
    passed: int
    timed_out: int


class RoundProgress(BaseModel):
    done: int
    size: int
    in_flight: int
    window: int


class HomeCounts(BaseModel):
    enrolled: int | None = Field(description="null when any home may join")
    scheduled: int = Field(description="Homes whose schedule has not run out")
    taking_part: int


class DemandOutlook(BaseModel):
    """What is left of the latest run, a value for each step."""

    start: datetime
    step_minutes: int = SLOT_MINUTES
    net_demand_mw: list[float]
    forecast_missing: list[bool] = Field(description="Where net demand is a stand-in")
    before_mw: list[float] = Field(description="Total demand at the run's first turn")
    after_mw: list[float] = Field(description="Total demand now")
    prices: list[float] = Field(description="What homes see, with any peak limit's penalty")
    energy_prices: list[float] = Field(description="Without the penalty")


class Overview(BaseModel):
    """Each problem is null when all is well."""

    timezone: str = Field(description="An IANA name, or an offset such as +01:00")
    currency: str
    broker: str
    broker_problem: str | None
    storage_problem: str | None
    forecast_problem: str | None
    peak_limit_mw: float | None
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
    prices: list[float] = Field(description="What homes see, with any peak limit's penalty")
    energy_prices: list[float] = Field(description="Without the penalty")


class Home(BaseModel):
    id: str
    name: str | None = Field(description="null when homes are not enrolled")
    max_kw: float | None = Field(description="The enrolled power")
    state: Literal["taking_part", "offline", "no_schedule"]
    last_heard: datetime | None = Field(description="null if not since start-up")
    zones: int
    power_kw: float
    start: datetime = Field(description="The slot under way, where `heating_kw` starts")
    heating_kw: list[float] = Field(description="All zones together, for each quarter hour")
    planned_kwh: float


class HomePage(BaseModel):
    homes: list[Home]
    next: str | None = Field(description="Give this as `after` for the next page")
