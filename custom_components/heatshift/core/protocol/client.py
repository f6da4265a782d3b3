"""The home's MQTT client. docs/protocol.md has a whole home written with it."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self, TypeAlias

from ..errors import HeatshiftError
from ..slots import SLOT_SECONDS
from . import topics
from .broker import Broker
from .link import LONGEST_BACKOFF_S, Link, open_any
from .messages import (
    BadMessageError,
    FromAggregator,
    FromHome,
    decode_from_aggregator,
)
from .participant import Participant
from .plan import Plan
from .session import Session, UnreachableError

LEAVE_WITHIN_S = 10.0
_MAX_WAITING_MESSAGES = 32

_LOGGER = logging.getLogger(__name__)


@dataclass(frozen=True)
class Connected:
    """The client has connected and subscribed, for the first time or again."""


@dataclass(frozen=True)
class Disconnected:
    """The connection was lost, or an attempt failed. The client keeps trying."""

    error: HeatshiftError


Event: TypeAlias = Connected | Disconnected | FromAggregator


async def check_connection(broker: Broker, home: str) -> None:
    """Connect once, or raise `UnreachableError`, `CertificateError` or `CredentialsError`."""
    _, session = await open_any(
        broker.nodes, lambda node: Session.open(node, [topics.down(home)], lambda *_: None)
    )
    await session.close()


async def leave(broker: Broker, home: str, within_s: float = LEAVE_WITHIN_S) -> None:
    """Take a home's schedules out of the ledger, or raise a `HeatshiftError` that says why not."""
    participant = Participant(lambda *_: None)
    participant.declare(Plan(int(time.time() // SLOT_SECONDS)), time.time())
    try:
        async with asyncio.timeout(within_s), HomeClient(broker, home) as client:
            async for event in client:
                if isinstance(event, Disconnected):
                    raise event.error
                if isinstance(event, Connected):
                    client.send(participant.reconnected(time.time()))
                else:
                    client.send(participant.receive(event, time.time()))
                if participant.in_step:
                    return
    except TimeoutError:
        raise UnreachableError(f"the aggregator at {broker.url} did not answer") from None


class HomeClient:
    """Yields valid messages and changes of connection. A broker's absence never raises."""

    def __init__(
        self,
        broker: Broker,
        home: str,
        *,
        longest_backoff_s: float = LONGEST_BACKOFF_S,
        session: type[Session] = Session,
    ) -> None:
        self._topic = topics.up(home)
        self._link = Link(
            broker,
            [topics.down(home), *topics.BROADCASTS],
            self._on_message,
            self._on_state,
            longest_backoff_s=longest_backoff_s,
            session=session,
        )
        # Under a flood the oldest messages fall out, undecoded; changes of state never do.
        self._payloads: deque[bytes] = deque(maxlen=_MAX_WAITING_MESSAGES)
        self._state: Connected | Disconnected | None = None
        self._stirred = asyncio.Event()
        self._closed = False

    async def __aenter__(self) -> Self:
        await self._link.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._closed = True
        self._stirred.set()
        await self._link.__aexit__()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        while not self._closed:
            if (state := self._state) is not None:
                self._state = None
                return state
            while self._payloads:
                try:
                    return decode_from_aggregator(self._payloads.popleft())
                except BadMessageError as error:
                    _LOGGER.debug("Dropped a message: %s", error)
            self._stirred.clear()
            await self._stirred.wait()
        raise StopAsyncIteration

    @property
    def connected(self) -> bool:
        """Whether the broker is connected now."""
        return self._link.connected

    def send(self, messages: Iterable[FromHome]) -> None:
        """Send without waiting. Call this from the event loop."""
        for message in messages:
            self._link.publish(self._topic, message.encode())

    def _on_message(self, _topic: str, payload: bytes) -> None:
        self._payloads.append(payload)
        self._stirred.set()

    def _on_state(self, error: HeatshiftError | None) -> None:
        self._state = Connected() if error is None else Disconnected(error)
        self._stirred.set()
