"""What the operator has set, by config or while serving. A change is stored before it applies."""

import re
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from numpy.typing import ArrayLike

from heatshift.cost import check_spread
from heatshift.errors import InputError
from heatshift.protocol.topics import HOME_ID_PATTERN
from heatshift.slots import MAX_HORIZON_SLOTS

from .coordinator import Coordinator
from .events import MAX_PENDING_EVENTS, DispatchEvent, EventRequest
from .limits import MAX_FEEDERS, check_feeder, check_limit
from .service_settings import Settings
from .store import Store


class Controls:
    """Sets the spread, limits, feeders and events. Its caller opens a run afterwards."""

    def __init__(self, settings: Settings, store: Store, coordinator: Coordinator) -> None:
        self._settings = settings
        self._store = store
        self._coordinator = coordinator
        self._limits = coordinator.limits
        self._configured_kw: dict[str | None, float | None] = {None: settings.fleet_limit_kw}
        self._configured_kw.update(settings.feeder_limit_kw.items())

    def restore(self, slot_now: int) -> None:
        """Take up what was set before a restart."""
        store, coordinator = self._store, self._coordinator
        coordinator.pricing.spread = store.holding("spread", self._settings.spread)
        saved = store.standing_limits(self._configured_kw)
        for feeder, limit_kw in (self._configured_kw | saved).items():
            self._stand(feeder, limit_kw)
        self._limits.by_slot = store.slot_limits(slot_now)
        # Reports of an event's slots come in for two days.
        events = store.events_since(slot_now - MAX_HORIZON_SLOTS)
        self._limits.put_events(events)
        for event in events:
            coordinator.delivery.watch(event.feeder, event.first_slot, event.release_slot)

    def set_spread(self, spread: float | None) -> None:
        """Set the spread, or with None go back to the configured one."""
        if self._settings.curve is not None:
            raise InputError("a spread is for market prices, and this aggregator has a cost curve")
        spread = check_spread(self._settings.spread if spread is None else spread)
        self._store.save_setting("spread", [self._settings.spread, spread])
        self._coordinator.pricing.spread = spread
        self._coordinator.note_new_terms(time.time())

    def set_limit(self, feeder: str | None, limit_kw: float | None) -> None:
        """Set or lift a group's standing limit."""
        check_limit(feeder, limit_kw)
        self._check_room_for([feeder])
        self._store.save_standing_limit(feeder, self._configured_kw.get(feeder), limit_kw)
        self._stand(feeder, limit_kw)
        self._coordinator.note_new_terms(time.time())

    def set_limits(self, limits: Mapping[str | None, tuple[int, ArrayLike]]) -> None:
        """Set limits by slot for any number of groups, all or none."""
        self._check_room_for(limits)
        slot_now = self._coordinator.ledger.slot
        merged = {
            feeder: self._limits.merged(feeder, first_slot, values_kw, slot_now)
            for feeder, (first_slot, values_kw) in limits.items()
        }
        self._store.save_slot_limits(merged)
        self._limits.by_slot.update(merged)
        self._coordinator.note_new_terms(time.time())

    def set_feeders(self, feeders: Mapping[str, str | None]) -> bool:
        """Put homes on feeders, and say whether any load has moved."""
        for home, feeder in feeders.items():
            check_feeder(feeder)
            if not re.fullmatch(HOME_ID_PATTERN, home):
                raise InputError(f"{home[:80]!r} is not a home's id")
        self._check_room_for(feeders.values())
        self._store.save_feeders(feeders)
        if moved := self._coordinator.set_feeders(feeders):
            self._coordinator.note_new_terms(time.time())
        return moved

    def add_events(
        self, requests: Sequence[EventRequest], replacing: str | None
    ) -> tuple[list[DispatchEvent], bool]:
        """Return an event for each request, and whether anything has changed."""
        now, ledger = time.time(), self._coordinator.ledger
        held = {event.source_id: event for event in self._limits.events.values() if event.source_id}
        sources = [request.source_id for request in requests if request.source_id]
        if len(set(sources)) < len(sources):
            raise InputError("two events have the same id")
        events: list[DispatchEvent] = []
        for request in requests:
            # A sender that repeats itself changes nothing.
            if (same := held.get(request.source_id or "")) and same.request == request:
                events.append(held.pop(request.source_id or ""))
            else:
                request.check(ledger)
                events.append(DispatchEvent.accept(request, now).against_plan(ledger))
        changes = [event for event in events if event.id not in self._limits.events]
        if len(self._limits.events) + len(changes) > MAX_PENDING_EVENTS:
            raise InputError(f"at most {MAX_PENDING_EVENTS:,} events can be pending")
        changes += [
            replace(event, cancelled=now)
            for source, event in held.items()
            if event.end_slot > ledger.slot
            and (source in sources or (replacing is not None and source.startswith(replacing)))
        ]
        self._put_events(changes, now)
        return events, bool(changes)

    def cancel_event(self, event_id: str) -> bool:
        """Cancel an event and its rebound's limit, and say whether it was still to finish."""
        event = self._limits.events.get(event_id)
        if event is None or event.end_slot <= self._coordinator.ledger.slot:
            return False
        self._put_events([replace(event, cancelled=time.time())], time.time())
        return True

    def _put_events(self, events: list[DispatchEvent], now: float) -> None:
        if events:
            self._store.save_events(events)
            self._coordinator.put_events(events, now)

    def _stand(self, feeder: str | None, limit_kw: float | None) -> None:
        self._coordinator.ledger.row(feeder)
        if limit_kw is None:
            self._limits.standing.pop(feeder, None)
        else:
            self._limits.standing[feeder] = limit_kw

    def _check_room_for(self, feeders: Iterable[str | None]) -> None:
        if len(self._coordinator.ledger.rows.keys() | feeders) > MAX_FEEDERS + 1:
            raise InputError(f"there can be at most {MAX_FEEDERS:,} feeders")
