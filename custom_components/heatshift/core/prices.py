"""The system's cost of meeting demand, and the prices that a home sees."""

from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray, Schedule
from .cost_terms import Slopes, draw_cost, mean_price, price_after, wall_cost
from .errors import InputError
from .slots import SLOT_HOURS

KW_PER_MW = 1000.0
QUANTA_PER_KW = 2.0**20
# A penalty that began at the limit would always settle a little above it, and a narrower
# margin makes a wall so steep that homes block each other.
PEAK_MARGIN = 0.02


def exact_kw(power_kw: ArrayLike) -> FloatArray:
    """Round power to about a milliwatt, in binary, so that sums are exact in any order."""
    return np.asarray(np.round(np.asarray(power_kw, np.float64) * QUANTA_PER_KW) / QUANTA_PER_KW)


def without_penalty(prices: FloatArray, slopes: Slopes) -> FloatArray:
    """Return prices without a peak limit's penalty, which steers homes but is nobody's bill."""
    slope, steep_above, steep_slope = slopes
    share = steep_slope / (slope + steep_slope) if steep_slope else 0.0
    return prices - share * np.maximum(prices - steep_above, 0.0)


class Wall(NamedTuple):
    """The penalty that holds a group of homes under its limit, by slot.

    Each kW of the group's load past the wall's start raises the price by `slope`. `past_kw` is
    negative where there is room, and minus infinity where there is no limit.
    """

    past_kw: FloatArray
    slope: FloatArray


@dataclass(frozen=True, eq=False)
class PriceSignal:
    """Prices per kWh, and how a home's own demand moves them.

    Each extra kW raises a slot's price by `slope`, and by `steep_slope` more while that price is
    above `steep_above`. The `walls` of the home's groups come on top of `prices`. All of that
    steers; `billed`, where it is known, is what energy costs. A tariff is a signal with no slope.
    """

    prices: FloatArray
    slope: float = 0.0
    steep_above: float = 0.0
    steep_slope: float = 0.0
    walls: tuple[Wall, ...] = ()
    billed: FloatArray | None = None

    @property
    def slopes(self) -> Slopes:
        """The three numbers that say how demand moves `prices`."""
        return float(self.slope), float(self.steep_above), float(self.steep_slope)

    def marginal_prices(self) -> FloatArray:
        """Return the price of the next small step in load, walls included."""
        return sum((wall.slope * np.maximum(wall.past_kw, 0.0) for wall in self.walls), self.prices)

    def mean_prices(self, change_kw: FloatArray) -> FloatArray:
        """Return the exact mean price of a change in demand that is non-zero in every slot."""
        mean: FloatArray = mean_price(self.slopes, self.prices, change_kw)
        for wall in self.walls:
            mean = mean + wall_cost(wall.past_kw, wall.slope, change_kw) / change_kw
        return mean

    def heating_prices(self, current: Schedule, power_kw: float) -> FloatArray:
        """Return what heating in each slot costs the system per kWh, given all other demand.

        `current` is the on/off schedule that these prices already count.
        """
        return self.mean_prices(np.where(current, -power_kw, power_kw))

    def load_costs(self, current_kw: FloatArray, kw_table: FloatArray) -> FloatArray:
        """Return the exact cost per hour of drawing each kW in an N x L table, rather than none.

        `current_kw` is the load that these prices already count. An infinite kW costs infinity.
        """
        allowed = np.isfinite(kw_table)
        kw, current = np.where(allowed, kw_table, 0.0), current_kw[:, None]
        costs = draw_cost(self.slopes, self.prices[:, None], current, kw)
        for wall in self.walls:
            costs = costs + wall_cost(wall.past_kw[:, None] - current, wall.slope[:, None], kw)
        return np.where(allowed, costs, inf)

    def room_kw(self, current_kw: FloatArray) -> FloatArray:
        """Return the most that can be drawn without pressing further on a wall, or infinity."""
        spare_kw = np.full(len(current_kw), inf)
        for wall in self.walls:
            spare_kw = np.minimum(spare_kw, np.maximum(-wall.past_kw, 0.0))
        return np.asarray(current_kw + spare_kw)

    def after(self, change_kw: FloatArray) -> "PriceSignal":
        """Return the signal once demand has changed, as after another zone has re-planned."""
        walls = tuple(Wall(wall.past_kw + change_kw, wall.slope) for wall in self.walls)
        return replace(self, prices=price_after(self.slopes, self.prices, change_kw), walls=walls)

    def without_walls(self, change_kw: FloatArray) -> "PriceSignal":
        """Return a signal for a planner that knows no walls, exact for this change in each slot.

        For an on/off heater, that is minus its power where it is on, and its power elsewhere.
        """
        if not self.walls:
            return self
        prices = self.mean_prices(change_kw) - 0.5 * self.slope * change_kw
        return PriceSignal(prices, self.slope, billed=self.billed)


