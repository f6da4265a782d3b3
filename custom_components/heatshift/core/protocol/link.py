"""A connection to the broker that mends itself."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Self

from ..errors import HeatshiftError
from .broker import Broker
from .session import BrokerError, Session, UnreachableError

FIRST_BACKOFF_S = 1.0
LONGEST_BACKOFF_S = 120.0
# A session that ends sooner than this counts as another failure.
_STEADY_S = 10.0

_LOGGER = logging.getLogger(__name__)


async def open_any(
    nodes: Sequence[Broker], open_session: Callable[[Broker], Awaitable[Session]]
) -> tuple[Broker, Session]:
    """Return the first of a cluster's nodes that takes a session, or raise the mildest error."""
    errors: list[BrokerError] = []
    for node in nodes:
        try:
            return node, await open_session(node)
        except BrokerError as error:
            errors.append(error)
    # One node can lag behind an enrolment. Only if all refuse are the credentials to blame.
    raise next((error for error in errors if isinstance(error, UnreachableError)), errors[0])


class Link:
    """Stays connected and subscribed for the length of an `async with`, which never waits for it.

    `on_state` hears None after each connection, and the error after each loss or failed attempt.
    On a cluster, an attempt tries every node, and the one that was lost last.
    """

    def __init__(
        self,
        broker: Broker,
        topics: Sequence[str],
        on_message: Callable[[str, bytes], None],
        on_state: Callable[[HeatshiftError | None], None],
        *,
        will: tuple[str, bytes] | None = None,
        longest_backoff_s: float = LONGEST_BACKOFF_S,
        session: type[Session] = Session,
    ) -> None:
        self.node = broker
        self._nodes = broker.nodes
        self._open = partial(session.open, topics=topics, on_message=on_message, will=will)
        self._on_state = on_state
        self._longest_backoff_s = longest_backoff_s
        self._session: Session | None = None

    async def __aenter__(self) -> Self:
        self._task = asyncio.create_task(self._stay_connected(), name="heatshift link")
        return self

    async def __aexit__(self, *_: object) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        session, self._session = self._session, None
        if session is not None:
            await session.close()
        with suppress(asyncio.CancelledError):
            self._task.result()

    @property
    def connected(self) -> bool:
        """Whether there is a session now."""
        return self._session is not None

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Send a message. With no connection it is lost, which the protocol allows for."""
        if self._session is not None:
            self._session.publish(topic, payload, retain=retain)

    def flush(self) -> None:
        """Send what has been published now, rather than on the loop's next pass."""
        if self._session is not None:
            self._session.flush()

    async def _stay_connected(self) -> None:
        backoff_s = FIRST_BACKOFF_S
        while True:
            try:
                self.node, self._session = await open_any(self._nodes, self._open)
            except HeatshiftError as error:
                _LOGGER.debug("Not connected: %s", error)
                self._on_state(error)
            else:
                if await self._hold(self._session) > _STEADY_S:
                    backoff_s = FIRST_BACKOFF_S
            # Jitter keeps a whole fleet from returning to a restarted broker at once.
            await asyncio.sleep(min(backoff_s, self._longest_backoff_s) * random.uniform(0.25, 1))
            backoff_s = min(2 * backoff_s, self._longest_backoff_s)

    async def _hold(self, session: Session) -> float:
        """Wait for a session to end, and return how long it lasted."""
        began = time.monotonic()
        self._on_state(None)
        await session.ended.wait()
        self._session = None
        # Shuffled, so that a lost node's homes spread over all the others.
        others = [node for node in self._nodes if node != self.node]
        self._nodes = [*random.sample(others, len(others)), self.node]
        self._on_state(UnreachableError(f"lost the connection to the broker at {self.node.url}"))
        return time.monotonic() - began
