"""Planning a home's loads together with an aggregator. All of this runs inside a `HomeJob`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from ...arrays import FloatArray
from ...prices import PriceSignal
from ...protocol.messages import FromAggregator, FromHome, Turn
from ...protocol.participant import Participant
from ...protocol.plan import Plan as Declared
from ...protocol.plan import ZoneLoad, load_kw
from ...slots import SLOT_SECONDS
from ..limit.joint_plans import plan_within
from .loads import LoadJob, LoadPlan, Member
from .price_book import PriceBook

# Between turns, a heater past the room on its feeder pays this many times the mean price on top:
# more than shifting ever saves, so that only comfort can take it there.
OVERSTEP_PRICES = 5.0


class Turns:
    """Keeps what a home's loads follow the same as what the aggregator's ledger holds."""

    def __init__(self) -> None:
        self.participant = Participant(self._respond)
        self._members: list[Member] = []
        self.declared: list[str] = []
        """The loads that the aggregator has been told of."""
        self._run: int | None = None
        self._room: tuple[int, FloatArray] | None = None
        """From a slot on, what the home's own limit leaves for these loads."""
        self._moved_kw: dict[int, FloatArray] = {}
        """The loads that have already moved in the turn under way."""
        self._network_kw: dict[int, float] = {}
        """By slot, the most that the home could draw within the limits in its last turn."""

    @property
    def retry_at(self) -> float:
        """When something that is unanswered should be sent again."""
        participant = self.participant
        return inf if participant.plan is None or participant.in_step else participant.retry_at

    def work(
        self,
        now: float,
        loads: Mapping[str, LoadJob],
        heard: Sequence[FromAggregator],
        *,
        replan: bool,
        reconnected: bool,
        room_kw: FloatArray | None = None,
    ) -> list[FromHome]:
        """Plan again if need be, answer what was heard, and return the messages to send."""
        messages: list[FromHome] = []
        self._room = None if room_kw is None else (int(now // SLOT_SECONDS), room_kw)
        if replan or list(loads) != self.declared:
            messages += self._declare(now, loads, room_kw)
        elif reconnected:
            messages += self.participant.reconnected(now)
        for message in heard:
            if isinstance(message, Turn):
                self._begin_turn(message)
            messages += self.participant.receive(message, now)
        return messages + self.participant.poll(now)

    def plans(self, prices: PriceBook) -> dict[str, LoadPlan]:
        """Return the plans to follow, which change with each accepted proposal."""
        self._follow_ledger()
        for member in self._members:
            if prices is not member.plan.price_book:
                member.reprice(prices)
        return {key: each.plan for key, each in zip(self.declared, self._members, strict=True)}

    def _follow_ledger(self) -> None:
        held = self.participant.plan.schedules if self.participant.plan else ()
        for member, load in zip(self._members, held, strict=True):
            member.follow(load)

    def _load_kw(self, first_slot: int, slots: int) -> FloatArray:
        loads = (member.plan.load_over(first_slot, slots) for member in self._members)
        return sum(loads, np.zeros(slots))

    def _begin_turn(self, turn: Turn) -> None:
        self._moved_kw = {}
        if turn.run != self._run:
            self._run = turn.run
            for member in self._members:
                member.begin_run()
        self._network_kw = {}
        if (signal := turn.signal()).walls:
            self._follow_ledger()
            room_kw = signal.room_kw(self._load_kw(turn.first_slot, len(signal.prices))).tolist()
            slots = enumerate(room_kw, turn.first_slot)
            self._network_kw = {slot: kw for slot, kw in slots if kw < inf}

    def _declare(
        self, now: float, loads: Mapping[str, LoadJob], room_kw: FloatArray | None
    ) -> list[FromHome]:
        if not loads and not self._members:
            return []
        jobs = {key: self._minding_the_network(job, len(loads)) for key, job in loads.items()}
        plans = plan_within(jobs, jobs, room_kw, is_declared=True)
        members = [job.member(plans[key]) for key, job in jobs.items()]
        declared = Declared(
            members[0].plan.first_slot if members else int(now // SLOT_SECONDS),
            tuple(member.power_kw for member in members),
            tuple(member.declared() for member in members),
        )
        self._members = members
        self.declared = list(jobs)
        return self.participant.declare(declared, now)

    def _minding_the_network(self, job: LoadJob, loads: int) -> LoadJob:
        """Nobody judges a declaration, so it must keep to the room that the last turn showed."""
        book = job.prices
        if not self._network_kw or not book.by_slot:
            return job
        first_slot = min(self._network_kw)
        drawn_kw = self._load_kw(first_slot, max(self._network_kw) + 1 - first_slot)
        mean_price = float(np.abs(list(book.by_slot.values())).mean())
        slope = 2 * OVERSTEP_PRICES * mean_price / job.power_kw
        # Each load is planned by itself, so each may take only its part of what is spare.
        wall = {
            slot: (min(float(drawn_kw[slot - first_slot]) - room_kw, 0.0) / loads, slope)
            for slot, room_kw in self._network_kw.items()
        }
        return job.with_prices(replace(book, walls=(wall,)))

    def _respond(
        self, zone: int, first_slot: int, current: ZoneLoad, signal: PriceSignal
    ) -> ZoneLoad | None:
        member = self._members[zone]
        max_kw = None
        if self._room is not None:
            own_kw = load_kw(member.power_kw, current)
            max_kw = np.maximum(self._left_kw(zone, first_slot, len(current)), own_kw)
        better = member.respond(first_slot, current, signal, max_kw)
        if better is not None:
            self._moved_kw[zone] = load_kw(member.power_kw, better)
        return better

    def _left_kw(self, zone: int, first_slot: int, slots: int) -> FloatArray:
        """Return what the home's limit leaves for one load, with the others as they now stand."""
        assert self._room is not None
        self._follow_ledger()
        room_slot, room_kw = self._room
        left_kw: FloatArray = room_kw[first_slot - room_slot :][:slots].copy()
        for other, member in enumerate(self._members):
            if other != zone:
                left_kw -= self._moved_kw.get(other, member.plan.load_over(first_slot, slots))
        return left_kw
