"""When a run of turns is over. The aggregator and the offline simulator share this rule."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Stopping:
    """Stop once a round saves at most `tolerance` of all that the run has saved.

    A limit's penalty can make the opening cost huge, and beside that saving every later round would
    look small. So the run's saving is counted only up to an eighth of the present cost, about what
    a fleet saves without a limit. A tolerance of 0 waits for a whole round in which no home moves.
    """

    tolerance: float = 0.005
    max_rounds: int = 500

    def is_settled(self, cost_by_round: Sequence[float]) -> bool:
        """Judge a run from its opening cost followed by its cost after each round."""
        if len(cost_by_round) < 2:
            return False
        opening, previous, latest = cost_by_round[0], cost_by_round[-2], cost_by_round[-1]
        # Cost can rise too, while homes make way for a limit.
        saved = min(abs(opening - latest), abs(latest) / 8)
        return abs(previous - latest) <= self.tolerance * saved

    def is_over(self, cost_by_round: Sequence[float]) -> bool:
        """Say whether a run has settled or used all its rounds."""
        return len(cost_by_round) > self.max_rounds or self.is_settled(cost_by_round)
