"""What needs the operator's attention. The dashboard, the API and the metrics share this list."""

from heatshift.formats.tables.table import listing

from ..service import Phase, ServiceStatus
from . import schema
from .routing import Backend

# A few hubs are always off or restarting. Half of them going means a fault on our side.
LEAST_SHARE_TAKING_PART = 0.5

TITLES = {
    "broker": "No broker",
    "storage": "Storage has failed",
    "second_aggregator": "A second aggregator",
    "participation": "Homes are missing",
    "over_limit": "Limit not met",
    "peak_limit_missed": "Peak limit not met",
    "peak_limit": "Peak limit not used",
    "unused_limit": "Limit with no homes",
    "forecast": "Forecast missing",
    "flat_curve": "Prices will not keep homes apart",
    "refused_homes": "Homes refused",
    "skewed_homes": "Clocks are wrong",
}
_STOPS_RUNS = ("broker", "storage")


def alerts(backend: Backend, status: ServiceStatus) -> list[schema.Alert]:
    """Return the alerts that hold now, the gravest first."""
    texts = {
        "broker": status.broker_error,
        "storage": status.storage_error,
        "participation": _participation(backend, status),
        "peak_limit_missed": _peak_limit_missed(status),
        "unused_limit": _unused_limit(backend),
        "forecast": status.forecast_note,
        "refused_homes": _of_homes(status.refused_homes, "declared more than the enrolled power"),
        "skewed_homes": _of_homes(status.skewed_homes, "sent a time far from the aggregator's"),
        **status.warnings,
    }
    return [
        schema.Alert(name=name, title=title, text=text, stops_runs=name in _STOPS_RUNS)
        for name, title in TITLES.items()
        if (text := texts.get(name))
    ]


def _participation(backend: Backend, status: ServiceStatus) -> str | None:
    taking_part = status.homes_online
    if status.run is None:
        return None
    if status.run.phase is Phase.GATHERING:
        # The roll call starts from nobody, so go by the run before until it is over.
        earlier = backend.service.runs(2)[1:]
        if not earlier:
            return None
        taking_part = max(taking_part, earlier[0].homes)
    # Homes that the operator has revoked are not missing.
    usual = status.most_homes_lately
    usual = usual if backend.enrolled is None else min(usual, backend.enrolled)
    if taking_part < LEAST_SHARE_TAKING_PART * usual:
        return f"{taking_part:,} taking part, against {usual:,} in the last week"
    if backend.enrolled and not taking_part:
        return f"none taking part, of {backend.enrolled:,} enrolled"
    return None


def _peak_limit_missed(status: ServiceStatus) -> str | None:
    limit_mw = status.curve.peak_limit_mw if status.curve else None
    if limit_mw is None or status.outlook is None or (status.run and status.run.is_open):
        return None
    excess_mw = status.outlook.after_mw.max() - limit_mw
    return f"planned demand is up to {excess_mw:,.4g} MW above it" if excess_mw > 0 else None


def _unused_limit(backend: Backend) -> str | None:
    """A misspelt feeder in the config would otherwise leave the real one with no limit."""
    if backend.roster is None or not backend.enrolled:
        return None
    configured = backend.service.settings.feeder_limit_kw
    unknown = [name for name in configured if not backend.roster.knows_feeder(name)]
    return f"no home is enrolled on {listing(unknown, 3)} in limits.feeder_kw" if unknown else None


def _of_homes(count: int, fault: str) -> str | None:
    return f"{count:,} {'home' if count == 1 else 'homes'} {fault}" if count else None
