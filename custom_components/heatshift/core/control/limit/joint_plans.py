"""Planning a home's zones together, within its limit and on its one solar surplus."""

from collections.abc import Collection, Mapping

import numpy as np

from ...arrays import FloatArray, Schedule
from ...slots import SLOTS_PER_DAY
from ..planning.draft import Draft
from ..planning.jobs import PlanJob
from ..planning.solar import Surplus
from ..planning.zone_plan import Plan
from .opening import joint_opening

# More zones than this get one coarse search each, which saves almost as much.
_MOST_SEARCHED_IN_FULL = 3


def plan_within(
    jobs: Mapping[str, PlanJob],
    due: Collection[str],
    room_kw: FloatArray | None,
    surplus: Surplus | None = None,
    *,
    is_declared: bool = False,
) -> dict[str, Plan]:
    """Plan the zones that are due, each in what the others leave from the present slot.

    Every minimum comes before any saving. So unless the plans that stand leave room enough, one
    joint schedule first holds the slots that each zone needs to be warm.
    """
    drafts = {key: jobs[key].draft(room_kw, is_declared=is_declared) for key in due}
    if not drafts:
        return {}
    is_shared = room_kw is not None and len(jobs) > 1
    tightness = _tightness(jobs, drafts, room_kw) if room_kw is not None and is_shared else 0.0
    drafts = {key: draft.with_reserve(tightness) for key, draft in drafts.items()}
    first = next(iter(drafts.values()))
    held_kw = {
        key: job.previous.load_over(job.slot, first.slots)
        for key, job in jobs.items()
        if job.previous and key not in due
    }
    if held_kw or not is_shared:
        plans = _in_turn(drafts, held_kw, {}, room_kw, surplus)
        if not is_shared or all(drafts[key].is_warm(plan) for key, plan in plans.items()):
            return plans
    assert room_kw is not None
    drafts = {
        key: drafts.get(key) or job.draft(room_kw, is_declared=is_declared).with_reserve(tightness)
        for key, job in jobs.items()
    }
    problems = [draft.problem for draft in drafts.values()]
    opening = dict(zip(drafts, joint_opening(problems, room_kw), strict=True))
    held_kw = {key: drafts[key].problem.load_kw(each) for key, each in opening.items()}
    return _in_turn(drafts, held_kw, opening, room_kw, surplus)


def _tightness(
    jobs: Mapping[str, PlanJob], drafts: Mapping[str, Draft], room_kw: FloatArray
) -> float:
    """Return the share of the limit that holding every zone at its highest bound would take."""
    plans = [drafts[key].thermostat if key in drafts else job.previous for key, job in jobs.items()]
    needed_kw = sum(each.holding_kw for each in plans if each)
    return float(needed_kw / max(room_kw[:SLOTS_PER_DAY].mean(), 1e-9))


def _in_turn(
    drafts: Mapping[str, Draft],
    held_kw: Mapping[str, FloatArray],
    opening: Mapping[str, Schedule],
    room_kw: FloatArray | None,
    surplus: Surplus | None,
) -> dict[str, Plan]:
    """Plan zone by zone. Each one's load in `held_kw` keeps its room until it has a new plan."""
    loads_kw, plans = dict(held_kw), {}
    # Small heaters fit into the gaps that large ones leave, and not the reverse.
    for key, draft in sorted(drafts.items(), key=lambda item: -item[1].problem.power_kw):
        others = (kw for other, kw in loads_kw.items() if other != key)
        taken_kw = sum(others, np.zeros(draft.slots))
        plans[key] = draft.plan(
            None if room_kw is None else room_kw[: draft.slots] - taken_kw,
            surplus and surplus.less(taken_kw),
            opening.get(key),
            is_quick=len(drafts) > _MOST_SEARCHED_IN_FULL,
        )
        loads_kw[key] = plans[key].load_kw
    return plans
