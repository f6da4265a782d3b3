"""Asking homes what an event could deliver, without changing any plan.

A sample of them gets a turn in which the event's slots are very dear. Each answers with the least
that it can draw then and still keep its promises, and every answer is rejected.
"""

import numpy as np

from heatshift.protocol.messages import Pass, Proposal

from .events import EventRequest
from .ledger import Entry, Ledger
from .service_status import EventPreview

# Enough to know a share of the load within about three points.
MOST_ASKED = 300
# In `price_scale`s: far more than any other slot could cost.
SURCHARGE = 100.0


class Poll:
    """`turns` holds the number of the turn that each home was sent. `able` could have been."""

    def __init__(
        self, request: EventRequest, ledger: Ledger, turns: dict[str, int], able: int
    ) -> None:
        self._first_slot = max(request.first_slot, ledger.slot)
        self._slots = request.first_slot + request.slots - self._first_slot
        row, start = ledger.row(request.feeder), self._first_slot - ledger.slot
        self._planned_kw = ledger.load_kw[row, start : start + self._slots].copy()
        self._homes, self._able, self._limit_kw = ledger.homes_in(row), able, request.limit_kw
        self._turns, self._asked = turns, len(turns)
        self._held_kw = {
            home: ledger.entries[home].load_kw(self._first_slot, self._slots) for home in turns
        }
        self._shed_kw = np.zeros(self._slots)

    @property
    def is_answered(self) -> bool:
        """Whether every home that was asked has answered."""
        return not self._turns

    def take(self, home: str, answer: Proposal | Pass) -> bool:
        """Count an answer, if it is to this poll."""
        if self._turns.get(home) != answer.turn:
            return False
        del self._turns[home]
        if isinstance(answer, Proposal):
            offered_kw = Entry.of(answer).load_kw(self._first_slot, self._slots)
            self._shed_kw += self._held_kw[home] - offered_kw
        return True

    def result(self) -> EventPreview:
        """Return the estimate so far. A home that is offline or silent is taken not to move."""
        shed_kw = self._shed_kw
        if 0 < self._asked < self._able:
            asked_kw = np.sum(list(self._held_kw.values()), axis=0)
            able_kw = self._planned_kw * self._able / self._homes
            shed_kw = shed_kw * able_kw / np.where(asked_kw > 0, asked_kw, np.inf)
        lowest_kw = np.maximum(self._planned_kw - shed_kw, 0.0)
        return EventPreview(
            first_slot=self._first_slot,
            planned_kw=self._planned_kw,
            lowest_kw=lowest_kw,
            shortfall_kw=max(float(lowest_kw.max()) - self._limit_kw, 0.0),
            homes=self._homes,
            asked=self._asked,
            answered=self._asked - len(self._turns),
        )
