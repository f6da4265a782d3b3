"""A home: its zones, what they share, and the planning that they do together."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from ..planner import Planner
from ..protocol.messages import FromAggregator, FromHome, Prices, Quote
from ..slots import MAX_HORIZON_SLOTS, slot_at
from .planning.jobs import MakePlanner, PlanJob
from .planning.outlook import Outlook, PriceBook
from .planning.turns import Turns
from .planning.zone_plan import Plan
from .wishes.settings import ZoneSettings
from .zone import ZoneController

_MOST_WAITING_MESSAGES = 32


@dataclass(frozen=True)
class Planned:
    """What a `HomeJob` came to."""

    plans: Mapping[str, Plan]
    messages: list[FromHome] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class HomeJob:
    """Plans to make and turns to take. Run a home's jobs one at a time, on any thread."""

    now: float
    alone: Mapping[str, PlanJob]
    together: Mapping[str, PlanJob]
    turns: Turns | None
    prices: PriceBook
    heard: tuple[FromAggregator, ...]
    replan: bool
    reconnected: bool

    def run(self) -> Planned:
        plans = {key: job.run() for key, job in self.alone.items()}
        if self.turns is None:
            return Planned(plans)
        messages = self.turns.work(
            self.now, self.together, self.heard, replan=self.replan, reconnected=self.reconnected
        )
        return Planned(plans | self.turns.plans(self.prices), messages)


class HomeController:
    """After steps and messages: `while job := home.job(now): send(home.adopt(job.run()))`."""

    def __init__(
        self,
        outlook: Outlook | None = None,
        *,
        has_aggregator: bool = False,
        planner: MakePlanner = Planner,
    ) -> None:
        self.outlook = outlook or Outlook()
        self.zones: dict[str, ZoneController] = {}
        self._planner = planner
        self._turns = Turns() if has_aggregator else None
        self._heard: deque[FromAggregator] = deque(maxlen=_MOST_WAITING_MESSAGES)
        self._has_reconnected = False
        self._final_run, self._final_issued = -1, 0.0

    def add_zone(
        self, key: str, settings: ZoneSettings, stored: Mapping[str, Any] | None = None
    ) -> ZoneController:
        self.zones[key] = ZoneController(settings, self.outlook, stored, self._planner)
        return self.zones[key]

    def reconnected(self) -> None:
        """Note that the connection to the broker has been made, for the first time or again."""
        self._has_reconnected = True

    def hear(self, now: datetime, message: FromAggregator) -> None:
        """Take a message from the aggregator; the next job answers it."""
        # A run's final prices are sent again in every slot, and only the first calls for a job.
        if not (isinstance(message, Prices) and message.final and message.run == self._final_run):
            self._heard.append(message)
        if isinstance(message, Quote):
            self._note_prices(now, message)

    def _note_prices(self, now: datetime, message: Quote) -> None:
        slot = slot_at(now)
        if abs(message.first_slot - slot) > MAX_HORIZON_SLOTS:
            return
        # Prices during a run lack the homes that have yet to declare, so they only fill a void.
        if isinstance(message, Prices) and message.final:
            if message.issued < self._final_issued <= now.timestamp():
                return
            self._final_run, self._final_issued = message.run, message.issued
        elif self.outlook.prices.end_slot > slot + 1:
            return
        self.outlook.set_signal(message.first_slot, message.signal())

    def job(self, now: datetime) -> HomeJob | None:
        """Return the planning that is due, if any."""
        turns, alone, members, replan = self._turns, {}, [], False
        for key, zone in self.zones.items():
            # A zone that only shows its plan must not promise it to the aggregator.
            takes_part = turns is not None and not zone.settings.plan_only
            job = zone.plan_job(now, on_new_prices=not takes_part)
            if takes_part and zone.can_plan:
                members.append(key)
                replan |= job is not None
            elif job is not None:
                alone[key] = job
        if not (alone or replan or self._has_news(now, members)):
            return None
        together = {key: job for key in members if (job := self.zones[key].situation(now))}
        heard, reconnected = tuple(self._heard), self._has_reconnected
        self._heard.clear()
        self._has_reconnected = False
        prices = self.outlook.prices
        return HomeJob(now.timestamp(), alone, together, turns, prices, heard, replan, reconnected)

    def _has_news(self, now: datetime, members: list[str]) -> bool:
        if self._turns is None:
            return False
        is_overdue = (retry_at := self.retry_at) is not None and now.timestamp() >= retry_at
        has_changed = members != self._turns.declared
        return bool(self._heard) or self._has_reconnected or is_overdue or has_changed

    @property
    def retry_at(self) -> float | None:
        """When, in seconds since the epoch, a job next falls due for the aggregator's sake."""
        if self._turns is None:
            return None
        participant = self._turns.participant
        return None if participant.plan is None or participant.in_step else participant.retry_at

    def adopt(self, planned: Planned) -> list[FromHome]:
        """Hand a job's plans to the zones, which should then step. Return the messages to send."""
        for key, plan in planned.plans.items():
            if key in self.zones:
                self.zones[key].adopt_plan(plan)
        return planned.messages
