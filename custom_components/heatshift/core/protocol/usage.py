"""Telling the aggregator what a home used, where its household has agreed to. It is pure."""

import random
from math import inf

from ..slots import MAX_HORIZON_SLOTS, SLOT_SECONDS
from .messages import MAX_HOME_KW, FromAggregator, FromHome, Prices, Receipt, Report

# Every home's slot ends at once. Reports spread over this time, and repeat at first this often.
SPREAD_S = 300.0
LONGEST_RETRY_S = 3600.0


class UsageReporter:
    """Keeps the last 48 hours' figures until the aggregator has stored them.

    It sends nothing to an aggregator that would take a report for a bad message. A slot that is
    reported twice counts once, so nothing here needs to survive a restart.
    """

    def __init__(self, spread_s: float = SPREAD_S) -> None:
        self._spread_s = spread_s
        self._unconfirmed: dict[int, tuple[float, float, float]] = {}
        self._is_understood = False
        self._send_at = inf
        self._retry_s = SPREAD_S

    @property
    def due_at(self) -> float:
        """When `poll` next has something to send, in seconds since the epoch."""
        return self._send_at if self._is_understood and self._unconfirmed else inf

    def note(self, slot: int, used_kwh: float, planned_kwh: float, thermostat_kwh: float) -> None:
        """Take a finished slot's figures for the whole home. Impossible ones are left out."""
        figures = used_kwh, planned_kwh, thermostat_kwh
        if not all(0 <= kwh <= MAX_HOME_KW for kwh in figures):
            return
        used, planned, thermostat = (round(float(kwh), 4) for kwh in figures)
        kept = self._unconfirmed.items()
        self._unconfirmed = {at: row for at, row in kept if 0 < slot - at < MAX_HORIZON_SLOTS}
        self._unconfirmed[slot] = used, planned, thermostat
        self._send_at = (slot + 1) * SLOT_SECONDS + random.random() * self._spread_s
        self._retry_s = SPREAD_S

    def hear(self, message: FromAggregator) -> None:
        """Take any message from the aggregator."""
        if isinstance(message, Prices):
            self._is_understood = bool(message.minor)
        elif isinstance(message, Receipt):
            kept = self._unconfirmed.items()
            self._unconfirmed = {slot: row for slot, row in kept if slot >= message.until}

    def poll(self, now: float) -> list[FromHome]:
        """Return a report if one is due."""
        if now < self.due_at:
            return []
        self._send_at, self._retry_s = now + self._retry_s, min(2 * self._retry_s, LONGEST_RETRY_S)
        used, planned, thermostat = map(list, zip(*self._unconfirmed.values(), strict=True))
        slots = list(self._unconfirmed)
        return [Report(slots=slots, used_kwh=used, planned_kwh=planned, thermostat_kwh=thermostat)]
