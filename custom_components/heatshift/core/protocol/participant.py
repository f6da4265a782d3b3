"""The home's side of turn-taking. It is pure: the time and messages in, messages out."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..prices import PriceSignal, Wall
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY
from .messages import (
    MAX_SERIAL,
    MINOR,
    Declaration,
    FromAggregator,
    FromHome,
    Pass,
    Presence,
    Prices,
    Proposal,
    Turn,
    Verdict,
)
from .plan import Plan, ZoneLoad, load_kw

Respond: TypeAlias = Callable[[int, int, Any, PriceSignal], ZoneLoad | None]
"""One zone's turn: `(zone, first_slot, current, signal)` gives a better schedule, or None.

`current`, `signal` and the result all run from `first_slot` to the end of the plan. Earlier slots
are past changing. The result is on/off or kW, as the zone was declared, and must keep the zone's
bounds whatever the prices are.
"""

# Leeway for what is not known of the clock's error, and for a message's time on its way.
CLOCK_SKEW_S = 60.0
FIRST_RETRY_S = 4.0
LONGEST_RETRY_S = 600.0
# A home plans a burst of turns as fast as they come, and after that one in each interval.
TURN_BURST = 100
TURN_INTERVAL_S = 10.0
# Old turns are ignored only for so long, or one huge number would silence the home for good.
_TURN_MEMORY_S = 600.0
_LONGEST_GATHERING_S = 600.0
# Delay only ever makes a clock look fast, so the least error seen in this time is the truest.
_SKEW_MEMORY_S = 600.0
_LONGEST_TURN_S = 3600.0


class Refusal(NamedTuple):
    """Why the aggregator will not hold a home's plan. `max_kw` is the enrolled power, if told."""

    reason: str
    declared_kw: float
    max_kw: float | None


@dataclass(frozen=True, slots=True)
class _Offer:
    """A proposal that awaits its verdict."""

    proposal: Proposal
    plan: Plan


