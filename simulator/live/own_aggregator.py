"""The real aggregator in a process of its own, with a broker too if none is given."""

import asyncio
import os
import pickle
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from heatshift.arrays import FloatArray
from heatshift.errors import HeatshiftError
from heatshift.prices import CostCurve
from heatshift.protocol.broker import Broker
from heatshift_aggregator.service import Rules, Service, ServiceStatus, Settings

_REPORT_INTERVAL_S = 0.1
_EXIT_TIMEOUT_S = 30.0
_LENGTH_BYTES = 4


@dataclass(frozen=True, eq=False)
class AggregatorSetup:
    """The one run that the aggregator is started for: on a market if it has prices.

    `limits_kw` has the room for heating on each feeder, and under None the whole fleet's.
    """

    broker: Broker | None
    rules: Rules
    first_slot: int
    homes: int
    curve: CostCurve
    net_demand_mw: FloatArray
    price_per_kwh: FloatArray | None
    spread: float | None
    feeder_of: dict[str, str]
    limits_kw: dict[str | None, FloatArray]


class OwnAggregator:
    """Stores its ledger in a temporary folder, and stops when its standard input closes.

    It is a fresh interpreter, so that it carries none of the simulator's imports or memory.
    """

    def __init__(self, setup: AggregatorSetup) -> None:
        self._setup = setup

    async def __aenter__(self) -> Self:
        code, pipe = f"import {__name__} as module; module.serve()", asyncio.subprocess.PIPE
        self._process = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-c", code, stdin=pipe, stdout=pipe
        )
        assert self._process.stdin and self._process.stdout
        self._input, self._output = self._process.stdin, self._process.stdout
        self._input.write(pickle.dumps(self._setup))
        try:
            self._report = await self._next_report()
        except BaseException:
            self._input.close()
            raise
        self._following = asyncio.create_task(self._follow())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._input.close()
        await asyncio.wait([self._following], timeout=_EXIT_TIMEOUT_S)
        if not self._following.done():
            self._process.kill()
        await self._process.wait()

    def status(self) -> ServiceStatus:
        """Return the latest status, or raise if the aggregator has failed."""
        if isinstance(self._report, str):
            raise HeatshiftError(self._report)
        if self._report.storage_error:
            raise HeatshiftError(self._report.storage_error)
        return self._report

    async def _follow(self) -> None:
        while not isinstance(self._report, str):
            self._report = await self._next_report()

    async def _next_report(self) -> ServiceStatus | str:
        try:
            length = int.from_bytes(await self._output.readexactly(_LENGTH_BYTES))
            report: ServiceStatus | str = pickle.loads(await self._output.readexactly(length))
        except asyncio.IncompleteReadError:
            return "the aggregator stopped unexpectedly"
        return report


def serve() -> None:
    """Be the child process."""
    # These are for the parent. Its pipe then closes, and the folder is cleared away.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    setup = pickle.load(sys.stdin.buffer)
    with suppress(BrokenPipeError):
        try:
            with tempfile.TemporaryDirectory(prefix="heatshift-") as folder:
                _report_on_run(setup, Path(folder))
        except (HeatshiftError, OSError) as error:
            _report(str(error))


def _report_on_run(setup: AggregatorSetup, folder: Path) -> None:
    settings = Settings(
        folder,
        setup.curve if setup.price_per_kwh is None else None,
        setup.broker,
        embedded_port=0,
        automatic_runs=False,
        rules=setup.rules,
        spread=setup.spread or 0.0,
        headroom=0.0,
    )
    first_slot, net_demand_mw = setup.first_slot, setup.net_demand_mw
    parent = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    parent.start()
    with Service(settings) as service:
        if setup.price_per_kwh is None:
            service.set_net_demand(first_slot, net_demand_mw)
        else:
            service.set_market_prices(first_slot, setup.price_per_kwh)
        service.set_feeders(setup.feeder_of)
        service.set_limits({group: (first_slot, kw) for group, kw in setup.limits_kw.items()})
        service.start_run(first_slot=first_slot, slots=len(net_demand_mw), homes=setup.homes)
        while parent.is_alive():
            _report(service.status())
            parent.join(_REPORT_INTERVAL_S)


def _report(report: ServiceStatus | str) -> None:
    data = pickle.dumps(report)
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:
        output.write(len(data).to_bytes(_LENGTH_BYTES) + data)
