"""Turn-taking. It is pure: the time and events in, messages and things to store out."""

from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.errors import HeatshiftError, InputError
from heatshift.prices import CostCurve, exact_kw
from heatshift.protocol.messages import (
    MAX_PRICE,
    Declaration,
    Fault,
    FromHome,
    Pass,
    Prices,
    Proposal,
    Schedules,
    Turn,
    Verdict,
)
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_SECONDS

from .attendance import Attendance
from .flight import Flight, OpenTurn
from .ledger import Entry, Ledger
from .run_record import Ending, Phase, Run
from .turn_rules import Rules

_ROLL_CALL_HOMES_PER_S = 2000
# A settled run goes on for newcomers or changed prices, but not for as long as they keep coming.
_MOST_EXTRA_ROUNDS = 3


@dataclass
class Output:
    """What to send. A message about a home must wait until that home's entry is stored."""

    messages: list[tuple[str, Turn | Verdict]] = field(default_factory=list)
    prices: Prices | None = None


class Coordinator:
    """The only judge: it accepts a proposal only if that lowers the cost of the ledger as it is.

    Feed it with `receive` and `tick`, then collect `drain()`. What must be stored is in
    `ledger.unstored` and `unstored_runs`. Times are seconds since the Unix epoch.
    """

    def __init__(
        self,
        curve: CostCurve,
        rules: Rules | None = None,
        *,
        currency: str = "GBP",
        ledger: Ledger | None = None,
        run: Run | None = None,
    ) -> None:
        self.curve = curve
        self.rules = rules or Rules()
        self.ledger = ledger or Ledger()
        self.run = run
        self.attendance = Attendance()
        self.flight = Flight(self.rules)
        self.counts: Counter[str] = Counter()
        self.dropped: Counter[Fault] = Counter()
        self.unstored_runs: dict[int, Run] = {}
        self.round_size = 0
        self._currency = currency
        self._net_kw = np.array(run.net_demand_kw if run else [])
        self._queue: deque[str] = deque()
        self._roll_called = self._declare_by = 0.0
        self._awaited: int | None = None
        self._extra_rounds = 0
        self._grid_changed = False
        self._output = Output()

    @property
    def round_done(self) -> int:
        return self.round_size - len(self._queue) - len(self.flight)

    def drain(self) -> Output:
        output, self._output = self._output, Output()
        return output

    def open_run(
        self,
        now: float,
        first_slot: int,
        net_demand_kw: FloatArray,
        expected_homes: int | None = None,
    ) -> Run:
        """Open a run over the slots of `net_demand_kw`. Turns start once homes have gathered."""
        self._keep_time(now)
        if self.run and self.run.is_open:
            raise HeatshiftError(f"run {self.run.id} is still under way")
        if not (
            0 < len(net_demand_kw) <= MAX_HORIZON_SLOTS
            and abs(first_slot - self.ledger.slot) <= MAX_HORIZON_SLOTS
        ):
            raise InputError("a run must start within 48 hours and last for at most 48")
        self._net_kw = exact_kw(net_demand_kw)
        self.run = Run(
            id=self.run.id + 1 if self.run else 1,
            opened=now,
            first_slot=first_slot,
            net_demand_kw=self._net_kw.tolist(),
            expected_homes=expected_homes,
        )
        self.counts["runs"] += 1
        self._extra_rounds = 0
        self.resume(now)
        return self.run

    def resume(self, now: float) -> None:
        """Carry on after a restart or a lost connection: call the roll and begin a fresh round."""
        self._keep_time(now)
        if (run := self.run) and run.is_open:
            self._stop_turns()
            self._awaited = run.homes if run.cost_by_round else run.expected_homes
            self.attendance.call_roll(now)
            self._roll_called = now
            self._declare_by = now + self.ledger.current_homes // _ROLL_CALL_HOMES_PER_S
            self._change(run).phase = Phase.GATHERING
        self._publish_prices(now)

    def close_run(self, now: float, ending: Ending) -> None:
        if (run := self.run) is None or not run.is_open:
            return
        self._stop_turns()
        if run.saved_this_round:
            self._record_round(run)
        if ending is Ending.NO_HOMES:
            self.attendance.newcomers.clear()
        self.attendance.dismiss_quiet()
        run.closed, run.ending, self._change(run).phase = now, ending, Phase.CLOSED
        self._publish_prices(now)
        run.final_prices = self._output.prices

    def set_curve(self, curve: CostCurve, now: float) -> None:
        self.curve, self._grid_changed = curve, True
        self._publish_prices(now)

    def set_net_demand(self, net_demand_kw: FloatArray, now: float) -> None:
        """Replace the net demand in each slot of the latest run."""
        if self.run is not None:
            self._net_kw, self._grid_changed = exact_kw(net_demand_kw), True
            self._change(self.run).net_demand_kw = self._net_kw.tolist()
            self._publish_prices(now)

    def remove(self, home: str) -> None:
        """Take a home out of the ledger, as when it is revoked."""
        self._stop_giving_turns(home)
        if home in self.ledger.entries:
            self.ledger.put(home, None)

    def give_up_on(self, home: str) -> None:
        """Give a home no more turns until it is heard from. Its schedules stay in the ledger."""
        self.flight.cancel(home)
        self.attendance.miss(home)

    def demand_kw(self, start: int) -> FloatArray:
        """Return total demand from a slot to the end of the run. Elapsed slots count no homes."""
        if self.run is None:
            return np.zeros(0)
        demand_kw = self._net_kw[start - self.run.first_slot :].copy()
        elapsed = max(self.ledger.slot - start, 0)
        heating_kw = self.ledger.heating_kw[start + elapsed - self.ledger.slot :]
        ahead = demand_kw[elapsed : elapsed + len(heating_kw)]
        ahead += heating_kw[: len(ahead)]
        return demand_kw

    def receive(self, home: str, message: FromHome, now: float) -> bool:
        """Handle a home's message, and say whether it answered an open turn."""
        self._keep_time(now)
        if isinstance(message, Schedules) and (
            abs(message.first_slot - self.ledger.slot) > MAX_HORIZON_SLOTS
        ):
            self.dropped[Fault.OUT_OF_RANGE] += 1
            return False
        answered = False
        if isinstance(message, Declaration):
            self._record(home, Entry.of(message))
        elif isinstance(message, Proposal | Pass):
            answered = self._hear_answer(home, message, now)
        if self.ledger.is_current(self.ledger.entries.get(home)):
            self.attendance.hear(home, now)
        else:
            self._stop_giving_turns(home)
        return answered

    def tick(self, now: float) -> None:
        """Let time pass and give out turns. Call this after each batch of messages."""
        self._keep_time(now)
        if (run := self.run) is None or not run.is_open:
            return
        if now >= run.opened + self.rules.run_deadline_s or self._open_slot(run) >= run.end_slot:
            self.close_run(now, Ending.DEADLINE)
        elif run.phase is Phase.GATHERING and self._has_gathered(run, now):
            self._begin_round(run, now)
        if run.phase is Phase.TAKING_TURNS:
            self._give_turns(run, now)
            if not self._queue and not self.flight:
                self._end_round(run, now)
                self._give_turns(run, now)

    def _keep_time(self, now: float) -> None:
        if (slot := int(now // SLOT_SECONDS)) == self.ledger.slot:
            return
        self.ledger.move_to(slot)
        for home in list(self.attendance.last_heard):
            if not self.ledger.is_current(self.ledger.entries.get(home)):
                self._stop_giving_turns(home)
        if self.run and self.run.opened > now + SLOT_SECONDS:
            self.close_run(now, Ending.DEADLINE)  # The clock has been set back.
        self._publish_prices(now)

    def _record(self, home: str, entry: Entry) -> None:
        """Declarations are facts, so the newest is recorded whatever it costs."""
        held = self.ledger.entries.get(home)
        if held is None and len(self.ledger.entries) >= self.rules.max_homes:
            self.dropped[Fault.LEDGER_FULL] += 1
            return
        if held is None or entry.revision > held.revision:
            self.ledger.put(home, entry)
            self.counts["declarations"] += 1
        elif entry != held:
            self.dropped[Fault.REPLAYED] += 1
        self._give_verdict(home, entry)

    def _hear_answer(self, home: str, answer: Proposal | Pass, now: float) -> bool:
        run = self.run
        if run and run.id == answer.run and self.flight.answer(home, answer.turn, now):
            self._count_answer(run, home, answer)
            return True
        self.dropped[Fault.REPLAYED] += 1
        if isinstance(answer, Proposal):
            self._give_verdict(home, Entry.of(answer))
        return False

    def _count_answer(self, run: Run, home: str, answer: Proposal | Pass) -> None:
        if isinstance(answer, Pass):
            outcome = "passed"
        else:
            entry = Entry.of(answer)
            is_fresh = answer.revision > answer.base == self.ledger.revision(home)
            outcome = "accepted" if is_fresh and self._judge(run, home, entry) else "rejected"
            self._give_verdict(home, entry)
        self.flight.window.note_answer(rejected=outcome == "rejected")
        self._count(run, outcome)

    def _judge(self, run: Run, home: str, entry: Entry) -> bool:
        change_kw = self.ledger.change_kw(home, entry)
        # The home has been following its old schedule in the slot under way.
        if change_kw[0]:
            return False
        start = self._open_slot(run)
        demand_kw = self.demand_kw(start)
        offset = start - self.ledger.slot
        cost_change = self.curve.cost_change(demand_kw, change_kw[offset : offset + len(demand_kw)])
        if not cost_change < 0:
            return False
        self.ledger.put(home, entry, change_kw)
        run.saved_this_round -= cost_change
        return True

    def _give_verdict(self, home: str, entry: Entry) -> None:
        verdict = Verdict(
            revision=entry.revision,
            accepted=self.ledger.entries.get(home) == entry,
            held=self.ledger.revision(home),
        )
        self._output.messages.append((home, verdict))

    def _has_gathered(self, run: Run, now: float) -> bool:
        rules, count = self.rules, self.attendance.count
        if now >= self._roll_called + rules.gather_s or 0 < (self._awaited or 0) <= count:
            return True
        if run.expected_homes and not run.cost_by_round:
            return False
        nobody_yet = not count and self.ledger.current_homes
        patience_s = rules.turn_deadline_s if nobody_yet else rules.gather_quiet_s
        return now >= max(self._declare_by, self.attendance.last_arrival + patience_s)

    def _begin_round(self, run: Run, now: float) -> None:
        entries, start, end = self.ledger.entries, self._open_slot(run), run.end_slot
        self._queue = deque(
            home
            for home in self.attendance.line_up()
            if entries[home].first_slot < end and entries[home].end_slot > start
        )
        if not run.cost_by_round:
            run.demand_before_kw = self.demand_kw(run.first_slot).tolist()
            run.cost_by_round.append(self.curve.cost(self.demand_kw(start)))
        if not self._queue:
            self.close_run(now, Ending.NO_HOMES)
            return
        self.round_size = run.homes = len(self._queue)
        self._grid_changed = False
        self.flight.window.fit(self.round_size)
        self._change(run).phase = Phase.TAKING_TURNS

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
            self._send_turns(run, turns)

    def _send_turns(self, run: Run, turns: list[tuple[str, OpenTurn]]) -> None:
        quote = self._quote(run, self._open_slot(run))
        for home, turn in turns:
            held = self.ledger.revision(home)
            message = Turn(turn=turn.number, held=held, deadline=turn.deadline, **quote)
            self._output.messages.append((home, message))

    def _end_round(self, run: Run, now: float) -> None:
        moved, stopping = run.saved_this_round > 0, self.rules.stopping
        self._record_round(run)
        settled = stopping.is_settled(run.cost_by_round)
        if settled and (self.attendance.newcomers or self._grid_changed):
            self._extra_rounds += 1
            settled = self._extra_rounds > _MOST_EXTRA_ROUNDS
        if not self.attendance.count:
            self.close_run(now, Ending.NO_HOMES)
        elif settled:
            self.close_run(now, Ending.TOLERANCE if moved else Ending.EQUILIBRIUM)
        elif run.rounds >= stopping.max_rounds:
            self.close_run(now, Ending.MAX_ROUNDS)
        else:
            self._begin_round(run, now)

    def _record_round(self, run: Run) -> None:
        run.cost_by_round.append(run.cost_by_round[-1] - run.saved_this_round)
        self._change(run).saved_this_round = 0.0

    def _publish_prices(self, now: float) -> None:
        self._output.prices = None
        if (run := self.run) and self.ledger.slot < run.end_slot:
            self._output.prices = Prices(
                final=not run.is_open,
                issued=now,
                declare_by=self._declare_by,
                currency=self._currency,
                **self._quote(run, max(run.first_slot, self.ledger.slot)),
            )

    def _quote(self, run: Run, start: int) -> dict[str, Any]:
        signal = self.curve.signal(self.demand_kw(start))
        return {
            "run": run.id,
            "first_slot": start,
            "prices": signal.prices.clip(-MAX_PRICE, MAX_PRICE).tolist(),
            "slope": min(signal.slope, MAX_PRICE),
            "steep_above": min(max(signal.steep_above, -MAX_PRICE), MAX_PRICE),
            "steep_slope": min(signal.steep_slope, MAX_PRICE),
        }

    def _open_slot(self, run: Run) -> int:
        """The first slot that a proposal may change."""
        return max(run.first_slot, self.ledger.slot + 1)

    def _count(self, run: Run, outcome: str) -> None:
        self.counts[outcome] += 1
        setattr(self._change(run), outcome, getattr(run, outcome) + 1)

    def _change(self, run: Run) -> Run:
        self.unstored_runs[run.id] = run
        return run

    def _stop_giving_turns(self, home: str) -> None:
        self.attendance.forget(home)
        self.flight.cancel(home)

    def _stop_turns(self) -> None:
        self._queue.clear()
        self.flight.cancel_all()
        self.round_size = 0
