"""A tank's plan, and the job that makes it beside the home's other loads."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from ...arrays import BoolArray, FloatArray, Schedule
from ...prices import PriceSignal
from ...protocol.plan import ZoneLoad
from ...slots import SLOT_HOURS, SLOT_SECONDS
from ..planning.loads import LoadPlan, loyal_prices
from ..planning.price_book import PriceBook, billed_prices
from ..planning.solar import Surplus
from .search import Demand, cheapest

# A slot that only tops the tank up still takes a switching, and room under a limit.
_LEAST_SHARE = 0.35
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class TankPlan(LoadPlan):
    """When a tank is switched on, slot by slot."""

    first_slot: int
    on: BoolArray
    demand: Demand
    price_book: PriceBook
    made_at: float
    revision: int
    follows_prices: bool = True

    @cached_property
    def load_kw(self) -> FloatArray:
        """The power that it may draw in each slot."""
        return self.on * self.demand.slot_kwh / SLOT_HOURS

    @cached_property
    def holding_kw(self) -> float:
        """The mean use."""
        return self.demand.mean_kw

    @cached_property
    def deficits_kwh(self) -> FloatArray:
        """The heat that is expected to be missing at the start, and at each slot's end."""
        return np.append(self.demand.deficit_kwh, self.demand.deficits_kwh(self.on))

    @cached_property
    def left_share(self) -> FloatArray:
        """The hot water that is expected to be left at each slot's end, from 0 to 1."""
        return np.maximum(1 - self.deficits_kwh[1:] / self.demand.usable_kwh, 0.0)


@dataclass(frozen=True, eq=False)
class TankJob:
    """A tank at one moment. It needs no further setting up, so it is its own draft."""

    now: float
    revision: int
    power_kw: float
    demand: Demand
    prices: PriceBook
    previous: TankPlan | None
    may_start: bool
    """Whether enough of the slot is left to heat in."""
    is_declared: bool = False
    room_problem: None = None

    @property
    def slot(self) -> int:
        """The slot under way, which is the plan's first."""
        return int(self.now // SLOT_SECONDS)

    @property
    def slots(self) -> int:
        """The length of the horizon."""
        return len(self.demand.use_kwh)

    @property
    def holding_kw(self) -> float:
        """The mean use."""
        return self.demand.mean_kw

    def with_prices(self, prices: PriceBook) -> "TankJob":
        """Return it with other prices."""
        return replace(self, prices=prices)

    def with_reserve(self, tightness: float) -> "TankJob":
        """Return it as it is, since the price on running out keeps a reserve already."""
        return self

    def draft(self, max_kw: FloatArray | None, *, is_declared: bool) -> "TankJob":
        """Return it, knowing whether an aggregator will count on its plan."""
        return replace(self, is_declared=is_declared)

    def member(self, plan: TankPlan) -> "TankMember":
        """Return the tank as declared to an aggregator."""
        return TankMember(plan, self.power_kw)

    def run(self) -> TankPlan:
        """Plan it by itself."""
        return self.plan()

    def plan(
        self,
        max_kw: FloatArray | None = None,
        surplus: Surplus | None = None,
        fallback: Schedule | None = None,
        *,
        is_quick: bool = False,
    ) -> TankPlan:
        """Plan against the prices at hand, in some room and with some of the sun."""
        signal = self.prices.expected(self.slot, self.slots)
        prices = signal.marginal_prices()
        if self.is_declared:
            promised_kw = np.zeros(self.slots)
            if self.previous is not None:
                promised_kw = self.previous.load_over(self.slot, self.slots)
            prices = loyal_prices(signal, promised_kw, self.power_kw)
        elif surplus is not None:
            kw = np.full((self.slots, 1), self.power_kw)
            prices = prices - surplus.discounts(prices, kw)[:, 0] / self.power_kw
        prices = _within(prices, self.power_kw, max_kw)
        prices[0] = prices[0] if self.may_start else inf
        # An aggregator counts whole slots, and a sensor cannot see a top-up.
        least_share = _LEAST_SHARE if self.demand.is_metered and not self.is_declared else 1.0
        on = cheapest(self.demand, prices, billed_prices(signal), least_share)
        return TankPlan(self.slot, on, self.demand, self.prices, self.now, self.revision)

    def is_warm(self, plan: TankPlan) -> bool:
        """Say whether a plan leaves it as much in hand as one with the home to itself would."""
        half_gone_kwh = self.demand.usable_kwh / 2
        if plan.deficits_kwh.max() <= half_gone_kwh:
            return True
        free_kwh = max(self.plan().deficits_kwh.max(), half_gone_kwh)
        return bool(plan.deficits_kwh.max() <= free_kwh + self.demand.slot_kwh)


class TankMember:
    """A declared tank, which an aggregator takes for one more heater."""

    def __init__(self, plan: TankPlan, power_kw: float) -> None:
        self.plan = plan
        self.power_kw = power_kw

    def declared(self) -> ZoneLoad:
        """Return its schedule as the aggregator is told it."""
        return self.plan.on

    def follow(self, load: ZoneLoad) -> None:
        """Take up the schedule that the aggregator's ledger holds."""
        if not np.array_equal(load > 0, self.plan.on):
            self.plan = replace(self.plan, on=load > 0)

    def reprice(self, prices: PriceBook) -> None:
        """Show its plan at newer prices."""
        self.plan = replace(self.plan, price_book=prices)

    def begin_run(self) -> None:
        """Do nothing, since nothing is kept from one turn to the next."""

    def respond(
        self, first_slot: int, current: ZoneLoad, signal: PriceSignal, max_kw: FloatArray | None
    ) -> ZoneLoad | None:
        """Return a schedule from a slot on that lowers the system's cost, or None to pass."""
        demand = self.plan.demand.after(self.plan.on[: first_slot - self.plan.first_slot])
        kw = np.full((len(current), 1), self.power_kw)
        prices = signal.load_costs(current * self.power_kw, kw)[:, 0] / self.power_kw
        if not np.isfinite(prices).all():
            return None
        on = cheapest(demand, _within(prices, self.power_kw, max_kw), billed_prices(signal), 1.0)
        return on if prices[on].sum() < prices[current].sum() - _ROUNDING else None


def _within(prices: FloatArray, power_kw: float, max_kw: FloatArray | None) -> FloatArray:
    room_kw = inf if max_kw is None else max_kw
    return np.where(power_kw <= room_kw + _ROUNDING, prices, inf)
