"""The cost of the latest run's remaining slots, kept in step with the ledger and the limits."""

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import Cost, Groups
from heatshift.prices import CostCurve

from .ledger import WINDOW_SLOTS, Ledger
from .limits import Limits
from .run_record import Run

# Slots that may begin before a run has steepened its walls get the steepest from the start.
_FIRM_SLOTS = 2
# A run begins this many steps gentler than the last one ended. From the gentlest, homes would
# undo a plan that fits and take a dozen rounds to find it again; from the same, none could trade
# places when prices change.
_STEPS_EASED = 4


class Pricing:
    """With no `curve`, prices are a market's. `cost` starts at `first_slot`."""

    def __init__(
        self, curve: CostCurve | None, spread: float, limits: Limits, ledger: Ledger
    ) -> None:
        self.curve = curve
        self.spread = spread
        self.limits = limits
        self.first_slot = 0
        self.firm_slots = 0
        self._ledger = ledger
        self._cost: Cost | None = None
        self._built_on: FloatArray | None = None
        self._limit_kw: FloatArray | None = None

    def refresh(self) -> None:
        """Note that time has passed, or that something other than load has changed."""
        self._built_on = self._limit_kw = None

    def begin_run(self) -> None:
        """Ease the walls that the last run left."""
        if self._cost is not None:
            self._cost.steepenings = np.maximum(self._cost.steepenings - _STEPS_EASED, 0)
        self.refresh()

    def begin_round(self, run: Run) -> None:
        """Size the spread and the walls again if homes have come or gone."""
        if not np.array_equal(self.cost(run).groups.rated_kw, self._ledger.rated_kw):
            self.refresh()

    def has_slots(self, run: Run) -> bool:
        """Say whether any of a run is left."""
        return self._ledger.slot < run.end_slot

    def is_in_ledger(self, run: Run) -> bool:
        """Say whether the ledger reaches all that is left, as it may not if time has gone back."""
        return 0 < run.end_slot - self._ledger.slot <= WINDOW_SLOTS

    def cost(self, run: Run) -> Cost:
        """Return the cost from the slot under way, or from the start of a run yet to begin."""
        if self._cost is None or self._built_on is not self._ledger.load_kw:
            self._cost = self._build(run)
            self._built_on = self._ledger.load_kw
        return self._cost

    def limit_kw(self) -> FloatArray:
        """Return the limits as they were given, over the ledger's rows and slots."""
        ledger = self._ledger
        if self._limit_kw is None or len(self._limit_kw) != len(ledger.load_kw):
            self._limit_kw = self.limits.table(ledger, ledger.slot, WINDOW_SLOTS)
        return self._limit_kw

    def _build(self, run: Run) -> Cost:
        ledger = self._ledger
        self.first_slot = start = max(run.first_slot, ledger.slot)
        self.firm_slots = max(ledger.slot + 1 + _FIRM_SLOTS - start, 0)
        left = slice(start - ledger.slot, run.end_slot - ledger.slot)
        limit_kw = self.limit_kw()[:, left] * (1 - self.limits.headroom)
        load_kw = ledger.load_kw[:, left]
        if not self.is_in_ledger(run):
            load_kw = np.zeros((len(load_kw), run.end_slot - start))
            limit_kw = load_kw + np.inf
        if start == ledger.slot:
            limit_kw[:, 0] = np.inf  # No turn can change the slot under way.
        sizes = ledger.rated_kw.copy(), ledger.heaters.copy()
        groups = Groups(load_kw, limit_kw, *sizes)
        if self.curve is None:
            prices = np.array(run.market_prices or [0.0] * len(run.net_demand_kw))
            cost = Cost.on_market(prices[start - run.first_slot :], self.spread, groups)
        else:
            net_demand_kw = np.array(run.net_demand_kw[start - run.first_slot :])
            cost = Cost.on_curve(self.curve, net_demand_kw, groups)
        if self._cost is not None:
            cost.steepenings[: len(self._cost.steepenings)] = self._cost.steepenings
        cost.set_steepness(cost.steepenings, self.firm_slots)
        return cost
