"""The arithmetic of cost, as plain functions.

Each takes one slot's numbers or whole arrays, and rounds alike either way. NumPy runs them on a hub
and in the aggregator, and the simulator compiles the same code. Power is in kW, prices are per kWh,
and costs are per hour.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .arrays import FloatArray

BySlot: TypeAlias = Any
"""One slot's value, or an array of them."""
Slopes: TypeAlias = tuple[float, float, float]
"""A signal's slope, the price above which it steepens, and the extra slope there."""

FLEET = 0
"""The group that every home is in. Feeders are the groups from 1."""
_OUT_OF_REACH_KW = 1e30


class CostTables(NamedTuple):
    """All the terms over N slots and G groups.

    The base price is `intercept + slope * (net_kw + load_kw[FLEET])`, and a curve's peak limit adds
    `steep_slope` for each kW of that demand past `knee_kw`. A group's wall adds `wall_slope` for
    each kW of its load past `wall_kw`, which is infinite where there is no limit.
    """

    intercept: FloatArray
    net_kw: FloatArray
    slope: float
    knee_kw: float
    steep_slope: float
    load_kw: FloatArray
    wall_kw: FloatArray
    wall_slope: FloatArray


def wall_cost(past_kw: BySlot, slope: BySlot, change_kw: BySlot) -> BySlot:
    """Return the change in a quadratic penalty on load that is `past_kw` beyond its start."""
    before, after = np.maximum(past_kw, 0.0), np.maximum(past_kw + change_kw, 0.0)
    return 0.5 * slope * (after - before) * (after + before)


def past_knee_kw(slopes: Slopes, price: BySlot) -> BySlot:
    """Return demand beyond the point where a signal steepens; negative below it."""
    slope, steep_above, steep_slope = slopes
    gap = price - steep_above
    above = np.maximum(gap, 0.0) / (slope + steep_slope)
    if slope > 0:
        return above + np.minimum(gap, 0.0) / slope
    # A flat price below the knee does not tell how far away the knee is.
    return above - (gap <= 0) * _OUT_OF_REACH_KW


def mean_price(slopes: Slopes, price: BySlot, change_kw: BySlot) -> BySlot:
    """Return the exact mean price of a change in demand that is not zero, leaving out walls."""
    mean = price + 0.5 * slopes[0] * change_kw
    if slopes[2] > 0:
        past = past_knee_kw(slopes, price)
        before, after = np.maximum(past, 0.0), np.maximum(past + change_kw, 0.0)
        mean = mean + slopes[2] * ((after - before) * (after + before) / (2 * change_kw) - before)
    return mean


def price_after(slopes: Slopes, price: BySlot, change_kw: BySlot) -> BySlot:
    """Return the price once demand has changed, leaving out walls."""
    after = price + slopes[0] * change_kw
    if slopes[2] > 0:
        past = past_knee_kw(slopes, price)
        after = after + slopes[2] * (np.maximum(past + change_kw, 0.0) - np.maximum(past, 0.0))
    return after


def draw_cost(slopes: Slopes, price: BySlot, current_kw: BySlot, kw: BySlot) -> BySlot:
    """Return the cost of drawing `kw` rather than nothing, at a price that counts `current_kw`.

    Each wall adds `wall_cost(past_kw - current_kw, slope, kw)`.
    """
    cost = kw * (price + slopes[0] * (0.5 * kw - current_kw))
    if slopes[2] > 0:
        past = past_knee_kw(slopes, price)
        counted = kw * slopes[2] * np.maximum(past, 0.0)
        cost = cost - counted + wall_cost(past - current_kw, slopes[2], kw)
    return cost


def slopes_of(tables: CostTables) -> Slopes:
    """Return how demand moves the base price. Only a curve has a knee, and one intercept."""
    return tables.slope, tables.slope * tables.knee_kw + tables.intercept[0], tables.steep_slope


def price_at(tables: CostTables, slot: BySlot) -> BySlot:
    """Return the price that steers every home in a slot or slice, leaving out walls."""
    demand_kw = tables.net_kw[slot] + tables.load_kw[FLEET, slot]
    price = tables.slope * demand_kw + tables.intercept[slot]
    if tables.steep_slope > 0:
        price = price + tables.steep_slope * np.maximum(demand_kw - tables.knee_kw, 0.0)
    return price


def past_wall_kw(tables: CostTables, group: int, slot: BySlot) -> BySlot:
    """Return a group's load beyond the start of its wall; negative where there is room."""
    return tables.load_kw[group, slot] - tables.wall_kw[group, slot]


def base_change(tables: CostTables, slot: BySlot, change_kw: BySlot) -> BySlot:
    """Return what a change in load adds to cost, leaving out walls."""
    demand_kw = tables.net_kw[slot] + tables.load_kw[FLEET, slot]
    cost = change_kw * (tables.slope * (demand_kw + 0.5 * change_kw) + tables.intercept[slot])
    if tables.steep_slope > 0:
        cost = cost + wall_cost(demand_kw - tables.knee_kw, tables.steep_slope, change_kw)
    return cost


def wall_change(tables: CostTables, group: int, slot: BySlot, change_kw: BySlot) -> BySlot:
    """Return what a change in a group's load adds to its penalty."""
    return wall_cost(past_wall_kw(tables, group, slot), tables.wall_slope[group, slot], change_kw)


def slot_change(tables: CostTables, group: int, slot: BySlot, change_kw: BySlot) -> BySlot:
    """Return all that a home's change adds to cost. The judge sums this over slots, in order."""
    cost = base_change(tables, slot, change_kw) + wall_change(tables, FLEET, slot, change_kw)
    if group != FLEET:
        cost = cost + wall_change(tables, group, slot, change_kw)
    return cost


def add_load(tables: CostTables, group: int, slot: BySlot, change_kw: BySlot) -> None:
    """Enter a change in a home's load, in the fleet's total and its feeder's."""
    tables.load_kw[FLEET, slot] += change_kw
    if group != FLEET:
        tables.load_kw[group, slot] += change_kw


COMPILABLE = (
    wall_cost,
    past_knee_kw,
    mean_price,
    price_after,
    draw_cost,
    slopes_of,
    price_at,
    past_wall_kw,
    base_change,
    wall_change,
    slot_change,
    add_load,
)