@dataclass(frozen=True)
class CostCurve:
    """Cost per hour `a/2*D^2 + b*D` for demand D in MW, so that the price per MWh is `a*D + b`.

    A peak limit adds a quadratic penalty that starts just under the limit and has doubled the
    price on reaching it.
    """

    a: float
    b: float
    peak_limit_mw: float | None = None

    def __post_init__(self) -> None:
        if not (0 <= self.a < inf and isfinite(self.b)):
            raise InputError(f"a must be 0 or more and b a number, not {self.a} and {self.b}")
        if self.peak_limit_mw is not None:
            if not 0 < self.peak_limit_mw < inf:
                raise InputError(f"the peak limit must be above 0 MW, not {self.peak_limit_mw}")
            if self.a == 0:
                raise InputError("a peak limit needs prices that rise with demand: a is 0")

    @property
    def slope(self) -> float:
        """The rise in the price per kWh for each kW."""
        return self.a / KW_PER_MW**2

    @property
    def intercept(self) -> float:
        """The price per kWh at no demand."""
        return self.b / KW_PER_MW

    @property
    def knee_kw(self) -> float:
        """The demand at which the penalty starts; 0 when there is no limit and so no penalty."""
        return (self.peak_limit_mw or 0.0) * KW_PER_MW * (1 - PEAK_MARGIN)

    @property
    def steep_slope(self) -> float:
        """The further rise in price for each kW past the knee."""
        if self.peak_limit_mw is None:
            return 0.0
        limit_kw = self.peak_limit_mw * KW_PER_MW
        return (self.slope * limit_kw + abs(self.intercept)) / (PEAK_MARGIN * limit_kw)

    def generation_prices(self, demand_kw: FloatArray) -> FloatArray:
        """Return prices per kWh without the penalty, which steers homes but is nobody's bill."""
        return self.slope * demand_kw + self.intercept

    def signal(self, demand_kw: FloatArray) -> PriceSignal:
        """Return the prices that steer homes at this demand."""
        penalty = self.steep_slope * np.maximum(demand_kw - self.knee_kw, 0.0)
        return PriceSignal(
            self.generation_prices(demand_kw) + penalty,
            self.slope,
            self.slope * self.knee_kw + self.intercept,
            self.steep_slope,
        )

    def generation_cost(self, demand_kw: FloatArray, step_hours: float = SLOT_HOURS) -> float:
        """Return the cost of meeting demand, without the penalty."""
        return float(demand_kw @ (0.5 * self.slope * demand_kw + self.intercept)) * step_hours

    def cost(self, demand_kw: FloatArray, step_hours: float = SLOT_HOURS) -> float:
        """Return the cost that turn-taking lowers: generation plus the penalty."""
        excess = np.maximum(demand_kw - self.knee_kw, 0.0)
        penalty = 0.5 * self.steep_slope * float(excess @ excess) * step_hours
        return self.generation_cost(demand_kw, step_hours) + penalty
