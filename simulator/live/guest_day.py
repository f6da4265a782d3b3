"""Putting a simulated day on the clock and the prices of an aggregator that is already serving."""

import time
from dataclasses import replace

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import MAX_SPREAD, price_scale
from heatshift.formats.tables.time_zones import find_zone
from heatshift.problem import Levels
from heatshift.protocol.messages import Prices
from heatshift.slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY, slot_at, slot_start

from ..fleet import PER_SLOT, Fleet
from ..kernels.planners import FleetPlanner
from ..study.additions import on_market
from ..study.question import Study

# At least a whole slot lies between joining and the day's start, for the homes' first run.
_LEAD_SLOTS = 2


def from_now(study: Study, prices: Prices) -> Study:
    """Begin the day in a few minutes, with each home at that time of day in its own routine."""
    first_slot = max(prices.first_slot, int(time.time() // SLOT_SECONDS) + _LEAD_SLOTS)
    study = replace(study, start=slot_start(first_slot).astimezone(find_zone(study.timezone)))
    fleet, elapsed = study.fleet, round(study.start_hour / SLOT_HOURS)
    repeats_daily = fleet.step_hours == SLOT_HOURS and fleet.slots % SLOTS_PER_DAY == 0
    return replace(study, fleet=_turned(fleet, elapsed)) if repeats_daily and elapsed else study


def _turned(fleet: Fleet, elapsed: int) -> Fleet:
    """Move the first slots to the end. Homes start as a thermostat would have left them."""
    schedules = enumerate(FleetPlanner(fleet).baseline)
    initial_c = [fleet.problem(home).temperatures(each)[elapsed - 1] for home, each in schedules]
    levels = fleet.pump_levels
    return replace(
        fleet,
        **{name: np.roll(getattr(fleet, name), -elapsed, axis=1) for name in PER_SLOT},
        initial_c=np.array(initial_c),
        pump_levels=levels and Levels(*np.roll([levels.heat, levels.kw], -elapsed, axis=1)),
    )


def at_prices(
    study: Study, prices: Prices, slope: float = 0.0, moved_kw: FloatArray | float = 0.0
) -> Study:
    """Let the fleet buy at an aggregator's billed prices, with no limits of its own.

    `slope` is that of its turns. On a curve, prices are taken half way back along the load that
    the fleet has `moved_kw`, so that the fall in its bill is the fall in the system's cost.
    """
    assert study.start is not None
    billed, fleet = prices.without_penalty(), study.fleet
    # Homes take a slot beyond the run to cost what it did a day before, and so does this.
    slots = slot_at(study.start) - prices.first_slot + np.arange(fleet.slots)
    billed = np.concatenate((billed, np.resize(billed[-SLOTS_PER_DAY:], max(slots[-1] + 1, 0))))
    # Slots that have elapsed are no longer quoted, and keep the prices that they had.
    earlier = np.zeros(fleet.slots) if fleet.price_per_kwh is None else fleet.price_per_kwh
    # Where other prices steer, the slope is a market's spread, and moves nobody's bill.
    moved_by = slope * moved_kw if prices.steering is None else 0.0
    price_per_kwh = np.where(slots < 0, earlier, billed[slots.clip(0)] - moved_by / 2)
    spread = slope * float(fleet.power_kw.sum()) / price_scale(price_per_kwh)
    fleet = replace(
        on_market(fleet, price_per_kwh),
        spread=min(spread, MAX_SPREAD),
        feeder=None,
        feeder_limit_kw=None,
        fleet_limit_mw=None,
    )
    priced = f"at an aggregator's prices from {study.start:%Y-%m-%d %H:%M %Z}"
    return replace(study, fleet=fleet, priced=priced, feeders=None)
