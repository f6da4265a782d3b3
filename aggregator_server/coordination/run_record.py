"""The record of one run. It is stored as it changes, so that a run outlives a crash."""

from dataclasses import dataclass, field
from enum import StrEnum

from heatshift.errors import InputError
from heatshift.protocol.messages import Prices
from heatshift.slots import MAX_HORIZON_SLOTS


def check_horizon(first_slot: int, slots: int, slot_now: int) -> None:
    """Raise an `InputError` unless a run can cover these slots."""
    if not (0 < slots <= MAX_HORIZON_SLOTS and abs(first_slot - slot_now) <= MAX_HORIZON_SLOTS):
        raise InputError("a run must start within 48 hours and last for at most 48")


class Phase(StrEnum):
    """How far a run has got."""

    GATHERING = "gathering"
    TAKING_TURNS = "taking_turns"
    CLOSED = "closed"


class Ending(StrEnum):
    """Why a run closed."""

    EQUILIBRIUM = "equilibrium"
    TOLERANCE = "tolerance"
    MAX_ROUNDS = "max_rounds"
    DEADLINE = "deadline"
    NO_HOMES = "no_homes"


@dataclass
class Run:
    """Times are seconds since the Unix epoch, and the arrays start at `first_slot`.

    `cost_by_round` is the cost at the first turn, and then that less what accepted proposals had
    saved by the end of each round. Declarations and passing time do not move it. It counts a
    spread but no walls, so it can rise under limits. `bill_saved` counts only billed prices.
    """

    id: int
    opened: float
    first_slot: int
    net_demand_kw: list[float]
    expected_homes: int | None = None
    phase: Phase = Phase.GATHERING
    closed: float | None = None
    ending: Ending | None = None
    homes: int = 0
    demand_before_kw: list[float] = field(default_factory=list)
    final_prices: Prices | None = None
    cost_by_round: list[float] = field(default_factory=list)
    saved_this_round: float = 0.0
    accepted: int = 0
    rejected: int = 0
    passed: int = 0
    timed_out: int = 0
    market_prices: list[float] | None = None
    fleet_before_kw: list[float] = field(default_factory=list)
    bill_saved: float = 0.0

    @property
    def end_slot(self) -> int:
        """The first slot after the run."""
        return self.first_slot + len(self.net_demand_kw)

    @property
    def is_open(self) -> bool:
        """Whether it is gathering or taking turns."""
        return self.phase is not Phase.CLOSED

    @property
    def rounds(self) -> int:
        """The number of rounds finished."""
        return max(len(self.cost_by_round) - 1, 0)

    @property
    def turns(self) -> int:
        """The number of turns that are over."""
        return self.accepted + self.rejected + self.passed + self.timed_out
