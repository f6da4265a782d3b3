"""A question for the simulator."""

from dataclasses import dataclass

from heatshift.planner import Strategy

from ..fleet import Fleet


@dataclass(frozen=True)
class Study:
    """Strategies to compare on one fleet, the baseline first. `source` describes the fleet."""

    fleet: Fleet
    source: str
    strategies: tuple[Strategy, ...]
    allowance_k: float
    seed: int = 0
    always_bound: bool = False
