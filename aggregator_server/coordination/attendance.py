"""Which homes take part in a run."""

from collections import Counter
from math import inf

# When this share of homes has missed the last run, another is worth opening at once.
_SHARE_WORTH_A_RUN = 0.1
# Each missed deadline holds up the end of a round for everyone.
_MOST_MISSES = 2


class Attendance:
    """A home is present once it has been heard from since the roll call.

    `newcomers` have arrived since the last round began, and so are owed a turn. `quiet` homes
    missed a deadline, and get no turns until they are heard from; after a second, until the
    next roll call.
    """

    def __init__(self) -> None:
        self.present: set[str] = set()
        self.newcomers: set[str] = set()
        self.quiet: set[str] = set()
        self.last_arrival = -inf
        self.last_heard: dict[str, float] = {}
        self._misses: Counter[str] = Counter()

    @property
    def count(self) -> int:
        """The number of homes that take part."""
        return len(self.present) - len(self.quiet)

    @property
    def deserves_a_run(self) -> bool:
        """Whether so many have arrived that they should not wait for the timetable."""
        return len(self.newcomers) > _SHARE_WORTH_A_RUN * len(self.present)

    def takes_part(self, home: str) -> bool:
        """Say whether a home gets turns."""
        return home in self.present and home not in self.quiet

    def hear(self, home: str, now: float) -> None:
        """Note a message from a home."""
        self.last_heard[home] = now
        if home in self.quiet and self._misses[home] < _MOST_MISSES:
            self.quiet.remove(home)
        if home not in self.present:
            self.present.add(home)
            self.newcomers.add(home)
            self.last_arrival = now

    def miss(self, home: str) -> None:
        """Note a missed deadline."""
        if home in self.present:
            self.quiet.add(home)
            self._misses[home] += 1

    def forget(self, home: str) -> None:
        """Drop a home that has left, or whose schedules have run out."""
        self.last_heard.pop(home, None)
        for group in (self.present, self.newcomers, self.quiet):
            group.discard(home)

    def call_roll(self, now: float) -> None:
        """Count everyone but the newcomers absent until they are heard from."""
        self.present, self.quiet, self.last_arrival = set(self.newcomers), set(), now
        self._misses.clear()

    def line_up(self) -> list[str]:
        """Return the homes for a new round, in the order of their ids."""
        self.newcomers.clear()
        return sorted(self.present - self.quiet)

    def dismiss_quiet(self) -> None:
        """Count the quiet homes absent, so that they are newcomers when they return."""
        self.present -= self.quiet
        self.quiet.clear()
