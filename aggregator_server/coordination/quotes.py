"""A run's cost as homes are told it: in a turn, and in the prices that all of them see."""

from typing import Any

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.cost import Cost, price_scale
from heatshift.cost_terms import FLEET, Slopes, past_wall_kw, price_at, slopes_of
from heatshift.prices import PriceSignal, Wall
from heatshift.protocol.messages import MAX_GROUP_KW, MAX_PRICE, ROUNDING_KW, QuotedWall

from .ledger import Entry
from .pricing import Pricing
from .run_record import Run

# Between turns a hub re-plans alone, and nobody judges it. Under a spread or a limit, the slope in
# the broadcast makes a usual heater's move cost this many `price_scale`s. That keeps it to the
# slots that it was given, and no hub takes a slope for its bill.
_LOYALTY = 1.0
# A hub that knows no walls searches more finely when prices have any steep part.
_HARMLESS_STEEP_PART = (MAX_PRICE, 1e-9)


class TurnQuotes:
    """The price fields of turns that are sent together, before the ledger changes again."""

    def __init__(
        self, pricing: Pricing, run: Run, first_slot: int, extra: FloatArray | None = None
    ) -> None:
        self._cost = cost = pricing.cost(run)
        self._first_slot = first_slot
        self._open = slice(first_slot - pricing.first_slot, None)
        self._firm_slots = max(pricing.firm_slots - self._open.start, 0)
        self._prices, self._slopes = price_at(cost.tables, self._open), slopes_of(cost.tables)
        if extra is not None:
            self._prices = self._prices + extra
        self._shared = _fields(run.id, first_slot, self._prices, self._slopes)

    def fields(self, entry: Entry, group: int, knows_walls: bool) -> dict[str, Any]:
        """Return the fields for one home. If it knows no walls, they go into its prices."""
        rows = self._cost.limited_rows(group)
        if not rows:
            return self._shared
        if knows_walls:
            return self._shared | {"walls": tuple([self._quoted(row, entry) for row in rows])}
        held_kw = entry.load_kw(self._first_slot, len(self._prices))
        spare_kw = entry.power_kw - held_kw
        # Exact for one heater. With several, it is the price of switching on all that are off.
        change_kw = np.where(spare_kw > ROUNDING_KW, spare_kw, -entry.power_kw)
        signal = PriceSignal(self._prices, *self._slopes, tuple(map(self._wall, rows)))
        folded = signal.without_walls(change_kw)
        slopes = folded.slope, *_HARMLESS_STEEP_PART
        return _fields(self._shared["run"], self._first_slot, folded.prices, slopes)

    def _wall(self, row: int) -> Wall:
        tables = self._cost.tables
        return Wall(past_wall_kw(tables, row, self._open), tables.wall_slope[row, self._open])

    def _quoted(self, row: int, entry: Entry) -> QuotedWall:
        past_kw, slope = self._wall(row)
        # Telling of more room than the home could use would only show its neighbours' load.
        past_kw = np.minimum(np.maximum(past_kw, -np.ceil(entry.power_kw)), MAX_GROUP_KW)
        return QuotedWall(
            past_kw=past_kw.tolist(),
            slope=min(slope[-1], MAX_PRICE),
            firm_slots=self._firm_slots,
            firm_slope=min(slope[0], MAX_PRICE),
        )


def broadcast_fields(pricing: Pricing, run: Run) -> dict[str, Any]:
    """Return the price fields for every home. Hubs bill by `prices`, so they hold no wall."""
    cost = pricing.cost(run)
    signal, (slope, steep_above, steep_slope) = cost.signal(), slopes_of(cost.tables)
    has_spread = cost.curve is None and slope > 0
    # With a peak limit, hubs need the true slope to take its penalty out.
    if (has_spread or cost.has_limit.any()) and not steep_slope:
        slope += _loyalty_slope(cost)
    prices = signal.prices if cost.curve else cost.billed_prices()
    fields = _fields(run.id, pricing.first_slot, prices, (slope, steep_above, steep_slope))
    if has_spread or signal.walls:
        fields["steering"] = _bounded(signal.marginal_prices())
    return fields


def _loyalty_slope(cost: Cost) -> float:
    rated_kw, heaters = cost.groups.rated_kw[FLEET], cost.groups.heaters[FLEET]
    per_kw = float(heaters / rated_kw) if rated_kw else 0.0
    return _LOYALTY * price_scale(cost.billed_prices()) * per_kw


def _fields(run: int, first_slot: int, prices: FloatArray, slopes: Slopes) -> dict[str, Any]:
    slope, steep_above, steep_slope = map(float, slopes)
    return {
        "run": run,
        "first_slot": first_slot,
        "prices": _bounded(prices),
        "slope": min(slope, MAX_PRICE),
        "steep_above": min(max(steep_above, -MAX_PRICE), MAX_PRICE),
        "steep_slope": min(steep_slope, MAX_PRICE),
    }


def _bounded(prices: FloatArray) -> list[float]:
    bounded: list[float] = np.minimum(np.maximum(prices, -MAX_PRICE), MAX_PRICE).tolist()
    return bounded
