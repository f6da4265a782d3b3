"""Planning a home's loads together, within its limit and on its one solar surplus."""

from collections.abc import Collection, Mapping

import numpy as np

from ...arrays import FloatArray, Schedule
from ...slots import MAX_HORIZON_SLOTS, SLOTS_PER_DAY
from ..planning.loads import LoadDraft, LoadJob, LoadPlan
from ..planning.solar import Surplus
from .opening import joint_opening

# More zones than this get one coarse search each, which saves almost as much.
_MOST_SEARCHED_IN_FULL = 3


def plan_within(
    jobs: Mapping[str, LoadJob],
    due: Collection[str],
    room_kw: FloatArray | None,
    surplus: Surplus | None = None,
    *,
    is_declared: bool = False,
) -> dict[str, LoadPlan]:
    """Plan the loads that are due, each in what the others leave from the present slot.

    Every minimum comes before any saving. So unless the plans that stand leave room enough, one
    joint schedule first holds the slots that each room needs to be warm.
    """
    drafts = {key: jobs[key].draft(room_kw, is_declared=is_declared) for key in due}
    if not drafts:
        return {}
    is_shared = room_kw is not None and len(jobs) > 1
    tightness = _tightness(jobs, drafts, room_kw) if room_kw is not None and is_shared else 0.0
    drafts = {key: draft.with_reserve(tightness) for key, draft in drafts.items()}
    held_kw = {
        key: job.previous.load_over(job.slot, MAX_HORIZON_SLOTS)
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
    rooms = {key: room for key, draft in drafts.items() if (room := draft.room_problem)}
    schedules = joint_opening(list(rooms.values()), room_kw) if rooms else []
    opening = dict(zip(rooms, schedules, strict=True))
    held_kw = {key: _padded(rooms[key].load_kw(each)) for key, each in opening.items()}
    return _in_turn(drafts, held_kw, opening, room_kw, surplus)


def _tightness(
    jobs: Mapping[str, LoadJob], drafts: Mapping[str, LoadDraft], room_kw: FloatArray
) -> float:
    """Return the share of the limit that the loads need when they need most."""
    loads = [drafts.get(key) or job.previous for key, job in jobs.items()]
    needed_kw = sum(each.holding_kw for each in loads if each)
    return float(needed_kw / max(room_kw[:SLOTS_PER_DAY].mean(), 1e-9))


def _in_turn(
    drafts: Mapping[str, LoadDraft],
    held_kw: Mapping[str, FloatArray],
    opening: Mapping[str, Schedule],
    room_kw: FloatArray | None,
    surplus: Surplus | None,
) -> dict[str, LoadPlan]:
    """Plan load by load. Each one's part in `held_kw` keeps its room until it has a new plan."""
    loads_kw, plans = dict(held_kw), {}
    for key, draft in sorted(drafts.items(), key=lambda item: _place_in_turn(item[1])):
        others = (kw for other, kw in loads_kw.items() if other != key)
        taken_kw = sum(others, np.zeros(MAX_HORIZON_SLOTS))[: draft.slots]
        plans[key] = draft.plan(
            None if room_kw is None else room_kw[: draft.slots] - taken_kw,
            surplus and surplus.less(taken_kw),
            opening.get(key),
            is_quick=len(drafts) > _MOST_SEARCHED_IN_FULL,
        )
        loads_kw[key] = _padded(plans[key].load_kw)
    return plans


def _place_in_turn(draft: LoadDraft) -> float:
    """A store gains most from a cheap slot. Small heaters fit into the gaps of large ones."""
    return -draft.room_problem.power_kw if draft.room_problem else -np.inf


def _padded(load_kw: FloatArray) -> FloatArray:
    return np.pad(load_kw, (0, MAX_HORIZON_SLOTS - len(load_kw)))
