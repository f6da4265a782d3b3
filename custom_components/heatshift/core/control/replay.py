"""Holding each finished slot against what a plain thermostat would have done in it."""

from math import isnan

from ..slots import SLOT_HOURS, SLOT_SECONDS
from .account import SlotUse
from .devices.scene import Scene
from .planning.price_book import PriceBook
from .planning.zone_plan import Plan
from .record import Column
from .wishes.timetable import Timetable
from .zone_state import ZoneState


def close_slot(
    state: ZoneState, scene: Scene, plan: Plan | None, timetable: Timetable, prices: PriceBook
) -> SlotUse | None:
    """Count the saving of the slot that has just ended. Return its energy, if it had a plan."""
    settings, record, slot = scene.settings, scene.record, int(scene.now // SLOT_SECONDS) - 1
    is_shifting = plan is not None and plan.follows_prices and not settings.plan_only
    twin_kw = state.twin.advance(record, scene.model, timetable, settings, is_shifting=is_shifting)
    heat, metered_kw = (
        float(record.column(column, slot, slot + 1)[0]) for column in (Column.HEAT, Column.POWER)
    )
    # Both sides are in terms of the rating, so a wrong one cannot make a saving of its own.
    spared_kw = 0.0 if twin_kw is None else twin_kw - heat * settings.full_kw
    if twin_kw is not None and not settings.plan_only:
        state.account.settle(slot, spared_kw, prices)
    if plan is None or not plan.covers(slot) or isnan(heat):
        return None
    used_kw = heat * settings.full_kw if isnan(metered_kw) else metered_kw
    kws = used_kw, float(plan.load_kw[slot - plan.first_slot]), max(used_kw + spared_kw, 0.0)
    return SlotUse(slot, *(kw * SLOT_HOURS for kw in kws))
