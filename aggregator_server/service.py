"""The running aggregator, as seen from any thread."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from heatshift.errors import HeatshiftError

from .coordination.engine import Engine, open_engine
from .coordination.guard import Enrolments
from .coordination.run_record import Ending, Phase, Run
from .coordination.service_settings import Settings
from .coordination.status import DemandAhead, HomeStatus, ServiceStatus
from .coordination.turn_rules import Rules

__all__ = [
    "DemandAhead",
    "Ending",
    "Enrolments",
    "HomeStatus",
    "Phase",
    "Rules",
    "Run",
    "Service",
    "ServiceStatus",
    "Settings",
]

_Result = TypeVar("_Result")
_LOGGER = logging.getLogger(__name__)


class Service:
    """Coordinates homes on a thread of its own, for the length of a `with`.

    Entering fails if the data folder cannot be used, but not if the broker is down: that is
    retried, and shown in the status. With no roster, any home may join with any power.
    """

    def __init__(self, settings: Settings, roster: Enrolments | None = None) -> None:
        self.settings = settings
        self._roster = roster
        self._started: Future[Engine] = Future()
        self._ended: Future[None] = Future()
        self._stop = asyncio.Event()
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
        return self._call(self._engine.status)

    def home(self, home: str) -> HomeStatus | None:
        return self._call(lambda: self._engine.home(home))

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
        self._call(lambda: self._engine.set_peak_limit(limit_mw))

    def set_net_demand(self, first_slot: int, values_mw: ArrayLike) -> None:
        """Store net demand for consecutive slots. It overrules the file, and applies at once."""
        values = np.array(values_mw, float, ndmin=1)
        self._call(lambda: self._engine.set_net_demand(first_slot, values))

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
