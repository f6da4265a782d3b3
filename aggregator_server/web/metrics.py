"""The service's state for Prometheus. No label names a home, so their number stays small."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from heatshift.slots import SLOT_SECONDS

from ..service import ServiceStatus
from .alerts import TITLES, alerts
from .routing import Backend
from .schema import finite

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_COUNTERS = {
    "messages": "Messages received from homes.",
    "declarations": "Declarations recorded.",
    "runs": "Runs opened.",
    "commits": "Group commits to the ledger.",
}
_TURN_OUTCOMES = ("accepted", "rejected", "passed", "timed_out")


def exposition(backend: Backend) -> bytes:
    """Return every metric in Prometheus's text format."""
    status = backend.service.status()
    raised = {alert.name for alert in alerts(backend, status)}
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Snapshot(status, backend.enrolled, raised))
    return generate_latest(registry)


@dataclass(frozen=True, eq=False)
class _Snapshot(Collector):
    status: ServiceStatus
    enrolled: int | None
    raised: set[str]

    def collect(self) -> Iterator[Metric]:
        counters = self.status.counters
        for name, value, meaning in self._gauges():
            if value is not None:
                yield GaugeMetricFamily(f"heatshift_{name}", meaning, float(value))
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"heatshift_{name}", meaning, counters[name])
        turns = {outcome: counters[outcome] for outcome in _TURN_OUTCOMES}
        yield _labelled("turns", "Turns, by how they ended.", "outcome", turns)
        yield _labelled("dropped_messages", "Messages dropped.", "reason", self.status.dropped)
        family = GaugeMetricFamily("heatshift_alert", "Whether an alert holds.", labels=["name"])
        for name in TITLES:
            family.add_metric([name], float(name in self.raised))
        yield family

    def _gauges(self) -> Iterator[tuple[str, float | None, str]]:
        status = self.status
        yield "broker_up", status.broker_error is None, "Whether the broker is connected."
        yield "storage_up", status.storage_error is None, "Whether the ledger can be written."
        yield "homes_enrolled", self.enrolled, "Homes enrolled."
        yield "homes_scheduled", status.homes, "Homes whose schedule has not run out."
        yield "homes_taking_part", status.homes_online, "Homes taking part in the latest run."
        yield "turns_in_flight", status.in_flight, "Turns awaiting an answer."
        yield "window_turns", status.window, "Turns allowed in flight."
        yield "homes_most_lately", status.most_homes_lately, "Most taking part in the last week."
        yield "homes_refused", status.refused_homes, "Homes declaring over their enrolled power."
        yield "homes_skewed", status.skewed_homes, "Homes whose clock is wrong."
        yield "feeders_over_limit", status.feeders_over, "Feeders planned to pass their limit."
        if curve := status.curve:
            yield "peak_limit_megawatts", curve.peak_limit_mw, "The peak limit, if there is one."
        if run := status.run:
            yield "run_open", run.is_open, "Whether a run is under way."
            yield "run_rounds", run.rounds, "Rounds that the latest run has finished."
        if prices := status.final_prices:
            yield "last_run_closed_timestamp_seconds", prices.issued, "When a run last closed."
        if outlook := status.outlook:
            missing_s = outlook.forecast_missing.sum() * SLOT_SECONDS
            yield "forecast_missing_seconds", missing_s, "Time ahead with no net demand or price."
            yield "peak_before_megawatts", outlook.before_mw.max(), "Peak at the run's first turn."
            yield "peak_megawatts", outlook.after_mw.max(), "Peak of total demand as now planned."
            yield "fleet_peak_kilowatts", outlook.fleet_kw.max(), "Peak of the homes' heating."
            headroom_kw = finite((outlook.fleet_limit_kw - outlook.fleet_kw).min())
            yield "fleet_headroom_kilowatts", headroom_kw, "Least room under the fleet's limit."


def _labelled(name: str, meaning: str, label: str, counts: dict[str, int]) -> Metric:
    family = CounterMetricFamily(f"heatshift_{name}", meaning, labels=[label])
    for value, count in counts.items():
        family.add_metric([value], count)
    return family
