"""The cost that turn-taking lowers, and the one judge of a proposal.

It is a sum of terms by slot: a base price, from a curve or from a market with a spread, and a wall
for each limit on a group of homes. `cost_terms` has the arithmetic.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, Self

import numpy as np

from . import cost_terms
from .arrays import BoolArray, FloatArray, IntArray
from .cost_terms import FLEET, CostTables
from .errors import InputError
from .prices import CostCurve, PriceSignal, Wall, exact_kw
from .slots import SLOT_HOURS
from .stopping import Stopping

DEFAULT_SPREAD = 2.0
"""How far the price rises from no load to the fleet's rated power, in `price_scale`s.

Less lets homes start together, and more gives up saving for a flatness that nobody asked for.
"""
MAX_SPREAD = 1000.0
# On a flat day the standard deviation is no measure of what moves a home. Heat lost by storing it
# is: about a tenth of the price, over some hours.
_LEAST_SCALE_OF_PRICE = 0.1
_SCALE_OF_FREE_ENERGY = 0.01

# A wall that began at the limit would always settle above it. Half a heater is the least that
# stops the last one switching on; a large group needs a share, or its wall would have to be sheer.
_MARGIN_OF_HEATER = 0.5
_MARGIN_OF_RATED = 0.01
# A wall starts gently, so that the homes which gain most from a crowded slot are those that keep
# it. This is its price at the limit, in `price_scale`s. One that starts steep saves less.
FIRST_PRESSURE = 0.03
# Doubling takes two rounds fewer than 1.7 does, for a fifth of a point of the saving.
STEEPENING = 2.0
# By now a kW over the limit outweighs any price, so what is still over is needed for comfort.
MOST_STEEPENINGS = 13
# A run that starts from the last one's plan saves next to nothing, and a share of that would take
# twenty rounds to reach. On a market, its saving counts as at least this share of the bill.
_LEAST_SAVING = 0.04
# Sums are exact, but limits are rounded to the same milliwatt.
ROUNDING_KW = 1e-5
_ALL = slice(None)


def price_scale(prices: FloatArray) -> float:
    """Return the prices' standard deviation, with a floor for a day that is nearly flat."""
    floor = _LEAST_SCALE_OF_PRICE * float(np.abs(prices).mean())
    return max(float(prices.std()), floor) or _SCALE_OF_FREE_ENERGY


def check_spread(spread: float) -> float:
    """Return a spread, or raise if it is out of range."""
    if not 0 <= spread <= MAX_SPREAD:
        raise InputError(f"the spread must be from 0 to {MAX_SPREAD:,.0f}, not {spread:g}")
    return spread


class Groups(NamedTuple):
    """The fleet, in row `FLEET`, and then each feeder. Loads and limits are G x N.

    A limit is the room for heating, and infinity is none. `rated_kw` and `heaters` are the total
    power and the number of each group's heaters.
    """

    load_kw: FloatArray
    limit_kw: FloatArray
    rated_kw: FloatArray
    heaters: FloatArray

    @classmethod
    def of(
        cls, power_kw: FloatArray, group: IntArray, load_kw: FloatArray, limit_kw: FloatArray
    ) -> "Groups":
        """Count homes of one heater each. A home's `group` is its feeder's row, or else `FLEET`."""
        rated_kw = np.bincount(group, exact_kw(power_kw), len(load_kw)).astype(float)
        heaters = np.bincount(group, minlength=len(load_kw)).astype(float)
        rated_kw[FLEET], heaters[FLEET] = rated_kw.sum(), heaters.sum()
        return cls(load_kw, limit_kw, rated_kw, heaters)

    def usable_share(self) -> float:
        """Return the share of the fleet's rated power that its limits leave in a usual slot."""
        if not self.rated_kw[FLEET]:
            return 1.0
        barred_kw = exact_kw(np.maximum(self.rated_kw[:, None] - self.limit_kw, 0.0))
        most_kw = np.maximum(barred_kw[FLEET], barred_kw[FLEET + 1 :].sum(axis=0))
        return 1 - float(np.median(most_kw) / self.rated_kw[FLEET])


