"""One MQTT 3.1.1 session: paho, through its public interface, on an asyncio loop."""

import asyncio
import logging
import secrets
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Self, cast

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from ..errors import HeatshiftError
from .broker import Broker

CONNECT_TIMEOUT_S = 20.0
KEEPALIVE_S = 60
# Far above any message, and far below the 256 MB that MQTT allows and a small hub lacks.
MAX_HELD_BYTES = 8 << 20
# Some brokers refuse a subscription packet of more than a few kilobytes.
_TOPICS_PER_SUBSCRIBE = 100
_GOODBYE_S = 2.0
_BAD_CREDENTIALS = ("Bad user name or password", "Not authorized")

_LOGGER = logging.getLogger(__name__)


class BrokerError(HeatshiftError):
    """A connection to the broker could not be made."""


class UnreachableError(BrokerError):
    """Nothing at the address answered as an MQTT broker."""


class CertificateError(BrokerError):
    """The broker could not prove its identity."""


class CredentialsError(BrokerError):
    """The broker does not know this identity and secret, or will not let it subscribe."""


class _BoundedSocket(ssl.SSLSocket):
    """paho asks for a packet's whole length at once, and would hold one of any size."""

    def recv(self, buflen: int = 1024, flags: int = 0) -> bytes:
        if buflen > MAX_HELD_BYTES:
            raise ConnectionAbortedError("the broker sent an enormous packet")
        return super().recv(buflen, flags)


