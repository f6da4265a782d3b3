"""The life of a run: its roll call, its rounds of turns and its prices. It is pure."""

from collections import Counter, deque
from dataclasses import dataclass, field

from heatshift.arrays import BoolArray, FloatArray
from heatshift.cost_terms import FLEET
from heatshift.errors import HeatshiftError
from heatshift.prices import exact_kw
from heatshift.protocol.messages import MINOR, Prices, Receipt, Turn, Verdict

from .attendance import Attendance
from .flight import Flight, OpenTurn
from .hub_notes import HubNotes
from .ledger import Ledger
from .pricing import Pricing
from .quotes import TurnQuotes, broadcast_fields
from .run_record import Ending, Phase, Run, check_horizon
from .turn_rules import Rules

# As many declarations as a small server takes in a second, with time to spare.
_ROLL_CALL_HOMES_PER_S = 2000
# "At once" is sent as this long ago, so that it has passed by a slow clock too.
_AT_ONCE_S = 600.0
# Homes that a broker's failure cut off in mid-run come back in waves, as their retries fall due.
_RETURNING_PATIENCE = 5
# A settled run goes on for newcomers or changed prices, but not for as long as they keep coming.
_MOST_EXTRA_ROUNDS = 3


@dataclass
class Outbox:
    """What to send. A message about a home must wait until that home's entry is stored."""

    messages: list[tuple[str, Turn | Verdict | Receipt]] = field(default_factory=list)
    prices: Prices | None = None


