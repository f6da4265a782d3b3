"""What an operator sets for a fleet: the spread, and the limits on it and on its feeders."""

from dataclasses import dataclass
from math import inf

import numpy as np

from heatshift.arrays import FloatArray, IntArray
from heatshift.cost import MAX_SPREAD
from heatshift.errors import InputError

from .scenarios import household_load_kw

MOST_FEEDERS = 50_000
"""As many as an aggregator takes. A run keeps about a dozen rows of slots for each."""


@dataclass(frozen=True, eq=False)
class Feeders:
    """Each home's feeder, and by feeder and slot the limit and the load that is not heating."""

    of_home: IntArray
    limit_kw: FloatArray
    other_kw: FloatArray

    @property
    def room_kw(self) -> FloatArray:
        """What is left for heating."""
        return np.maximum(self.limit_kw - self.other_kw, 0.0)


@dataclass(frozen=True)
class FleetTerms:
    """`fleet_limit_mw` is for heating alone, and `feeder_limit_kw` for all of a feeder's load."""

    spread: float | None = None
    fleet_limit_mw: float | None = None
    feeder_size: int | None = None
    feeder_limit_kw: float | None = None

    def __post_init__(self) -> None:
        if self.spread is not None and not 0 <= self.spread <= MAX_SPREAD:
            raise InputError(f"--spread must be from 0 to {MAX_SPREAD:,.0f}, not {self.spread:g}")
        if self.fleet_limit_mw is not None and not 0 < self.fleet_limit_mw < inf:
            raise InputError(f"--fleet-limit must be above 0 MW, not {self.fleet_limit_mw:g}")
        if self.feeder_limit_kw is not None and not 0 < self.feeder_limit_kw < inf:
            raise InputError(f"--feeder-limit must be above 0 kW, not {self.feeder_limit_kw:g}")
        if self.feeder_size is not None and self.feeder_size < 1:
            raise InputError(f"--feeder-size must be 1 home or more, not {self.feeder_size}")
        if (self.feeder_size is None) != (self.feeder_limit_kw is None):
            raise InputError("--feeder-size and --feeder-limit go together: give both or neither")

    def check_market(self, is_market: bool) -> None:
        """Refuse a spread where there is no market."""
        if self.spread is not None and not is_market:
            raise InputError("--spread goes with --prices: a grid's own curve keeps homes apart")

    def feeders(self, homes: int, hours: FloatArray) -> Feeders | None:
        """Put homes on feeders in order, given the hour of the day at each slot's middle."""
        if self.feeder_size is None or self.feeder_limit_kw is None:
            return None
        of_home = np.arange(homes) // min(self.feeder_size, homes)
        if of_home[-1] >= MOST_FEEDERS:
            raise InputError(f"there can be {MOST_FEEDERS:,} feeders at most: raise --feeder-size")
        other_kw = np.outer(np.bincount(of_home), household_load_kw(hours % 24))
        return Feeders(of_home, np.full(other_kw.shape, self.feeder_limit_kw), other_kw)