class Cost:
    """The terms of one run, and the load that they apply to. Make one `on_curve` or `on_market`.

    It changes `groups.load_kw` in place. A turn touches only the fleet's row and one feeder's.
    """

    def __init__(
        self,
        groups: Groups,
        intercept: FloatArray,
        net_kw: FloatArray,
        slope: float,
        curve: CostCurve | None,
    ) -> None:
        self.groups, self.curve = groups, curve
        self.steepenings = np.zeros(len(groups.load_kw), np.int64)
        self.has_limit: BoolArray = np.asarray(np.isfinite(groups.limit_kw).any(axis=1))
        self._has_limit = self.has_limit.tolist()  # Far quicker to index, at every turn.
        heater_kw = groups.rated_kw / np.maximum(groups.heaters, 1)
        margin_kw = np.maximum(_MARGIN_OF_HEATER * heater_kw, _MARGIN_OF_RATED * groups.rated_kw)
        self.tables = CostTables(
            intercept,
            net_kw,
            float(slope),
            curve.knee_kw if curve else 0.0,
            curve.steep_slope if curve else 0.0,
            groups.load_kw,
            exact_kw(groups.limit_kw - margin_kw[:, None]),
            np.zeros(groups.limit_kw.shape),
        )
        pressure = FIRST_PRESSURE * price_scale(self.billed_prices())
        self._first_slope = pressure / np.where(margin_kw > 0, margin_kw, inf)
        self._firm_slots = 0
        self.set_steepness(self.steepenings)

    @classmethod
    def on_curve(cls, curve: CostCurve, net_demand_kw: FloatArray, groups: Groups) -> Self:
        """Price energy by the paper's `a*D + b`."""
        intercept = np.full(len(net_demand_kw), curve.intercept)
        return cls(groups, intercept, exact_kw(net_demand_kw), curve.slope, curve)

    @classmethod
    def on_market(cls, prices: FloatArray, spread: float, groups: Groups) -> Self:
        """Price energy by a market that the fleet cannot move, with a spread to part the homes.

        Limits part them too, so the spread shrinks to the share of rated power that they leave.
        """
        prices, rated_kw = np.array(prices, float), float(groups.rated_kw[FLEET])
        slope = check_spread(spread) * groups.usable_share() * price_scale(prices)
        slope /= rated_kw or inf
        return cls(groups, prices, np.zeros(len(prices)), slope, None)

    @property
    def demand_kw(self) -> FloatArray:
        """The fleet's load, plus net demand if there is a curve."""
        return np.asarray(self.tables.net_kw + self.tables.load_kw[FLEET])

    def billed_prices(self) -> FloatArray:
        """Return what energy costs, without the spread or any penalty."""
        return self.curve.generation_prices(self.demand_kw) if self.curve else self.tables.intercept

    def bill(self, step_hours: float = SLOT_HOURS) -> float:
        """Return the cost of generation on a curve, or the fleet's heating bill on a market."""
        if self.curve:
            return self.curve.generation_cost(self.demand_kw, step_hours)
        return float(self.tables.intercept @ self.demand_kw) * step_hours

    def total(self, step_hours: float = SLOT_HOURS) -> float:
        """Return the cost that tells when a run has settled: all but the walls, which move."""
        demand_kw = self.demand_kw
        if self.curve:
            return self.curve.cost(demand_kw, step_hours)
        spread = 0.5 * self.tables.slope * float(demand_kw @ demand_kw)
        return self.bill(step_hours) + spread * step_hours

    def excess_kw(self) -> FloatArray:
        """Return how far each group is over its limit in each slot, or 0."""
        excess_kw = self.groups.load_kw - self.groups.limit_kw
        return np.where(excess_kw > ROUNDING_KW, excess_kw, 0.0)

    def walls(self, group: int = FLEET) -> tuple[Wall, ...]:
        """Return the walls that a home in this group faces, the fleet's first."""
        tables = self.tables
        return tuple(
            Wall(cost_terms.past_wall_kw(tables, row, _ALL), tables.wall_slope[row].copy())
            for row in self.limited_rows(group)
        )

    def signal(self, group: int = FLEET) -> PriceSignal:
        """Return the prices for a turn of a home in this group."""
        prices, slopes = cost_terms.price_at(self.tables, _ALL), cost_terms.slopes_of(self.tables)
        return PriceSignal(prices, *slopes, self.walls(group), self.billed_prices())

    def change(self, change_kw: FloatArray, group: int = FLEET) -> tuple[float, float]:
        """Return what a home's change adds to cost per hour: with walls, and without."""
        base = costs = cost_terms.base_change(self.tables, _ALL, change_kw)
        for row in self.limited_rows(group):
            costs = costs + cost_terms.wall_change(self.tables, row, _ALL, change_kw)
        # Summed in order, as compiled code does, so that both judge a tie alike.
        total = float(np.add.accumulate(costs)[-1])
        return total, total if costs is base else float(base.sum())

    def bill_change(self, change_kw: FloatArray, without_walls: float) -> float:
        """Return what a change adds to `bill` per hour, given the second figure of `change`."""
        tables = self.tables
        if self.curve is None:
            return float(tables.intercept @ change_kw)
        if not tables.steep_slope:
            return without_walls
        penalty = cost_terms.wall_cost(
            self.demand_kw - tables.knee_kw, tables.steep_slope, change_kw
        )
        return without_walls - float(penalty.sum())

    def add(self, change_kw: FloatArray, group: int = FLEET) -> None:
        """Enter a change in a home's load, whatever it costs."""
        cost_terms.add_load(self.tables, group, _ALL, change_kw)

    def judge(self, change_kw: FloatArray, group: int = FLEET) -> bool:
        """Enter a change only if it strictly lowers cost, and say whether it did."""
        if accepted := self.change(change_kw, group)[0] < 0:
            self.add(change_kw, group)
        return accepted

    def set_steepness(self, steepenings: IntArray, firm_slots: int | None = None) -> None:
        """Say how often each wall has been steepened. The first `firm_slots` are at the most."""
        self.steepenings = steepenings
        self._firm_slots = self._firm_slots if firm_slots is None else firm_slots
        slopes = self.tables.wall_slope
        slopes[:] = (self._first_slope * STEEPENING**steepenings)[:, None]
        slopes[:, : self._firm_slots] = (self._first_slope * STEEPENING**MOST_STEEPENINGS)[:, None]

    def end_round(self, stopping: Stopping, totals: Sequence[float]) -> BoolArray:
        """Steepen the wall of each group that is over its limit, and say who has another turn.

        `totals` holds `total()` at the opening and after each round. The result is by group, and
        the run is over when it is all false. Once cost has settled, only the homes behind a wall
        that has just steepened go on.
        """
        if len(totals) > stopping.max_rounds:
            return np.zeros(len(self.steepenings), bool)
        due: BoolArray = self.excess_kw().any(axis=1) & (self.steepenings < MOST_STEEPENINGS)
        if due.any():
            self.set_steepness(self.steepenings + due)
        if due[FLEET] or not self._is_settled(stopping, totals):
            due[:] = True
        return due

    def _is_settled(self, stopping: Stopping, totals: Sequence[float]) -> bool:
        crumb = stopping.tolerance * _LEAST_SAVING * abs(totals[-1])
        is_crumb = self.curve is None and abs(totals[-1] - totals[-2]) < crumb
        return is_crumb or stopping.is_settled(totals)

    def limited_rows(self, group: int) -> list[int]:
        """Return those of the fleet and this group that have any limit."""
        rows = (FLEET,) if group == FLEET else (FLEET, group)
        return [row for row in rows if self._has_limit[row]]
