"""Setting up a tank's search from its state and the household's wishes."""

from math import inf

from ...slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY
from ..planning.jobs import LONGEST_HORIZON_SLOTS
from .rules import longest_unfilled_seconds
from .search import Demand
from .settings import TankSettings
from .state import Seen, TankState

# A plan aims to cut out within this share of `fill_days`, so that one spoilt fill breaks nothing.
_INTENDED_SHARE = 0.6


def demand_at(
    now: float, state: TankState, seen: Seen, settings: TankSettings, *, is_on: bool
) -> Demand:
    """Return the tank from the start of the slot under way."""
    store, wishes = state.store, state.wishes
    slot, gone = divmod(now / SLOT_SECONDS, 1)
    start = slot * SLOT_SECONDS
    use_kw = store.usage.kw_by_slot(start, LONGEST_HORIZON_SLOTS, settings, wishes.away_until)
    slot_kwh = settings.power_kw * SLOT_HOURS
    intended_slots = _INTENDED_SHARE * settings.fill_days * SLOTS_PER_DAY
    since_slots = (now - (store.cut_out_at or 0.0)) / SLOT_SECONDS
    return Demand(
        # Plans have whole slots, so heat that this one has given already is put back.
        deficit_kwh=store.deficit_kwh(settings) + (gone * slot_kwh if is_on else 0.0),
        unchecked_kwh=store.expected_kwh,
        given_kwh=store.given_kwh,
        slots_since_cut_out=inf if wishes.heats_now else since_slots,
        use_kwh=use_kw * SLOT_HOURS,
        slot_kwh=slot_kwh,
        capacity_kwh=settings.capacity_kwh,
        usable_kwh=settings.usable_kwh,
        lump_kwh=store.usage.lump_kwh,
        intended_slots=inf if wishes.away_until else intended_slots,
        longest_slots=longest_unfilled_seconds(settings) / SLOT_SECONDS,
        is_on=is_on and bool(seen.sign.is_heating),
        is_metered=seen.is_metered,
        deadlines=tuple(int(each // SLOT_SECONDS - slot) - 1 for each in wishes.deadlines),
    )
