"""What running one strategy over a fleet comes to, offline or live."""

from dataclasses import dataclass, field

from heatshift.arrays import BoolArray
from heatshift.planner import Strategy


@dataclass(frozen=True, eq=False)
class StrategyRun:
    """Every home's schedule (H x N), and the cost at the opening and after each round.

    `details` are further figures for `summary.json`, such as a live run's turns a second.
    """

    strategy: Strategy
    schedules: BoolArray
    cost_by_round: list[float]
    seconds: float
    details: dict[str, float] = field(default_factory=dict)

    @property
    def rounds(self) -> int:
        return len(self.cost_by_round) - 1
