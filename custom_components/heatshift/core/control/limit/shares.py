"""One heater's standing with its home's power."""

from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple


class Rank(IntEnum):
    """How badly a heater wants power."""

    FROST = 0
    HEAT = 1
    STANDBY = 2  # A thermostat that is satisfied, but may start by itself.
    NONE = 3


class Claim(NamedTuple):
    """A heater's call on the home's power. `in_hand_k` is its room's warmth above its bound."""

    rank: Rank = Rank.NONE
    kw: float = 0.0
    in_hand_k: float = 0.0
    is_locked: bool = False
    """Whether a minimum time keeps it running, or keeps it from starting."""
    is_cold: bool = False
    ends_at: float = inf
    """When a heater that answers at once is planned to stop."""


@dataclass(eq=False)
class Share:
    """A heater's latest claim, whether it was granted, and what the heater draws."""

    claim: Claim = Claim()  # noqa: RUF009
    claimed_at: float = -inf
    is_granted: bool = False
    waiting_since: float = inf
    ungranted_since: float = -inf
    drawn_kw: float = 0.0
    drew: tuple[float, float] = (-inf, 0.0)
    """When its draw last fell, and from what."""
    breaks_limit: bool = False

    def note_draw(self, now: float, kw: float) -> None:
        """Take what the heater draws, or has just been told to."""
        if kw < self.drawn_kw:
            self.drew = now, self.drawn_kw
        self.drawn_kw = kw

    def lapse(self, now: float) -> None:
        """Give up a claim that has ended, though its zone has yet to step and stop the heater."""
        self.claim = self.claim._replace(rank=Rank.NONE, ends_at=inf)
        self.is_granted = False
        self.ungranted_since = now
        self.note_draw(now, 0.0)

    @property
    def taken_kw(self) -> float:
        """What it draws, or has leave to."""
        return max(self.drawn_kw, self.claim.kw if self.is_granted else 0.0)
