"""The fleet's connections to the broker: the integration's own client, or one shared by many."""

import asyncio
import sys
from collections.abc import Sequence
from typing import Protocol

from heatshift.errors import HeatshiftError
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.client import Connected, Disconnected, HomeClient
from heatshift.protocol.link import Link
from heatshift.protocol.messages import (
    BadMessageError,
    FromAggregator,
    FromHome,
    decode_from_aggregator,
)
from heatshift_aggregator.coordination.fast_session import FastSession

# A simulation should not sit out the minutes that a real home would.
_LONGEST_BACKOFF_S = 2.0
_SPARE_FILES = 200


class Listener(Protocol):
    """What a connection tells of its homes."""

    def hear(self, home: int, message: FromAggregator) -> None:
        """Take a message for one home."""

    def link_changed(self, homes: Sequence[int], error: HeatshiftError | None) -> None:
        """Note that the connection has been made or, given an error, lost."""


class OwnConnection:
    """One home's connection, through the client that a hub uses."""

    def __init__(self, broker: Broker, name: str, home: int, listener: Listener) -> None:
        self._client = HomeClient(broker, name, longest_backoff_s=_LONGEST_BACKOFF_S)
        self._home = home
        self._listener = listener

    async def run(self) -> None:
        """Stay connected until cancelled."""
        async with self._client as client:
            async for event in client:
                if isinstance(event, Connected):
                    self._listener.link_changed([self._home], None)
                elif isinstance(event, Disconnected):
                    self._listener.link_changed([self._home], event.error)
                else:
                    self._listener.hear(self._home, event)

    def send(self, _name: str, message: FromHome) -> None:
        """Send a home's message, if connected."""
        self._client.send([message])


class SharedConnection:
    """Carries the messages of many homes. A fleet's only connection subscribes by wildcard."""

    def __init__(
        self, broker: Broker, homes: dict[str, int], listener: Listener, *, is_only: bool
    ) -> None:
        self._home_by_topic = {topics.down(name): home for name, home in homes.items()}
        self._homes = list(homes.values())
        self._listener = listener
        self._link = Link(
            broker,
            [*topics.BROADCASTS, *([topics.down("+")] if is_only else self._home_by_topic)],
            self._on_message,
            lambda error: listener.link_changed(self._homes, error),
            longest_backoff_s=_LONGEST_BACKOFF_S,
            session=FastSession,
        )

    async def run(self) -> None:
        """Stay connected until cancelled."""
        async with self._link:
            await asyncio.Event().wait()

    def send(self, name: str, message: FromHome) -> None:
        """Send a home's message, if connected."""
        self._link.publish(topics.up(name), message.encode())

    def _on_message(self, topic: str, payload: bytes) -> None:
        home = self._home_by_topic.get(topic)
        if home is None and topic not in topics.BROADCASTS:
            return
        try:
            message = decode_from_aggregator(payload)
        except BadMessageError:
            return
        for each in self._homes if home is None else (home,):
            self._listener.hear(each, message)


def allow_connections(count: int) -> None:
    """Raise the limit on open files, which is as low as 256 on some systems."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < count + _SPARE_FILES:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (count + _SPARE_FILES, hard))
        except (ValueError, OSError):
            raise HeatshiftError(
                f"this system will not open {count:,} connections: lower --connections"
            ) from None
