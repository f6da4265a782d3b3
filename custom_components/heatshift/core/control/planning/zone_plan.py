"""A zone's plan, and the figures that a household sees of it."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from ...arrays import FloatArray, Schedule
from ...comfort import Comfort
from ...problem import HeatingProblem
from ...slots import SLOT_HOURS, SLOT_SECONDS, slot_start
from .outlook import DAY_SLOTS, PriceBook

# A plan is only as fine as the sensor; nearer than this to a bound counts as within it.
WARM_WITHIN_K = 0.05


@dataclass(frozen=True)
class Figures:
    """A plan over its next `hours`, beside a plain thermostat from the same start.

    `saving` is an estimate from the model. It charges the plan, at the mean price, for any heat
    by which it leaves the building emptier than the thermostat would. Money is None without prices.
    """

    hours: float
    energy_kwh: float
    thermostat_energy_kwh: float
    cost: float | None = None
    thermostat_cost: float | None = None
    saving: float | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    """Heating slot by slot, with the temperature expected at each slot's end.

    `problem` has a margin inside the household's bounds, which are in `comfort`. `follows_prices`
    is False for a plain thermostat's plan. `revision` names the settings and wishes behind it.
    """

    first_slot: int
    on: Schedule
    air_c: FloatArray
    problem: HeatingProblem
    comfort: Comfort
    thermostat: Schedule
    price_book: PriceBook
    follows_prices: bool
    made_at: float
    revision: int

    @cached_property
    def prices(self) -> FloatArray:
        """Prices per kWh, with NaN where none is published."""
        return self.price_book.billed(self.price_book.published(self.first_slot, len(self.on)))

    @cached_property
    def figures(self) -> Figures:
        slots, book = min(len(self.on), DAY_SLOTS), self.price_book
        hours, slot_kwh = slots * SLOT_HOURS, self.problem.power_kw * SLOT_HOURS
        ours, theirs = self.on[:slots] * slot_kwh, self.thermostat[:slots] * slot_kwh
        energies = float(ours.sum()), float(theirs.sum())
        if book.end_slot <= self.first_slot:
            return Figures(hours, *energies)
        prices = book.billed(book.expected(self.first_slot, slots).prices)
        cost, thermostat_cost = float(ours @ prices), float(theirs @ prices)
        borrowed = self._stored_heat(self.thermostat, slots) - self._stored_heat(self.on, slots)
        owed = max(borrowed, 0.0) * slot_kwh * max(float(prices.mean()), 0.0)
        return Figures(hours, *energies, cost, thermostat_cost, thermostat_cost - cost - owed)

    def _stored_heat(self, on: Schedule, slots: int) -> float:
        """The heat in the air and the mass after some slots, in slots of running the heater."""
        air_c, mass_c = self.problem.trajectory(on)
        dynamics = self.problem.dynamics
        return float(air_c[slots - 1] + dynamics.mass_ratio * mass_c[slots - 1]) / dynamics.gamma

    def moved_to(self, on: Schedule) -> "Plan":
        """Return the plan with the schedule that a turn has led to."""
        return replace(self, on=on, air_c=self.problem.temperatures(on), follows_prices=True)

    @cached_property
    def end_slot(self) -> int:
        return self.first_slot + len(self.on)

    def covers(self, slot: int) -> bool:
        return self.first_slot <= slot < self.end_slot

    def over(self, first_slot: int, slots: int) -> Schedule:
        """Return the schedule over other slots, off where the plan does not reach."""
        index = np.arange(slots) + first_slot - self.first_slot
        inside = (index >= 0) & (index < len(self.on))
        return inside & self.on[np.where(inside, index, 0)]

    def expected_c(self, now: float) -> float:
        index, part = divmod(now / SLOT_SECONDS - self.first_slot, 1)
        before = self.air_c[int(index) - 1] if index else self.problem.initial_c
        return float(before + part * (self.air_c[int(index)] - before))

    @cached_property
    def _edges(self) -> list[int]:
        changes = np.flatnonzero(np.diff(self.on, prepend=False, append=False))
        return [self.first_slot + change for change in changes.tolist()]

    def runs(self) -> list[tuple[datetime, datetime]]:
        """Return the start and end of each stretch of heating."""
        moments = [slot_start(edge) for edge in self._edges]
        return list(zip(moments[::2], moments[1::2], strict=True))

    def next_start(self, now: datetime) -> datetime | None:
        return next((start for start, _ in self.runs() if start > now), None)

    def next_switch(self, slot: int) -> int | None:
        """Return the first later slot in which the heater's state differs."""
        return next((edge for edge in self._edges if slot < edge < self.end_slot), None)

    def warm_by(self, slot: int) -> int | None:
        """Return the first slot that starts at least as warm as the present lower bound."""
        index = slot - self.first_slot
        is_warm = self.air_c[index:] >= self.comfort.lower_c[index] - WARM_WITHIN_K
        return slot + 1 + int(is_warm.argmax()) if is_warm.any() else None
