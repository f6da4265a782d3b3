"""The one gate that every write passes, so that no logic above it can cause a storm."""

from dataclasses import dataclass, field
from enum import IntEnum
from math import inf

from ..decision import Write
from ..wishes.settings import DAY_SECONDS

# Writes kept back from the plan, so that a day's comfort periods can still be set.
_RESERVED_WRITES = 9
# The least gap before an adjustment, and the same while writes are short.
_GAP_SECONDS = 300
_RATIONED_GAP_SECONDS = 2 * 3600
# A smaller adjustment is lost in any thermostat's ripple.
_WORTH_A_WRITE_K = 0.3
# More than a person who keeps pressing "+" can cause, and than any retry.
_MOST_IN_A_MINUTE = 10


class Urgency(IntEnum):
    """Why a write is made, which decides what may hold it back."""

    ADJUSTMENT = 0  # For the same need as the last write. It waits for the gap and the budget.
    CHANGE = 1  # For a new need, or a retry. It waits only for the budget.
    VITAL = 2  # For the room's safety or the main fuse, which cannot wait for tomorrow.


@dataclass
class WriteGate:
    """The times of a heater's writes in the last 24 hours. A mode and a set point are two."""

    writes: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.left = inf
        """How much of the budget is unspent."""
        self.is_rationed = False
        """Whether too few writes are left for following a plan."""
        self._budget = inf

    def review(self, now: float, budget: float) -> None:
        """Let old writes lapse, and those that a wrong clock dated in the future."""
        if self.writes and not now - DAY_SECONDS < self.writes[0] <= self.writes[-1] <= now:
            self.writes = [when for when in self.writes if 0 <= now - when < DAY_SECONDS]
        self._budget = budget
        self.left = budget - len(self.writes)
        # Wait for a few writes to return, or each would be spent on resuming the plan.
        margin = budget / 20 if self.is_rationed else 0
        self.is_rationed = self.left - _RESERVED_WRITES <= margin

    def is_worth_it(self, change_k: float, urgency: Urgency) -> bool:
        """Say whether a change of set point is large enough to make."""
        return urgency > Urgency.ADJUSTMENT or abs(change_k) >= _WORTH_A_WRITE_K

    def opens_at(self, write: Write, urgency: Urgency) -> float:
        """Return the earliest time at which a write may be made."""
        writes = self.writes
        if not writes:
            return -inf
        if urgency < Urgency.VITAL and self.left < cost(write):
            return writes[0] + DAY_SECONDS
        if urgency is Urgency.ADJUSTMENT:
            return writes[-1] + (_RATIONED_GAP_SECONDS if self.is_rationed else _GAP_SECONDS)
        return writes[-_MOST_IN_A_MINUTE] + 60 if len(writes) >= _MOST_IN_A_MINUTE else -inf

    def repeat_seconds(self, write: Write, wanted_seconds: float) -> float:
        """Return how often a write may be repeated. Repeats get half of the budget at most."""
        if self.is_rationed:
            return inf
        return max(wanted_seconds, 2 * cost(write) * DAY_SECONDS / self._budget)

    def note(self, now: float, write: Write) -> None:
        """Count a write. With no budget, only the last few matter."""
        self.writes += [now] * cost(write)
        if self._budget == inf:
            del self.writes[:-_MOST_IN_A_MINUTE]


def cost(write: Write) -> int:
    """Return how many calls a write takes."""
    return (write.turn_on is not None) + (write.setpoint_c is not None)
