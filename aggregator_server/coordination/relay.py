"""Carries messages between the broker and the coordinator, storing before it tells."""

import asyncio
import logging
import time
from typing import Self

from heatshift.errors import HeatshiftError
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.link import Link
from heatshift.protocol.messages import BadMessageError, Fault, Prices, Receipt, Turn, Verdict

from .coordinator import Coordinator
from .fast_session import FastSession
from .guard import Guard, OverPowerError
from .rivals import OFFLINE, Herald
from .store import StorageError, Store

# Changes wait this long for others to share their flush to disk, unless a turn is held up.
GROUP_COMMIT_S = 0.05
_STORAGE_RETRY_S = 1.0
_LONGEST_BACKOFF_S = 5.0

_LOGGER = logging.getLogger(__name__)


class Relay:
    """While the broker or the disk is out, turn-taking stands still. It then resumes by itself."""

    def __init__(
        self, coordinator: Coordinator, store: Store, guard: Guard, broker: Broker
    ) -> None:
        self.broker_error: str | None = f"not yet connected to {broker.url}"
        self.storage_error: str | None = None
        self.tried_broker = asyncio.Event()
        self._coordinator = coordinator
        self._store = store
        self._guard = guard
        self._link = Link(
            broker,
            [topics.up("+"), topics.PRESENCE],
            self._on_message,
            self._on_state,
            will=(topics.PRESENCE, OFFLINE),
            longest_backoff_s=_LONGEST_BACKOFF_S,
            session=FastSession,
        )
        self.herald = Herald(broker, self._publish_presence)
        self._held: list[tuple[str, Turn | Verdict | Receipt]] = []
        self._held_prices: Prices | None = None
        self._committed_at = 0.0
        self._step_is_due = False
        self._stopped = False

    async def __aenter__(self) -> Self:
        await self._link.__aenter__()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._stopped = True
        self._commit()
        self._publish_presence(OFFLINE)
        await self._link.__aexit__()

    @property
    def broker_url(self) -> str:
        """The broker, or the node of a cluster that was last in use."""
        return self._link.node.url

    @property
    def is_working(self) -> bool:
        """Whether both the broker and the disk are there."""
        return self._link.connected and self.storage_error is None

    def step(self, *, commit: bool = False) -> None:
        """Give out turns, send whatever may be sent, and commit if it is time."""
        self._step_is_due = False
        if self._stopped:
            return
        if self.is_working:
            self._coordinator.tick(time.time())
        urgent = self._send_or_hold() or commit
        waited_s = time.monotonic() - self._committed_at
        if self.storage_error:
            if waited_s >= _STORAGE_RETRY_S:
                self._commit()
        elif urgent or waited_s >= GROUP_COMMIT_S:
            self._commit()

    def _send_or_hold(self) -> bool:
        """Send what reveals nothing unstored, and say whether the rest is holding up the run."""
        output, unstored = self._coordinator.drain(), self._coordinator.ledger.unstored
        self._held_prices = output.prices or self._held_prices
        urgent = output.prices is not None
        for home, message in output.messages:
            if home in unstored or isinstance(message, Receipt):
                self._held.append((home, message))
                urgent = urgent or isinstance(message, Turn)
            else:
                self._link.publish(topics.down(home), message.encode())
        # Homes can then be planning while we wait for the disk.
        self._link.flush()
        return urgent

    def _commit(self) -> None:
        coordinator = self._coordinator
        held, self._held = self._held, []
        entries, runs = coordinator.ledger.unstored, coordinator.unstored_runs
        events, delivery = coordinator.limits.unstored_events, coordinator.delivery
        if entries or runs or events or delivery.has_unstored:
            try:
                self._store.commit(entries, runs, events.values(), delivery)
            except StorageError as error:
                if self.storage_error is None:
                    _LOGGER.error("No verdicts will be given until this is mended: %s", error)
                self.storage_error = str(error)
                return
            finally:
                self._committed_at = time.monotonic()
            coordinator.mark_stored()
            coordinator.counts["commits"] += 1
        self._release(held)
        if self.storage_error:
            _LOGGER.info("Storage is working again")
            self.storage_error = None
            coordinator.resume(time.time())

    def _release(self, held: list[tuple[str, Turn | Verdict | Receipt]]) -> None:
        for home, message in held:
            self._link.publish(topics.down(home), message.encode())
        if self._held_prices is not None:
            self._link.publish(topics.PRICES, self._held_prices.encode(), retain=True)
            self._held_prices = None

    def _on_message(self, topic: str, payload: bytes) -> None:
        if self._stopped:
            return
        if topic == topics.PRESENCE:
            self.herald.hear(payload)
            return
        coordinator = self._coordinator
        coordinator.counts["messages"] += 1
        try:
            if (home := topics.home_of(topic)) is None:
                raise BadMessageError(Fault.MALFORMED)
            if self.storage_error:
                raise BadMessageError(Fault.STORAGE_FAILED)
            message = self._guard.admit(home, payload, time.monotonic())
        except OverPowerError as error:
            coordinator.refuse(home or "", error.schedules, error.fault, time.time(), error.max_kw)
            return
        except BadMessageError as error:
            coordinator.dropped[error.fault] += 1
            return
        if coordinator.receive(home, message, time.time()):
            self._guard.refund(home)
        if not self._step_is_due:
            self._step_is_due = True
            asyncio.get_running_loop().call_soon(self.step)

    def _on_state(self, error: HeatshiftError | None) -> None:
        self.tried_broker.set()
        if error is not None:
            if str(error) != self.broker_error:
                _LOGGER.warning("Will keep trying: %s", error)
            self.broker_error = str(error)
            return
        _LOGGER.info("Connected to the broker at %s", self._link.node.url)
        self.broker_error = None
        self.herald.connected()
        self._coordinator.resume(time.time())

    def _publish_presence(self, payload: bytes) -> None:
        self._link.publish(topics.PRESENCE, payload, retain=True)
