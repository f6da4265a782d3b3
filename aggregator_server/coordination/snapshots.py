"""The coordinator's state as the copies in `service_status`."""

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import DEFAULT_SPREAD, ROUNDING_KW, price_scale
from heatshift.cost_terms import FLEET
from heatshift.prices import KW_PER_MW
from heatshift.slots import MAX_HORIZON_SLOTS

from .coordinator import Coordinator
from .events import DispatchEvent
from .forecasts import Forecast
from .ledger import Entry
from .service_status import DemandAhead, EventStatus, GroupStatus, HomeStatus
from .store import Store

# With a quarter of the usual spread, most homes start within the same hour.
_FLATTEST_SPREAD = DEFAULT_SPREAD / 4
_NO_SCHEDULES = Entry(0, 0, ())


def demand_ahead(coordinator: Coordinator, forecast: Forecast | None) -> DemandAhead | None:
    """Return what is left of the latest run."""
    run, pricing, ledger = coordinator.run, coordinator.pricing, coordinator.ledger
    if run is None or forecast is None or not pricing.is_in_ledger(run):
        return None
    cost = pricing.cost(run)
    start, after_kw, fleet_kw = (
        pricing.first_slot,
        cost.demand_kw,
        cost.groups.load_kw[FLEET].copy(),
    )
    left = slice(start - run.first_slot, None)
    before_kw = np.array(run.demand_before_kw[left]) if run.demand_before_kw else after_kw
    return DemandAhead(
        first_slot=start,
        net_demand_mw=forecast.values[left].copy() if cost.curve else np.zeros(len(fleet_kw)),
        forecast_missing=forecast.missing[left].copy(),
        before_mw=before_kw / KW_PER_MW,
        after_mw=after_kw / KW_PER_MW,
        prices=cost.signal().marginal_prices(),
        energy_prices=cost.billed_prices().copy(),
        fleet_kw=fleet_kw,
        fleet_before_kw=np.array(run.fleet_before_kw[left]) if run.fleet_before_kw else fleet_kw,
        fleet_limit_kw=pricing.limit_kw()[FLEET, start - ledger.slot :][: len(fleet_kw)].copy(),
        rated_kw=float(ledger.rated_kw[FLEET]),
    )


def headroom_kw(coordinator: Coordinator) -> FloatArray:
    """Return each row's least room under its limit, in the latest run or the next 48 hours."""
    limit_kw, ahead = coordinator.pricing.limit_kw(), slice(_slots_ahead(coordinator))
    room_kw = (limit_kw[:, ahead] - coordinator.ledger.load_kw[:, ahead]).min(axis=1)
    return np.where(np.abs(room_kw) > ROUNDING_KW, room_kw, 0.0)


def group_statuses(
    coordinator: Coordinator, feeders: list[str | None], limit: int
) -> list[GroupStatus]:
    """Return the groups with the least headroom, among those that have homes or limits."""
    room_kw, ledger = headroom_kw(coordinator), coordinator.ledger
    limit_kw, ahead = coordinator.pricing.limit_kw(), slice(_slots_ahead(coordinator))
    rows = {name or "": ledger.rows[name] for name in feeders if name in ledger.rows}
    shown = sorted(
        (room_kw[row], name, row)
        for name, row in rows.items()
        if ledger.homes_in(row) or np.isfinite(room_kw[row])
    )
    return [
        GroupStatus(
            feeder=name or None,
            homes=ledger.homes_in(row),
            rated_kw=float(ledger.rated_kw[row]),
            first_slot=ledger.slot,
            load_kw=ledger.load_kw[row, ahead].copy(),
            limit_kw=limit_kw[row, ahead].copy(),
            headroom_kw=float(least_kw),
        )
        for least_kw, name, row in shown[:limit]
    ]


def event_status(coordinator: Coordinator, store: Store, event: DispatchEvent) -> EventStatus:
    """Return an event with the load now planned for it, or that was as each slot began."""
    ledger = coordinator.ledger
    start = event.first_slot - ledger.slot
    expected_kw = np.full(event.slots, np.nan)
    if start < 0:
        expected_kw = store.delivery(event.first_slot, event.slots, event.feeder).planned_kw
    if event.planned_kw is not None and start + event.slots > 0:
        ahead_kw = ledger.load_kw[ledger.row(event.feeder), max(start, 0) : start + event.slots]
        expected_kw[max(-start, 0) :][: len(ahead_kw)] = ahead_kw
    over_kw = float(np.nan_to_num(expected_kw).max()) - event.limit_kw
    is_short = over_kw > ROUNDING_KW and event.cancelled is None
    return EventStatus(event, expected_kw, over_kw if is_short else 0.0, event.confirmed)


def home_status(coordinator: Coordinator, home: str) -> HomeStatus | None:
    """Return a home that has schedules in the ledger, or whose schedules are refused."""
    entry, hubs = coordinator.ledger.entries.get(home, _NO_SCHEDULES), coordinator.hubs
    refusal, attendance = hubs.refusals.get(home), coordinator.attendance
    if not entry.zones and refusal is None:
        return None
    return HomeStatus(
        id=home,
        entry=entry,
        online=attendance.takes_part(home),
        last_heard=attendance.last_heard.get(home),
        feeder=coordinator.ledger.feeder(home),
        skew_s=hubs.skew_s.get(home),
        refusal=refusal[0].value if refusal else None,
    )


def flat_curve_warning(coordinator: Coordinator) -> str | None:
    """Say so if the fleet is too small to move the curve's price enough to keep homes apart."""
    run, pricing, ledger = coordinator.run, coordinator.pricing, coordinator.ledger
    if not (pricing.curve and run and pricing.has_slots(run) and ledger.current_homes > 1):
        return None
    rise = pricing.curve.slope * float(ledger.rated_kw[FLEET])
    if rise >= _FLATTEST_SPREAD * price_scale(pricing.cost(run).billed_prices()):
        return None
    return (
        f"all {ledger.current_homes:,} homes together raise the price by only {rise:.2g} a kWh, so "
        "they will heat at the same times: use market prices, which have a spread, or set limits"
    )


def over_limit_warning(coordinator: Coordinator, room_kw: FloatArray) -> str | None:
    """Say by how much plans pass the limits, once turns have done what they can."""
    if (coordinator.run and coordinator.run.is_open) or room_kw.min() >= 0:
        return None
    feeder = list(coordinator.ledger.rows)[room_kw.argmin()]
    worst = "the fleet" if feeder is None else f"feeder {feeder}"
    others = np.count_nonzero(room_kw < 0) - 1
    return f"plans take {worst} up to {-room_kw.min():,.1f} kW over its limit" + (
        f", and {others:,} more over theirs" if others else ""
    )


def _slots_ahead(coordinator: Coordinator) -> int:
    run = coordinator.run
    if run is not None and coordinator.pricing.is_in_ledger(run):
        return run.end_slot - coordinator.ledger.slot
    return MAX_HORIZON_SLOTS
