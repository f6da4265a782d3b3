"""A session for a process that handles a whole fleet's messages.

paho keeps the session, `framing` cuts out the messages and asyncio carries the bytes, so a burst
shares one system call. That takes overriding a private method of paho's, which is why its version
is pinned. Hubs cannot pin it, and use the plain `Session`.
"""

import asyncio
from collections.abc import Callable
from io import BytesIO
from typing import Any, cast

import paho.mqtt.client as mqtt

from heatshift.protocol.broker import Broker
from heatshift.protocol.session import CONNECT_TIMEOUT_S, KEEPALIVE_S, Session

from .framing import Splitter, publish_packet, read_publish

# A broker that is this far behind has stopped reading.
_MAX_UNSENT_BYTES = 64 << 20


class _Buffers:
    """Stands in for paho's socket."""

    def __init__(self) -> None:
        self.incoming = BytesIO()
        self.outgoing = bytearray()
        self.closed = False

    def recv(self, size: int) -> bytes:
        if data := self.incoming.read(size):
            return data
        raise BlockingIOError

    def send(self, data: bytes) -> int:
        self.outgoing += data
        return len(data)

    def close(self) -> None:
        self.closed = True

    def setblocking(self, flag: bool) -> None:
        """Buffers never block."""


class _BufferedClient(mqtt.Client):
    def _create_socket(self) -> Any:
        return self.user_data_get()


class FastSession(Session, asyncio.Protocol):
    """A `Session` that spends far less time on each message."""

    client_class = _BufferedClient

    def __init__(self, on_message: Callable[[str, bytes], None]) -> None:
        super().__init__(on_message)
        self._splitter = Splitter()
        self._buffers = _Buffers()
        self._client.user_data_set(self._buffers)
        self._transport: asyncio.Transport | None = None
        self._flush_is_due = False

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Queue a message, to leave with the others of this pass of the loop."""
        self._buffers.outgoing += publish_packet(topic, payload, retain)
        if not self._flush_is_due:
            self._flush_is_due = True
            self._loop.call_soon(self.flush)

    def flush(self) -> None:
        """Hand what is queued to the transport."""
        self._flush_is_due = False
        transport, buffers = self._transport, self._buffers
        data, buffers.outgoing = buffers.outgoing, bytearray()
        if transport is None or transport.is_closing():
            return
        transport.write(data)
        if transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            transport.abort()
        elif buffers.closed:
            transport.close()

    def abort(self) -> None:
        """Drop the connection at once."""
        if self._transport is not None:
            self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Keep the transport that asyncio has made."""
        self._transport = cast(asyncio.Transport, transport)

    def connection_lost(self, exc: Exception | None) -> None:
        """End the session."""
        self._transport = None
        self._end()

    def data_received(self, data: bytes) -> None:
        """Pass messages on, and every other packet to paho."""
        try:
            packets = list(self._splitter.split(data))
        except ValueError:
            self.abort()
            return
        for header, body in packets:
            if message := read_publish(header, body):
                self._on_message(*message)
            else:
                self._buffers.incoming = BytesIO(header + body)
                self._client.loop_read()
        self.flush()

    def _keep_alive(self) -> None:
        super()._keep_alive()
        if self._buffers.closed:
            self.abort()

    async def _dial(self, broker: Broker) -> None:
        context = await asyncio.to_thread(broker.tls_context) if broker.tls else None
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            await self._loop.create_connection(lambda: self, broker.host, broker.port, ssl=context)
        self._client.connect(broker.host, broker.port, KEEPALIVE_S)
