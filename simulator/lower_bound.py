"""How far a fleet's cost can be from the best possible, by duality.

Cost is convex in demand, so it lies above its tangent at the demand reached. Along that tangent
the homes part company, and none can gain more than its bill less a lower bound on its bill. On a
market the tangent is the bill itself. Limits and the spread are left out, so the gap includes them.
"""

from collections.abc import Callable
from dataclasses import dataclass

from heatshift.arrays import FloatArray, Schedule
from heatshift.planner import Strategy
from heatshift.prices import KW_PER_MW

from .fleet import Fleet
from .kernels.planners import FleetPlanner
from .offline import stretches
from .study.assessment import Assessment

TRUE_BOUND_UP_TO = 10_000
SAMPLE_HOMES = 1000


@dataclass(frozen=True)
class LowerBound:
    """No schedules that keep `optimal`'s promises cost less, unless this is only an estimate."""

    cost: float
    gap: float | None
    is_estimate: bool


def lower_bound(
    fleet: Fleet,
    result: Assessment,
    allowance_k: float,
    *,
    from_sample: bool = False,
    on_progress: Callable[[float], None] = lambda _share_done: None,
) -> LowerBound:
    """Bound the cost from below, over every home or as an estimate from evenly spaced ones."""
    prices, schedules = result.prices_per_mwh / KW_PER_MW, result.outcome.schedules
    part = fleet
    if from_sample:
        homes = fleet.evenly_spaced(SAMPLE_HOMES)
        part, schedules = fleet.sample(homes), schedules[homes]
    gain = _most_to_gain(part, schedules, prices, allowance_k, on_progress)
    gain *= float(fleet.power_kw.sum() / part.power_kw.sum())
    gap = gain / abs(result.cost) if result.cost else None
    return LowerBound(result.cost - gain, gap, part.homes < fleet.homes)


def _most_to_gain(
    fleet: Fleet,
    schedules: Schedule,
    prices: FloatArray,
    allowance_k: float,
    on_progress: Callable[[float], None],
) -> float:
    planner, least = FleetPlanner(fleet, Strategy.OPTIMAL, allowance_k), 0.0
    for first, stop in stretches(fleet.homes):
        least += float(planner.least_bills(prices, first, stop).sum())
        on_progress(stop / fleet.homes)
    return (float(fleet.heating_kw(schedules) @ prices) - least) * fleet.step_hours
