"""The room for heating on each feeder and in the whole fleet: standing, by slot, and by event."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heatshift.arrays import FloatArray
from heatshift.errors import InputError
from heatshift.protocol.messages import MAX_GROUP_KW
from heatshift.slots import SLOTS_PER_DAY

from .events import DispatchEvent
from .forecasts import LOOK_AHEAD_DAYS
from .ledger import Ledger

MAX_FEEDERS = 50_000
MAX_FEEDER_NAME = 64
MAX_HEADROOM = 0.5


def check_feeder(feeder: str | None) -> None:
    """Raise an `InputError` unless this can name a feeder."""
    if feeder is not None and not (0 < len(feeder) <= MAX_FEEDER_NAME and feeder.isprintable()):
        raise InputError(f"a feeder's name is 1 to {MAX_FEEDER_NAME} printable characters")


def check_limit(feeder: str | None, limit_kw: float | None) -> None:
    """Raise an `InputError` unless this can be a group's standing limit."""
    check_feeder(feeder)
    if limit_kw is not None and not (0 <= limit_kw <= MAX_GROUP_KW or limit_kw == inf):
        raise InputError(f"a limit must be 0 kW or more, not {limit_kw:g}")


class SlotLimits(NamedTuple):
    """A group's limits from `first_slot`: infinity is none, and NaN leaves the standing one."""

    first_slot: int
    kw: FloatArray

    def write_to(self, row_kw: FloatArray, first_slot: int) -> None:
        """Put the limits that are given into a row that starts at `first_slot`."""
        offset = self.first_slot - first_slot
        given_kw = self.kw[max(-offset, 0) : max(len(row_kw) - offset, 0)]
        np.copyto(row_kw[max(offset, 0) :][: len(given_kw)], given_kw, where=~np.isnan(given_kw))


class Limits:
    """Groups are named by feeder, and None is the fleet.

    Limits by slot overrule the standing one, and an event can only lower either. Plans keep the
    share `headroom` of each limit free, for the error in homes' forecasts.
    """

    def __init__(self, headroom: float = 0.0) -> None:
        self.headroom = headroom
        self.standing: dict[str | None, float] = {}
        self.by_slot: dict[str | None, SlotLimits] = {}
        self.events: dict[str, DispatchEvent] = {}
        self.unstored_events: dict[str, DispatchEvent] = {}

    def merged(
        self, feeder: str | None, first_slot: int, values_kw: ArrayLike, slot_now: int
    ) -> SlotLimits:
        """Return a group's limits by slot with these added, and elapsed ones left out."""
        check_feeder(feeder)
        kw = np.array(values_kw, float, ndmin=1)
        if kw.ndim != 1 or (kw < 0).any() or (np.isfinite(kw) & (kw > MAX_GROUP_KW)).any():
            raise InputError("limits must be 0 kW or more")
        end = first_slot + len(kw)
        if not max(slot_now, first_slot) < end <= slot_now + 1 + LOOK_AHEAD_DAYS * SLOTS_PER_DAY:
            raise InputError(f"limits must end between now and {LOOK_AHEAD_DAYS} days from now")
        held = self.by_slot.get(feeder, SlotLimits(first_slot, kw))
        start = max(slot_now, min(first_slot, held.first_slot))
        merged_kw = np.full(max(end, held.first_slot + len(held.kw)) - start, np.nan)
        held.write_to(merged_kw, start)
        merged_kw[max(first_slot - start, 0) : end - start] = kw[max(start - first_slot, 0) :]
        return SlotLimits(start, merged_kw)

    def set_by_slot(self, feeder: str | None, first_slot: int, values_kw: ArrayLike) -> None:
        """Replace all of a group's limits by slot."""
        self.by_slot[feeder] = SlotLimits(first_slot, np.array(values_kw, float))

    def put_events(self, events: Iterable[DispatchEvent]) -> None:
        """Add or replace events, and drop those that are cancelled."""
        for event in events:
            self.unstored_events.pop(event.id, None)
            self.events[event.id] = event
            if event.cancelled is not None:
                del self.events[event.id]

    def note_plans(self, ledger: Ledger) -> bool:
        """Drop past events, hold the rebound of any that homes now plan for, and say if any was."""
        changed = False
        for event in list(self.events.values()):
            if event.release_slot <= ledger.slot:
                del self.events[event.id]
            elif (noted := event.against_plan(ledger)) is not event:
                self.events[event.id] = self.unstored_events[event.id] = noted
                changed = True
        return changed

    def confirm_events(self, end_slot: int) -> None:
        """Note that homes have taken their turns with every event that is over by this slot."""
        for event in self.events.values():
            if not event.confirmed and event.planned_kw is not None and event.end_slot <= end_slot:
                confirmed = replace(event, confirmed=True)
                self.events[event.id] = self.unstored_events[event.id] = confirmed

    def table(self, ledger: Ledger, first_slot: int, slots: int) -> FloatArray:
        """Return the limits by the ledger's rows and by slot, with infinity for none."""
        events = self.events.values()
        for feeder in (*self.standing, *self.by_slot, *(event.feeder for event in events)):
            ledger.row(feeder)
        table_kw = np.full((len(ledger.load_kw), slots), inf)
        for feeder, limit_kw in self.standing.items():
            table_kw[ledger.rows[feeder]] = limit_kw
        for feeder, given in self.by_slot.items():
            given.write_to(table_kw[ledger.rows[feeder]], first_slot)
        for event in events:
            edges = event.first_slot, event.end_slot, event.release_slot
            start, end, release = (max(slot - first_slot, 0) for slot in edges)
            row_kw = table_kw[ledger.rows[event.feeder]]
            row_kw[start:end] = np.minimum(row_kw[start:end], event.limit_kw)
            if event.rebound_kw is not None:
                row_kw[end:release] = np.minimum(row_kw[end:release], event.rebound_kw)
        return table_kw
