"""What a home needs to know of a room or a tank to plan it beside the others."""

from datetime import datetime
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from ...arrays import BoolArray, FloatArray, Schedule
from ...prices import PriceSignal
from ...problem import HeatingProblem
from ...protocol.plan import ZoneLoad
from ...slots import slot_start
from .price_book import PriceBook
from .solar import Surplus

# Homes that all re-planned freely against the same last prices would herd into the same slots.
# So between turns, leaving the declared schedule must save this share of the mean price.
LOYALTY = 0.1


class LoadPlan:
    """When a load runs, slot by slot. `revision` names the settings and wishes behind it."""

    first_slot: int
    on: BoolArray
    price_book: PriceBook
    follows_prices: bool
    made_at: float
    revision: int

    @cached_property
    def load_kw(self) -> FloatArray:
        """The power drawn in each slot."""
        raise NotImplementedError

    @cached_property
    def holding_kw(self) -> float:
        """The mean power that it needs when it needs most."""
        raise NotImplementedError

    @cached_property
    def prices(self) -> FloatArray:
        """Billed prices per kWh, with NaN where none is published."""
        return self.price_book.billed(self.first_slot, len(self.on))

    @cached_property
    def end_slot(self) -> int:
        """The slot after the last one."""
        return self.first_slot + len(self.on)

    def covers(self, slot: int) -> bool:
        """Say whether a slot is planned."""
        return self.first_slot <= slot < self.end_slot

    def load_over(self, first_slot: int, slots: int) -> FloatArray:
        """Return its kW over other slots, with none where it does not reach."""
        planned = np.arange(self.first_slot, self.end_slot)
        return np.interp(first_slot + np.arange(slots), planned, self.load_kw, left=0.0, right=0.0)

    @cached_property
    def _edges(self) -> list[int]:
        changes = np.flatnonzero(np.diff(self.on, prepend=False, append=False))
        return [self.first_slot + change for change in changes.tolist()]

    def runs(self) -> list[tuple[datetime, datetime]]:
        """Return the start and end of each stretch of heating."""
        moments = [slot_start(edge) for edge in self._edges]
        return list(zip(moments[::2], moments[1::2], strict=True))

    def next_start(self, now: datetime) -> datetime | None:
        """Return when the next stretch of heating begins."""
        return next((start for start, _ in self.runs() if start > now), None)

    def next_switch(self, slot: int) -> int | None:
        """Return the first later slot in which the heater's state differs."""
        return next((edge for edge in self._edges if slot < edge < self.end_slot), None)


class LoadDraft(Protocol):
    """A load's problem, ready to be planned in whatever the rest of its home leaves."""

    @property
    def slots(self) -> int:
        """The length of the horizon."""

    @property
    def holding_kw(self) -> float:
        """The mean power that it needs when it needs most."""

    @property
    def room_problem(self) -> HeatingProblem | None:
        """A room's problem, whose minimums come before any other load."""

    def with_reserve(self, tightness: float) -> Self:
        """Return it with something in hand, where all loads need that share of a limit."""

    def plan(
        self,
        max_kw: FloatArray | None,
        surplus: Surplus | None,
        fallback: Schedule | None,
        *,
        is_quick: bool,
    ) -> LoadPlan:
        """Plan against the prices at hand."""

    def is_warm(self, plan: Any) -> bool:
        """Say whether its plan gives the household what it needs."""


class Member(Protocol):
    """A declared load: its plan, and how it takes its turns."""

    @property
    def plan(self) -> LoadPlan:
        """What it follows."""

    @property
    def power_kw(self) -> float:
        """Its rating."""

    def declared(self) -> ZoneLoad:
        """Return its schedule as the aggregator is told it."""

    def follow(self, load: ZoneLoad) -> None:
        """Take up the schedule that the aggregator's ledger holds."""

    def reprice(self, prices: PriceBook) -> None:
        """Show its plan at newer prices."""

    def begin_run(self) -> None:
        """Drop whatever was worked out for the last run's prices."""

    def respond(
        self, first_slot: int, current: ZoneLoad, signal: PriceSignal, max_kw: FloatArray | None
    ) -> ZoneLoad | None:
        """Return a schedule from a slot on that lowers the system's cost, or None to pass."""


class LoadJob(Protocol):
    """A load at one moment, with all that is needed to plan from there."""

    @property
    def slot(self) -> int:
        """The slot under way, which is the plan's first."""

    @property
    def power_kw(self) -> float:
        """Its rating."""

    @property
    def prices(self) -> PriceBook:
        """The prices at hand."""

    @property
    def previous(self) -> LoadPlan | None:
        """The plan that it has been following."""

    def with_prices(self, prices: PriceBook) -> Self:
        """Return it with other prices."""

    def run(self) -> LoadPlan:
        """Plan it by itself."""

    def draft(self, max_kw: FloatArray | None, *, is_declared: bool) -> LoadDraft:
        """Set up the problem, for a load that has some power to itself."""

    def member(self, plan: Any) -> Member:
        """Return it as declared to an aggregator, with a plan from its draft."""


def loyal_prices(signal: PriceSignal, promised_kw: FloatArray, power_kw: float) -> FloatArray:
    """Return the prices to plan by between turns, which favour what an aggregator counts on."""
    share = np.minimum(promised_kw / power_kw, 1.0)
    # The mean price of the load between none and full, of which the promise is counted already.
    costs = signal.load_costs(promised_kw, np.full((len(promised_kw), 1), power_kw))
    return np.asarray(
        costs[:, 0] / power_kw - LOYALTY * np.abs(signal.prices).mean() * (share - 0.5)
    )