class Participant:
    """Keeps the aggregator's ledger in step with the plan that a home follows.

    `plan` changes only through `declare`, or to one of the home's own proposals once that is
    accepted. No message carries a schedule to a home, so none can move it out of its bounds.
    Nothing here needs to survive a restart: declare the plan again.

    Times are seconds since the Unix epoch, by the home's own clock: `skew_s` is how far that is
    ahead of the aggregator's, once known. Every method returns the messages to send.
    """

    __slots__ = (
        "_budget_at",
        "_declared",
        "_last_turn",
        "_last_turn_at",
        "_offer",
        "_respond",
        "_retry_s",
        "_serial",
        "_skew_at",
        "_turn_burst",
        "aggregator_online",
        "plan",
        "prices",
        "refusal",
        "retry_at",
        "revision",
        "skew_s",
    )

    def __init__(self, respond: Respond, *, turn_burst: int = TURN_BURST) -> None:
        self.plan: Plan | None = None
        self.revision = 0
        self.prices: Prices | None = None
        self.aggregator_online = False
        self.refusal: Refusal | None = None
        self.skew_s: float | None = None
        self._skew_at = -inf
        self.retry_at = inf
        self._respond = respond
        self._serial = 0
        self._declared = False
        self._offer: _Offer | None = None
        self._retry_s = FIRST_RETRY_S
        self._last_turn = -1
        self._last_turn_at = -inf
        self._turn_burst = turn_burst
        self._budget_at = -inf

    @property
    def in_step(self) -> bool:
        """Whether the aggregator has confirmed that its ledger holds `plan`."""
        return self._declared and self._offer is None

    def declare(self, plan: Plan, now: float) -> list[FromHome]:
        """Follow a new plan, and say so. A plan with no zones takes the home out of the ledger."""
        self.plan, self.revision, self._offer = plan, self._next_revision(now), None
        return self._declare_again(now)

    def reconnected(self, now: float) -> list[FromHome]:
        """Tell the aggregator that the home is back, so that it gets turns again."""
        if self._offer is None:
            return self._declare_again(now)
        self._retry_after(now, FIRST_RETRY_S)
        return [self._offer.proposal]

    def poll(self, now: float) -> list[FromHome]:
        """Repeat whatever is still unanswered. Call this at `retry_at`, or every few seconds."""
        # The upper limit catches a clock that has been set back.
        if self.in_step or now < self.retry_at < now + 2 * LONGEST_RETRY_S:
            return []
        self._retry_after(now, min(2 * self._retry_s, LONGEST_RETRY_S))
        return [self._offer.proposal] if self._offer else self._declaration(now)

    def receive(self, message: FromAggregator, now: float) -> list[FromHome]:
        """Handle a message. A turn calls `respond`, at most once for each zone."""
        if isinstance(message, Turn):
            return self._take_turn(message, now)
        if isinstance(message, Verdict):
            return self._hear_verdict(message, now)
        if isinstance(message, Presence):
            self.aggregator_online = message.online
        elif isinstance(message, Prices):
            self._note_prices(message, now)
        return []

    def _note_clock(self, sent: float | None, now: float) -> None:
        if sent is not None and (
            self.skew_s is None
            or now - sent <= self.skew_s
            or not 0 <= now - self._skew_at < _SKEW_MEMORY_S
        ):
            self.skew_s, self._skew_at = now - sent, now

    def _aggregators_time(self, now: float) -> float:
        return now - (self.skew_s or 0.0)

    def _note_prices(self, prices: Prices, now: float) -> None:
        last = self.prices
        if last and prices.issued < last.issued <= self._aggregators_time(now) + CLOCK_SKEW_S:
            return
        self.prices = prices
        roll_call = last is None or last.run != prices.run or last.declare_by != prices.declare_by
        if roll_call and not prices.final:
            # Only homes that answer get turns. They spread out, so as not to swamp the broker.
            spread_s = min(max(prices.declare_by - prices.issued, 0.0), _LONGEST_GATHERING_S)
            self._retry_s = FIRST_RETRY_S
            self.retry_at = now + self._jitter() * spread_s
            if self._offer is None:
                self._declared = False

    def _hear_verdict(self, verdict: Verdict, now: float) -> list[FromHome]:
        self._note_clock(verdict.sent, now)
        if self._offer and self._offer.proposal.revision in (verdict.revision, verdict.held):
            return self._settle(self._offer, verdict.held, now)
        if verdict.revision != self.revision:
            return []
        if verdict.refused and self.plan is not None:
            # Asking again at once would only be refused again. `poll` asks less and less often.
            self.refusal = Refusal(verdict.refused, sum(self.plan.power_kw), verdict.max_kw)
            self._declared = False
            return []
        if not verdict.accepted:
            return self._correct(verdict.held, now)
        self._declared, self.refusal = True, None
        return []

    def _take_turn(self, turn: Turn, now: float) -> list[FromHome]:
        self._note_clock(_time_sent(turn), now)
        offer = self._offer
        if offer and turn.turn <= offer.proposal.turn:
            return [offer.proposal]
        if turn.turn <= self._last_turn and now < self._last_turn_at + _TURN_MEMORY_S:
            return [Pass(run=turn.run, turn=turn.turn)] if turn.turn == self._last_turn else []
        self._last_turn, self._last_turn_at = turn.turn, now
        if offer:
            replies = self._settle(offer, turn.held, now)
        else:
            replies = [] if turn.held == self.revision else self._correct(turn.held, now)
        better = self._improve(turn, now)
        if better is None:
            return [*replies, Pass(run=turn.run, turn=turn.turn)]
        return [*replies, self._propose(better, turn, now)]

    def _improve(self, turn: Turn, now: float) -> Plan | None:
        """Re-plan zone by zone, each seeing the prices that the one before has left."""
        plan = self.plan
        if plan is None or self._aggregators_time(now) > turn.deadline + CLOCK_SKEW_S:
            return None
        start = max(plan.first_slot, turn.first_slot, int(now // SLOT_SECONDS) + 1)
        if start >= min(plan.end_slot, turn.end_slot) or not self._spend_turn(now):
            return None
        signal = _signal_over(turn, start, plan.end_slot)
        fixed, schedules, changed = start - plan.first_slot, list(plan.schedules), False
        for zone, schedule in enumerate(plan.schedules):
            current = schedule[fixed:]
            better = self._respond(zone, start, current, signal)
            if better is None or better.tobytes() == current.tobytes():
                continue
            schedules[zone], changed = np.concatenate((schedule[:fixed], better)), True
            if zone + 1 < len(schedules):
                power_kw = plan.power_kw[zone]
                signal = signal.after(load_kw(power_kw, better) - load_kw(power_kw, current))
        return Plan(plan.first_slot, plan.power_kw, tuple(schedules)) if changed else None

    def _spend_turn(self, now: float) -> bool:
        budget_at = min(max(self._budget_at, now - self._turn_burst * TURN_INTERVAL_S), now)
        allowed = budget_at + TURN_INTERVAL_S <= now
        self._budget_at = budget_at + allowed * TURN_INTERVAL_S
        return allowed

    def _propose(self, plan: Plan, turn: Turn, now: float) -> Proposal:
        proposal = Proposal(
            run=turn.run,
            turn=turn.turn,
            base=self.revision,
            revision=self._next_revision(now),
            first_slot=plan.first_slot,
            zones=plan.zones(),
            load_kw=plan.quoted_load_kw(),
            minor=MINOR,
        )
        self._offer = _Offer(proposal, plan)
        self._retry_after(now, FIRST_RETRY_S)
        return proposal

    def _settle(self, offer: _Offer, held: int, now: float) -> list[FromHome]:
        """Learn a proposal's fate from the revision that the ledger holds."""
        self._offer = None
        if held == offer.proposal.revision and not self._is_too_late(offer.plan, now):
            self.plan, self.revision, self._declared = offer.plan, held, True
        return [] if held == self.revision else self._correct(held, now)

    def _is_too_late(self, offered: Plan, now: float) -> bool:
        """Say whether a plan counts on heating that has already gone otherwise."""
        begun = int((now - CLOCK_SKEW_S) // SLOT_SECONDS) + 1 - offered.first_slot
        if begun <= 0 or self.plan is None:
            return False
        pairs = zip(offered.schedules, self.plan.schedules, strict=True)
        return any((new[:begun] != old[:begun]).any() for new, old in pairs)

    def _correct(self, held: int, now: float) -> list[FromHome]:
        """Overrule a ledger that holds something other than the plan."""
        if self.plan is None or held > MAX_SERIAL // 2:
            return []
        if held < self.revision:
            return self._declare_again(now)
        self._serial = max(self._serial, held)
        return self.declare(self.plan, now)

    def _declare_again(self, now: float) -> list[FromHome]:
        self._declared = False
        self._retry_after(now, FIRST_RETRY_S)
        return self._declaration(now)

    def _declaration(self, now: float) -> list[FromHome]:
        if (plan := self.plan) is None:
            return []
        declaration = Declaration(
            revision=self.revision,
            first_slot=plan.first_slot,
            zones=plan.zones(),
            load_kw=plan.quoted_load_kw(),
            minor=MINOR,
            sent=now,
        )
        return [declaration]

    def _next_revision(self, now: float) -> int:
        # Following the clock keeps revisions rising across restarts, with nothing stored.
        self._serial = max(self._serial + 1, int(now * 1000))
        return self._serial

    def _retry_after(self, now: float, seconds: float) -> None:
        self._retry_s = seconds
        self.retry_at = now + seconds * (1 + self._jitter() / 2)

    def _jitter(self) -> float:
        """A fraction that differs from home to home, yet is repeatable in a simulation."""
        return self.revision % 997 / 997


def _time_sent(turn: Turn) -> float | None:
    """An aggregator that does not give the time numbers its turns by it, in microseconds."""
    if turn.sent is not None:
        return turn.sent
    return turn.turn / 1e6 if 0 < turn.deadline - turn.turn / 1e6 < _LONGEST_TURN_S else None


def _signal_over(turn: Turn, start: int, end: int) -> PriceSignal:
    """Return a turn's prices for these slots. Beyond the run, its last day repeats, unlimited."""
    signal = turn.signal()
    if (start, end) == (turn.first_slot, turn.end_slot):
        return signal
    wanted = slice(start - turn.first_slot, end - turn.first_slot)
    beyond = np.resize(signal.prices[-SLOTS_PER_DAY:], max(end - turn.end_slot, 0))
    walls = (wall.over(wanted.stop) for wall in turn.walls or ())
    return replace(
        signal,
        prices=np.concatenate((signal.prices, beyond))[wanted],
        walls=tuple(Wall(wall.past_kw[wanted], wall.slope[wanted]) for wall in walls),
    )
