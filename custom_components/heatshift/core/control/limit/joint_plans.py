"""Planning a home's zones so that together they keep within its limit."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from math import ceil

import numpy as np

from ...arrays import FloatArray
from ...slots import SLOT_SECONDS
from ..planning.jobs import SHORTEST_PUMP_MINUTES, PlanJob
from ..planning.zone_plan import Plan

# Less cold than this, in kelvin summed over slots, is not worth planning everything again for.
_HARMLESS_K_SLOTS = 0.5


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

    Those that choose first may take, for a saving, the slots that another needs to be warm. If so,
    each is first planned within an even share, and only then takes what the others have left.
    """
    if room_kw is None:
        return {key: jobs[key].run(is_declared=is_declared) for key in due}
    kept = {key: job.previous for key, job in jobs.items() if job.previous and key not in due}
    # Small heaters fit into the gaps that large ones leave, and not the reverse.
    jobs = dict(sorted(jobs.items(), key=lambda item: -item[1].settings.power_kw))
    greedy = _in_turn({key: jobs[key] for key in jobs if key in due}, kept, room_kw, is_declared)
    if len(jobs) == 1 or _cold_k_slots(greedy) <= _HARMLESS_K_SLOTS:
        return greedy
    fair = {
        # Declared plans are the longest, so these hold room for any that follows.
        key: replace(jobs[key], max_kw=max_kw).run(is_declared=True)
        for key, max_kw in _rota(jobs, room_kw).items()
    }
    if _cold_k_slots(fair) >= _cold_k_slots(kept | greedy):
        return greedy  # It is the limit or the weather that makes it cold, and not the order.
    return _in_turn(jobs, fair, room_kw, is_declared)


def _rota(jobs: Mapping[str, PlanJob], room_kw: FloatArray) -> dict[str, FloatArray]:
    """Share out the room evenly, by letting each zone choose first in turn."""
    keys, left_kw = list(jobs), room_kw.clip(0)
    settings = [job.settings for job in jobs.values()]
    minutes = max(
        max(each.min_on_minutes, SHORTEST_PUMP_MINUTES * each.has_heat_pump, 1) for each in settings
    )
    turns = np.arange(len(room_kw)) // ceil(60 * minutes / SLOT_SECONDS)
    rated_kw = np.array([each.power_kw for each in settings])
    shares_kw = np.zeros((len(keys), len(turns)))
    for place in range(len(keys)):
        zones = (turns + place) % len(keys)
        given_kw = np.where(rated_kw[zones] <= left_kw, rated_kw[zones], 0.0)
        shares_kw[zones, np.arange(len(turns))], left_kw = given_kw, left_kw - given_kw
    return dict(zip(keys, shares_kw, strict=True))


def _in_turn(
    jobs: Mapping[str, PlanJob], held: Mapping[str, Plan], room_kw: FloatArray, is_declared: bool
) -> dict[str, Plan]:
    """Plan zone by zone. Each one's plan in `held` keeps its room until it has a new one."""
    plans = dict(held)
    for key, job in jobs.items():
        others = (plan for other, plan in plans.items() if other != key)
        taken_kw = sum(load_over(plan, job.slot, len(room_kw)) for plan in others)
        plans[key] = replace(job, max_kw=room_kw - taken_kw).run(is_declared=is_declared)
    return {key: plans[key] for key in jobs}


def _cold_k_slots(plans: Mapping[str, Plan]) -> float:
    shortfalls_k = (plan.comfort.lower_c - plan.air_c for plan in plans.values())
    return sum(float(np.maximum(each, 0.0).sum()) for each in shortfalls_k)
