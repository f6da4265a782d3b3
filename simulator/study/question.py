"""A question for the simulator."""

from dataclasses import dataclass
from datetime import datetime

from heatshift.planner import Strategy

from ..fleet import Fleet
from ..terms import Feeders


@dataclass(frozen=True)
class Study:
    """Strategies to compare on one fleet, the baseline first.

    `source` and `priced` tell a reader where the homes and their prices come from.

    `feeders` adds to the fleet's own the load that is not heating. The day begins at midnight,
    unless it has a `start` on an aggregator's clock; `timezone` is then that of the homes.
    """

    fleet: Fleet
    source: str
    strategies: tuple[Strategy, ...]
    allowance_k: float
    seed: int = 0
    always_bound: bool = False
    feeders: Feeders | None = None
    priced: str = ""
    timezone: str = "UTC"
    start: datetime | None = None

    @property
    def start_hour(self) -> float:
        """The local time at which the first slot begins."""
        return self.start.hour + self.start.minute / 60 if self.start else 0.0
