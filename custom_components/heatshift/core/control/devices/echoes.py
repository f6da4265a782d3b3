"""Telling a person's change to a thermostat from the echoes of our own writes.

A cloud may show a write late, or show it at once and then go back to the old value for a while, or
for good if the write was lost. So for a time after each write, every value that the thermostat
has had or been sent may turn up again without anybody having touched it.
"""

from dataclasses import dataclass, field

# Conversion to whole degrees Fahrenheit and back moves a value by up to 0.28 K.
CONVERSION_K = 0.3
# Rounding down to whole degrees moves a value by just under one.
ROUNDING_K = 0.95
# A write that has not shown may be queued behind an outage.
_QUEUED_SECONDS = 3 * 3600
# A write that has stood for a whole poll was not taken back by one.
_STOOD_SECONDS = 900
# Most stale answers come sooner after a write than a person would.
_SOONEST_PERSON_SECONDS = 300
# One stale answer is remembered for about a day's writes.
_AFTER_A_STALE_ANSWER = -20


@dataclass
class Echoes:
    """The writes to one of a thermostat's values: its set point, or its mode as a number."""

    asked: float | None = None
    asked_at: float = 0.0
    is_shown: bool = False
    is_repeat: bool = False
    reverted_at: float | None = None
    """When the latest write, having shown, gave way to an earlier value."""
    earlier: list[tuple[float, float, float]] = field(default_factory=list)
    """Until when each earlier value may turn up, the value, and how inexactly."""
    clean_writes: int = 0
    """How many writes in a row have shown and stood."""

    @property
    def pending(self) -> float | None:
        """The latest write, while the thermostat does not show it."""
        return None if self.is_shown else self.asked

    def note(self, now: float, value: float, shown: float | None, window: float) -> None:
        """Take a write. Stale values may follow it for `window` seconds."""
        self.is_repeat = value == self.asked and not self.is_shown
        if self.is_shown and now - self.asked_at >= _STOOD_SECONDS:
            self.clean_writes += 1
        self.earlier = [entry for entry in self.earlier if 0 < entry[0] - now <= _QUEUED_SECONDS]
        if value != self.asked:
            self.retire(now, window)
        if shown is not None:
            self.earlier.append((now + window, shown, CONVERSION_K))
        self.asked, self.asked_at, self.is_shown, self.reverted_at = value, now, False, None

    def retire(self, now: float, window: float, queued: float = _QUEUED_SECONDS) -> None:
        """Go on allowing for the latest write, or what it is rounded to, once it is not awaited."""
        if self.asked is not None and not self.is_shown:
            self.earlier.append((now + queued, self.asked, ROUNDING_K))
        elif self.asked is not None and now - self.asked_at < window and not self.clean_writes:
            self.earlier.append((now + window, self.asked, ROUNDING_K))

    def confirm(self, now: float, window: float) -> None:
        """Note that the thermostat shows the latest write."""
        if self.is_shown:
            return
        if self.reverted_at is not None:
            self.clean_writes = _AFTER_A_STALE_ANSWER
        elif self.is_repeat:
            self.clean_writes = min(self.clean_writes, 1)
        self.is_shown, self.reverted_at = True, None
        self.earlier = [(now + window, *entry[1:]) for entry in self.earlier if entry[0] > now]

    def had(self, now: float, value: float) -> bool:
        """Say whether the thermostat has lately had, or been sent, this very value."""
        return any(now < until and abs(value - old) < 0.05 for until, old, _ in self.earlier)

    def explain(self, now: float, value: float) -> bool:
        """Take a value that the thermostat has just changed to. Say whether our writes are why."""
        is_awaited = self.asked is not None and not self.is_shown
        if is_awaited and abs(value - (self.asked or 0.0)) <= CONVERSION_K:
            return True
        if any(now < until and abs(value - old) <= within for until, old, within in self.earlier):
            if self.is_shown:
                self.is_shown, self.reverted_at = False, now
            return True
        return False

    @property
    def may_be_turned_back(self) -> bool:
        """Whether the return of an old value would be out of character for this thermostat."""
        if self.reverted_at is None or self.clean_writes < 1:
            return False
        return self.is_repeat or self.reverted_at - self.asked_at >= _SOONEST_PERSON_SECONDS

    def give_way(self, now: float, window: float) -> None:
        """Stop expecting the latest write, because a person has set something else."""
        if self.reverted_at is None and not self.is_shown:
            self.retire(now, window)
        self.asked, self.reverted_at = None, None
