"""A zone's plan, and the figures that a household sees of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import BoolArray, FloatArray, Schedule
from ...comfort import Comfort
from ...learning.signals import lagged
from ...problem import HeatingProblem
from ...slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY
from .loads import LoadPlan
from .price_book import PriceBook, billed_prices
from .solar import Surplus

# A plan is only as fine as the sensor; nearer than this to a bound counts as within it.
WARM_WITHIN_K = 0.05
# Nobody feels less than this under a bound.
FELT_K = 0.5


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
class Plan(LoadPlan):
    """Heating slot by slot, with the temperature expected at each slot's end.

    `problem` has a margin inside the household's bounds, which are in `comfort`. `follows_prices`
    is False for a plain thermostat's plan.
    Behind a heater that lags, `problem` is in the temperatures that the room is heading for.
    """

    first_slot: int
    on: BoolArray
    air_c: FloatArray
    problem: HeatingProblem
    comfort: Comfort
    thermostat: Schedule
    price_book: PriceBook
    follows_prices: bool
    made_at: float
    revision: int
    level: Schedule | None = None
    """Each slot's level, if the heater has more than off and on."""
    start_c: float | None = None
    """The room's temperature at the start, if that is not the problem's."""
    lag_slots: float = 0.0
    is_tracked: bool = False
    """Whether a heat pump holds the room to its temperatures, at whatever load that takes."""
    is_steady: bool = False
    """Whether it is a plain thermostat's, because no other would save enough to be sure of."""
    needs_backup: BoolArray | None = None
    """The slots in which the heaters that lead cannot keep the coming bounds by themselves."""
    surplus: Surplus | None = None
    """The solar surplus that other zones leave for this one."""

    @property
    def schedule(self) -> Schedule:
        """The schedule as the planner has it."""
        return self.on if self.level is None else self.level

    @property
    def initial_c(self) -> float:
        """The room's temperature at the start."""
        return self.problem.initial_c if self.start_c is None else self.start_c

    @cached_property
    def load_kw(self) -> FloatArray:
        """The power drawn in each slot."""
        return self.problem.load_kw(self.schedule)

    @cached_property
    def figures(self) -> Figures:
        """The plan's first day, beside a plain thermostat's."""
        slots, book = min(len(self.schedule), SLOTS_PER_DAY), self.price_book
        hours = slots * SLOT_HOURS
        kw = np.column_stack((self.load_kw, self.problem.load_kw(self.thermostat)))[:slots]
        energies = (kw.sum(axis=0) * SLOT_HOURS).tolist()
        if book.end_slot <= self.first_slot:
            return Figures(hours, energies[0], energies[1])
        prices = billed_prices(book.expected(self.first_slot, slots))
        costs = prices[:, None] * kw
        if self.surplus is not None:
            costs = costs - self.surplus.discounts(prices, kw)
        cost, thermostat_cost = (costs.sum(axis=0) * SLOT_HOURS).tolist()
        borrowed = self._stored_kwh(self.thermostat, slots) - self._stored_kwh(self.schedule, slots)
        owed = max(borrowed, 0.0) * max(float(prices.mean()), 0.0)
        return Figures(
            hours, energies[0], energies[1], cost, thermostat_cost, thermostat_cost - cost - owed
        )

    def _stored_kwh(self, schedule: Schedule, slots: int) -> float:
        """The heat in the air and the mass after some slots, as electricity at the first level."""
        problem, dynamics = self.problem, self.problem.dynamics
        air_c, mass_c = problem.trajectory(schedule)
        stored_k = air_c[slots - 1] + dynamics.mass_ratio * mass_c[slots - 1]
        full_k = dynamics.gamma * problem.heater.heat[slots - 1, 1]
        # A limit may have taken the level away in some slots.
        return float(stored_k / full_k * problem.heater.kw[:, 1].min()) * SLOT_HOURS

    def moved_to(self, on: Schedule) -> "Plan":
        """Return the plan with the schedule that a turn has led to, in levels if it has them."""
        return replace(
            self,
            on=np.asarray(on > 0),
            air_c=lagged(self.problem.temperatures(on), self.lag_slots, self.initial_c),
            follows_prices=True,
            is_steady=False,
            level=None if self.problem.levels is None else on,
        )

    def over(self, first_slot: int, slots: int) -> Schedule:
        """Return the schedule over other slots, off where the plan does not reach."""
        index = np.arange(slots) + first_slot - self.first_slot
        inside = (index >= 0) & (index < len(self.on))
        return self.problem.as_schedule(inside * self.schedule[np.where(inside, index, 0)])

    @cached_property
    def shortfall_k(self) -> FloatArray:
        """How far under the household's lower bound each slot is expected to end."""
        return np.maximum(self.comfort.lower_c - self.air_c, 0.0)

    @cached_property
    def holding_kw(self) -> float:
        """The power that would hold the highest lower bound through the coldest hours."""
        problem, held_c = self.problem, float(self.comfort.lower_c.max())
        upsilon = float(np.percentile(problem.upsilon, 15))
        unheated_c, _ = problem.dynamics.step(held_c, held_c, 0.0, upsilon)
        kw_per_heat = np.min(problem.heater.kw[:, 1] / problem.heater.heat[:, 1])
        return float(max(held_c - unheated_c, 0.0) / problem.dynamics.gamma * kw_per_heat)

    def falls_short_at(self, slot: int) -> int | None:
        """Return the start of the first slot in the next half day that will be felt as cold."""
        index = slot - self.first_slot
        is_cold = self.shortfall_k[index : index + SLOTS_PER_DAY // 2] > FELT_K
        return slot + 1 + int(is_cold.argmax()) if is_cold.any() else None

    def expected_c(self, now: float) -> float:
        """Return the temperature planned for a moment within the plan."""
        index, part = divmod(now / SLOT_SECONDS - self.first_slot, 1)
        before = self.air_c[int(index) - 1] if index else self.initial_c
        return float(before + part * (self.air_c[int(index)] - before))

    def warm_by(self, slot: int) -> int | None:
        """Return the first slot that starts at least as warm as the present lower bound."""
        index = slot - self.first_slot
        is_warm = self.air_c[index:] >= self.comfort.lower_c[index] - WARM_WITHIN_K
        return slot + 1 + int(is_warm.argmax()) if is_warm.any() else None
