"""The service's state in the API's terms."""

from datetime import UTC, datetime

from heatshift.protocol.messages import Prices
from heatshift.slots import SLOT_HOURS, slot_at, slot_start

from ..access.registry import EnrolledHome, Registry
from ..service import DemandAhead, HomeStatus, Run, Service
from . import schema
from .alerts import alerts
from .routing import Backend


def overview(backend: Backend) -> schema.Overview:
    """Return the state of the fleet as a whole."""
    status = backend.service.status()
    return schema.Overview(
        timezone=str(backend.time_zone).removeprefix("UTC") or "UTC",
        currency=backend.service.settings.currency,
        broker=status.broker_url,
        broker_problem=status.broker_error,
        storage_problem=status.storage_error,
        forecast_problem=status.forecast_note,
        alerts=alerts(backend, status),
        demo=backend.is_demo,
        pricing="curve" if status.curve else "market",
        spread=None if status.curve else status.spread,
        peak_limit_mw=status.curve.peak_limit_mw if status.curve else None,
        feeders=status.feeders,
        feeders_over_limit=status.feeders_over,
        homes=schema.HomeCounts(
            enrolled=backend.enrolled,
            scheduled=status.homes,
            taking_part=status.homes_online,
            most_lately=status.most_homes_lately,
            refused=status.refused_homes,
            skewed=status.skewed_homes,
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


def health(backend: Backend) -> schema.Health:
    """Return what may be said without the token."""
    raised = alerts(backend, backend.service.status())
    names = {alert.name for alert in raised}
    return schema.Health(
        status="failing" if any(alert.stops_runs for alert in raised) else "ok",
        broker="broker" not in names,
        storage="storage" not in names,
        forecast="forecast" not in names,
        participation="participation" not in names,
    )


def run_summary(run: Run) -> schema.RunSummary:
    """Return a run without its values by slot."""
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
        bill_saved=run.bill_saved,
        accepted=run.accepted,
        rejected=run.rejected,
        passed=run.passed,
        timed_out=run.timed_out,
    )


def final_prices(prices: Prices) -> schema.FinalPrices:
    """Return a closed run's prices, keeping those that steer apart from those billed."""
    return schema.FinalPrices(
        run=prices.run,
        issued=datetime.fromtimestamp(prices.issued, UTC),
        currency=prices.currency,
        start=slot_start(prices.first_slot),
        prices=prices.signal().prices.tolist(),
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
        feeder=enrolled.feeder if enrolled else status.feeder if status else None,
        refusal=status.refusal if status else None,
        clock_skew_seconds=status.skew_s if status else None,
        last_heard=_moment(status.last_heard) if status else None,
        zones=len(status.entry.zones) if status else 0,
        power_kw=status.entry.power_kw if status else 0.0,
        start=slot_start(slot_now),
        heating_kw=heating_kw,
        planned_kwh=sum(heating_kw) * SLOT_HOURS,
    )


def _heating_kw(status: HomeStatus, slot_now: int) -> list[float]:
    slots = status.entry.end_slot - slot_now if status.entry.zones else 0
    return list(status.load_kw(slot_now, slots).round(3).tolist()) if slots > 0 else []


def _demand_outlook(outlook: DemandAhead) -> schema.DemandOutlook:
    return schema.DemandOutlook(
        start=slot_start(outlook.first_slot),
        net_demand_mw=outlook.net_demand_mw.tolist(),
        forecast_missing=outlook.forecast_missing.tolist(),
        before_mw=outlook.before_mw.tolist(),
        after_mw=outlook.after_mw.tolist(),
        prices=outlook.prices.tolist(),
        energy_prices=outlook.energy_prices.tolist(),
        fleet_kw=outlook.fleet_kw.tolist(),
        fleet_before_kw=outlook.fleet_before_kw.tolist(),
        fleet_limit_kw=schema.finite_values(outlook.fleet_limit_kw),
        rated_kw=outlook.rated_kw,
    )


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