class RunCycle:
    """All that the aggregator says unasked. `Coordinator` adds the clock and hears the answers."""

    def __init__(
        self, pricing: Pricing, ledger: Ledger, rules: Rules, currency: str, run: Run | None
    ) -> None:
        self.pricing = pricing
        self.limits = pricing.limits
        self.ledger = ledger
        self.rules = rules
        self.run = run
        self.attendance = Attendance()
        self.flight = Flight(rules)
        self.hubs = HubNotes()
        self.counts: Counter[str] = Counter()
        self.unstored_runs: dict[int, Run] = {}
        self.round_size = 0
        self._currency = currency
        self._queue: deque[str] = deque()
        self._roll_called = self._declare_by = 0.0
        self._awaited: int | None = None
        self._extra_rounds = 0
        self._accepted_before_round = 0
        self.terms_changed = False
        self._output = Outbox()

    @property
    def round_done(self) -> int:
        """How many homes have had their turn in this round."""
        return self.round_size - len(self._queue) - len(self.flight)

    def drain(self) -> Outbox:
        """Return what there is to send, once."""
        output, self._output = self._output, Outbox()
        return output

    def close_run(self, now: float, ending: Ending) -> None:
        """End the open run, if there is one, and publish its final prices."""
        if (run := self.run) is None or not run.is_open:
            return
        self._stop_turns(now)
        if run.saved_this_round:
            self._record_round(run)
        if ending is Ending.NO_HOMES:
            self.attendance.newcomers.clear()
        elif run.rounds and not self.terms_changed:
            self.limits.confirm_events(run.end_slot)
        self.attendance.dismiss_quiet()
        run.closed, run.ending, self._change(run).phase = now, ending, Phase.CLOSED
        run.final_prices = self._publish_prices(now)

    def give_up_on(self, home: str) -> None:
        """Give a home no more turns until it is heard from. Its schedules stay in the ledger."""
        self.flight.cancel(home)
        self.attendance.miss(home)

    def _begin_run(
        self, now: float, first_slot: int, forecast: FloatArray, expected_homes: int | None
    ) -> Run:
        if self.run and self.run.is_open:
            raise HeatshiftError(f"run {self.run.id} is still under way")
        check_horizon(first_slot, len(forecast), self.ledger.slot)
        self.run = Run(self.run.id + 1 if self.run else 1, now, first_slot, [], expected_homes)
        self._take_forecast(self.run, forecast)
        self.counts["runs"] += 1
        self._extra_rounds = 0
        self.pricing.begin_run()
        self._call_roll(self.run, now)
        self._publish_prices(now)
        return self.run

    def _take_forecast(self, run: Run, forecast: FloatArray) -> None:
        if self.pricing.curve is None:
            run.net_demand_kw, run.market_prices = [0.0] * len(forecast), forecast.tolist()
        else:
            run.net_demand_kw, run.market_prices = exact_kw(forecast).tolist(), None
        self._change(run)

    def _call_roll(self, run: Run, now: float) -> None:
        self._stop_turns(now)
        self._awaited = run.homes if run.cost_by_round else run.expected_homes
        self.attendance.call_roll(now)
        self._roll_called = now
        self._declare_by = now + (
            self.ledger.current_homes // _ROLL_CALL_HOMES_PER_S or -_AT_ONCE_S
        )
        self._change(run).phase = Phase.GATHERING

    def _advance(self, run: Run, now: float) -> None:
        if now >= run.opened + self.rules.run_deadline_s or self._open_slot(run) >= run.end_slot:
            self.close_run(now, Ending.DEADLINE)
        elif run.phase is Phase.GATHERING and self._has_gathered(run, now):
            self._begin_turns(run, now)
        if run.phase is Phase.TAKING_TURNS:
            self._give_turns(run, now)
            if not self._queue and not self.flight:
                self._end_round(run, now)
                self._give_turns(run, now)

    def _has_gathered(self, run: Run, now: float) -> bool:
        rules, count = self.rules, self.attendance.count
        if now >= self._roll_called + rules.gather_s or 0 < (self._awaited or 0) <= count:
            return True
        if run.expected_homes and not run.cost_by_round:
            return False
        nobody_yet = not count and self.ledger.current_homes
        quiet_s = rules.gather_quiet_s * (_RETURNING_PATIENCE if self._awaited else 1)
        patience_s = rules.turn_deadline_s if nobody_yet else quiet_s
        return now >= max(self._declare_by, self.attendance.last_arrival + patience_s)

    def _begin_turns(self, run: Run, now: float) -> None:
        self.pricing.refresh()
        if not run.cost_by_round:
            cost = self.pricing.cost(run)
            elapsed = self.pricing.first_slot - run.first_slot
            run.demand_before_kw = run.net_demand_kw[:elapsed] + cost.demand_kw.tolist()
            run.fleet_before_kw = [0.0] * elapsed + cost.groups.load_kw[FLEET].tolist()
            run.cost_by_round.append(cost.total())
        if not self._begin_round(run):
            self.close_run(now, Ending.NO_HOMES)

    def _begin_round(self, run: Run, due: BoolArray | None = None) -> bool:
        """Line up the homes of the groups that are due, or all, and say whether there are any."""
        entries, start, end = self.ledger.entries, self._open_slot(run), run.end_slot
        newcomers = set(self.attendance.newcomers)
        homes = [
            home
            for home in self.attendance.line_up()
            if entries[home].first_slot < end and entries[home].end_slot > start
        ]
        run.homes = len(homes) or run.homes
        self.flight.window.fit(len(homes))
        if due is not None:
            groups, group = set(due.nonzero()[0].tolist()), self.ledger.group
            homes = [home for home in homes if group(home) in groups or home in newcomers]
        self._queue, self.round_size = deque(homes), len(homes)
        self.terms_changed, self._accepted_before_round = False, run.accepted
        if self.limits.note_plans(self.ledger):
            self.pricing.refresh()
        self.pricing.begin_round(run)
        self._change(run).phase = Phase.TAKING_TURNS
        return bool(homes)

    def _give_turns(self, run: Run, now: float) -> None:
        turns, missed = self.flight.review(now)
        for home in missed:
            self.give_up_on(home)
            self._count(run, "timed_out")
        room = self.flight.room
        while room > 0 and self._queue:
            if self.attendance.takes_part(home := self._queue.popleft()):
                turns.append((home, self.flight.open(home, now)))
                room -= 1
        if turns:
            self._send_turns(TurnQuotes(self.pricing, run, self._open_slot(run)), turns, now)

    def _send_turns(
        self, quotes: TurnQuotes, turns: list[tuple[str, OpenTurn]], now: float
    ) -> None:
        ledger, hubs = self.ledger, self.hubs
        for home, turn in turns:
            entry, deadline = ledger.entries[home], turn.deadline + hubs.leeway_s(home)
            quote = quotes.fields(entry, ledger.group(home), home in hubs.know_walls)
            sent = Turn(turn=turn.number, held=entry.revision, deadline=deadline, sent=now, **quote)
            self._output.messages.append((home, sent))

    def _end_round(self, run: Run, now: float) -> None:
        stopping = self.rules.stopping
        moved = run.accepted > self._accepted_before_round or run.saved_this_round
        settled = Ending.TOLERANCE if moved else Ending.EQUILIBRIUM
        self._record_round(run)
        due = self.pricing.cost(run).end_round(stopping, run.cost_by_round)
        is_owed = bool(self.attendance.newcomers) or self.terms_changed
        if is_owed and not due.any():
            self._extra_rounds += 1
            is_owed = self._extra_rounds <= _MOST_EXTRA_ROUNDS
        if not self.attendance.count:
            self.close_run(now, Ending.NO_HOMES)
        elif run.rounds >= stopping.max_rounds:
            is_done = stopping.is_settled(run.cost_by_round) and not is_owed
            self.close_run(now, settled if is_done else Ending.MAX_ROUNDS)
        elif is_owed or due.all():
            if not self._begin_round(run):
                self.close_run(now, Ending.NO_HOMES)
        elif not (due.any() and self._begin_round(run, due)):
            self.close_run(now, settled)

    def _record_round(self, run: Run) -> None:
        run.cost_by_round.append(run.cost_by_round[-1] - run.saved_this_round)
        self._change(run).saved_this_round = 0.0

    def _publish_prices(self, now: float) -> Prices | None:
        self._output.prices = None
        if (run := self.run) and self.pricing.has_slots(run):
            self._output.prices = Prices(
                final=not run.is_open,
                issued=now,
                declare_by=max(self._declare_by, 0.0),
                currency=self._currency,
                minor=MINOR,
                **broadcast_fields(self.pricing, run),
            )
        return self._output.prices

    def _open_slot(self, run: Run) -> int:
        """The first slot that a proposal may change."""
        return max(run.first_slot, self.ledger.slot + 1)

    def _count(self, run: Run, outcome: str) -> None:
        self.counts[outcome] += 1
        setattr(self._change(run), outcome, getattr(run, outcome) + 1)

    def _change(self, run: Run) -> Run:
        self.unstored_runs[run.id] = run
        return run

    def _stop_turns(self, now: float) -> None:
        self._queue.clear()
        self.flight.cancel_all(now)
        self.round_size = 0
