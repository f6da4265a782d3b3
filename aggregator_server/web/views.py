"""The service's state in the API's terms."""

from datetime import UTC, datetime

import numpy as np

from heatshift.formats.tables.time_zones import find_zone
from heatshift.protocol.messages import Prices
from heatshift.protocol.plan import from_digits
from heatshift.slots import SLOT_HOURS, slot_at, slot_start

from ..access.registry import EnrolledHome, Registry
from ..service import DemandAhead, HomeStatus, Run, Service, ServiceStatus, Settings
from . import schema


def overview(status: ServiceStatus, settings: Settings, enrolled: int | None) -> schema.Overview:
    zone = str(find_zone(settings.timezone))
    return schema.Overview(
        timezone=zone.removeprefix("UTC") or "UTC",
        currency=settings.currency,
        broker=status.broker_url,
        broker_problem=status.broker_error,
        storage_problem=status.storage_error,
        forecast_problem=status.forecast_note,
        peak_limit_mw=status.curve.peak_limit_mw,
        homes=schema.HomeCounts(
            enrolled=enrolled, scheduled=status.homes, taking_part=status.homes_online
        ),
        next_run=_moment(status.next_run),
        run=run_summary(status.run) if status.run else None,
        round=schema.RoundProgress(
            done=status.round_done,
            size=status.round_size,
            in_flight=status.in_flight,
            window=status.window,
        ),
        outlook=_demand_outlook(status.outlook) if status.outlook else None,
        dropped=status.dropped,
    )


def health(status: ServiceStatus) -> schema.Health:
    return schema.Health(
        status="failing" if status.broker_error or status.storage_error else "ok",
        broker=status.broker_error is None,
        storage=status.storage_error is None,
        forecast=status.forecast_note is None,
    )


def run_summary(run: Run) -> schema.RunSummary:
    costs = run.cost_by_round
    return schema.RunSummary(
        id=run.id,
        phase=run.phase,
        opened=datetime.fromtimestamp(run.opened, UTC),
        closed=_moment(run.closed),
        ending=run.ending,
        homes=run.homes,
        rounds=run.rounds,
        cost_by_round=costs,
        saved=costs[0] - costs[-1] + run.saved_this_round if costs else 0.0,
        accepted=run.accepted,
        rejected=run.rejected,
        passed=run.passed,
        timed_out=run.timed_out,
    )


def final_prices(prices: Prices) -> schema.FinalPrices:
    return schema.FinalPrices(
        run=prices.run,
        issued=datetime.fromtimestamp(prices.issued, UTC),
        currency=prices.currency,
        start=slot_start(prices.first_slot),
        prices=prices.prices,
        energy_prices=prices.without_penalty().tolist(),
    )


def home_page(
    service: Service, registry: Registry | None, search: str, after: str, limit: int
) -> schema.HomePage:
    """Page through the ledger, or through the enrolled homes that match a search."""
    if not search:
        homes = [
            _home(status.id, status, registry.with_id(status.id) if registry else None)
            for status in service.homes(after, limit + 1)
        ]
    elif registry:
        matches = registry.search(search, after, limit + 1)
        homes = [_home(match.id, service.home(match.id), match) for match in matches]
    else:
        homes = [_home(search, status, None)] if (status := service.home(search)) else []
    return schema.HomePage(
        homes=homes[:limit], next=homes[limit - 1].id if len(homes) > limit else None
    )


def _home(home_id: str, status: HomeStatus | None, enrolled: EnrolledHome | None) -> schema.Home:
    slot_now = slot_at(datetime.now(UTC))
    heating_kw = _heating_kw(status, slot_now) if status else []
    return schema.Home(
        id=home_id,
        name=enrolled.name if enrolled else None,
        max_kw=enrolled.max_kw if enrolled else None,
        state=(
            "taking_part"
            if status and status.online
            else "offline"
            if heating_kw
            else "no_schedule"
        ),
        last_heard=_moment(status.last_heard) if status else None,
        zones=len(status.entry.zones) if status else 0,
        power_kw=status.entry.power_kw if status else 0.0,
        start=slot_start(slot_now),
        heating_kw=heating_kw,
        planned_kwh=sum(heating_kw) * SLOT_HOURS,
    )


def _heating_kw(status: HomeStatus, slot_now: int) -> list[float]:
    zones = [power_kw * from_digits(digits) for power_kw, digits in status.entry.zones]
    total_kw: list[float] = np.sum(zones, axis=0).round(3).tolist()
    lead = status.entry.first_slot - slot_now
    return [0.0] * lead + total_kw[max(-lead, 0) :]


def _demand_outlook(outlook: DemandAhead) -> schema.DemandOutlook:
    return schema.DemandOutlook(
        start=slot_start(outlook.first_slot),
        net_demand_mw=outlook.net_demand_mw.tolist(),
        forecast_missing=outlook.forecast_missing.tolist(),
        before_mw=outlook.before_mw.tolist(),
        after_mw=outlook.after_mw.tolist(),
        prices=outlook.prices.tolist(),
        energy_prices=outlook.energy_prices.tolist(),
    )


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
