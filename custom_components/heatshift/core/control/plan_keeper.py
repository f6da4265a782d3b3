"""The plan that a load follows, and when it needs another."""

from collections.abc import Callable
from typing import Generic, TypeVar

from ..slots import SLOT_SECONDS
from .planning.loads import LoadPlan
from .planning.price_book import PriceBook

_Plan = TypeVar("_Plan", bound=LoadPlan)

# A hub makes a plan in seconds. If none has come in this time, the room cannot wait for it.
PLAN_WAIT_SECONDS = 120


class PlanKeeper(Generic[_Plan]):
    """`revision` rises whenever what a plan would be made for changes."""

    def __init__(self) -> None:
        self.plan: _Plan | None = None
        self.revision = 0
        self._wishes: object = None
        self._asked: tuple[int, PriceBook | None, object] = -1, None, None
        self._reviewed_slot = 0
        self._waiting_since: float | None = None

    def drop(self) -> None:
        """Drop the plan, and any that is being made."""
        self.revision += 1
        self.plan = None

    def ask_again(self) -> None:
        """Make a new plan fall due, and keep this one until it comes."""
        self._asked = -1, None, None

    def notice(self, wishes: object) -> None:
        """Drop the plan if the household's wishes have changed."""
        if wishes is not self._wishes:
            if wishes != self._wishes:
                self.drop()
            self._wishes = wishes

    def adopt(self, plan: _Plan) -> None:
        """Follow a plan, unless what it was made for has changed meanwhile."""
        if plan.revision == self.revision:
            self.plan = plan

    def covering(self, now: float) -> _Plan | None:
        """Return the plan if it reaches the present."""
        return self.plan if self.plan and self.plan.covers(int(now // SLOT_SECONDS)) else None

    def is_worth_waiting(self, now: float, is_expected: bool) -> bool:
        """Say whether a plan that is expected has yet to be given up on."""
        self._waiting_since = (self._waiting_since or now) if is_expected else None
        return (
            self._waiting_since is not None and 0 <= now - self._waiting_since < PLAN_WAIT_SECONDS
        )

    def falls_due(
        self,
        now: float,
        model: object,
        prices: PriceBook,
        on_new_prices: bool,
        is_stale: Callable[[_Plan], bool],
    ) -> bool:
        """Say whether a new plan is due. It says so once, or each slot if none comes of it."""
        reviewed_slot, self._reviewed_slot = self._reviewed_slot, int(now // SLOT_SECONDS)
        plan, (asked_revision, asked_prices, asked_model) = self.plan, self._asked
        wants_prices = on_new_prices or (plan is not None and not plan.follows_prices)
        is_due = asked_revision != self.revision or asked_model is not model
        is_due = is_due or (wants_prices and asked_prices is not prices)
        # Plans switch only between slots, so drift is judged once in each.
        if not is_due and reviewed_slot != self._reviewed_slot:
            is_due = plan is None or is_stale(plan)
        if is_due:
            self._asked = self.revision, prices, model
        return is_due
