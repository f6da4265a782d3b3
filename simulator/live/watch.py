"""Running a swarm's connections, and waiting on them without waiting for ever."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from heatshift.errors import HeatshiftError
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import BadMessageError, Presence, Prices, decode_from_aggregator
from heatshift.protocol.session import CertificateError, CredentialsError, Session

from .connections import allow_connections
from .swarm import Swarm

SILENCE_LIMIT_S = 120.0
_POLL_S = 0.05
_NEXT_CONNECTION_S = 0.05
_RETAINED_WITHIN_S = 1.0
_PRICES_WITHIN_S = 10.0


async def find_aggregator(broker: Broker) -> Prices | None:
    """Return the latest prices if an aggregator is serving on a broker."""
    loop = asyncio.get_running_loop()
    online: asyncio.Future[None] = loop.create_future()
    prices: asyncio.Future[Prices] = loop.create_future()

    def hear(_topic: str, payload: bytes) -> None:
        try:
            message = decode_from_aggregator(payload)
        except BadMessageError:
            return
        if isinstance(message, Presence) and message.online and not online.done():
            online.set_result(None)
        elif isinstance(message, Prices) and not prices.done():
            prices.set_result(message)

    session = await Session.open(broker, topics.BROADCASTS, hear)
    try:
        await asyncio.wait([online], timeout=_RETAINED_WITHIN_S)
        if not online.done():
            return None
        await asyncio.wait([prices], timeout=_PRICES_WITHIN_S)
        if not prices.done():
            raise HeatshiftError(f"the aggregator on {broker.url} has published no prices")
        return prices.result()
    finally:
        await session.close()


async def withdraw_prices(broker: Broker) -> None:
    """Leave no simulated prices on a broker for a real home to find."""
    session = await Session.open(broker, [], lambda *_: None)
    session.publish(topics.PRICES, b"", retain=True)
    await session.close()


class Watch:
    """Keeps a swarm connected for the length of an `async with`."""

    def __init__(self, swarm: Swarm, broker: Broker) -> None:
        self._swarm = swarm
        self._connections = swarm.connections(broker)
        allow_connections(len(self._connections))

    async def __aenter__(self) -> "Watch":
        self._tasks = [asyncio.create_task(self._connect())]
        return self

    async def _connect(self) -> None:
        """Open connections one after another, since small brokers choke on hundreds at once."""
        for connection in self._connections:
            self._swarm.link_settled.clear()
            self._tasks.append(asyncio.create_task(connection.run()))
            with suppress(TimeoutError):
                async with asyncio.timeout(_NEXT_CONNECTION_S):
                    await self._swarm.link_settled.wait()

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)

    async def until(self, is_done: Callable[[], bool]) -> None:
        """Keep the homes going until a condition holds, or raise if they cannot go on."""
        swarm = self._swarm
        swarm.last_heard = time.monotonic()
        while not is_done():
            swarm.poll()
            await asyncio.sleep(_POLL_S)
            for task in self._tasks:
                if task.done():
                    task.result()
            self._check(swarm)

    def _check(self, swarm: Swarm) -> None:
        if isinstance(swarm.link_error, CredentialsError | CertificateError):
            raise swarm.link_error
        if swarm.aggregator_online and not swarm.out_of_step:
            swarm.last_heard = time.monotonic()
        elif time.monotonic() > swarm.last_heard + SILENCE_LIMIT_S:
            cause = f" ({swarm.link_error})" if swarm.link_error else ""
            raise HeatshiftError(
                f"the aggregator has not answered for {SILENCE_LIMIT_S:.0f} seconds{cause}: "
                "it has stopped, or these homes are not enrolled with it"
            )
