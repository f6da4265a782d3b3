"""Whether to heat now. The rules are in order of precedence, so safety comes before any plan."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ..slots import SLOT_SECONDS
from .decision import Status
from .devices.drivers import Setting
from .planning.zone_plan import WARM_WITHIN_K, Plan
from .wishes.settings import ZoneSettings
from .wishes.timetable import Cause, Period, Timetable

HYSTERESIS_K = 0.25
LIMIT_HYSTERESIS_K = 1.0
LONGEST_PREHEAT_HOURS = 12
# With no sensor, this much heat guards pipes when it is freezing or the room was already cold.
BLIND_DUTY = 0.25
BLIND_CYCLE_SECONDS = 3600
FREEZING_OUTSIDE_C = 3.0
NEAR_FROST_K = 3.0
# A thermostat runs flat out only when set clearly above the room's temperature.
LEAD_K = 1.0

_MANUAL = {Cause.BOOST: Status.BOOST, Cause.TARGET: Status.MANUAL}
_AT_A_BOUND = (Status.WARMING_UP, Status.CANNOT_REACH)


class HeatCall(NamedTuple):
    """What a rule wants of a switch (`on`) or of a thermostat (`setting`), and why."""

    on: bool
    setting: Setting
    status: Status
    at: float | None = None


@dataclass(slots=True)
class Situation:
    """All that the rules look at. `no_plan` says why, whenever there is no plan to follow."""

    now: float
    settings: ZoneSettings
    timetable: Timetable
    period: Period
    air_c: float | None
    last_air_c: float | None
    outdoor_c: float | None
    window_open: bool
    is_on: bool
    last: HeatCall | None
    plan: Plan | None
    no_plan: Status
    plan_is_coming: bool
    warming_k_per_hour: float

    @property
    def last_status(self) -> Status | None:
        return self.last and self.last.status

    def setting(self, setpoint_c: float) -> Setting:
        band = self.period.band
        return Setting(setpoint_c, band.lower_c, band.upper_c)

    def frost_setting(self) -> Setting:
        return Setting(self.settings.frost_c, self.settings.frost_c, self.period.band.upper_c)


def decide(moment: Situation) -> HeatCall:
    air_c = moment.air_c
    if air_c is None:
        return _without_sensor(moment)
    if demand := _at_the_limits(moment, air_c) or _paused(moment):
        return demand
    if status := _MANUAL.get(moment.period.cause):
        demand = _hold(moment, air_c, moment.period.target_c, status)
        return demand._replace(at=moment.timetable.next_change(moment.now))
    band = moment.period.band
    if moment.plan_is_coming and band.lower_c <= air_c <= band.upper_c:
        # Switching now would commit the heater to a minimum time that the plan may not want.
        as_it_is = Setting(moment.period.target_c, band.lower_c, band.upper_c, band.lower_c)
        return HeatCall(moment.is_on, as_it_is, moment.no_plan)
    if moment.plan is None:
        return _plain_thermostat(moment, air_c)
    return _at_the_bounds(moment, air_c, moment.plan) or _as_planned(moment, air_c, moment.plan)


def _without_sensor(moment: Situation) -> HeatCall:
    last_c, outdoor_c = moment.last_air_c, moment.outdoor_c
    was_cold = last_c is not None and last_c <= moment.settings.frost_c + NEAR_FROST_K
    frost_threatens = was_cold or (outdoor_c is not None and outdoor_c <= FREEZING_OUTSIDE_C)
    on = frost_threatens and moment.now % BLIND_CYCLE_SECONDS < BLIND_DUTY * BLIND_CYCLE_SECONDS
    # A thermostat has a sensor of its own, so it can carry on.
    carry_on = moment.setting(moment.period.target_c)
    return HeatCall(
        on, moment.frost_setting() if moment.window_open else carry_on, Status.NO_SENSOR
    )


def _at_the_limits(moment: Situation, air_c: float) -> HeatCall | None:
    settings, band, last = moment.settings, moment.period.band, moment.last_status
    if air_c >= settings.overheat_c - (LIMIT_HYSTERESIS_K if last is Status.OVERHEATED else 0):
        return HeatCall(False, moment.frost_setting(), Status.OVERHEATED)
    if air_c <= settings.frost_c + (LIMIT_HYSTERESIS_K if last is Status.FROST_PROTECTION else 0):
        thaw_c = settings.frost_c + 2 * LIMIT_HYSTERESIS_K
        setpoint_c = thaw_c if moment.window_open else max(thaw_c, moment.period.target_c)
        return HeatCall(
            True, Setting(setpoint_c, settings.frost_c, band.upper_c), Status.FROST_PROTECTION
        )
    return None


def _paused(moment: Situation) -> HeatCall | None:
    if moment.period.cause is Cause.OFF:
        until = next((start for start, _ in moment.timetable.after(moment.now)), None)
        return HeatCall(False, moment.frost_setting(), Status.OFF, until)
    if moment.window_open:
        return HeatCall(False, moment.frost_setting(), Status.WINDOW_OPEN)
    return None


def _hold(moment: Situation, air_c: float, target_c: float, status: Status) -> HeatCall:
    """Switch either side of a target, but always within the bounds."""
    band = moment.period.band
    off_from_c = min(max(target_c, band.lower_c + HYSTERESIS_K) + HYSTERESIS_K, band.upper_c)
    on_below_c = max(off_from_c - 2 * HYSTERESIS_K, band.lower_c)
    is_new_boost = status is Status.BOOST and moment.last_status is not status
    on = air_c < (off_from_c if moment.is_on or is_new_boost else on_below_c)
    return HeatCall(on, moment.setting(target_c), status)


def _plain_thermostat(moment: Situation, air_c: float) -> HeatCall:
    """Hold the period's target, and start early enough for a warmer period to come."""
    target_c = moment.period.target_c
    for start, period in moment.timetable.after(moment.now):
        hours, lower_c = (start - moment.now) / 3600, period.band.lower_c
        if hours > LONGEST_PREHEAT_HOURS:
            break
        # Once begun, preheating goes on: stopping and starting again would waste writes.
        has_begun = moment.last is not None and moment.last.at == start
        is_due = has_begun or air_c + hours * moment.warming_k_per_hour <= lower_c + HYSTERESIS_K
        if lower_c > moment.period.band.lower_c and is_due:
            demand = _hold(moment, air_c, max(target_c, lower_c + HYSTERESIS_K), moment.no_plan)
            return demand._replace(at=start)
    return _hold(moment, air_c, target_c, moment.no_plan)


