"""What the service shows of itself. These are copies, safe to keep and to read on any thread."""

from dataclasses import dataclass

from heatshift.arrays import BoolArray, FloatArray
from heatshift.prices import CostCurve
from heatshift.protocol.messages import Prices

from .events import DispatchEvent
from .ledger import Entry
from .run_record import Run

COUNTERS = (
    "messages",
    "declarations",
    "accepted",
    "rejected",
    "passed",
    "timed_out",
    "runs",
    "commits",
    "late",
    "reports",
)


@dataclass(frozen=True, eq=False)
class DemandAhead:
    """What is left of the latest run, slot by slot. Prices are per kWh.

    `before_mw` is total demand at the run's first turn, and `after_mw` is total demand now.
    `prices` steer homes; `energy_prices` are billed, and leave out the spread and every penalty.
    The `fleet` figures are the homes' own load, and its limit is infinite where there is none.
    """

    first_slot: int
    net_demand_mw: FloatArray
    forecast_missing: BoolArray
    before_mw: FloatArray
    after_mw: FloatArray
    prices: FloatArray
    energy_prices: FloatArray
    fleet_kw: FloatArray
    fleet_before_kw: FloatArray
    fleet_limit_kw: FloatArray
    rated_kw: float


@dataclass(frozen=True, eq=False)
class ServiceStatus:
    """Errors and the forecast's note are None when all is well. Counters run from start-up.

    `homes` have a schedule that has not run out; `homes_online` take part in the latest run.
    `final_prices` are those of the latest run to have closed. `most_homes_lately` took part in one
    run of the last week. `warnings` are sentences, by a short name for their kind.
    """

    broker_url: str
    broker_error: str | None
    storage_error: str | None
    forecast_note: str | None
    curve: CostCurve | None
    homes: int
    homes_online: int
    next_run: float | None
    run: Run | None
    round_done: int
    round_size: int
    in_flight: int
    window: int
    outlook: DemandAhead | None
    final_prices: Prices | None
    counters: dict[str, int]
    dropped: dict[str, int]
    spread: float
    warnings: dict[str, str]
    most_homes_lately: int
    skewed_homes: int
    refused_homes: int
    feeders: int
    feeders_over: int


@dataclass(frozen=True)
class HomeStatus:
    """`last_heard` is None if the home has said nothing since start-up.

    `skew_s` is how fast its clock is, if notably wrong. `refusal` is a `Fault`'s name.
    """

    id: str
    entry: Entry
    online: bool
    last_heard: float | None
    feeder: str | None = None
    skew_s: float | None = None
    refusal: str | None = None

    def load_kw(self, first_slot: int, slots: int) -> FloatArray:
        """Return the home's planned load over these slots."""
        return self.entry.load_kw(first_slot, slots)


@dataclass(frozen=True, eq=False)
class GroupStatus:
    """A feeder from the slot under way. `headroom_kw` is its least room; negative if it is over."""

    feeder: str | None
    homes: int
    rated_kw: float
    first_slot: int
    load_kw: FloatArray
    limit_kw: FloatArray
    headroom_kw: float


@dataclass(frozen=True, eq=False)
class EventStatus:
    """`expected_kw` is the planned load, NaN where unknown; `shortfall_kw` its most over limit."""

    event: DispatchEvent
    expected_kw: FloatArray
    shortfall_kw: float
    confirmed: bool


@dataclass(frozen=True, eq=False)
class EventPreview:
    """The least that a group could draw in each remaining slot of an event, by homes' answers."""

    first_slot: int
    planned_kw: FloatArray
    lowest_kw: FloatArray
    shortfall_kw: float
    homes: int
    asked: int
    answered: int


@dataclass(frozen=True, eq=False)
class Delivery:
    """Past slots. `planned_kw` is for all homes as each began, and NaN if that was not recorded.

    The reported plan, the plain thermostats' baseline and the delivered load are sums over the
    same `homes_reporting`. `prices` are billed, and NaN if unknown.
    """

    first_slot: int
    planned_kw: FloatArray
    homes: FloatArray
    prices: FloatArray
    homes_reporting: FloatArray
    reported_planned_kw: FloatArray
    baseline_kw: FloatArray
    delivered_kw: FloatArray
