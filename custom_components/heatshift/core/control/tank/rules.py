"""Whether a tank should be on now. Hot water and hygiene come before any plan."""

from typing import NamedTuple

from ...slots import SLOT_SECONDS
from ..wishes.settings import DAY_SECONDS
from .decision import TankStatus
from .plan import TankPlan
from .settings import TankMode, TankSettings, TankWishes
from .store import Store

# Once it is heating for want of hot water, it goes on until this much is left.
_RELIEVED_SHARE = 0.1


class Want(NamedTuple):
    """The switch's state, the reason, and the time that the reason names."""

    on: bool
    status: TankStatus
    at: float | None = None


def longest_unfilled_seconds(settings: TankSettings) -> float:
    """Return how long after a cut-out the next fill must begin, to be over in time."""
    seconds = settings.fill_days * DAY_SECONDS
    return max(seconds - settings.seconds_to_give(settings.capacity_kwh), seconds / 2)


def overruling(
    now: float, settings: TankSettings, wishes: TankWishes, store: Store, last: Want | None
) -> Want | None:
    """Return what a planned tank needs whatever its plan says, if anything."""
    deficit_kwh = store.deficit_kwh(settings)
    lead_seconds = settings.seconds_to_give(deficit_kwh + store.deviation_kwh) + SLOT_SECONDS
    was_asked = last is not None and last.status is TankStatus.HEATING_NOW
    for deadline in wishes.deadlines:
        if deadline - now <= lead_seconds or (was_asked and last and last.at == deadline):
            return Want(True, TankStatus.HEATING_NOW, deadline)
    if store.cut_out_at is None or now - store.cut_out_at >= longest_unfilled_seconds(settings):
        return Want(True, TankStatus.HYGIENE)
    was_low = last is not None and last.status is TankStatus.RUNNING_LOW
    is_low = deficit_kwh >= settings.usable_kwh * (1 - _RELIEVED_SHARE * was_low)
    return Want(True, TankStatus.RUNNING_LOW) if is_low and not wishes.away_until else None


def as_wished(wishes: TankWishes) -> Want | None:
    """Return what the household has asked for outright, if anything."""
    if wishes.heats_now:
        return Want(True, TankStatus.HEATING_NOW)
    if wishes.mode is TankMode.OFF:
        return Want(False, TankStatus.OFF)
    return Want(True, TankStatus.ALWAYS_ON) if wishes.mode is TankMode.ALWAYS_ON else None


def as_planned(now: float, plan: TankPlan, wishes: TankWishes, *, stays_on: bool) -> Want:
    """Return the plan's state, unless the switch must stay on for a few more minutes."""
    slot = int(now // SLOT_SECONDS)
    on = bool(plan.on[slot - plan.first_slot])
    if wishes.away_until:
        return Want(on or stays_on, TankStatus.AWAY, wishes.away_until)
    if stays_on and not on:
        return Want(True, TankStatus.HEATING)
    switch_slot = plan.next_switch(slot)
    status = TankStatus.HEATING if on else TankStatus.WAITING
    return Want(on, status, switch_slot and switch_slot * SLOT_SECONDS)
