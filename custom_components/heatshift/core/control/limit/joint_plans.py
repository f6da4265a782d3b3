"""Planning a home's zones so that together they keep within its limit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...arrays import FloatArray
from ..planning.jobs import PlanJob
from ..planning.zone_plan import Plan

# Less cold than this, in kelvin summed over slots, is not worth planning everything again for.
_HARMLESS_K_SLOTS = 0.5
# Each try plans every zone, and more seldom helps: the home is then simply short of power.
_MOST_TRIES = 2


def load_over(plan: Plan, first_slot: int, slots: int) -> FloatArray:
    """Return a plan's kW over other slots, with none where it does not reach."""
    planned = np.arange(plan.first_slot, plan.end_slot)
    return np.interp(first_slot + np.arange(slots), planned, plan.load_kw, left=0.0, right=0.0)


def plan_within(
    jobs: Mapping[str, PlanJob],
    due: Collection[str],
    room_kw: FloatArray | None,
    *,
    is_declared: bool = False,
) -> dict[str, Plan]:
    """Plan the zones that are due, each in the room that the others leave from the present slot.

    If that leaves one cold, all are planned again with that one choosing first.
    """
    if room_kw is None:
        return {key: jobs[key].run(is_declared=is_declared) for key in due}
    kept = {key: job.previous for key, job in jobs.items() if job.previous and key not in due}
    # Small heaters fit into the gaps that large ones leave, and not the reverse.
    order = sorted(jobs, key=lambda key: -jobs[key].settings.power_kw)
    first_order = [key for key in order if key in due]
    best = latest = _in_turn(jobs, first_order, kept.values(), room_kw, is_declared)
    tried = [first_order] if not kept else []
    for _ in range(_MOST_TRIES if best else 0):
        coldest = max(latest, key=lambda key: _cold_k_slots([latest[key]]))
        order = [coldest, *(key for key in order if key != coldest)]
        if _cold_k_slots([latest[coldest]]) <= _HARMLESS_K_SLOTS or order in tried:
            break
        tried.append(order)
        latest = _in_turn(jobs, order, (), room_kw, is_declared)
        if _cold_k_slots(latest.values()) < _cold_k_slots((kept | best).values()):
            best = latest
    return best


def _in_turn(
    jobs: Mapping[str, PlanJob],
    order: Sequence[str],
    fixed: Collection[Plan],
    room_kw: FloatArray,
    is_declared: bool,
) -> dict[str, Plan]:
    plans: dict[str, Plan] = {}
    for key in order:
        job, left_kw = jobs[key], room_kw.copy()
        for plan in (*fixed, *plans.values()):
            left_kw -= load_over(plan, job.slot, len(room_kw))
        plans[key] = replace(job, max_kw=left_kw).run(is_declared=is_declared)
    return plans


def _cold_k_slots(plans: Collection[Plan]) -> float:
    return sum(float(np.maximum(plan.comfort.lower_c - plan.air_c, 0.0).sum()) for plan in plans)
