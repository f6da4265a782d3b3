"""The turns that await an answer, and how many of them there may be."""

from collections import OrderedDict
from dataclasses import dataclass
from math import inf

from .turn_rules import Rules

# Homes that plan against the same prices crowd into the same slots. Up to a tenth of the fleet,
# the rejections cost extra rounds but none of the saving; with the whole fleet they cost both.
_LARGEST_SHARE = 0.1
_TOO_MANY_REJECTED = 0.25
# Under a peak limit most proposals clash in any window, and one of a few turns would take days.
_SMALLEST_OF_LARGEST = 0.25
_FEWEST_ANSWERS_TO_JUDGE = 20
# An overdue turn is more likely lost than about to be answered, so it takes up less room.
_OVERDUE_WEIGHT = 0.25
_LEAST_PATIENCE_S = 0.25


class TurnWindow:
    """The number of turns in flight: it grows until too many proposals are rejected."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._size = self._largest = 1.0
        self._answers = self._rejections = 0

    @property
    def size(self) -> int:
        """How many turns may be in flight."""
        return self._rules.in_flight or int(self._size)

    def fit(self, homes: int) -> None:
        """Set the floor and the ceiling for a round of so many homes."""
        self._largest = max(1.0, min(homes * _LARGEST_SHARE, self._rules.max_in_flight))
        self._resize(self._size)

    def note_answer(self, rejected: bool) -> None:
        """Count an answer, and resize after each windowful."""
        self._answers += 1
        self._rejections += rejected
        if self._answers < _FEWEST_ANSWERS_TO_JUDGE or self._answers < self._size:
            return
        if self._rejections > _TOO_MANY_REJECTED * self._answers:
            self._resize(0.7 * self._size)
        else:
            self._resize(1.25 * self._size + 1)
        self._answers = self._rejections = 0

    def _resize(self, size: float) -> None:
        self._size = min(max(size, 1.0, _SMALLEST_OF_LARGEST * self._largest), self._largest)


@dataclass(slots=True)
class OpenTurn:
    """A turn that awaits its answer."""

    number: int
    sent: float
    deadline: float
    repeat_at: float = inf


class Flight:
    """At most one open turn for each home. One that is overdue is repeated until its deadline."""

    def __init__(self, rules: Rules) -> None:
        self.window = TurnWindow(rules)
        self._deadline_s = rules.turn_deadline_s
        self._overdue_weight = 1.0 if rules.in_flight else _OVERDUE_WEIGHT
        self._fresh: OrderedDict[str, OpenTurn] = OrderedDict()
        self._overdue: dict[str, OpenTurn] = {}
        self._review_at = inf
        self._last_number = self._cancelled_up_to = 0
        self._round_trip_s = 0.5

    def __len__(self) -> int:
        return len(self._fresh) + len(self._overdue)

    def __contains__(self, home: str) -> bool:
        return home in self._fresh or home in self._overdue

    @property
    def room(self) -> int:
        """How many more turns may be opened now."""
        return self.window.size - len(self._fresh) - int(self._overdue_weight * len(self._overdue))

    def new_turn(self, now: float) -> OpenTurn:
        """Return a turn with the next number."""
        # Microseconds keep turn numbers rising across restarts, with nothing stored.
        self._last_number = max(self._last_number + 1, int(now * 1e6))
        return OpenTurn(self._last_number, now, now + self._deadline_s)

    def open(self, home: str, now: float) -> OpenTurn:
        """Give a home a turn."""
        turn = self._fresh[home] = self.new_turn(now)
        return turn

    def answer(self, home: str, number: int, now: float) -> bool:
        """Close a turn, if it is the home's open one."""
        turn = self._fresh.get(home) or self._overdue.get(home)
        if turn is None or turn.number != number:
            return False
        self.cancel(home)
        self._round_trip_s += 0.05 * (max(now - turn.sent, 0.0) - self._round_trip_s)
        return True

    def cancel(self, home: str) -> None:
        """Close a home's turn, if it has one."""
        if self._fresh.pop(home, None) is None:
            self._overdue.pop(home, None)

    def was_cancelled(self, number: int) -> bool:
        """Say whether a turn is from before `cancel_all`, so that a late answer is no fault."""
        return number <= self._cancelled_up_to

    def cancel_all(self, now: float) -> None:
        """Close every turn, including any from before a restart."""
        self._last_number = self._cancelled_up_to = max(self._last_number, int(now * 1e6))
        self._fresh.clear()
        self._overdue.clear()

    def review(self, now: float) -> tuple[list[tuple[str, OpenTurn]], list[str]]:
        """Return the turns to send again, and the homes that have missed their deadline."""
        patience_s = min(_LEAST_PATIENCE_S + 3 * self._round_trip_s, self._deadline_s / 3)
        while self._fresh and next(iter(self._fresh.values())).sent + patience_s <= now:
            home, turn = self._fresh.popitem(last=False)
            self._overdue[home], turn.repeat_at = turn, now
            self._review_at = min(self._review_at, now)
        if now < self._review_at:
            return [], []
        missed = [home for home, turn in self._overdue.items() if turn.deadline <= now]
        for home in missed:
            del self._overdue[home]
        repeats = [(home, turn) for home, turn in self._overdue.items() if turn.repeat_at <= now]
        for _, turn in repeats:
            turn.repeat_at = now + max(patience_s, (now - turn.sent) / 2)
        self._review_at = now + patience_s / 4 if self._overdue else inf
        return repeats, missed
