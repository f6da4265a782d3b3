"""What solar panels do to the price of heat."""

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Surplus:
    """What a home expects to export in each slot with its heaters off, and the price for that."""

    kw: FloatArray
    export_prices: FloatArray

    def less(self, taken_kw: FloatArray) -> "Surplus":
        """Return what other heaters leave of it, for as many slots as their load covers."""
        slots = len(taken_kw)
        return Surplus(np.maximum(self.kw[:slots] - taken_kw, 0.0), self.export_prices[:slots])

    def discounts(self, prices: FloatArray, kw_table: FloatArray) -> FloatArray:
        """Return how much less per hour each kW in a table by slot costs than at import prices."""
        slots = len(kw_table)
        spared_per_kwh = (prices - self.export_prices[:slots])[:, None]
        return spared_per_kwh * np.minimum(kw_table, self.kw[:slots, None])
