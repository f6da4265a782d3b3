"""The prices that a home has heard: those that steer its plans, and those that it pays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf, nan
from typing import TypeVar

import numpy as np

from ...arrays import FloatArray
from ...prices import PriceSignal, Wall, without_penalty
from ...slots import SLOTS_PER_DAY

_DAYS_BACK = (1, 2, 3)
# No market or tariff reaches this far past another's last price: only a wrong clock does.
_FURTHEST_SLOTS = 14 * SLOTS_PER_DAY
_T = TypeVar("_T")


@dataclass(frozen=True)
class PriceBook:
    """Steering prices per kWh by slot, and how a home's own demand moves them.

    `billed_by_slot` has the slots in which the home pays something else. `walls` has each limit's
    `past_kw` and `slope`, in the slots that it covers.
    """

    by_slot: dict[int, float] = field(default_factory=dict)
    slope: float = 0.0
    steep_above: float = 0.0
    steep_slope: float = 0.0
    billed_by_slot: dict[int, float] = field(default_factory=dict)
    walls: tuple[dict[int, tuple[float, float]], ...] = ()

    @cached_property
    def end_slot(self) -> int:
        """The slot after the last one with a price."""
        return max(self.by_slot, default=-1) + 1

    @cached_property
    def _billed(self) -> dict[int, float]:
        steering = np.array(list(self.by_slot.values()))
        signal = PriceSignal(steering, self.slope, self.steep_above, self.steep_slope)
        plain = dict(zip(self.by_slot, billed_prices(signal).tolist(), strict=True))
        return plain | self.billed_by_slot

    def billed(self, first_slot: int, slots: int) -> FloatArray:
        """Return what the home pays, with NaN where no price is published."""
        return _published(self._billed, first_slot, slots)

    def expected(self, first_slot: int, slots: int) -> PriceSignal:
        """Return prices, taking a missing one from the same time on an earlier day, or the mean."""
        ahead = range(first_slot, first_slot + slots)
        walls = tuple(
            Wall(*np.array([wall.get(slot, (-inf, 0.0)) for slot in ahead]).T.copy())
            for wall in self.walls
        )
        steering, billed = (_guessed(by, first_slot, slots) for by in (self.by_slot, self._billed))
        return PriceSignal(steering, self.slope, self.steep_above, self.steep_slope, walls, billed)

    def with_signal(self, first_slot: int, signal: PriceSignal, billed: FloatArray) -> "PriceBook":
        """Return the book with newer prices laid over it. NaN leaves a slot as it was.

        With no news it is the same book, so that no new plan falls due.
        """
        known = np.flatnonzero(np.isfinite(signal.prices))
        if not len(known):
            return self
        slots = (first_slot + known).tolist()
        steering = _by_slot(slots, signal.prices[known].tolist())
        paid = _by_slot(slots, billed[known].tolist())
        walls = tuple(_limited_slots(first_slot, wall) for wall in signal.walls)
        has_same_terms = (self.slope, self.steep_above, self.steep_slope, self.walls) == (
            *signal.slopes,
            walls,
        )
        is_known = steering.items() <= self.by_slot.items() and paid.items() <= self._billed.items()
        if has_same_terms and is_known:
            return self
        kept = range(slots[0] - _DAYS_BACK[-1] * SLOTS_PER_DAY, slots[-1] + _FURTHEST_SLOTS)
        by_slot, paid = _within(self.by_slot, kept) | steering, _within(self._billed, kept) | paid
        # The penalty is worked out afresh from these slopes, so with one, every bill is kept.
        differing = {
            slot: price
            for slot, price in paid.items()
            if signal.steep_slope or price != by_slot[slot]
        }
        return PriceBook(by_slot, *signal.slopes, differing, walls)


def billed_prices(signal: PriceSignal) -> FloatArray:
    """Return what a home pays. A signal that does not say has at most a peak limit's penalty."""
    return without_penalty(signal.prices, signal.slopes) if signal.billed is None else signal.billed


def _by_slot(slots: list[int], values: list[_T]) -> dict[int, _T]:
    return dict(zip(slots, values, strict=True))


def _within(by_slot: Mapping[int, float], slots: range) -> dict[int, float]:
    return {slot: price for slot, price in by_slot.items() if slot in slots}


def _limited_slots(first_slot: int, wall: Wall) -> dict[int, tuple[float, float]]:
    limited = np.flatnonzero(np.isfinite(wall.past_kw))
    terms = zip(wall.past_kw[limited].tolist(), wall.slope[limited].tolist(), strict=True)
    return _by_slot((first_slot + limited).tolist(), list(terms))


def _published(by_slot: Mapping[int, float], first_slot: int, slots: int) -> FloatArray:
    return np.array([by_slot.get(first_slot + ahead, nan) for ahead in range(slots)])


def _guessed(by_slot: Mapping[int, float], first_slot: int, slots: int) -> FloatArray:
    prices = _published(by_slot, first_slot, slots)
    for days in _DAYS_BACK:
        if np.isnan(prices).any():
            earlier = _published(by_slot, first_slot - days * SLOTS_PER_DAY, slots)
            prices = np.where(np.isnan(prices), earlier, prices)
    prices[np.isnan(prices)] = np.mean(list(by_slot.values()))
    return prices
