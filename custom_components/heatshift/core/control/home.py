"""A home: its zones and tanks, what they share, and the planning that they do together."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import inf, isfinite
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..planner import Planner
from ..protocol.messages import FromAggregator, FromHome, Prices, Receipt
from ..protocol.participant import Refusal
from ..protocol.usage import UsageReporter
from ..slots import MAX_HORIZON_SLOTS, slot_at
from .limit.capacity import Capacity, CapacityLimit
from .limit.home_state import HomeState
from .limit.joint_plans import plan_within
from .limit.sharing import PowerLimit
from .planning.draft import MakePlanner
from .planning.loads import LoadJob, LoadPlan
from .planning.outlook import MOST_HOME_KW, Outlook
from .planning.price_book import PriceBook
from .planning.solar import Surplus
from .planning.turns import Turns
from .planning.zone_plan import Plan
from .stored import dump, parse
from .tank.controller import TankController
from .tank.plan import TankPlan
from .tank.settings import TankSettings
from .wishes.settings import ZoneSettings
from .zone import ZoneController

# Enough for a burst of turns while one job runs; the aggregator repeats whatever matters.
_MOST_WAITING_MESSAGES = 32
# A limit that follows an entity may never stand still. Steps keep to it between plans.
_WORTH_REPLANNING = 0.1
# Clouds outdate a plan for the sun sooner than the weather does any other.
_SOLAR_PLAN_SECONDS = 3600


@dataclass(frozen=True)
class Planned:
    """What a `HomeJob` came to."""

    plans: Mapping[str, LoadPlan]
    messages: list[FromHome] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class HomeJob:
    """Plans to make and turns to take. Run a home's jobs one at a time, on any thread.

    `together` has the loads that share an aggregator, a limit or solar panels, of which `due` need
    a new plan. `room_kw` is what the limit leaves for them, from the present slot.
    """

    now: float
    alone: Mapping[str, LoadJob]
    together: Mapping[str, LoadJob]
    turns: Turns | None
    prices: PriceBook
    heard: tuple[FromAggregator, ...]
    replan: bool
    reconnected: bool
    due: Collection[str] = ()
    room_kw: FloatArray | None = None
    reports: tuple[FromHome, ...] = ()
    surplus: Surplus | None = None

    def run(self) -> Planned:
        """Do the work."""
        plans = {key: job.run() for key, job in self.alone.items()}
        if self.turns is None:
            return Planned(plans | plan_within(self.together, self.due, self.room_kw, self.surplus))
        messages = self.turns.work(
            self.now,
            self.together,
            self.heard,
            replan=self.replan,
            reconnected=self.reconnected,
            room_kw=self.room_kw,
        )
        return Planned(plans | self.turns.plans(self.prices), [*messages, *self.reports])


class HomeController:
    """After steps and messages: `while job := home.job(now): send(home.adopt(job.run()))`."""

    def __init__(
        self,
        outlook: Outlook | None = None,
        *,
        has_aggregator: bool = False,
        planner: MakePlanner = Planner,
        shares_usage: bool = False,
        stored: Mapping[str, Any] | None = None,
        tries_heaters: bool = True,
    ) -> None:
        self.outlook = outlook or Outlook()
        self.zones: dict[str, ZoneController] = {}
        self.tanks: dict[str, TankController] = {}
        self._planner = planner
        self._limit = PowerLimit(parse(HomeState, stored or {}, "stored home state"))
        self._limit.trials.are_allowed = tries_heaters
        self._planned_for: tuple[float, bool, PriceBook] = inf, False, self.outlook.export_prices
        self._turns = Turns() if has_aggregator else None
        self._usage = UsageReporter() if has_aggregator and shares_usage else None
        self._reported_slot = 0
        self._heard: deque[FromAggregator] = deque(maxlen=_MOST_WAITING_MESSAGES)
        self._has_reconnected = False
        self._final_run, self._final_issued = -1, 0.0

    def add_zone(
        self, key: str, settings: ZoneSettings, stored: Mapping[str, Any] | None = None
    ) -> ZoneController:
        """Add a zone, from its `dump` if it has run before."""
        if key in self.tanks:
            raise InputError(f"{key!r} already names a tank")
        self.zones[key] = ZoneController(settings, self.outlook, stored, self._planner, self._limit)
        return self.zones[key]

    def add_tank(
        self, key: str, settings: TankSettings, stored: Mapping[str, Any] | None = None
    ) -> TankController:
        """Add a hot-water tank, from its `dump` if it has run before."""
        if key in self.zones:
            raise InputError(f"{key!r} already names a zone")
        self.tanks[key] = TankController(settings, self.outlook, self._limit, stored)
        return self.tanks[key]

    @property
    def _loads(self) -> dict[str, ZoneController | TankController]:
        return {**self.zones, **self.tanks}

    def dump(self) -> dict[str, Any]:
        """Return, as JSON data, what `stored` takes. Loads and the outlook have their own."""
        return dump(self._limit.state)

    @property
    def limit_kw(self) -> float | None:
        """The most that the whole home may draw, if there is a limit."""
        return self._limit.limit_kw if isfinite(self._limit.limit_kw) else None

    def set_limit(self, kw: float | None) -> None:
        """Keep the whole home under a power from each zone's next step, or lift the limit."""
        if kw is not None and not kw >= 0:
            raise InputError(f"a home's power limit must be 0 kW or more, not {kw}")
        self._limit.limit_kw = inf if kw is None else float(kw)
        self._review_plans(0.0)

    def set_capacity_limit(self, limit: CapacityLimit | None) -> None:
        """Keep the home's mean load in each period under a limit too, or lift that."""
        if limit != (self._limit.capacity and self._limit.capacity.limit):
            self._limit.capacity = Capacity(limit, self._limit.state) if limit else None
            self._review_plans(0.0)

    @property
    def capacity_kw(self) -> float | None:
        """The capacity limit in force, if there is one."""
        return self._limit.capacity.kw if self._limit.capacity else None

    @property
    def month_peak_kw(self) -> float | None:
        """This month's highest mean over a period of the capacity limit, if there is one."""
        return self._limit.state.month_peak_kw if self._limit.capacity else None

    def forget_meter(self) -> None:
        """Drop the usual load that a meter has taught, once the home no longer has one."""
        self._limit.other.forget()
        self._replan()

    def _replan(self) -> None:
        for load in self._loads.values():
            load.replan()

    def _review_plans(self, now: float) -> None:
        """Plan again if what the zones share has changed."""
        limit, export_prices = self._limit, self.outlook.export_prices
        planned_kw, gave_way, planned_prices = self._planned_for
        gives_way = limit.other.gives_way(now) if now else gave_way
        least_kw, most_kw = (
            planned_kw * (1 - _WORTH_REPLANNING),
            planned_kw * (1 + _WORTH_REPLANNING),
        )
        is_same = least_kw <= limit.lowest_kw <= most_kw and gives_way == gave_way
        if not is_same or bool(export_prices.by_slot) != bool(planned_prices.by_slot):
            self._planned_for = limit.lowest_kw, gives_way, export_prices
            self._replan()

    def observe_load(self, now: datetime, kw: float | None) -> None:
        """Take the whole home's meter, heaters included: negative for export, None if unknown."""
        is_credible = kw is not None and abs(kw) <= MOST_HOME_KW
        self._limit.observe(now.timestamp(), kw if is_credible else None)

    def observe_solar(self, now: datetime, kw: float | None) -> None:
        """Take what the home's solar panels generate; None while that is unknown."""
        kw = max(float(kw), 0.0) if kw is not None and abs(kw) <= MOST_HOME_KW else None
        self._limit.other.observe_solar(now.timestamp(), kw)
        if kw is not None:
            self.outlook.solar = replace(self.outlook.solar, measured=(now.timestamp(), 1000 * kw))

    @property
    def skew_s(self) -> float | None:
        """How far the hub's clock is ahead of the aggregator's, once that is known."""
        return self._turns.participant.skew_s if self._turns else None

    @property
    def refusal(self) -> Refusal | None:
        """Why the aggregator will not hold the home's plan, if it will not."""
        return self._turns.participant.refusal if self._turns else None

    def reconnected(self) -> None:
        """Note that the connection to the broker has been made, for the first time or again."""
        self._has_reconnected = True

    def hear(self, now: datetime, message: FromAggregator) -> None:
        """Take a message from the aggregator; the next job answers it."""
        if self._usage:
            self._usage.hear(message)
        # A run's final prices are sent again in every slot, and only the first calls for a job.
        is_repeat = isinstance(message, Prices) and message.final and message.run == self._final_run
        if not is_repeat and not isinstance(message, Receipt):
            self._heard.append(message)
        # A turn's prices only steer, so they must not be taken for the bill.
        if isinstance(message, Prices):
            self._note_prices(now, message)

    def _note_prices(self, now: datetime, message: Prices) -> None:
        slot = slot_at(now)
        if abs(message.first_slot - slot) > MAX_HORIZON_SLOTS:
            return
        # Prices during a run lack the homes that have yet to declare, so they only fill a void.
        if message.final:
            aggregators_time = now.timestamp() - (self.skew_s or 0.0)
            if message.issued < self._final_issued <= aggregators_time:
                return
            self._final_run, self._final_issued = message.run, message.issued
        elif self.outlook.prices.end_slot > slot + 1:
            return
        self.outlook.set_signal(message.first_slot, message.signal())

    def job(self, now: datetime) -> HomeJob | None:
        """Return the planning that is due, if any."""
        seconds, other = now.timestamp(), self._limit.other
        if other.is_abandoned(seconds):
            self.forget_meter()
        self._review_plans(seconds)
        turns, alone, members, due = self._turns, {}, [], []
        has_solar = bool(self.outlook.export_prices.by_slot)
        is_sunny = has_solar and not turns and other.solar_kw(seconds) > 0
        loads = self._loads
        for key, load in loads.items():
            # A zone that only shows its plan must not promise it, or take up others' room with it.
            job = load.plan_job(now, on_new_prices=not (turns and load.is_real))
            if (
                load.is_real
                and load.can_plan
                and (turns or has_solar or self._limit.lowest_kw < inf)
            ):
                members.append(key)
                is_old = (
                    load.plan is not None and seconds - load.plan.made_at >= _SOLAR_PLAN_SECONDS
                )
                if job is not None or (is_sunny and is_old):
                    due.append(key)
            elif job is not None:
                alone[key] = job
        reports = self._reports(now)
        if not (alone or due or reports or self._has_news(now, members)):
            return None
        together = {key: job for key in members if (job := loads[key].situation(now))}
        heard, reconnected = tuple(self._heard), self._has_reconnected
        self._heard.clear()
        self._has_reconnected = False
        return HomeJob(
            now.timestamp(),
            alone,
            together,
            turns,
            self.outlook.prices,
            heard,
            bool(due),
            reconnected,
            due,
            self._room_kw(slot_at(now), members),
            reports,
            self._surplus(slot_at(now), members) if has_solar else None,
        )

    def _room_kw(self, slot: int, members: list[str]) -> FloatArray | None:
        """Return the limits less the usual other load, and less loads that have no plan."""
        limit = self._limit
        if limit.lowest_kw == inf:
            return None
        other_kw = limit.other.firm_kw(slot, MAX_HORIZON_SLOTS) + self._unplanned_kw(slot, members)
        room_kw = limit.limit_kw - other_kw
        if limit.capacity is None:
            return room_kw
        largest_kw = max((self._loads[key].largest_step_kw for key in members), default=0.0)
        return np.minimum(room_kw, limit.capacity.room_kw(slot, other_kw, largest_kw))

    def _unplanned_kw(self, slot: int, members: list[str]) -> FloatArray:
        kw = np.zeros(MAX_HORIZON_SLOTS)
        for key, load in self._loads.items():
            if key not in members and load.is_real:
                kw += np.resize(load.unplanned_kw(slot), len(kw))
        return kw

    def _surplus(self, slot: int, members: list[str]) -> Surplus:
        other, slots = self._limit.other, MAX_HORIZON_SLOTS
        solar_kw = self.outlook.solar_kw(slot, other.usual_solar.over(slot, slots, other.timezone))
        surplus_kw = solar_kw - other.usual_kw(slot, slots) - self._unplanned_kw(slot, members)
        export_prices = self.outlook.export_prices.expected(slot, slots).prices
        return Surplus(np.maximum(surplus_kw, 0.0), export_prices)

    def _reports(self, now: datetime) -> tuple[FromHome, ...]:
        if self._usage is None or self._turns is None:
            return ()
        slot = slot_at(now) - 1
        loads = self._loads
        uses = [loads[key].last_slot for key in self._turns.declared if key in loads]
        known = [use for use in uses if use is not None and use.slot == slot]
        # A slot with a load missing would pass for a reduction.
        if slot != self._reported_slot and uses and len(known) == len(uses):
            self._reported_slot = slot
            self._usage.note(slot, *np.sum([use[1:] for use in known], axis=0).tolist())
        return tuple(self._usage.poll(now.timestamp()))

    def _has_news(self, now: datetime, members: list[str]) -> bool:
        if self._turns is None:
            return False
        has_changed = members != self._turns.declared
        is_overdue = now.timestamp() >= self._turns.retry_at
        return bool(self._heard) or self._has_reconnected or is_overdue or has_changed

    @property
    def retry_at(self) -> float | None:
        """When, in seconds since the epoch, a job next falls due for the aggregator's sake."""
        due_at = self._turns.retry_at if self._turns else inf
        due_at = min(due_at, self._usage.due_at if self._usage else inf)
        return due_at if due_at < inf else None

    def adopt(self, planned: Planned) -> list[FromHome]:
        """Hand a job's plans to the loads, which should then step. Return the messages to send."""
        for key, plan in planned.plans.items():
            if isinstance(plan, Plan) and key in self.zones:
                self.zones[key].adopt_plan(plan)
            elif isinstance(plan, TankPlan) and key in self.tanks:
                self.tanks[key].adopt_plan(plan)
        return planned.messages
