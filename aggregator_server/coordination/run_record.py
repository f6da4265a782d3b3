"""The record of one run. It is stored as it changes, so that a run outlives a crash."""

from dataclasses import dataclass, field
from enum import StrEnum

from heatshift.protocol.messages import Prices


class Phase(StrEnum):
    GATHERING = "gathering"
    TAKING_TURNS = "taking_turns"
    CLOSED = "closed"


class Ending(StrEnum):
    EQUILIBRIUM = "equilibrium"
    TOLERANCE = "tolerance"
    MAX_ROUNDS = "max_rounds"
    DEADLINE = "deadline"
    NO_HOMES = "no_homes"


@dataclass
class Run:
    """Times are seconds since the Unix epoch, and the arrays start at `first_slot`.

    `cost_by_round` is the cost at the first turn, and then that less what accepted proposals had
    saved by the end of each round. Declarations and passing time do not move it.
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

    @property
    def end_slot(self) -> int:
        return self.first_slot + len(self.net_demand_kw)

    @property
    def is_open(self) -> bool:
        return self.phase is not Phase.CLOSED

    @property
    def rounds(self) -> int:
        """The number of rounds finished."""
        return max(len(self.cost_by_round) - 1, 0)

    @property
    def turns(self) -> int:
        return self.accepted + self.rejected + self.passed + self.timed_out