def _at_the_bounds(moment: Situation, air_c: float, plan: Plan) -> HeatCall | None:
    band, last = moment.period.band, moment.last_status
    slot = int(moment.now // SLOT_SECONDS)
    planned_on = plan.on[slot - plan.first_slot]
    slack_k = HYSTERESIS_K if last in _AT_A_BOUND and not planned_on else -WARM_WITHIN_K
    if air_c < band.lower_c + slack_k:
        setting = moment.setting(max(band.reference_c, band.lower_c + LEAD_K))
        warm_by = plan.warm_by(slot)
        if warm_by is None:
            return HeatCall(True, setting, Status.CANNOT_REACH)
        return HeatCall(True, setting, Status.WARMING_UP, warm_by * SLOT_SECONDS)
    if planned_on and air_c > band.upper_c - (HYSTERESIS_K if last is Status.TOO_WARM else 0):
        return HeatCall(False, moment.setting(band.lower_c), Status.TOO_WARM)
    return None


def _as_planned(moment: Situation, air_c: float, plan: Plan) -> HeatCall:
    band, slot = moment.period.band, int(moment.now // SLOT_SECONDS)
    on, switch_slot = bool(plan.on[slot - plan.first_slot]), plan.next_switch(slot)
    setting = moment.setting(band.lower_c)
    if on:
        peak_c = float(plan.air_c[(switch_slot or plan.end_slot) - 1 - plan.first_slot])
        enough_c = min(air_c + LEAD_K / 2, band.upper_c)
        setting = Setting(max(peak_c, air_c) + LEAD_K, band.lower_c, band.upper_c, enough_c)
    if not plan.follows_prices:
        return HeatCall(on, setting, Status.NO_PRICES)
    start, coming = next(moment.timetable.after(moment.now), (inf, moment.period))
    is_near = start - moment.now <= LONGEST_PREHEAT_HOURS * 3600
    if on and is_near and coming.band.lower_c > band.lower_c:
        return HeatCall(on, setting, Status.PREHEATING, start)
    if moment.period.cause is Cause.TRIP:
        return HeatCall(on, setting, Status.AWAY, start)
    switch_at = None if switch_slot is None else switch_slot * SLOT_SECONDS
    return HeatCall(on, setting, Status.HEATING if on else Status.WAITING, switch_at)
