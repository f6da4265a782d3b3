"""A heater's minimum on and off times."""

from dataclasses import dataclass
from math import inf

from ..wishes.settings import ZoneSettings


@dataclass
class Cycle:
    """Whether heat is called for, and since when."""

    is_on: bool = False
    since: float | None = None

    def locked_until(self, settings: ZoneSettings) -> float:
        """Return when the present run or rest has lasted its minimum time."""
        minutes = settings.min_on_minutes if self.is_on else settings.min_off_minutes
        return -inf if self.since is None else self.since + 60 * minutes

    def ask(self, now: float, on: bool, settings: ZoneSettings, *, urgent: bool = False) -> None:
        """Change state if the minimum time has passed, or if the need cannot wait for it."""
        if self.since is not None and self.since > now:  # The clock was set back.
            self.since = now
        if on != self.is_on and (urgent or now >= self.locked_until(settings)):
            self.is_on, self.since = on, now
