"""What running one strategy over a fleet comes to, offline or live."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

from heatshift.arrays import Schedule
from heatshift.planner import Strategy

from .question import Study


@dataclass(frozen=True, eq=False)
class StrategyRun:
    """Every home's schedule (H x N), and the cost at the opening and after each round.

    `details` are further figures for `summary.json`, such as a live run's turns a second.
    """

    strategy: Strategy
    schedules: Schedule
    cost_by_round: list[float]
    seconds: float
    details: dict[str, float] = field(default_factory=dict)

    @property
    def rounds(self) -> int:
        """How many times the homes had a turn."""
        return len(self.cost_by_round) - 1


Runs: TypeAlias = dict[Strategy, StrategyRun]


def run_strategies(study: Study, run: Callable[..., StrategyRun]) -> Runs:
    """Run a study's strategies in order, working out the baseline only once."""
    runs: Runs = {}
    for strategy in study.strategies:
        baseline = runs[Strategy.BASELINE].schedules if runs else None
        runs[strategy] = run(study.fleet, strategy, study.allowance_k, baseline=baseline)
    return runs
