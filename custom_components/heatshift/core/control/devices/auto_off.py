"""Recognising a relay's auto-off timer from the runs that it cuts short."""

from dataclasses import dataclass

from ..wishes.settings import DAY_SECONDS

# A relay that drops out sooner than this is refusing, not timing.
SHORTEST_TIMER_SECONDS = 45
# The timer is looked for afresh after this long, in case it has been taken away.
_KEPT_SECONDS = 7 * DAY_SECONDS


@dataclass
class AutoOff:
    """A timer shows as two runs in a row that end by themselves after the same time."""

    timer_seconds: float | None = None
    found_at: float = 0.0
    found_with_minutes: float | None = None
    """The keep-alive setting that did not stop it."""
    last_run_seconds: float | None = None

    def dropped(self, now: float, run_seconds: float, keep_alive_minutes: float | None) -> None:
        """Note a run that the relay ended by itself."""
        last, self.last_run_seconds = self.last_run_seconds, run_seconds
        if last is not None and abs(run_seconds - last) <= _slack_seconds(last):
            self.timer_seconds = min(last, run_seconds, self.timer_seconds or last)
            self.found_at, self.found_with_minutes = now, keep_alive_minutes

    def running(self, run_seconds: float) -> None:
        """Note how long the present run has lasted. One that outlasts the last was no timer's."""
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
