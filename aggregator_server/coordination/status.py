"""What the service shows of itself. These are copies, safe to keep and to read on any thread."""

from dataclasses import dataclass

from heatshift.arrays import BoolArray, FloatArray
from heatshift.prices import CostCurve
from heatshift.protocol.messages import Prices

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
)


@dataclass(frozen=True, eq=False)
class DemandAhead:
    """What is left of the latest run, slot by slot. Prices are per kWh.

    `before_mw` is total demand at the run's first turn, and `after_mw` is total demand now.
    `prices` steer homes; `energy_prices` leave out the peak limit's penalty.
    """

    first_slot: int
    net_demand_mw: FloatArray
    forecast_missing: BoolArray
    before_mw: FloatArray
    after_mw: FloatArray
    prices: FloatArray
    energy_prices: FloatArray


@dataclass(frozen=True, eq=False)
class ServiceStatus:
    """Errors and the forecast's note are None when all is well. Counters run from start-up.

    `homes` have a schedule that has not run out; `homes_online` take part in the latest run.
    `final_prices` are those of the latest run to have closed.
    """

    broker_url: str
    broker_error: str | None
    storage_error: str | None
    forecast_note: str | None
    curve: CostCurve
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


@dataclass(frozen=True)
class HomeStatus:
    """`last_heard` is None if the home has said nothing since start-up."""

    id: str
    entry: Entry
    online: bool
    last_heard: float | None
