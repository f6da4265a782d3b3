"""One zone's planning under a named strategy."""

from enum import StrEnum
from functools import cached_property

import numpy as np

from .arrays import FloatArray, Schedule
from .baseline import baseline
from .comfort import ROUNDING_K
from .errors import InputError
from .optimal.promises import Promises, against_baseline, bounds_only
from .optimal.search import Search
from .optimal.solver import solve
from .paper_step import household_step
from .prices import PriceSignal
from .problem import HeatingProblem
from .stopping import Stopping

# A signal comes from outside, and past this its sums could overflow.
_ABSURD_COST = 1e100


class Strategy(StrEnum):
    """How a home plans. `docs/method.md` describes each."""

    BASELINE = "baseline"
    UNCOORDINATED = "uncoordinated"
    SHIFT_ONLY = "shift-only"
    FLAT_COMFORT = "flat-comfort"
    PAPER = "paper"
    OPTIMAL = "optimal"

    @property
    def takes_turns(self) -> bool:
        """Whether a home answers prices that other homes move."""
        return self not in (Strategy.BASELINE, Strategy.UNCOORDINATED)

    @property
    def is_on_off(self) -> bool:
        """Whether this is one of the paper's ways of taking turns, which know no levels."""
        return self.takes_turns and self is not Strategy.OPTIMAL

    @property
    def stopping(self) -> Stopping:
        """The paper's method runs to equilibrium; `optimal` would only chase crumbs."""
        return Stopping() if self is Strategy.OPTIMAL else Stopping(tolerance=0.0)


class Planner:
    """Plans one zone over one horizon. Whatever it returns keeps the strategy's promises."""

    _solve = staticmethod(solve)

    def __init__(self, problem: HeatingProblem, strategy: Strategy = Strategy.OPTIMAL) -> None:
        self.problem = problem
        self.strategy = Strategy(strategy)
        if problem.levels is not None and self.strategy.is_on_off:
            raise InputError(f"the {self.strategy} strategy plans only on/off heaters; use optimal")

    @cached_property
    def baseline(self) -> Schedule:
        """What a plain thermostat would do."""
        return baseline(self.problem)

    @cached_property
    def opening(self) -> Schedule:
        """The schedule to declare before any turn.

        It is the baseline, unless that breaks a bound and `optimal` can break it less. Turns only
        ever lower cost, so comfort has to be put right here.
        """
        if self.strategy is not Strategy.OPTIMAL or not self._has_avoidable_violation():
            return self.baseline
        promises = against_baseline(self.problem, self.baseline)
        return Search(self.problem, promises, self._solve).least_violation(self.baseline)

    def admits(self, schedule: Schedule) -> bool:
        """Say whether a schedule keeps every promise."""
        return self._promises.kept_by(self.problem, schedule)

    def respond(self, current: Schedule, signal: PriceSignal) -> Schedule | None:
        """Take one turn: return a schedule that lowers system cost, or None to pass.

        `current` is the schedule that the signal's prices already count.
        """
        self._check(signal.prices)
        problem = self.problem
        if self.strategy is Strategy.OPTIMAL:
            # A limit may have taken away a level that `current` still uses.
            counted_kw = np.nan_to_num(problem.load_kw(current), posinf=0.0)
            costs = signal.load_costs(counted_kw, problem.heater.kw)
            is_sane = (np.abs(costs) < _ABSURD_COST) | np.isinf(problem.heater.kw)
            return self._search.improve(current, costs) if is_sane.all() else None
        if self.strategy.takes_turns:
            signal = signal.without_walls(np.where(current, -problem.power_kw, problem.power_kw))
            return household_step(problem, current, signal, self._compensation_weight())
        return None

    def cheapest(self, prices: FloatArray) -> Schedule:
        """Return the strategy's best schedule at prices that the home cannot move."""
        prices = np.array(prices, float)
        self._check(prices)
        if self.strategy in (Strategy.OPTIMAL, Strategy.UNCOORDINATED):
            costs = PriceSignal(prices).load_costs(np.zeros_like(prices), self.problem.heater.kw)
            return self._search.cheapest(self.opening, costs)
        schedule = self.opening
        while (cheaper := self.respond(schedule, PriceSignal(prices))) is not None:
            schedule = cheaper
        return schedule

    def cheapest_by_level(self, costs: FloatArray, *, is_quick: bool = False) -> Schedule:
        """Return `optimal`'s best schedule for any costs by slot and level.

        A quick search is as coarse as a turn's.
        """
        if not is_quick:
            return self._search.cheapest(self.opening, costs)
        better = self._search.improve(self.opening, costs)
        return self.opening if better is None else better

    @cached_property
    def _promises(self) -> Promises:
        bounds = bounds_only(self.problem, self.opening)
        if self.strategy is not Strategy.OPTIMAL:
            return bounds
        promises = against_baseline(self.problem, self.baseline)
        return promises._replace(lower_c=bounds.lower_c, upper_c=bounds.upper_c)

    @cached_property
    def _search(self) -> Search:
        return Search(self.problem, self._promises, self._solve)

    def _compensation_weight(self) -> FloatArray | None:
        if self.strategy is Strategy.FLAT_COMFORT:
            return np.ones(self.problem.slots)
        return self.problem.comfort.weight if self.strategy is Strategy.PAPER else None

    def _has_avoidable_violation(self) -> bool:
        """A slot that is too cold after nothing but heating, or too hot after none, is lost."""
        air, comfort = self.problem.temperatures(self.baseline), self.problem.comfort
        heater = self.problem.heater
        flat_out = self.problem.heat(self.baseline) >= (heater.heat * np.isfinite(heater.kw)).max(1)
        too_cold = (air < comfort.lower_c - ROUNDING_K) & ~np.logical_and.accumulate(flat_out)
        too_hot = (air > comfort.upper_c + ROUNDING_K) & np.logical_or.accumulate(self.baseline)
        return bool((too_cold | too_hot).any())

    def _check(self, prices: FloatArray) -> None:
        if prices.shape != (self.problem.slots,) or not np.isfinite(prices).all():
            raise InputError(f"planning needs a price for each of {self.problem.slots} slots")
