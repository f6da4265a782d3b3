"""Puts the coordinator, storage, forecast, timetable and broker together on one event loop."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.errors import HeatshiftError
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import Fault
from heatshift.slots import SLOT_SECONDS

from ..embedded_broker import embedded_broker
from . import snapshots
from .base_prices import BasePrices
from .controls import Controls
from .coordinator import Coordinator
from .delivery import DeliveryBook
from .forecasts import MARKET_PRICES, Quantity
from .guard import Enrolments, Guard
from .ledger import Ledger
from .limits import Limits
from .opening_times import BreachWatch, timetable
from .relay import GROUP_COMMIT_S, Relay
from .rivals import refuse_to_be_second
from .run_record import Run, check_horizon
from .service_settings import Settings
from .service_status import COUNTERS, HomeStatus, ServiceStatus
from .store import Store

_CHORES_S = 1.0
_FIRST_CONNECTION_S = 3.0
# Long enough that homes which all went away on a Friday are still missed on the Monday.
_LATELY_S = 7 * 86_400.0
_RUNS_LATELY = 200

_LOGGER = logging.getLogger(__name__)


@asynccontextmanager
async def open_engine(settings: Settings, roster: Enrolments | None) -> AsyncIterator["Engine"]:
    """Start an engine, and stop it afterwards."""
    async with AsyncExitStack() as stack:
        store = stack.enter_context(Store(settings.data_folder))
        if settings.broker is not None:
            await refuse_to_be_second(settings.broker)
        broker = settings.broker or await stack.enter_async_context(
            embedded_broker(settings.embedded_port)
        )
        engine = Engine(settings, roster, store, broker)
        await stack.enter_async_context(engine.relay)
        if settings.automatic_runs:
            engine.next_run = stack.enter_context(timetable(settings, engine.on_schedule))
        connecting = asyncio.create_task(engine.relay.tried_broker.wait())
        await asyncio.wait([connecting], timeout=_FIRST_CONNECTION_S)
        connecting.cancel()
        yield engine


class Engine:
    """Every method runs on the loop's thread, so nothing here needs a lock."""

    def __init__(
        self, settings: Settings, roster: Enrolments | None, store: Store, broker: Broker
    ) -> None:
        self.store = store
        self.next_run: Callable[[], float | None] = lambda: None
        self._settings = settings
        self._roster = roster
        runs = store.runs(_RUNS_LATELY)
        self._last_closed = next((run for run in runs if not run.is_open), None)
        self._turnouts = [(run.opened, run.homes) for run in runs]
        self._base = BasePrices(settings, store, runs[0] if runs else None)
        self.coordinator = Coordinator(
            self._base.curve,
            settings.rules,
            currency=settings.currency,
            ledger=Ledger(store.entries(), store.feeders(), roster.feeder if roster else None),
            run=runs[0] if runs else None,
            limits=Limits(settings.headroom),
            delivery=DeliveryBook(store.reported_until()),
        )
        self.controls = Controls(settings, store, self.coordinator)
        self.controls.restore(_slot_now())
        self._run_is_due = settings.automatic_runs and not self._run_is_open
        self._unclaimed_run: Run | None = None
        self._changed_run: Run | None = None
        self._breaches = BreachWatch(self.coordinator)
        self._guard = Guard(roster)
        self.relay = Relay(self.coordinator, store, self._guard, broker)
        self.coordinator.resume(time.time())
        self._follow_enrolment(list(self.coordinator.ledger.entries))
        self._update_forecast()

    async def serve(self, stop: asyncio.Event) -> None:
        """Keep turns flowing until told to stop."""
        chores_at = 0.0
        while not stop.is_set():
            if time.monotonic() >= chores_at:
                chores_at = time.monotonic() + _CHORES_S
                self._do_chores()
            self.relay.step()
            await asyncio.sleep(GROUP_COMMIT_S / 2)

    async def on_schedule(self) -> None:
        """Note that the timetable calls for a run."""
        self._run_is_due = True

    def start_run(
        self, first_slot: int | None = None, slots: int | None = None, homes: int | None = None
    ) -> Run:
        """Open a run. Whoever changes a limit and then asks for one gets the one that opened."""
        if self.relay.storage_error:
            raise HeatshiftError(self.relay.storage_error)
        self._note_closing()
        unclaimed, self._unclaimed_run = self._unclaimed_run, None
        if (run := self.coordinator.run) and run.is_open:
            if run is unclaimed and (first_slot, slots, homes) == (None, None, None):
                return _copy(run)
            raise HeatshiftError(f"run {run.id} is still under way")
        first_slot = _slot_now() if first_slot is None else first_slot
        slots = slots or self._settings.run_slots
        check_horizon(first_slot, slots, _slot_now())
        forecast = self._base.forecast(first_slot, slots)
        self.coordinator.pricing.curve = self._base.curve
        run = self.coordinator.open_run(time.time(), first_slot, forecast, homes)
        self._run_is_due = False
        _LOGGER.info("Run %d opened", run.id)
        for note in filter(None, (self._forecast_note, self._base.peak_limit_problem)):
            _LOGGER.warning("In run %d, %s", run.id, note)
        self.relay.step(commit=True)
        return _copy(run)

    def call_for_run(self) -> None:
        """Let homes respond to a change: in the run that is open, or else in a new one."""
        if self._run_is_open:
            self._changed_run = self.coordinator.run
        elif self._settings.automatic_runs:
            self._run_is_due = True
            if self.relay.is_working:
                self.start_run()
                self._unclaimed_run = self.coordinator.run

    def set_peak_limit(self, limit_mw: float | None) -> None:
        """Set or lift the limit on total demand."""
        self._base.set_peak_limit(limit_mw, _slot_now())
        self.coordinator.pricing.curve = self._base.curve
        self.coordinator.note_new_terms(time.time())

    def give_forecast(self, quantity: Quantity, first_slot: int, values: FloatArray) -> None:
        """Take net demand or market prices. Only prices open a run: demand is revised too often."""
        self._base.give(quantity, first_slot, values, _slot_now())
        self._update_forecast()
        if quantity is MARKET_PRICES:
            self.coordinator.note_new_terms(time.time())
            self.call_for_run()

    def status(self) -> ServiceStatus:
        """Return a copy of all that the service shows of itself."""
        self._note_closing()
        coordinator, room_kw = self.coordinator, snapshots.headroom_kw(self.coordinator)
        since = time.time() - _LATELY_S
        warnings = {
            "second_aggregator": self.relay.herald.rival,
            "flat_curve": snapshots.flat_curve_warning(coordinator),
            "peak_limit": self._base.peak_limit_problem,
            "over_limit": snapshots.over_limit_warning(coordinator, room_kw),
        }
        return ServiceStatus(
            broker_url=self.relay.broker_url,
            broker_error=self.relay.broker_error,
            storage_error=self.relay.storage_error,
            forecast_note=self._forecast_note,
            curve=coordinator.pricing.curve,
            homes=coordinator.ledger.current_homes,
            homes_online=coordinator.attendance.count,
            next_run=self.next_run(),
            run=_copy(coordinator.run) if coordinator.run else None,
            round_done=coordinator.round_done,
            round_size=coordinator.round_size,
            in_flight=len(coordinator.flight),
            window=coordinator.flight.window.size,
            outlook=snapshots.demand_ahead(coordinator, self._base.latest),
            final_prices=self._last_closed.final_prices if self._last_closed else None,
            counters={name: coordinator.counts[name] for name in COUNTERS},
            dropped={fault.value: coordinator.dropped[fault] for fault in Fault},
            spread=coordinator.pricing.spread,
            warnings={name: warning for name, warning in warnings.items() if warning},
            most_homes_lately=max((n for at, n in self._turnouts if at > since), default=0),
            skewed_homes=len(coordinator.hubs.skew_s),
            refused_homes=len(coordinator.hubs.refusals),
            feeders=len(coordinator.ledger.rows) - 1,
            feeders_over=int(np.count_nonzero(room_kw[1:] < 0)),
        )

    def stored(self) -> Store:
        """Return the store, with all that was waiting for it written."""
        self.relay.step(commit=True)
        return self.store

    def homes(self, after: str, limit: int) -> list[HomeStatus]:
        """Return a page of the homes that have schedules or are refused."""
        refused = (home for home in self.coordinator.hubs.refusals if home > after)
        page = sorted({*self.stored().home_ids(after, limit), *refused})[:limit]
        return [shown for home in page if (shown := snapshots.home_status(self.coordinator, home))]

    @property
    def _run_is_open(self) -> bool:
        return self.coordinator.run is not None and self.coordinator.run.is_open

    @property
    def _forecast_note(self) -> str | None:
        return self._base.latest.note if self._base.latest else None

    def _do_chores(self) -> None:
        self._note_closing()
        if self._roster is not None and self._follow_enrolment(self._roster.refresh()):
            self.coordinator.note_new_terms(time.time())
            self.call_for_run()
        if self._settings.automatic_runs and self.relay.is_working and not self._run_is_open:
            is_deserved = self.coordinator.attendance.deserves_a_run
            if self._run_is_due or is_deserved or self._breaches.have_grown(time.time()):
                self.start_run()

    def _follow_enrolment(self, homes: list[str]) -> bool:
        """Remove those that their enrolment no longer covers, and say if any other has moved."""
        moved = False
        for home in homes:
            entry = self.coordinator.ledger.entries.get(home)
            if not self._guard.allows(home, entry.power_kw if entry else 0.0):
                self.coordinator.remove(home)
            moved |= self.coordinator.ledger.regroup(home)
        return moved

    def _update_forecast(self) -> None:
        if (run := self.coordinator.run) is not None:
            forecast = self._base.forecast(run.first_slot, len(run.net_demand_kw))
            self.coordinator.pricing.curve = self._base.curve
            self.coordinator.set_forecast(forecast, time.time())

    def _note_closing(self) -> None:
        run = self.coordinator.run
        if run is None or run.is_open or run is self._last_closed:
            return
        self._last_closed = run
        # A run takes only a few extra rounds for changes, and may have closed on the last of them.
        self._run_is_due |= run is self._changed_run and self.coordinator.terms_changed
        lately = [each for each in self._turnouts if each[0] > run.opened - _LATELY_S]
        self._turnouts = [(run.opened, run.homes), *lately]
        self._breaches.note_close(time.time())
        message = "Run %d closed (%s): %d homes, %d rounds"
        _LOGGER.info(message, run.id, run.ending, run.homes, run.rounds)
        warnings = self.status().warnings
        for name in warnings.keys() & {"flat_curve", "over_limit"}:
            _LOGGER.warning("After run %d, %s", run.id, warnings[name])


def _copy(run: Run) -> Run:
    return replace(run, cost_by_round=list(run.cost_by_round))


def _slot_now() -> int:
    return int(time.time() // SLOT_SECONDS)
