"""The controller of one tank. It does no I/O and reads no clock."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from math import inf
from typing import Any

from ...arrays import FloatArray
from ...errors import InputError
from ...slots import SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_DAY
from ..account import Account, SlotUse
from ..decision import Write
from ..limit.shares import Rank
from ..limit.sharing import PowerLimit
from ..limit.solar_share import SolarShare
from ..notices import Notices
from ..plan_keeper import PlanKeeper
from ..planning.outlook import Outlook
from ..planning.replanning import LONGEST_KEPT_SECONDS
from ..stored import dump, parse
from ..wishes.household import in_the_future
from ..wishes.settings import DAY_SECONDS
from .books import TankBooks
from .decision import TankDecision, TankProblem, TankStatus
from .demand import demand_at
from .gauge import Gauge
from .plan import TankJob, TankPlan
from .relay import Relay
from .rules import Want, as_planned, as_wished, overruling
from .settings import (
    KWH_PER_LITRE_K,
    MAINS_C,
    TAP_C,
    TankMode,
    TankReadings,
    TankSettings,
    TankWishes,
)
from .state import Seen, TankState
from .store import THERMOSTAT_GAP_SHARE, Store
from .usage import REFILL_LAG_SECONDS

_STEP_SECONDS = 60
_FURTHEST_FILL_DAYS = 7
# A store this share of a slot's heat away from its plan has left it.
_DRIFT_SHARE = 0.3
# Longer than a meter or a sensor drops out for.
_BLIND_SECONDS = 600
_PATIENCE_SECONDS = {
    TankProblem.READING_LOST: 3600,
    TankProblem.LIMIT_TOO_LOW: 2 * 3600,
    TankProblem.NO_PRICES: 6 * 3600,
}


class TankController:
    """Call `step` on every change and by `TankDecision.next_step`. The home makes its plans."""

    is_real = True

    def __init__(
        self,
        settings: TankSettings,
        outlook: Outlook,
        limit: PowerLimit,
        stored: Mapping[str, Any] | None = None,
    ) -> None:
        state = parse(TankState, stored or {}, "stored tank state")
        state.account.timezone = settings.timezone
        self.settings = settings
        self.last_slot: SlotUse | None = None
        """The latest finished slot's energy, if it was planned and all of it is known."""
        self._state = state
        self._outlook = outlook
        self._limit = limit
        self._relay = Relay(limit, state.lag)
        self._books = TankBooks(state.account, state.balance, outlook, SolarShare(limit))
        self._keeper = PlanKeeper[TankPlan]()
        self._notices = Notices(_PATIENCE_SECONDS)
        self._seen: Seen | None = None
        self._want: Want | None = None
        self._followed: TankPlan | None = None
        self._left_on: TankStatus | None = TankStatus.NO_PLAN
        self._is_on = self._is_starved = False
        self._read_at = -inf
        self._outdated_at = -inf

    @property
    def wishes(self) -> TankWishes:
        """What the household has asked for."""
        return self._state.wishes

    @property
    def plan(self) -> TankPlan | None:
        """The plan being followed."""
        return self._keeper.plan

    @property
    def account(self) -> Account:
        """Its running energy and cost, and its estimated saving against being left on."""
        return self._state.account

    @property
    def is_learned(self) -> bool:
        """Whether its use is known well enough to plan."""
        return self._state.store.usage.is_learned

    @property
    def daily_kwh(self) -> float:
        """The usual use in a day, standing loss included."""
        return self._state.store.usage.daily_kwh(self.settings)

    def dump(self) -> dict[str, Any]:
        """Return, as JSON data, what `stored` takes after a restart."""
        return dump(self._state)

    def release(self, now: datetime) -> Write:
        """Return the write that leaves it to its own thermostat once steps stop."""
        self._state.store.is_counted = False
        return Write(turn_on=self.wishes.mode is not TankMode.OFF)

    def forget(self, now: datetime) -> None:
        """Clear what has been learned, and learn afresh. The account stays."""
        self._state.store = Store(cut_out_at=self._state.store.cut_out_at)
        self._state.gauge = Gauge()
        self._left_on = TankStatus.LEARNING
        self.replan()

    def heat_now(self, now: datetime) -> None:
        """Heat until it cuts out, whatever the price."""
        self._wish(heats_now=True)

    def fill_by(self, now: datetime, when: datetime) -> None:
        """Have it full at a time, as for a bath or for guests."""
        full_by = in_the_future(now, when)
        if full_by - now.timestamp() > _FURTHEST_FILL_DAYS * DAY_SECONDS:
            raise InputError(f"a fill can be asked for at most {_FURTHEST_FILL_DAYS} days ahead")
        self._wish(full_by=full_by)

    def go_away(self, now: datetime, until: datetime) -> None:
        """Expect no use until a time, and be full again by then."""
        self._wish(away_until=in_the_future(now, until), heats_now=False)

    def end_trip(self, now: datetime) -> None:
        """End a trip early. Water that has stood is heated through before anybody washes."""
        if self.wishes.away_until:
            self._wish(away_until=None, heats_now=self.wishes.mode is not TankMode.OFF)

    def resume(self, now: datetime) -> None:
        """End any fill that was asked for, or else a trip."""
        if self.wishes.heats_now or self.wishes.full_by:
            self._wish(heats_now=False, full_by=None)
        else:
            self.end_trip(now)

    def set_mode(self, now: datetime, mode: TankMode) -> None:
        """Plan it, leave it on, or turn it off."""
        self._wish(mode=TankMode(mode), heats_now=False)

    def _wish(self, **changes: Any) -> None:
        if changes.get("heats_now"):
            self._state.gauge.start_again()
        self._state.wishes = replace(self.wishes, **changes)
        self._keeper.notice(self.wishes)

    def step(self, now: datetime, readings: TankReadings) -> TankDecision:
        """Take the tank as it is now, and decide what to do."""
        seconds, settings, store = now.timestamp(), self.settings, self._state.store
        if self._seen is None:  # A restart is no reason to switch.
            self._is_on = bool(readings.heater and readings.heater.is_on)
            self._read_at = seconds
        seen = self._seen = self._state.see(seconds, readings, settings)
        self._read_at = self._read_at if seen.is_blind else seconds
        self._review_wishes(seconds, readings, seen)
        self.account.is_measured = seen.is_metered
        self._books.draw(seconds, seen.elapsed, seen.kw, self._relay.others_kw(seconds))
        if self._books.has_ended_slot(seconds):
            self._begin_slot(seconds)
        faults = self._state.watch.problems(seconds, settings, is_away=bool(self.wishes.away_until))
        self._left_on = self._reason_to_leave_on(seconds, bool(faults))
        if not self.can_plan and self.plan is not None:
            self.replan()
        want = self._want = self._decide(seconds, seen)
        left_share = max(1 - store.deficit_kwh(settings) / settings.usable_kwh, 0.0)
        self._is_on = self._relay.has_room(
            seconds, self._rank(want, seen, readings), settings.power_kw, seen.kw, left_share
        )
        write = self._relay.drive(seconds, readings.heater, on=self._is_on)
        self._followed = self._keeper.covering(seconds)

        if readings.heater is None or self._relay.retries.is_unresponsive(seconds):
            want = Want(want.on, TankStatus.NO_HEATER)
        elif want.on and not self._is_on:
            want = Want(False, TankStatus.POWER_LIMIT)
        faults |= self._faults(seconds, want, left_share)
        due = (seconds // _STEP_SECONDS + 1) * _STEP_SECONDS
        if not self._relay.retries.is_obeyed and self._relay.retries.due > seconds:
            due = min(due, self._relay.retries.due)
        is_known = store.full_at is not None and self._left_on is not TankStatus.NO_READING
        is_known = is_known and TankProblem.NOT_HEATING not in faults
        litres = left_share * settings.usable_kwh / KWH_PER_LITRE_K / (TAP_C - MAINS_C)
        return TankDecision(
            write=write,
            is_on=self._is_on,
            is_heating=seen.sign.is_heating,
            status=want.status,
            at=_moment(want.at),
            problems=self._notices.review(seconds, faults),
            next_step=datetime.fromtimestamp(due, UTC),
            temperature_c=seen.celsius,
            left_share=left_share if is_known else None,
            left_litres=litres if is_known else None,
            last_full=_moment(store.cut_out_at),
        )

    def _review_wishes(self, now: float, readings: TankReadings, seen: Seen) -> None:
        wishes = self.wishes
        if self._relay.was_turned_on(now, readings.heater):
            self._wish(heats_now=True)
        elif wishes.heats_now and seen.sign.is_full and self._state.store.full_at == now:
            self._wish(heats_now=False)
        if wishes.full_by and now >= wishes.full_by:
            self._wish(full_by=None)
        if wishes.away_until and now >= wishes.away_until:
            self._wish(away_until=None)

    def _begin_slot(self, now: float) -> None:
        """Close the books of the slot that has ended, and hold the plan against the store."""
        slot, settings, store = int(now // SLOT_SECONDS), self.settings, self._state.store
        middle = now - SLOT_SECONDS / 2 - REFILL_LAG_SECONDS
        use_kwh = store.usage.kw(middle, settings, self.wishes.away_until) * SLOT_HOURS
        deficit_kwh, plan = store.deficit_kwh(settings), self._keeper.covering(now)
        self.last_slot = self._books.close_slot(
            slot - 1, self._followed, use_kwh, deficit_kwh, settings
        )
        if plan is None:
            return
        drift_kwh = abs(deficit_kwh - plan.deficits_kwh[slot - plan.first_slot])
        is_old = now - plan.made_at >= LONGEST_KEPT_SECONDS
        if is_old or drift_kwh > _DRIFT_SHARE * plan.demand.slot_kwh:
            self._outdated_at = now
            self._keeper.ask_again()

    def _reason_to_leave_on(self, now: float, is_faulty: bool) -> TankStatus | None:
        reasons = {
            TankStatus.FAULTY: is_faulty,
            TankStatus.NO_READING: abs(now - self._read_at) >= _BLIND_SECONDS,
            TankStatus.LEARNING: not self.is_learned,
            TankStatus.NO_PRICES: now // SLOT_SECONDS >= self._outlook.prices.end_slot,
        }
        return next((status for status, holds in reasons.items() if holds), None)

    def _decide(self, now: float, seen: Seen) -> Want:
        if want := as_wished(self.wishes):
            is_faulty = want.status is TankStatus.ALWAYS_ON and self._left_on is TankStatus.FAULTY
            return Want(True, TankStatus.FAULTY) if is_faulty else want
        if self._left_on:
            return Want(True, self._left_on)
        state, plan = self._state, self._keeper.covering(now)
        if want := overruling(now, self.settings, self.wishes, state.store, self._want):
            return want
        is_awaited = plan is None or plan.made_at < self._outdated_at
        # Switching now might only be undone by the plan that is on its way.
        if self._keeper.is_worth_waiting(now, is_awaited):
            return self._want or Want(self._is_on, TankStatus.NO_PLAN)
        if plan is None:
            return Want(True, TankStatus.NO_PLAN)
        # An element that stays silent when it should heat costs nothing to leave on.
        is_silent = not seen.sign.is_heating and state.watch.doubts_full(self.settings)
        stays_on = self._is_on and (seen.sign.is_settling or is_silent)
        return as_planned(now, plan, self.wishes, stays_on=stays_on)

    def _rank(self, want: Want, seen: Seen, readings: TankReadings) -> Rank:
        if not want.on or readings.heater is None:
            return Rank.NONE
        gap_kwh = THERMOSTAT_GAP_SHARE * self.settings.capacity_kwh
        is_idle = (
            not seen.sign.is_heating and self._state.store.deficit_kwh(self.settings) < gap_kwh
        )
        return Rank.STANDBY if is_idle and want.status is not TankStatus.HEATING_NOW else Rank.HEAT

    def _faults(self, now: float, want: Want, left_share: float) -> set[TankProblem]:
        is_wanting = not left_share or (self._want and self._want.status is TankStatus.HYGIENE)
        is_refused = want.status is TankStatus.POWER_LIMIT
        self._is_starved = bool(is_wanting) and (self._is_starved or is_refused)
        never_fits = self.settings.power_kw > self._limit.limit_kw
        is_wanted = self.wishes.mode is not TankMode.OFF
        is_unpriced = self._left_on is TankStatus.NO_PRICES
        failing = {
            TankProblem.SWITCH_UNRESPONSIVE: self._relay.retries.is_unresponsive(now),
            TankProblem.READING_LOST: self._read_at != now
            and want.status is not TankStatus.NO_HEATER,
            TankProblem.LIMIT_TOO_LOW: is_wanted and (self._is_starved or never_fits),
            TankProblem.NO_PRICES: is_unpriced and self.wishes.mode is TankMode.PLANNED,
        }
        return {fault for fault, fails in failing.items() if fails}

    @property
    def can_plan(self) -> bool:
        """Whether it has learned use, prices and readings, and is free to follow a plan."""
        return self._left_on is None and self.wishes.mode is TankMode.PLANNED

    @property
    def largest_step_kw(self) -> float:
        """Its element's rating."""
        return self.settings.power_kw

    def unplanned_kw(self, slot: int) -> FloatArray:
        """Return a day's load with no plan, when it puts heat back as it is used."""
        start, usage = slot * SLOT_SECONDS - REFILL_LAG_SECONDS, self._state.store.usage
        kw = usage.kw_by_slot(start, SLOTS_PER_DAY, self.settings, self.wishes.away_until)
        return kw * (self.wishes.mode is not TankMode.OFF)

    def replan(self) -> None:
        """Drop the plan, so that a new one falls due at once."""
        self._keeper.drop()

    def plan_job(self, now: datetime, *, on_new_prices: bool = True) -> TankJob | None:
        """Return a job if a new plan is due. It is handed out once, or each slot if it fails."""
        is_due = self.can_plan and self._keeper.falls_due(
            now.timestamp(),
            self._state.store,
            self._outlook.prices,
            on_new_prices,
            lambda plan: plan.made_at < self._outdated_at,
        )
        return self.situation(now) if is_due else None

    def situation(self, now: datetime) -> TankJob | None:
        """Return the tank as of the last step, for planning; None if it cannot be planned."""
        if not self.can_plan or self._seen is None:
            return None
        seconds = now.timestamp()
        return TankJob(
            now=seconds,
            revision=self._keeper.revision,
            power_kw=self.settings.power_kw,
            demand=demand_at(seconds, self._state, self._seen, self.settings, is_on=self._is_on),
            prices=self._outlook.prices,
            previous=self.plan,
            may_start=self._is_on or seconds % SLOT_SECONDS < SLOT_SECONDS / 2,
        )

    def adopt_plan(self, plan: TankPlan) -> None:
        """Follow a plan from the next step, unless what it was made for has changed meanwhile."""
        self._keeper.adopt(plan)


def _moment(seconds: float | None) -> datetime | None:
    return datetime.fromtimestamp(seconds, UTC) if seconds else None
