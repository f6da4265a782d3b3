"""What homes' messages show of their hubs. None of it is stored: the next roll call shows it."""

import logging

from heatshift.protocol.messages import Declaration, Fault, Schedules

# Less than this may be no more than a small hub's time spent planning.
NOTABLE_SKEW_S = 20.0
# A revision further from the time than this is a counter, and tells nothing of the clock.
_LARGEST_INFERRED_SKEW_S = 86_400.0
# Without enrolment, anybody can make up homes.
_MOST_REFUSALS = 10_000
_REASONS = {
    Fault.OVER_POWER: "it declared {:g} kW, but is enrolled for {:g} kW",
    Fault.OUT_OF_RANGE: "they start more than 48 hours from now, so its clock is wrong",
    Fault.LEDGER_FULL: "the ledger is full",
}

_LOGGER = logging.getLogger(__name__)


class HubNotes:
    """Which hubs know walls, whose clocks are out (ahead is positive), and who is refused."""

    def __init__(self) -> None:
        self.know_walls: set[str] = set()
        self.skew_s: dict[str, float] = {}
        self.refusals: dict[str, tuple[Fault, int]] = {}

    def hear(self, home: str, message: Schedules, now: float, *, is_new: bool) -> None:
        """Note a message from a home in the ledger. `is_new` if its revision was just made."""
        if is_new:
            self.refusals.pop(home, None)
        if message.minor:
            self.know_walls.add(home)
            if isinstance(message, Declaration) and message.sent is not None:
                self._note_skew(home, message.sent - now)
            return
        self.know_walls.discard(home)
        # A hub that does not give the time numbers its revisions by it. A declaration may have
        # waited for a connection, so it can show only that a clock is fast.
        skew_s = message.revision / 1000 - now
        is_telling = skew_s > 0 or (is_new and not isinstance(message, Declaration))
        if is_telling and abs(skew_s) < _LARGEST_INFERRED_SKEW_S:
            known_s = self.skew_s.get(home, 0.0)
            self._note_skew(home, skew_s if is_new else max(skew_s, known_s))

    def leeway_s(self, home: str) -> float:
        """Return what to add to a deadline for a hub that goes by its own fast clock."""
        return 0.0 if home in self.know_walls else max(self.skew_s.get(home, 0.0), 0.0)

    def refuse(self, home: str, message: Schedules, fault: Fault, max_kw: float | None) -> bool:
        """Note a refusal, and say whether to answer it.

        A hub that cannot read the reason declares again as soon as it hears, so it is answered
        once for each revision.
        """
        last = self.refusals.get(home)
        if last is None and len(self.refusals) >= _MOST_REFUSALS:
            return bool(message.minor)
        if last is None or last[0] is not fault:
            reason = _REASONS[fault].format(message.power_kw, max_kw)
            _LOGGER.warning("Refusing the schedules of home %s: %s", home, reason)
        self.refusals[home] = fault, message.revision
        return bool(message.minor) or last != self.refusals[home]

    def forget(self, home: str) -> None:
        """Drop a home that has gone."""
        self.know_walls.discard(home)
        self.skew_s.pop(home, None)

    def _note_skew(self, home: str, skew_s: float) -> None:
        if abs(skew_s) >= NOTABLE_SKEW_S:
            self.skew_s[home] = skew_s
        else:
            self.skew_s.pop(home, None)
