"""Noticing a second aggregator on the broker. Homes would get both sets of prices."""

import asyncio
import logging
import secrets
from collections.abc import Callable
from contextlib import suppress

from heatshift.errors import HeatshiftError
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.link import open_any
from heatshift.protocol.messages import BadMessageError, Presence, decode_from_aggregator
from heatshift.protocol.session import BrokerError, Session

OFFLINE = Presence(online=False).encode()
# A broker sends a retained message straight after the subscription's acknowledgement.
_RETAINED_WITHIN_S = 0.2
_ANSWER_WITHIN_S = 2.0
_CONNECTION_WITHIN_S = 3.0

_LOGGER = logging.getLogger(__name__)


def _says_online(payload: bytes) -> bool:
    try:
        message = decode_from_aggregator(payload)
    except BadMessageError:
        return False
    return isinstance(message, Presence) and message.online


def _complaint(broker: Broker) -> str:
    return f"another aggregator is serving on the broker at {broker.url}"


async def refuse_to_be_second(broker: Broker) -> None:
    """Raise if an aggregator is serving. A broker that is down is left for later.

    A retained "online" may be left from a power cut, but a live aggregator of any version
    contradicts an "offline".
    """
    heard: asyncio.Queue[bytes] = asyncio.Queue()

    async def listen(node: Broker) -> Session:
        return await Session.open(node, [topics.PRESENCE], lambda _, body: heard.put_nowait(body))

    try:
        _, session = await asyncio.wait_for(open_any(broker.nodes, listen), _CONNECTION_WITHIN_S)
    except (BrokerError, TimeoutError):
        return
    try:
        with suppress(TimeoutError):
            if _says_online(await asyncio.wait_for(heard.get(), _RETAINED_WITHIN_S)):
                session.publish(topics.PRESENCE, OFFLINE)
                async with asyncio.timeout(_ANSWER_WITHIN_S):
                    while not _says_online(await heard.get()):
                        pass
                raise HeatshiftError(f"{_complaint(broker)}: stop it, or use another broker")
    finally:
        await session.close()


class Herald:
    """Keeps the presence topic true, and names a rival that came while we were not looking."""

    def __init__(self, broker: Broker, publish: Callable[[bytes], None]) -> None:
        self.rival: str | None = None
        self._broker = broker
        self._publish = publish
        self._online = Presence(online=True, id=secrets.token_hex(8)).encode()
        self._has_heard_itself = False

    def connected(self) -> None:
        """Announce a new connection. What is retained from before it proves nothing."""
        self.rival, self._has_heard_itself = None, False
        self._publish(self._online)

    def hear(self, payload: bytes) -> None:
        """Take a message from the presence topic."""
        if payload == self._online:
            self._has_heard_itself = True
        elif payload == OFFLINE:
            # This may be the late will of our last connection, or a rival's. One that lives
            # will answer too.
            self.rival = None
            self._publish(self._online)
        elif self._has_heard_itself and self.rival is None and _says_online(payload):
            self.rival = f"{_complaint(self._broker)}, so homes get both sets of prices"
            _LOGGER.error("Stop one of them: %s", self.rival)
            self._publish(self._online)
