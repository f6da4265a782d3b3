"""amqtt, fitted for hundreds of clients that each have a topic of their own.

As it stands, amqtt tries every subscription on every message and for every new client.
"""

import asyncio
from collections.abc import Iterator
from typing import Any

from amqtt.broker import Broker


class _Subscriptions(dict[str, list[tuple[Any, int]]]):
    def __iter__(self) -> Iterator[str]:
        # amqtt awaits while it walks the table for a new client, and others subscribe meanwhile.
        return iter(list(self.keys()))

    def __repr__(self) -> str:
        # amqtt writes out the whole table for its debug log at each subscription, logged or not.
        return f"<{len(self)} topic filters>"


class IndexedAmqtt(Broker):  # type: ignore[misc]
    """amqtt's broker, which looks a topic up where it would walk every subscription."""

    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__(config)
        self._subscriptions = _Subscriptions()
        self._wildcards: set[str] = set()
        self._sending: set[asyncio.Task[Any]] = set()

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> Any:
        """Subscribe, noting the few filters that cannot be looked up."""
        if "+" in subscription[0] or "#" in subscription[0]:
            self._wildcards.add(subscription[0])
        return await super().add_subscription(subscription, session)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Any
    ) -> None:
        # amqtt calls this for each new client with everybody's subscriptions, not just its own.
        if any(reader is session for reader, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _broadcast_message(
        self, session: Any, topic: str, data: bytes, force_qos: int | None = None
    ) -> None:
        filters = {topic, *(each for each in self._wildcards if self._matches(topic, each))}
        readers = [reader for each in filters for reader in self._subscriptions.get(each, ())]
        if force_qos or any(qos for _, qos in readers):
            await super()._broadcast_message(session, topic, data, force_qos)
            return
        for reader, _ in readers:
            if reader.transitions.state == "connected" and (handler := self._get_handler(reader)):
                # A task each, so that a reader that has stalled holds up nobody else.
                task = asyncio.create_task(handler.mqtt_publish(topic, data, 0, retain=False))
                self._sending.add(task)
                task.add_done_callback(self._sent)

    def _sent(self, task: asyncio.Task[Any]) -> None:
        self._sending.discard(task)
        if not task.cancelled() and task.exception():
            self.logger.debug("A message was not delivered: %s", task.exception())
