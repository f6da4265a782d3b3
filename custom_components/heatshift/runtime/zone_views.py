"""A zone as plain data, for sensors, action responses and the card. Unknown is always None."""

import math
from datetime import datetime
from typing import Any

from homeassistant.util import dt as dt_util

from ..core.control import Cause, Column
from ..core.control.wishes.timetable import routine
from ..core.learning.verdict import Reason
from ..core.slots import SLOT_SECONDS, SLOTS_PER_HOUR, slot_at
from .running_zone import RunningZone
from .views import degrees, local_text, overview, priced_slot, rounded, slots_ahead
from .wording import Wording

# Enough to show how the room got to where it is, with most of the chart left for the plan.
PAST_SLOTS = 6 * SLOTS_PER_HOUR


def reason(zone: RunningZone, wording: Wording) -> str:
    """Say what the zone is doing, in words."""
    plan_only, wishes = zone.controller.settings.plan_only, zone.controller.household.wishes
    return wording.reason(zone.data, plan_only=plan_only, holiday=wishes.away_name)


def target_c(zone: RunningZone) -> float:
    """Return what the present period aims for or, while off, a target kept for turning on."""
    period, kept = zone.data.period, zone.controller.household.wishes.kept
    if period.cause is Cause.OFF and kept and kept.target_c is not None:
        return kept.target_c
    return period.target_c


def figures(zone: RunningZone) -> dict[str, float | None]:
    """Return what the plan's next day comes to."""
    plan = zone.controller.plan
    return {
        name: rounded(getattr(plan.figures, name), 3) if plan else None
        for name in ("energy_kwh", "cost", "thermostat_cost", "saving")
    }


def verdict(zone: RunningZone) -> dict[str, Any]:
    """Return how good the model is, and why."""
    found = zone.controller.model.verdict if zone.controller.model else None
    return {
        "quality": (found.reason if found else Reason.TOO_LITTLE_DATA).value,
        "explanation": found.message if found else None,
        **{
            name: rounded(getattr(found, name), 2) if found else None
            for name in ("days", "error_6h_k", "error_24h_k", "time_constant_h")
        },
    }


def plan(zone: RunningZone, wording: Wording) -> dict[str, Any]:
    """Return the zone now, slot by slot and over the last week, in the hub's temperature unit."""
    now = dt_util.utcnow()
    return {
        **overview(zone, now),
        "reason": reason(zone, wording),
        "target": degrees(zone, zone.data.period.target_c),
        "wants_heat": zone.data.heating,
        "plan_only": zone.controller.settings.plan_only,
        **figures(zone),
        "learning": _learning(zone, now),
        "past": _past(zone, now),
        "slots": _ahead(zone, now),
    }


def _learning(zone: RunningZone, now: datetime) -> dict[str, Any] | None:
    if zone.controller.is_trusted:
        return None
    progress = zone.controller.progress(now)
    return {
        "days": rounded(progress.days, 1),
        "share": rounded(progress.share, 2),
        "planning_from": local_text(progress.planning_from),
        "quality": verdict(zone)["quality"],
    }


def _past(zone: RunningZone, now: datetime) -> list[dict[str, Any]]:
    end = slot_at(now)
    first, record = end - PAST_SLOTS, zone.controller.record
    heat, lower, upper = (
        record.column(column, first, end) for column in (Column.HEAT, Column.LOWER, Column.UPPER)
    )
    ends_c = record.column(Column.INDOOR, first + 1, end + 1)
    usual = routine(zone.controller.settings, now.timestamp())
    rows = []
    for row, slot in enumerate(range(first, end)):
        # History that came from the recorder has no bounds of its own.
        band = usual.at(slot * SLOT_SECONDS).band
        bounds = (
            (band.lower_c, band.upper_c) if math.isnan(lower[row]) else (lower[row], upper[row])
        )
        rows.append(_row(zone, slot, rounded(heat[row], 2), ends_c[row], *bounds))
    return rows


def _ahead(zone: RunningZone, now: datetime) -> list[dict[str, Any]]:
    planned = zone.controller.plan
    timetable = zone.controller.household.timetable(now.timestamp())
    rows = []
    for slot in slots_ahead(now, planned.end_slot if planned else 0):
        band = timetable.at(max(slot * SLOT_SECONDS, now.timestamp())).band
        heating, end_c, load_kw = None, None, None
        if planned and planned.covers(slot):
            row = slot - planned.first_slot
            heating, end_c = bool(planned.on[row]), planned.air_c[row]
            load_kw = rounded(planned.load_kw[row], 3)
        shown = _row(zone, slot, heating, end_c, band.lower_c, band.upper_c)
        rows.append({**shown, "load_kw": load_kw})
    return rows


def _row(
    zone: RunningZone,
    slot: int,
    heating: float | None,
    end_c: float | None,
    lower_c: float,
    upper_c: float,
) -> dict[str, Any]:
    return {
        **priced_slot(zone, slot),
        "heating": heating,
        "temperature": degrees(zone, end_c),
        "lower": degrees(zone, lower_c),
        "upper": degrees(zone, upper_c),
    }
