"""Recognising a device's own timer from the commands that it undoes."""

from dataclasses import dataclass

from ..wishes.settings import DAY_SECONDS

SHORTEST_TIMER_SECONDS = 45
"""A device that undoes a command sooner than this is refusing, not timing."""
# The timer is looked for afresh after this long, in case it has been taken away.
_KEPT_SECONDS = 7 * DAY_SECONDS


@dataclass
class AutoOff:
    """A timer shows as two commands in a row that are undone in the same way at the same age."""

    timer_seconds: float | None = None
    found_at: float = 0.0
    found_with_minutes: float | None = None
    """The keep-alive setting that did not stop it."""
    last_run_seconds: float | None = None
    fell_to_c: float | None = None
    """The set point that it last went to by itself; None if it went off."""

    def dropped(
        self, now: float, run_seconds: float, keep_alive_minutes: float | None, to_c: float | None
    ) -> bool:
        """Note a command that the device has undone, and say whether a timer did it."""
        last = self.last_run_seconds if to_c == self.fell_to_c else None
        self.last_run_seconds = run_seconds
        self.fell_to_c = to_c
        if last is None or abs(run_seconds - last) > _slack_seconds(last):
            return False
        self.timer_seconds = min(last, run_seconds, self.timer_seconds or last)
        self.found_at = now
        self.found_with_minutes = keep_alive_minutes
        return True

    def running(self, run_seconds: float) -> None:
        """Note how long the present command has stood. If it outlasts the last, no timer runs."""
        last = self.last_run_seconds
        if last is not None and run_seconds > last + _slack_seconds(last):
            self.last_run_seconds = None

    def review(self, now: float, keep_alive_minutes: float | None) -> None:
        """Forget the timer once the household has changed the setting, or after a week."""
        if keep_alive_minutes != self.found_with_minutes or now - self.found_at > _KEPT_SECONDS:
            self.timer_seconds = None


def _slack_seconds(run_seconds: float) -> float:
    """Both ends of a run are seen late by up to a step or a poll."""
    return 90 + 0.25 * run_seconds
