"""The plan that a zone follows, and when it needs another."""

from ..learning.home_model import HomeModel
from ..slots import SLOT_SECONDS
from .planning.price_book import PriceBook
from .planning.replanning import is_out_of_date
from .planning.zone_plan import Plan
from .wishes.timetable import Wishes

# A hub makes a plan in seconds. If none has come in this time, the room cannot wait for it.
PLAN_WAIT_SECONDS = 120


class PlanKeeper:
    """`revision` rises whenever what a plan would be made for changes."""

    def __init__(self) -> None:
        self.plan: Plan | None = None
        self.revision = 0
        self._wishes: Wishes | None = None
        self._asked: tuple[int, PriceBook | None, HomeModel | None] = -1, None, None
        self._reviewed_slot = 0
        self._waiting_since: float | None = None

    def drop(self) -> None:
        """Drop the plan, and any that is being made."""
        self.revision += 1
        self.plan = None

    def notice(self, wishes: Wishes) -> None:
        """Drop the plan if the household's wishes have changed."""
        if wishes is not self._wishes:
            if wishes != self._wishes:
                self.drop()
            self._wishes = wishes

    def adopt(self, plan: Plan) -> None:
        """Follow a plan, unless what it was made for has changed meanwhile."""
        if plan.revision == self.revision:
            self.plan = plan

    def covering(self, now: float) -> Plan | None:
        """Return the plan if it reaches the present."""
        return self.plan if self.plan and self.plan.covers(int(now // SLOT_SECONDS)) else None

    def is_worth_waiting(self, now: float, is_expected: bool) -> bool:
        """Say whether a plan that is expected has yet to be given up on."""
        self._waiting_since = (self._waiting_since or now) if is_expected else None
        return (
            self._waiting_since is not None and 0 <= now - self._waiting_since < PLAN_WAIT_SECONDS
        )

    def falls_due(
        self, now: float, air_c: float, model: HomeModel, prices: PriceBook, on_new_prices: bool
    ) -> bool:
        """Say whether a new plan is due. It says so once, or each slot if none comes of it."""
        reviewed_slot, self._reviewed_slot = self._reviewed_slot, int(now // SLOT_SECONDS)
        plan, (asked_revision, asked_prices, asked_model) = self.plan, self._asked
        wants_prices = on_new_prices or (plan is not None and not plan.follows_prices)
        is_due = asked_revision != self.revision or asked_model is not model
        is_due = is_due or (wants_prices and asked_prices is not prices)
        # Plans switch only between slots, so drift is judged once in each.
        if not is_due and reviewed_slot != self._reviewed_slot:
            is_due = plan is None or is_out_of_date(plan, now, air_c, prices, model)
        if is_due:
            self._asked = self.revision, prices, model
        return is_due
