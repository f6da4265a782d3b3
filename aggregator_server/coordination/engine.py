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
from heatshift.prices import KW_PER_MW, CostCurve
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import Fault
from heatshift.slots import SLOT_SECONDS

from ..embedded_broker import embedded_broker
from .coordinator import Coordinator
from .guard import Enrolments, Guard
from .ledger import Ledger
from .net_demand import Forecast, NetDemand
from .opening_times import timetable
from .relay import GROUP_COMMIT_S, Relay
from .run_record import Run
from .service_settings import Settings
from .status import COUNTERS, DemandAhead, HomeStatus, ServiceStatus
from .store import Store

_CHORES_S = 1.0
_FIRST_CONNECTION_S = 3.0

_LOGGER = logging.getLogger(__name__)


@asynccontextmanager
async def open_engine(settings: Settings, roster: Enrolments | None) -> AsyncIterator["Engine"]:
    async with AsyncExitStack() as stack:
        store = stack.enter_context(Store(settings.data_folder))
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
        self._broker_url = broker.url
        saved, runs = store.settings(), store.runs(2)
        self._net_demand = NetDemand(
            settings.net_demand_file, settings.timezone, dict(saved.get("net_demand_mw", []))
        )
        self._forecast: Forecast | None = None
        self._last_closed = next((run for run in runs if not run.is_open), None)
        self._coordinator = Coordinator(
            self._restored_curve(saved.get("peak_limit_mw")),
            settings.rules,
            currency=settings.currency,
            ledger=Ledger(store.entries()),
            run=runs[0] if runs else None,
        )
        self._run_is_due = settings.automatic_runs and not self._run_is_open
        self._guard = Guard(roster)
        self.relay = Relay(self._coordinator, store, self._guard, broker)
        self._coordinator.resume(time.time())
        self._expel(list(self._coordinator.ledger.entries))
        self._update_forecast()

    async def serve(self, stop: asyncio.Event) -> None:
        chores_at = 0.0
        while not stop.is_set():
            if time.monotonic() >= chores_at:
                chores_at = time.monotonic() + _CHORES_S
                self._do_chores()
            self.relay.step()
            await asyncio.sleep(GROUP_COMMIT_S / 2)

    async def on_schedule(self) -> None:
        self._run_is_due = True

    def start_run(
        self, first_slot: int | None = None, slots: int | None = None, homes: int | None = None
    ) -> Run:
        if self.relay.storage_error:
            raise HeatshiftError(self.relay.storage_error)
        self._note_closing()
        first_slot = _slot_now() if first_slot is None else first_slot
        forecast = self._net_demand.forecast(first_slot, slots or self._settings.run_slots)
        net_demand_kw = forecast.net_demand_mw * KW_PER_MW
        run = self._coordinator.open_run(time.time(), first_slot, net_demand_kw, homes)
        self._forecast, self._run_is_due = forecast, False
        _LOGGER.info("Run %d opened", run.id)
        if forecast.note:
            _LOGGER.warning("In run %d, %s", run.id, forecast.note)
        self.relay.step(commit=True)
        return _copy(run)

    def set_peak_limit(self, limit_mw: float | None) -> None:
        curve = replace(self._settings.curve, peak_limit_mw=limit_mw)
        self.store.save_setting("peak_limit_mw", [self._settings.curve.peak_limit_mw, limit_mw])
        self._coordinator.set_curve(curve, time.time())

    def set_net_demand(self, first_slot: int, values_mw: FloatArray) -> None:
        given_mw = self._net_demand.merged(first_slot, values_mw, _slot_now())
        self.store.save_setting("net_demand_mw", list(given_mw.items()))
        self._net_demand.given_mw = given_mw
        self._update_forecast()

    def status(self) -> ServiceStatus:
        self._note_closing()
        coordinator = self._coordinator
        return ServiceStatus(
            broker_url=self._broker_url,
            broker_error=self.relay.broker_error,
            storage_error=self.relay.storage_error,
            forecast_note=self._forecast.note if self._forecast else None,
            curve=coordinator.curve,
            homes=coordinator.ledger.current_homes,
            homes_online=coordinator.attendance.count,
            next_run=self.next_run(),
            run=_copy(coordinator.run) if coordinator.run else None,
            round_done=coordinator.round_done,
            round_size=coordinator.round_size,
            in_flight=len(coordinator.flight),
            window=coordinator.flight.window.size,
            outlook=self._outlook(),
            final_prices=self._last_closed.final_prices if self._last_closed else None,
            counters={name: coordinator.counts[name] for name in COUNTERS},
            dropped={fault.value: coordinator.dropped[fault] for fault in Fault},
        )

    def home(self, home: str) -> HomeStatus | None:
        entry, attendance = self._coordinator.ledger.entries.get(home), self._coordinator.attendance
        if entry is None or not entry.zones:
            return None
        return HomeStatus(home, entry, attendance.takes_part(home), attendance.last_heard.get(home))

    def homes(self, after: str, limit: int) -> list[HomeStatus]:
        self.relay.step(commit=True)
        return [status for home in self.store.home_ids(after, limit) if (status := self.home(home))]

    @property
    def _run_is_open(self) -> bool:
        return self._coordinator.run is not None and self._coordinator.run.is_open

    def _restored_curve(self, saved: list[float | None] | None) -> CostCurve:
        """A limit set while serving holds until the configured one is changed."""
        curve = self._settings.curve
        if saved and saved[0] == curve.peak_limit_mw and curve.a > 0:
            return replace(curve, peak_limit_mw=saved[1])
        if saved:
            self.store.save_setting("peak_limit_mw", None)
        return curve

    def _do_chores(self) -> None:
        self._note_closing()
        if self._roster is not None:
            self._expel(self._roster.refresh())
        wanted = self._run_is_due or self._coordinator.attendance.deserves_a_run
        can_open = self.relay.is_working and not self._run_is_open
        if wanted and can_open and self._settings.automatic_runs:
            self.start_run()

    def _expel(self, homes: list[str]) -> None:
        """Remove any of these homes whose schedules their enrolment no longer covers."""
        for home in homes:
            entry = self._coordinator.ledger.entries.get(home)
            if entry is not None and not self._guard.allows(home, entry.power_kw):
                self._coordinator.remove(home)

    def _update_forecast(self) -> None:
        if (run := self._coordinator.run) is not None:
            self._forecast = self._net_demand.forecast(run.first_slot, len(run.net_demand_kw))
            self._coordinator.set_net_demand(self._forecast.net_demand_mw * KW_PER_MW, time.time())

    def _note_closing(self) -> None:
        run = self._coordinator.run
        if run is not None and not run.is_open and run is not self._last_closed:
            self._last_closed = run
            message = "Run %d closed (%s): %d homes, %d rounds"
            _LOGGER.info(message, run.id, run.ending, run.homes, run.rounds)

    def _outlook(self) -> DemandAhead | None:
        run, curve = self._coordinator.run, self._coordinator.curve
        if run is None or self._forecast is None:
            return None
        if (start := max(run.first_slot, _slot_now())) >= run.end_slot:
            return None
        left, after_kw = slice(start - run.first_slot, None), self._coordinator.demand_kw(start)
        before_kw = np.array(run.demand_before_kw[left]) if run.demand_before_kw else after_kw
        return DemandAhead(
            first_slot=start,
            net_demand_mw=self._forecast.net_demand_mw[left].copy(),
            forecast_missing=self._forecast.missing[left].copy(),
            before_mw=before_kw / KW_PER_MW,
            after_mw=after_kw / KW_PER_MW,
            prices=curve.signal(after_kw).prices,
            energy_prices=curve.generation_prices(after_kw),
        )


def _copy(run: Run) -> Run:
    return replace(run, cost_by_round=list(run.cost_by_round))


def _slot_now() -> int:
    return int(time.time() // SLOT_SECONDS)
