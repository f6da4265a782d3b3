"""Checks on what a home sends, cheapest first, before the coordinator sees any of it."""

from typing import Protocol

from heatshift.protocol.messages import (
    ROUNDING_KW,
    BadMessageError,
    Fault,
    FromHome,
    Schedules,
    decode_from_home,
)

MESSAGE_BURST = 30
MESSAGE_INTERVAL_S = 1.0
_SWEEP_INTERVAL_S = 10.0


class Enrolments(Protocol):
    """Who is enrolled, and for how much power."""

    def max_kw(self, home: str, /) -> float | None:
        """Return a home's enrolled power, or None if it is unknown or revoked."""

    def feeder(self, home: str, /) -> str | None:
        """Return the feeder that a home was enrolled on, if any."""

    def refresh(self) -> list[str]:
        """Catch up, and return the homes revoked, cut down or moved since the last call."""


class OverPowerError(BadMessageError):
    """A home has declared more than its enrolled power."""

    def __init__(self, schedules: Schedules, max_kw: float) -> None:
        super().__init__(Fault.OVER_POWER)
        self.schedules, self.max_kw = schedules, max_kw


class Guard:
    """Each home may send a burst of messages, then one an interval, besides answers to turns."""

    def __init__(self, roster: Enrolments | None = None) -> None:
        self._roster = roster
        self._paid_up_at: dict[str, float] = {}
        self._swept = 0.0

    def admit(self, home: str, payload: bytes, now: float) -> FromHome:
        """Return the message, or raise a `BadMessageError` with the reason for dropping it."""
        max_kw = self._roster.max_kw(home) if self._roster is not None else float("inf")
        if max_kw is None:
            raise BadMessageError(Fault.NOT_ENROLLED)
        self._charge(home, now)
        message = decode_from_home(payload)
        if isinstance(message, Schedules) and message.power_kw > max_kw + ROUNDING_KW:
            raise OverPowerError(message, max_kw)
        return message

    def refund(self, home: str) -> None:
        """Do not count the message just admitted, because the aggregator asked for it."""
        self._paid_up_at[home] -= MESSAGE_INTERVAL_S

    def allows(self, home: str, power_kw: float) -> bool:
        """Say whether a home is enrolled for so much power."""
        max_kw = self._roster.max_kw(home) if self._roster is not None else float("inf")
        return max_kw is not None and power_kw <= max_kw + ROUNDING_KW

    def _charge(self, home: str, now: float) -> None:
        if now > self._swept + _SWEEP_INTERVAL_S:
            self._swept = now
            self._paid_up_at = {name: at for name, at in self._paid_up_at.items() if at > now}
        paid_up_at = max(self._paid_up_at.get(home, now), now) + MESSAGE_INTERVAL_S
        if paid_up_at > now + MESSAGE_BURST * MESSAGE_INTERVAL_S:
            raise BadMessageError(Fault.FLOODING)
        self._paid_up_at[home] = paid_up_at