class Session:
    """A connection, from its opening to its loss. Everything is sent at QoS 0."""

    client_class = mqtt.Client

    def __init__(self, on_message: Callable[[str, bytes], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._on_message = on_message
        self._socket: socket.socket | None = None
        self._keepalive: asyncio.TimerHandle | None = None
        self._acknowledgements: asyncio.Queue[Sequence[ReasonCode] | None] = asyncio.Queue(2)
        # A random id, because a broker ends any other session that has the same one.
        self._client = self.client_class(
            CallbackAPIVersion.VERSION2,
            f"heatshift{secrets.token_hex(7)}",
            reconnect_on_failure=False,
        )
        self._client.on_connect = lambda _c, _u, _flags, code, _p: self._acknowledge([code])
        self._client.on_subscribe = lambda _c, _u, _mid, codes, _p: self._acknowledge(codes)
        self.ended = asyncio.Event()

    @classmethod
    async def open(
        cls,
        broker: Broker,
        topics: Sequence[str],
        on_message: Callable[[str, bytes], None],
        *,
        will: tuple[str, bytes] | None = None,
    ) -> Self:
        """Connect and subscribe, or raise a `BrokerError` that says what went wrong.

        The broker retains `will` if the connection is lost.
        """
        session = cls(on_message)
        try:
            await session._log_in(broker, will)
            for start in range(0, len(topics), _TOPICS_PER_SUBSCRIBE):
                await session._subscribe(broker, topics[start : start + _TOPICS_PER_SUBSCRIBE])
        except BaseException:
            session.abort()
            raise
        return session

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> None:
        """Send a message without waiting."""
        if self._socket is not None:
            self._client.publish(topic, payload, retain=retain)
            self.flush()

    def flush(self) -> None:
        """Write what paho has queued, and the rest once the socket has room."""
        if self._socket is not None and self._client.want_write():
            self._client.loop_write()
        if self._socket is None:
            return
        if self._client.want_write():
            self._loop.add_writer(self._socket, self.flush)
        else:
            self._loop.remove_writer(self._socket.fileno())

    async def close(self) -> None:
        """Say goodbye, and give what is still unsent a moment to leave."""
        if self.ended.is_set():
            return
        self._client.disconnect()
        self.flush()
        try:
            async with asyncio.timeout(_GOODBYE_S):
                await self.ended.wait()
        except TimeoutError:
            _LOGGER.debug("The broker did not close the connection")
        finally:
            self.abort()

    def abort(self) -> None:
        """Drop the connection at once."""
        connection, self._socket = self._socket, None
        if connection is not None:
            self._loop.remove_reader(connection)
            self._loop.remove_writer(connection)
            connection.close()
            self._end()

    def _end(self) -> None:
        if self._keepalive is not None:
            self._keepalive.cancel()
        self._acknowledge(None)
        self.ended.set()

    def _read(self) -> None:
        try:
            self._client.loop_read()
            # TLS may have taken more from the socket than one packet.
            while isinstance(self._socket, ssl.SSLSocket) and self._socket.pending():
                self._client.loop_read()
        except Exception:
            # paho raises all sorts at a packet that is not what its header says.
            _LOGGER.debug("Could not read from the broker", exc_info=True)
            self.abort()
        self.flush()

    def _acknowledge(self, codes: Sequence[ReasonCode] | None) -> None:
        if not self._acknowledgements.full():
            self._acknowledgements.put_nowait(codes)

    def _keep_alive(self) -> None:
        self._keepalive = self._loop.call_later(KEEPALIVE_S / 6, self._keep_alive)
        self._client.loop_misc()
        self.flush()

    async def _dial(self, broker: Broker) -> None:
        client = self._client

        def connect() -> None:
            if broker.tls:
                context = broker.tls_context()
                context.sslsocket_class = _BoundedSocket
                client.tls_set_context(context)
            client.connect_timeout = CONNECT_TIMEOUT_S
            client.connect(broker.host, broker.port, KEEPALIVE_S)

        def hang_up(attempt: asyncio.Future[None]) -> None:
            if not attempt.cancelled() and attempt.exception() is None:
                client.disconnect()

        # paho blocks while it resolves a name and shakes hands, and a thread cannot be cancelled.
        attempt = self._loop.run_in_executor(None, connect)
        try:
            await asyncio.shield(attempt)
        except asyncio.CancelledError:
            attempt.add_done_callback(hang_up)
            raise
        if client.socket() is None:
            raise ConnectionResetError
        self._socket = cast(socket.socket, client.socket())
        with suppress(OSError):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        client.on_message = lambda _c, _u, got: self._on_message(got.topic, bytes(got.payload))
        client.on_socket_close = lambda *_: self.abort()
        self._loop.add_reader(self._socket, self._read)

    async def _log_in(self, broker: Broker, will: tuple[str, bytes] | None) -> None:
        if broker.username is not None:
            self._client.username_pw_set(broker.username, broker.password)
        if will is not None:
            self._client.will_set(*will, retain=True)
        try:
            await self._dial(broker)
        except ssl.SSLCertVerificationError as error:
            reason = error.verify_message
            raise CertificateError(f"cannot trust the broker at {broker.url}: {reason}") from error
        except (OSError, UnicodeError) as error:
            refused = isinstance(error, ConnectionError)
            reason = "it refused the connection" if refused else str(error) or "it did not answer"
            raise _unreachable(broker, reason) from error
        self._keep_alive()
        for code in await self._acknowledgement(broker):
            if str(code) in _BAD_CREDENTIALS:
                raise CredentialsError(f"the broker at {broker.url} refused these credentials")
            if code.is_failure:
                raise _unreachable(broker, str(code).lower())

    async def _subscribe(self, broker: Broker, topics: Sequence[str]) -> None:
        self._client.subscribe([(topic, 0) for topic in topics])
        self.flush()
        if any(code.is_failure for code in await self._acknowledgement(broker)):
            raise CredentialsError(f"the broker at {broker.url} refused a subscription")

    async def _acknowledgement(self, broker: Broker) -> Sequence[ReasonCode]:
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                codes = await self._acknowledgements.get()
        except TimeoutError:
            raise _unreachable(broker, "it did not answer") from None
        if codes is None:
            raise _unreachable(broker, "it closed the connection")
        return codes


def _unreachable(broker: Broker, reason: str) -> UnreachableError:
    return UnreachableError(f"cannot reach an MQTT broker at {broker.url}: {reason}")
