"""Dispatch events: a limit on one group for a few slots, and a gentler one on its rebound."""

import secrets
from dataclasses import dataclass, replace
from typing import NamedTuple

from heatshift.errors import InputError
from heatshift.protocol.messages import MAX_GROUP_KW
from heatshift.slots import MAX_HORIZON_SLOTS, SLOTS_PER_DAY, SLOTS_PER_HOUR

from .forecasts import LOOK_AHEAD_DAYS
from .ledger import Ledger

MAX_PENDING_EVENTS = 10_000
MAX_TEXT = 200
# Heat that was put off is made up within about twice the time for which it was.
_REBOUND_PER_SLOT = 2
_SHORTEST_REBOUND, _LONGEST_REBOUND = SLOTS_PER_HOUR, 4 * SLOTS_PER_HOUR
# A rebound's limit would starve a group that has grown by more than this since it was set.
_GROWTH = 1.1


class EventRequest(NamedTuple):
    """Keep a feeder's heating, or with None the fleet's, under `limit_kw` for some slots.

    `source_id` is the sender's own name for it: another request with the same one replaces it.
    """

    feeder: str | None
    first_slot: int
    slots: int
    limit_kw: float
    name: str = ""
    source_id: str | None = None

    def check(self, ledger: Ledger) -> None:
        """Raise an `InputError` unless this can become an event."""
        if not 0 <= self.limit_kw <= MAX_GROUP_KW:
            raise InputError(f"an event's limit must be 0 kW or more, not {self.limit_kw:g}")
        if not 0 < self.slots <= SLOTS_PER_DAY:
            raise InputError("an event must last from 15 minutes to 24 hours")
        if self.first_slot + self.slots <= ledger.slot:
            raise InputError("this event is already over")
        if self.first_slot > ledger.slot + LOOK_AHEAD_DAYS * SLOTS_PER_DAY:
            raise InputError(f"an event must start within {LOOK_AHEAD_DAYS} days")
        if max(len(self.name), len(self.source_id or "")) > MAX_TEXT:
            raise InputError(f"an event's name and id have at most {MAX_TEXT} characters")
        if self.feeder not in ledger.rows:
            raise InputError(f"no home or limit is on a feeder named {self.feeder!r}")


@dataclass(frozen=True)
class DispatchEvent:
    """An accepted request. Times are seconds since the Unix epoch.

    `planned_kw` is the group's plan for these slots before the event bore on it. That and
    `rebound_kw` are None until homes have planned so far ahead, and are for so many `homes`. It is
    `confirmed` once a run has finished with it.
    """

    id: str
    feeder: str | None
    first_slot: int
    slots: int
    limit_kw: float
    name: str
    source_id: str | None
    created: float
    cancelled: float | None = None
    planned_kw: list[float] | None = None
    rebound_kw: float | None = None
    homes: int = 0
    confirmed: bool = False

    @classmethod
    def accept(cls, request: EventRequest, now: float) -> "DispatchEvent":
        """Make an event. Its id is random, so that none repeats after a backup is restored."""
        return cls(secrets.token_hex(6), *request, now)

    @property
    def request(self) -> EventRequest:
        """What was asked for."""
        window = self.feeder, self.first_slot, self.slots
        return EventRequest(*window, self.limit_kw, self.name, self.source_id)

    @property
    def end_slot(self) -> int:
        """The first slot after the event."""
        return self.first_slot + self.slots

    @property
    def rebound_slots(self) -> int:
        """For how long `rebound_kw` holds after the event."""
        return min(max(_REBOUND_PER_SLOT * self.slots, _SHORTEST_REBOUND), _LONGEST_REBOUND)

    @property
    def release_slot(self) -> int:
        """The first slot after the rebound."""
        return self.end_slot + self.rebound_slots

    def against_plan(self, ledger: Ledger) -> "DispatchEvent":
        """Note the group's plan and set the rebound's limit from it, if that is due.

        The rebound may reach the most that was planned from the event's start to its release, or
        the coming day's mean if that is more.
        """
        row, start = ledger.row(self.feeder), self.first_slot - ledger.slot
        homes = ledger.homes_in(row)
        is_due = homes > _GROWTH * self.homes and (start > 0 or self.planned_kw is None)
        if not (is_due and ledger.covers(self.end_slot) and start <= MAX_HORIZON_SLOTS):
            return self
        load_kw = ledger.load_kw[row]
        ahead_kw = load_kw[max(start, 0) : self.release_slot - ledger.slot]
        if not len(ahead_kw):
            return self
        # Of slots that have already gone, the ledger knows no better than the one under way.
        planned_kw = [float(load_kw[max(start + slot, 0)]) for slot in range(self.slots)]
        mean_kw = float(load_kw[:SLOTS_PER_DAY].mean())
        rebound_kw = max(float(ahead_kw.max()), mean_kw, self.limit_kw)
        return replace(self, planned_kw=planned_kw, rebound_kw=rebound_kw, homes=homes)
