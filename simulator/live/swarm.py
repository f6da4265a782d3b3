"""Emulated homes: the core's own turn logic, behind a slow and lossy network."""

import asyncio
import gc
import random
import time
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias

from heatshift.arrays import FloatArray
from heatshift.errors import HeatshiftError
from heatshift.prices import PriceSignal
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import FromAggregator, FromHome, Presence, Prices, Turn
from heatshift.protocol.participant import Participant
from heatshift.protocol.plan import Plan, ZoneLoad
from heatshift.protocol.usage import UsageReporter
from heatshift.stopping import Stopping

from .circumstances import Circumstances
from .connections import OwnConnection, SharedConnection

FleetRespond: TypeAlias = Callable[[int, ZoneLoad, PriceSignal], ZoneLoad | None]
"""A home's turn, given its whole day. The signal and the answer leave out elapsed slots."""

# Real homes declare at moments of their own. Emulated ones must queue, or the broker would drop
# most of what they send.
_MOST_UNANSWERED = 500
# Early enough that every run is still going on.
_DROPOUT_WITHIN_TURNS = 3
_REPORTS_SPREAD_S = 10.0


class Swarm:
    """One zone for each home, over a day that starts at `first_slot`."""

    def __init__(
        self,
        names: Sequence[str],
        first_slot: int,
        respond: FleetRespond,
        circumstances: Circumstances,
    ) -> None:
        # Turns make no cycles, yet Python's usual search for them took a fifth of each turn's time.
        gc.set_threshold(max(gc.get_threshold()[0], len(names)))
        self.names = names
        self.first_slot = first_slot
        self.homes = [
            Participant(partial(self._plan, home), turn_burst=2 * Stopping().max_rounds)
            for home in range(len(names))
        ]
        self.turns = [0] * len(names)
        self.dropped_out: set[int] = set()
        self.latest_run = 0
        self.prices: Prices | None = None
        self.aggregator_online = False
        self.last_heard = time.monotonic()
        self.link_error: HeatshiftError | None = None
        self.link_settled = asyncio.Event()
        self._first_turn_at = self._last_turn_at = 0.0
        self._respond = respond
        self._circumstances = circumstances
        self._loop = asyncio.get_running_loop()
        self._random = random.Random(circumstances.seed)
        leaving = self._random.sample(range(len(names)), round(circumstances.dropout * len(names)))
        self._turns_before_dropout = {
            home: self._random.randrange(_DROPOUT_WITHIN_TURNS) for home in leaving
        }
        self._connections: list[OwnConnection] | list[SharedConnection] = []
        self._offline = set(range(len(names)))
        self._to_declare: OrderedDict[int, None] = OrderedDict()
        self._unanswered: set[int] = set()
        self._reporters: list[UsageReporter] = []

    @property
    def out_of_step(self) -> int:
        """About how many homes have yet to hear that the ledger holds their plan."""
        return len(self._offline) + len(self._to_declare) + len(self._unanswered)

    def connections(self, broker: Broker) -> Sequence[OwnConnection | SharedConnection]:
        """Make the connections, for the caller to run."""
        names, codes = self.names, self._circumstances.join_codes
        count = self._circumstances.connections_for(len(names))
        if count == len(names):
            self._connections = [
                OwnConnection(codes[home].broker if codes else broker, name, home, self)
                for home, name in enumerate(names)
            ]
        else:
            shares = [{names[i]: i for i in range(k, len(names), count)} for k in range(count)]
            self._connections = [
                SharedConnection(broker, homes, self, is_only=count == 1) for homes in shares
            ]
        return self._connections

    def declare(self, power_kw: FloatArray, schedules: Iterable[ZoneLoad]) -> None:
        """Let every home follow a new schedule, and say so in its turn."""
        pairs = zip(power_kw.tolist(), schedules, strict=True)
        self._follow([Plan(self.first_slot, (kw,), (schedule,)) for kw, schedule in pairs])

    def leave(self) -> None:
        """Take every home out of the ledger."""
        self._follow([Plan(self.first_slot)] * len(self.homes))

    def loads(self) -> list[ZoneLoad]:
        """Return what the homes themselves would now do."""
        return [home.plan.schedules[0] for home in self.homes if home.plan]

    def report_usage(self, slot: int, used_kwh: FloatArray, thermostat_kwh: FloatArray) -> None:
        """Let each home report a slot that has ended, in which it used what it had planned."""
        self._reporters = self._reporters or [UsageReporter(_REPORTS_SPREAD_S) for _ in self.homes]
        for reporter, used, plain in zip(self._reporters, used_kwh, thermostat_kwh, strict=True):
            reporter.note(slot, used, used, plain)
            if self.prices:
                reporter.hear(self.prices)

    def figures(self) -> dict[str, float]:
        """Return the number of turns, their rate from the first to the last, and the dropouts."""
        turns, seconds = sum(self.turns), self._last_turn_at - self._first_turn_at
        return {
            "turns": turns,
            "turns_per_second": turns / seconds if seconds > 0 else 0.0,
            "dropped_out": len(self.dropped_out),
        }

    def poll(self) -> None:
        """Send what is due: repeats, declarations that have been queuing, and reports."""
        now = time.time()
        for home in list(self._unanswered):
            if self.homes[home].retry_at <= now:
                self._send(home, self.homes[home].poll(now))
        self._declare_more()
        for home, reporter in enumerate(self._reporters):
            if reporter.due_at <= now and home not in self.dropped_out:
                self._send(home, reporter.poll(now))

    def link_changed(self, homes: Sequence[int], error: HeatshiftError | None) -> None:
        """Note that a connection has been made or, given an error, lost."""
        self.link_settled.set()
        if error is None:
            self._offline.difference_update(homes)
            self._to_declare.update(dict.fromkeys(homes))
        else:
            self._offline.update(homes)
            self.link_error = error

    def hear(self, home: int, message: FromAggregator) -> None:
        """Take a message for one home."""
        # Broadcasts are retained, so a real home would get them however bad its link.
        if isinstance(message, Prices):
            self.prices = message
            self._answer_roll_call(home, message)
        elif isinstance(message, Presence):
            self.aggregator_online = message.online
        else:
            self.last_heard = time.monotonic()
            self._cross_network(self._receive, home, message)

    def _follow(self, plans: Sequence[Plan]) -> None:
        now = time.time()
        self.dropped_out.clear()
        self._unanswered.clear()
        for participant, plan in zip(self.homes, plans, strict=True):
            participant.declare(plan, now)
        self._to_declare = OrderedDict.fromkeys(
            home for home in range(len(plans)) if home not in self._offline
        )

    def _declare_more(self) -> None:
        while self._to_declare and len(self._unanswered) < _MOST_UNANSWERED:
            home, _ = self._to_declare.popitem(last=False)
            if home not in self.dropped_out:
                self._send(home, self.homes[home].reconnected(time.time()))

    def _answer_roll_call(self, home: int, prices: Prices) -> None:
        participant = self.homes[home]
        participant.receive(prices, time.time())
        if not participant.in_step and not prices.final:
            self._to_declare[home] = None

    def _receive(self, home: int, message: FromAggregator) -> None:
        participant = self.homes[home]
        if isinstance(message, Turn):
            self.latest_run = message.run
            if home in self._turns_before_dropout and self._drops_out(home):
                self.dropped_out.add(home)
        elif self._reporters:
            self._reporters[home].hear(message)
        if home not in self.dropped_out:
            self._send(home, participant.receive(message, time.time()))
            self._declare_more()

    def _drops_out(self, home: int) -> bool:
        return self.turns[home] >= self._turns_before_dropout[home] and self.homes[home].in_step

    def _send(self, home: int, messages: list[FromHome]) -> None:
        if self.homes[home].in_step:
            self._unanswered.discard(home)
        elif messages:
            self._unanswered.add(home)
        for message in messages:
            connection = self._connections[home % len(self._connections)]
            self._cross_network(connection.send, self.names[home], message)

    def _cross_network(self, deliver: Callable[[Any, Any], None], to: object, what: object) -> None:
        circumstances = self._circumstances
        if circumstances.loss and self._random.random() < circumstances.loss:
            return
        if circumstances.latency_ms:
            self._loop.call_later(circumstances.latency_ms / 2000, deliver, to, what)
        else:
            deliver(to, what)

    def _plan(
        self, home: int, _zone: int, _first_slot: int, _current: ZoneLoad, signal: PriceSignal
    ) -> ZoneLoad | None:
        self.turns[home] += 1
        self._last_turn_at = time.monotonic()
        self._first_turn_at = self._first_turn_at or self._last_turn_at
        plan = self.homes[home].plan
        return self._respond(home, plan.schedules[0], signal) if plan else None
