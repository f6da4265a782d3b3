"""Repeating a command that a device has not shown, at a pace that suits the device."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ..decision import Write

# A dropped packet is put right at once; after that the link is probably down.
RETRY_SECONDS = (30, 60, 120, 240)
SLOW_RETRY_SECONDS = 3600
# Heat that nobody wants costs money for as long as the command to stop is lost.
UNWANTED_HEAT_RETRY_SECONDS = 600
# A relay that obeys and then flips straight back must not earn fresh attempts.
SETTLED_SECONDS = 300
UNAVAILABLE_SECONDS = 900
# Cloud integrations poll at up to a quarter of an hour. Anything slower is an outage.
LONGEST_LAG_SECONDS = 1200
# An answer this soon after a repeat is the repeat's, so the first attempt was lost and not slow.
_PROMPT_SECONDS = 15
# Polls answer anywhere from at once to a whole interval later, so the longest delay fades slowly.
_LAG_KEPT = 0.95
_SUSPICION_KEPT = 0.7


@dataclass
class Lag:
    """How long a device may take to show a command.

    An answer to a repeated command may be to either attempt. As in Karn's rule for TCP, it only
    lengthens the wait until single attempts have been timed.
    """

    seconds: float = 0.0
    suspected_seconds: float = 0.0

    @property
    def patience(self) -> float:
        """How long to wait before taking a command for lost, with a margin."""
        seconds = max(self.seconds, self.suspected_seconds)
        return 1.25 * seconds + 60 if seconds >= RETRY_SECONDS[0] else 0.0

    def note(self, seconds: float, *, was_repeated: bool) -> None:
        """Take the time from a command's first attempt to its answer."""
        seconds = min(seconds, LONGEST_LAG_SECONDS)
        if was_repeated:
            self.suspected_seconds = seconds
        else:
            self.seconds = max(seconds, _LAG_KEPT * self.seconds)
            self.suspected_seconds *= _SUSPICION_KEPT


class Pace(NamedTuple):
    """How patient to be with a kind of device. Times are in seconds."""

    slowness: float
    """How many times slower than a relay's its quick attempts are."""
    stood_after: float
    """A command that has shown for this long was really obeyed."""
    unresponsive_after: float


SWITCH_PACE = Pace(1, SETTLED_SECONDS, LONGEST_LAG_SECONDS)


class Retries:
    """A few quick attempts at one command, and then slow ones for as long as it takes."""

    def __init__(self, lag: Lag, pace: Pace) -> None:
        self.command: Write | None = None
        self.attempts = 0
        self.is_obeyed = True
        self._lag, self._pace = lag, pace
        self._first = self._last = self._unanswered_at = 0.0
        self._not_before = -inf
        self._longest_wait: float = SLOW_RETRY_SECONDS
        self._ignored = 0
        self._ignored_since = 0.0
        self.was_undone = False
        """Whether a command that showed has been taken back, and none has stood since."""
        self._unavailable_since: float | None = None

    def see(self, now: float, is_available: bool) -> None:
        """Note whether the device can be reached. One that comes back gets fresh attempts."""
        if not is_available:
            self._unavailable_since = self._unavailable_since or now
        elif self._unavailable_since is not None:
            self._unavailable_since = None
            self.forgive()

    def notice_change(self, now: float) -> None:
        """Note that the device's state has changed. If that is a late answer, it is only slow."""
        if not self.is_obeyed and now - self._last > _PROMPT_SECONDS:
            self._ignored = 0
            self.was_undone = False

    def forgive(self) -> None:
        """Begin again, holding nothing against the device."""
        self._ignored, self.was_undone = 0, False
        self.restart()

    def restart(self) -> None:
        """Begin again with the quick attempts."""
        self.attempts, self._not_before = 0, -inf

    def defer(self, until: float) -> None:
        """Hold back the next attempt at the same command."""
        self._not_before = until

    def obeyed(self, now: float) -> None:
        """Note that the device is as it should be."""
        was_repeated = self._last > self._first
        was_lost = was_repeated and now - self._last <= _PROMPT_SECONDS
        if not self.is_obeyed and self.attempts and not was_lost:
            self._lag.note(self._unanswered_at - self._first, was_repeated=was_repeated)
        self.is_obeyed, self._not_before = True, -inf
        if now - self._last >= self._pace.stood_after:
            self._ignored, self.was_undone = 0, False
        if now - self._last >= SETTLED_SECONDS:
            self.attempts = 0

    @property
    def is_trusted(self) -> bool:
        """Whether the last command has shown and stood, so that no retry is under way."""
        return self.is_obeyed and not self._ignored

    def longest_wait(self, *, is_unwanted: bool) -> float:
        """Return the slowest pace of attempts, which is quicker while unwanted heat goes on."""
        quicker = max(UNWANTED_HEAT_RETRY_SECONDS, self._lag.patience)
        return quicker if is_unwanted else SLOW_RETRY_SECONDS

    def attempt(self, now: float, command: Write, longest_wait: float) -> bool:
        """Say whether it is time to send a command that the device does not show."""
        # A cloud shows a write at once whether or not it arrives, and a poll then takes it back.
        self.was_undone |= self.is_obeyed and command == self.command and self._ignored > 0
        if command != self.command:
            if self.is_obeyed:
                self.forgive()
            self.command = command
            self.restart()
        was_obeyed, self.is_obeyed = self.is_obeyed, False
        self._unanswered_at, self._longest_wait = now, longest_wait
        if was_obeyed:
            self._first = now
        if not self._ignored:
            self._ignored_since = now
        if self._last <= now < self.due:
            return False
        if not self.attempts:
            self._first = now
        self.attempts, self._ignored, self._last = self.attempts + 1, self._ignored + 1, now
        return True

    @property
    def due(self) -> float:
        """When the next attempt may be made."""
        if not self.attempts:
            return self._not_before
        wait: float = SLOW_RETRY_SECONDS
        if self.attempts <= len(RETRY_SECONDS):
            wait = self._pace.slowness * RETRY_SECONDS[self.attempts - 1]
        wait_seconds = min(max(wait, self._lag.patience), self._longest_wait)
        return max(self._last + wait_seconds, self._not_before)

    def is_unresponsive(self, now: float) -> bool:
        """Say whether the device has been away, or has ignored commands, for too long."""
        if self._unavailable_since is not None:
            return now - self._unavailable_since >= UNAVAILABLE_SECONDS
        is_overdue = now - self._ignored_since >= self._pace.unresponsive_after
        is_failing = self.was_undone or not self.is_obeyed
        return is_overdue and is_failing and self._ignored > len(RETRY_SECONDS)
