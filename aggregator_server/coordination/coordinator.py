"""Hearing homes and judging their proposals. It is pure: time and events in, messages out."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import DEFAULT_SPREAD, price_scale
from heatshift.errors import InputError
from heatshift.prices import CostCurve
from heatshift.protocol.messages import (
    Declaration,
    Fault,
    FromHome,
    Pass,
    Proposal,
    Receipt,
    Report,
    Schedules,
    Verdict,
)
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_HOURS, SLOT_SECONDS

from .delivery import DeliveryBook
from .events import DispatchEvent, EventRequest
from .ledger import Entry, Ledger
from .limits import Limits
from .poll import MOST_ASKED, SURCHARGE, Poll
from .pricing import Pricing
from .quotes import TurnQuotes
from .run_cycle import RunCycle
from .run_record import Ending, Run
from .turn_rules import Rules


class Coordinator(RunCycle):
    """The only judge: it accepts a proposal only if that lowers the cost of the ledger as it is.

    Feed it with `receive` and `tick`, then collect `drain()`. With no `curve`, prices are a
    market's. Times are seconds since the Unix epoch.
    """

    def __init__(
        self,
        curve: CostCurve | None,
        rules: Rules | None = None,
        *,
        currency: str = "GBP",
        ledger: Ledger | None = None,
        run: Run | None = None,
        spread: float = DEFAULT_SPREAD,
        limits: Limits | None = None,
        delivery: DeliveryBook | None = None,
    ) -> None:
        ledger = ledger or Ledger()
        pricing = Pricing(curve, spread, limits or Limits(), ledger)
        super().__init__(pricing, ledger, rules or Rules(), currency, run)
        self.delivery = delivery or DeliveryBook()
        self.dropped: Counter[Fault] = Counter()
        self._poll: Poll | None = None

    def open_run(
        self, now: float, first_slot: int, forecast: FloatArray, expected_homes: int | None = None
    ) -> Run:
        """Open a run over the slots of `forecast`: net demand in kW, or a market's prices."""
        self.keep_time(now)
        run = self._begin_run(now, first_slot, forecast, expected_homes)
        self._note_plans()
        return run

    def resume(self, now: float) -> None:
        """Carry on after a restart or a lost connection: call the roll and begin a fresh round."""
        self.keep_time(now)
        self._stop_turns(now)
        if (run := self.run) and run.is_open:
            self._call_roll(run, now)
        self._publish_prices(now)

    def tick(self, now: float) -> None:
        """Let time pass and give out turns. Call this after each batch of messages."""
        self.keep_time(now)
        if (run := self.run) and run.is_open:
            self._advance(run, now)

    def keep_time(self, now: float) -> None:
        """Move on to the slot that it now is."""
        if (slot := int(now // SLOT_SECONDS)) == self.ledger.slot:
            return
        self.ledger.move_to(slot)
        self.pricing.refresh()
        for home in list(self.attendance.last_heard):
            if not self.ledger.is_current(self.ledger.entries.get(home)):
                self._stop_giving_turns(home)
        if self.run and self.run.opened > now + SLOT_SECONDS:
            self.close_run(now, Ending.DEADLINE)  # The clock has been set back.
        self._note_plans()
        self._publish_prices(now)

    def note_new_terms(self, now: float) -> None:
        """Apply a change that has been made to `limits`, or to the curve or spread in `pricing`."""
        self.terms_changed = True
        self.pricing.refresh()
        if (prices := self._publish_prices(now)) and self.run and prices.final:
            self._change(self.run).final_prices = prices

    def set_forecast(self, forecast: FloatArray, now: float) -> None:
        """Replace the net demand or the market's price in each slot of the latest run."""
        if self.run is not None:
            self._take_forecast(self.run, forecast)
            self.terms_changed = True
            self.pricing.refresh()
            self._publish_prices(now)

    def set_feeders(self, feeders: Mapping[str, str | None]) -> bool:
        """Put homes on feeders, and say whether any load has moved."""
        self.ledger.feeders.update(feeders)
        for feeder in feeders.values():
            self.ledger.row(feeder)
        return sum(map(self.ledger.regroup, feeders)) > 0

    def put_events(self, events: Iterable[DispatchEvent], now: float) -> None:
        """Add, replace or cancel events."""
        self.limits.put_events(events := list(events))
        for event in events:
            self.delivery.watch(event.feeder, event.first_slot, event.release_slot)
        self.note_new_terms(now)
        self._note_plans()

    def poll(self, request: EventRequest, now: float) -> Poll:
        """Ask a sample of a group's homes how little they could draw during an event."""
        self.keep_time(now)
        request.check(self.ledger)
        run, end_slot = self.run, request.first_slot + request.slots
        if not (run and self.pricing.is_in_ledger(run) and end_slot <= run.end_slot):
            raise InputError("homes have not yet planned that far ahead")
        row, start = self.ledger.row(request.feeder), self._open_slot(run)
        able = [
            home
            for home in self.attendance.present - self.attendance.quiet
            if request.feeder is None or self.ledger.group(home) == row
        ]
        # A set's order is as good as random. A home cannot answer two turns at once.
        free = [home for home in able if home not in self.flight] if start < end_slot else []
        turns = [(home, self.flight.new_turn(now)) for home in free[:MOST_ASKED]]
        slots = np.arange(start, run.end_slot)
        surcharge = SURCHARGE * price_scale(self.pricing.cost(run).signal().prices)
        if turns:
            extra = np.where((request.first_slot <= slots) & (slots < end_slot), surcharge, 0.0)
            self._send_turns(TurnQuotes(self.pricing, run, start, extra), turns, now)
        numbers = {home: turn.number for home, turn in turns}
        self._poll = Poll(request, self.ledger, numbers, len(able))
        return self._poll

    def mark_stored(self) -> None:
        """Forget the changes that were waiting to be stored."""
        for unstored in (self.ledger.unstored, self.unstored_runs, self.limits.unstored_events):
            unstored.clear()
        self.delivery.mark_stored()

    def remove(self, home: str) -> None:
        """Take a home out of the ledger, as when it is revoked."""
        self._stop_giving_turns(home)
        self.hubs.refusals.pop(home, None)
        if home in self.ledger.entries:
            self.ledger.put(home, None)

    def receive(self, home: str, message: FromHome, now: float) -> bool:
        """Handle a home's message, and say whether it answered an open turn."""
        self.keep_time(now)
        if isinstance(message, Report):
            self._hear_report(home, message)
            return False
        if isinstance(message, Pass):
            answered = self._hear_answer(home, message, now)
        elif abs(message.first_slot - self.ledger.slot) > MAX_HORIZON_SLOTS:
            self.refuse(home, message, Fault.OUT_OF_RANGE, now)
            return False
        elif isinstance(message, Declaration):
            self._record(home, message, now)
            answered = False
        else:
            answered = self._hear_answer(home, message, now)
            self.hubs.hear(home, message, now, is_new=answered)
        if self.ledger.is_current(self.ledger.entries.get(home)):
            self.attendance.hear(home, now)
        else:
            self._stop_giving_turns(home)
        return answered

    def refuse(
        self, home: str, message: Schedules, fault: Fault, now: float, max_kw: float | None = None
    ) -> None:
        """Drop schedules that cannot be held, and tell both the home and the operator why."""
        self.dropped[fault] += 1
        if self.hubs.refuse(home, message, fault, max_kw):
            verdict = Verdict(
                revision=message.revision,
                accepted=False,
                held=self.ledger.revision(home),
                sent=now,
                refused=fault.value,
                max_kw=max_kw,
            )
            self._output.messages.append((home, verdict))

    def _record(self, home: str, message: Declaration, now: float) -> None:
        """Declarations are facts, so the newest is recorded whatever it costs."""
        entry, held = Entry.of(message), self.ledger.entries.get(home)
        if held is None and len(self.ledger.entries) >= self.rules.max_homes:
            self.refuse(home, message, Fault.LEDGER_FULL, now)
            return
        if is_new := held is None or entry.revision > held.revision:
            self.ledger.put(home, entry)
            self.counts["declarations"] += 1
        elif entry != held:
            self.dropped[Fault.REPLAYED] += 1
        self.hubs.hear(home, message, now, is_new=is_new)
        self._give_verdict(home, entry, now)

    def _hear_report(self, home: str, report: Report) -> None:
        # A home that has yet to declare gets no receipt, and so reports again.
        if home in self.ledger.entries:
            until = self.delivery.enter(home, report, self.ledger)
            self.counts["reports"] += 1
            self._output.messages.append((home, Receipt(until=until)))

    def _hear_answer(self, home: str, answer: Proposal | Pass, now: float) -> bool:
        run = self.run
        if run and run.id == answer.run and self.flight.answer(home, answer.turn, now):
            self._count_answer(run, home, answer, now)
            return True
        was_polled = self._poll is not None and self._poll.take(home, answer)
        if not was_polled and self.flight.was_cancelled(answer.turn):
            self.counts["late"] += 1
        elif not was_polled:
            self.dropped[Fault.REPLAYED] += 1
        if isinstance(answer, Proposal):
            self._give_verdict(home, Entry.of(answer), now)
        return was_polled

    def _count_answer(self, run: Run, home: str, answer: Proposal | Pass, now: float) -> None:
        if isinstance(answer, Pass):
            outcome = "passed"
        else:
            entry = Entry.of(answer)
            is_fresh = answer.revision > answer.base == self.ledger.revision(home)
            outcome = "accepted" if is_fresh and self._judge(run, home, entry) else "rejected"
            self._give_verdict(home, entry, now)
        self.flight.window.note_answer(rejected=outcome == "rejected")
        self._count(run, outcome)

    def _judge(self, run: Run, home: str, entry: Entry) -> bool:
        change_kw = self.ledger.change_kw(home, entry)
        # The home has been following its old schedule in the slot under way.
        if change_kw[0] or not self.pricing.is_in_ledger(run):
            return False
        cost, slot = self.pricing.cost(run), self.ledger.slot
        judged_kw = change_kw[self.pricing.first_slot - slot : run.end_slot - slot]
        with_walls, without = cost.change(judged_kw, self.ledger.group(home))
        if not with_walls < 0:
            return False
        run.saved_this_round -= without * SLOT_HOURS
        run.bill_saved -= cost.bill_change(judged_kw, without) * SLOT_HOURS
        self.ledger.put(home, entry, change_kw)
        return True

    def _give_verdict(self, home: str, entry: Entry, now: float) -> None:
        held = self.ledger.entries.get(home)
        verdict = Verdict(
            revision=entry.revision,
            accepted=held == entry,
            held=held.revision if held else 0,
            sent=now,
        )
        self._output.messages.append((home, verdict))

    def _note_plans(self) -> None:
        run, price = self.run, None
        if run and run.first_slot <= self.ledger.slot < run.end_slot:
            price = float(self.pricing.cost(run).billed_prices()[0])
        self.delivery.note_plans(self.ledger, price)

    def _stop_giving_turns(self, home: str) -> None:
        self.attendance.forget(home)
        self.hubs.forget(home)
        self.flight.cancel(home)
