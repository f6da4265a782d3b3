"""The running aggregator, as seen from any thread."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from heatshift.errors import HeatshiftError

from .coordination import snapshots
from .coordination.engine import Engine, open_engine
from .coordination.events import DispatchEvent, EventRequest
from .coordination.forecasts import MARKET_PRICES, NET_DEMAND
from .coordination.guard import Enrolments
from .coordination.run_record import Ending, Phase, Run
from .coordination.service_settings import Settings
from .coordination.service_status import (
    Delivery,
    DemandAhead,
    EventPreview,
    EventStatus,
    GroupStatus,
    HomeStatus,
    ServiceStatus,
)
from .coordination.turn_rules import Rules

__all__ = [
    "Delivery",
    "DemandAhead",
    "DispatchEvent",
    "Ending",
    "Enrolments",
    "EventPreview",
    "EventRequest",
    "EventStatus",
    "GroupStatus",
    "HomeStatus",
    "Phase",
    "Rules",
    "Run",
    "Service",
    "ServiceStatus",
    "Settings",
]

# A small hub takes a few seconds over a turn, and a browser will wait about this long.
PREVIEW_WITHIN_S = 10.0
_PREVIEW_POLL_S = 0.05

_Result = TypeVar("_Result")
_LOGGER = logging.getLogger(__name__)


class Service:
    """Coordinates homes on a thread of its own, for the length of a `with`.

    Entering fails if the data folder cannot be used or another aggregator is on the broker, but
    not if the broker is down: that is retried, and shown in the status. With no roster, any home
    may join with any power. A change is on the disk when its method returns. Where a feeder is
    asked for, None is the whole fleet.
    """

    def __init__(self, settings: Settings, roster: Enrolments | None = None) -> None:
        self.settings = settings
        self._roster = roster
        self._started: Future[Engine] = Future()
        self._ended: Future[None] = Future()
        self._stop = asyncio.Event()
        self._previewing = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="coordination", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        self._engine = self._started.result()
        return self

    def __exit__(self, *_: object) -> None:
        if self.is_alive:
            self._call(self._stop.set)
        self._thread.join()

    @property
    def is_alive(self) -> bool:
        """False once stopped, or after a fault, which is logged."""
        return self._started.done() and not self._ended.done()

    def status(self) -> ServiceStatus:
        """Return the state of the service and of the latest run."""
        return self._call(self._engine.status)

    def home(self, home: str) -> HomeStatus | None:
        """Return a home that has schedules in the ledger, or whose schedules are refused."""
        return self._call(lambda: snapshots.home_status(self._engine.coordinator, home))

    def homes(self, after: str = "", limit: int = 100) -> list[HomeStatus]:
        """Return a page of the ledger, in the order of homes' ids."""
        return self._call(lambda: self._engine.homes(after, limit))

    def runs(self, limit: int = 20) -> list[Run]:
        """Return the latest stored runs, newest first."""
        return self._call(lambda: self._engine.store.runs(limit))

    def start_run(
        self, *, first_slot: int | None = None, slots: int | None = None, homes: int | None = None
    ) -> Run:
        """Open a run, by default over the horizon from now, or raise if one is under way.

        Given `homes`, turns start as soon as so many have declared.
        """
        return self._call(lambda: self._engine.start_run(first_slot, slots, homes))

    def set_peak_limit(self, limit_mw: float | None) -> None:
        """Set or lift the limit at once. It outlasts restarts, until the configured one changes."""
        self._change(lambda: self._engine.set_peak_limit(limit_mw))

    def set_net_demand(self, first_slot: int, values_mw: ArrayLike) -> None:
        """Store net demand for consecutive slots. It overrules the file, and applies at once."""
        values = np.array(values_mw, float, ndmin=1)
        self._call(lambda: self._engine.give_forecast(NET_DEMAND, first_slot, values))

    def set_market_prices(self, first_slot: int, per_kwh: ArrayLike) -> None:
        """Store prices for consecutive slots. They overrule the file, and apply at once."""
        values = np.array(per_kwh, float, ndmin=1)
        self._call(lambda: self._engine.give_forecast(MARKET_PRICES, first_slot, values))

    def set_spread(self, spread: float | None) -> None:
        """Set a market's spread, or with None go back to the configured one."""
        self._change(lambda: self._engine.controls.set_spread(spread))

    def set_limit(self, feeder: str | None, limit_kw: float | None) -> None:
        """Set or lift a standing limit. It outlasts restarts, until the configured one changes."""
        self._change(lambda: self._engine.controls.set_limit(feeder, limit_kw))

    def set_limits(self, limits: Mapping[str | None, tuple[int, ArrayLike]]) -> None:
        """Set each feeder's kW from a first slot. Infinity is none, and NaN the standing limit."""
        self._change(lambda: self._engine.controls.set_limits(limits))

    def set_feeders(self, feeders: Mapping[str, str | None]) -> None:
        """Put homes on feeders, overruling their enrolment."""
        if self._call(lambda: self._engine.controls.set_feeders(feeders)):
            self._call(self._engine.call_for_run)

    def feeders(self, limit: int = 100) -> list[GroupStatus]:
        """Return the feeders with the least headroom."""
        coordinator = self._engine.coordinator
        return self._call(
            lambda: snapshots.group_statuses(coordinator, [*coordinator.ledger.rows][1:], limit)
        )

    def feeder(self, name: str | None) -> GroupStatus | None:
        """Return a feeder that has homes or limits."""
        found = self._call(lambda: snapshots.group_statuses(self._engine.coordinator, [name], 1))
        return found[0] if found else None

    def preview_event(self, request: EventRequest) -> EventPreview:
        """Ask homes what they could deliver, changing no plan. This waits for their answers."""
        with self._previewing:
            poll = self._call(lambda: self._engine.coordinator.poll(request, time.time()))
            deadline = time.monotonic() + PREVIEW_WITHIN_S
            while not poll.is_answered and time.monotonic() < deadline:
                time.sleep(_PREVIEW_POLL_S)
            return self._call(poll.result)

    def add_events(
        self, requests: Sequence[EventRequest], replacing: str | None = None
    ) -> list[EventStatus]:
        """Add all of these or none, cancelling others whose `source_id` starts with `replacing`."""
        events, changed = self._call(lambda: self._engine.controls.add_events(requests, replacing))
        if changed:
            self._call(self._engine.call_for_run)
        return self._event_statuses(lambda: events)

    def cancel_event(self, event_id: str) -> bool:
        """Cancel an event, and say whether it was still to finish."""
        if cancelled := self._call(lambda: self._engine.controls.cancel_event(event_id)):
            self._call(self._engine.call_for_run)
        return cancelled

    def events(self, limit: int = 100) -> list[EventStatus]:
        """Return the events that start latest, cancelled and past ones too."""
        return self._event_statuses(lambda: self._engine.store.events(limit))

    def event(self, event_id: str) -> EventStatus | None:
        """Return one event."""
        found = self._event_statuses(lambda: self._engine.store.event(event_id))
        return found[0] if found else None

    def delivery(self, first_slot: int, slots: int, feeder: str | None = None) -> Delivery:
        """Return what was planned and reported. A feeder has figures only during its events."""
        return self._call(lambda: self._engine.stored().delivery(first_slot, slots, feeder))

    def _event_statuses(self, find: Callable[[], list[DispatchEvent]]) -> list[EventStatus]:
        def describe() -> list[EventStatus]:
            coordinator, store = self._engine.coordinator, self._engine.stored()
            return [snapshots.event_status(coordinator, store, event) for event in find()]

        return self._call(describe)

    def _change(self, change: Callable[[], None]) -> None:
        self._call(change)
        self._call(self._engine.call_for_run)

    def _call(self, function: Callable[[], _Result]) -> _Result:
        result: Future[_Result] = Future()

        def call() -> None:
            try:
                result.set_result(function())
            except Exception as error:
                result.set_exception(error)

        if self.is_alive:
            self._loop.call_soon_threadsafe(call)
            outcomes: list[Future[Any]] = [result, self._ended]
            wait(outcomes, return_when="FIRST_COMPLETED")
        if not result.done():
            raise HeatshiftError("the aggregator has stopped")
        return result.result()

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except Exception as error:
            if self._started.done():
                _LOGGER.exception("Coordination has stopped")
            else:
                self._started.set_exception(error)
        finally:
            self._ended.set_result(None)

    async def _serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        async with open_engine(self.settings, self._roster) as engine:
            self._started.set_result(engine)
            await engine.serve(self._stop)
