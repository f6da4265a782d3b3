"""What an operator may choose about turn-taking."""

from dataclasses import dataclass, field
from math import inf

from heatshift.errors import InputError
from heatshift.stopping import Stopping


@dataclass(frozen=True)
class Rules:
    """`in_flight` fixes the number of open turns; None adapts it, up to `max_in_flight`.

    A run gathers homes until none has come for `gather_quiet_s`, and for `gather_s` at most.
    It waits longer for those that it has lost in mid-run.
    """

    stopping: Stopping = field(default_factory=Stopping)
    in_flight: int | None = None
    max_in_flight: int = 1000
    turn_deadline_s: float = 30.0
    run_deadline_s: float = 3000.0
    gather_quiet_s: float = 2.0
    gather_s: float = 300.0
    max_homes: int = 1_000_000

    def __post_init__(self) -> None:
        if self.max_in_flight < 1 or (self.in_flight is not None and self.in_flight < 1):
            raise InputError("at least one turn must be in flight")
        if not (0 < self.turn_deadline_s < inf and self.run_deadline_s > 0):
            raise InputError("deadlines must be above 0 seconds")
        if not 0 <= self.gather_quiet_s <= self.gather_s:
            raise InputError("the gathering's quiet time must be from 0 to its whole length")
