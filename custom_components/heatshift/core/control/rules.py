"""What a room needs now. The rules are in order of precedence, so safety comes before any plan."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf, isnan

import numpy as np

from ..slots import SLOT_SECONDS
from .decision import Status
from .devices.stillness import Stillness
from .devices.window import Opening
from .need import Aim, Need
from .planning.zone_plan import WARM_WITHIN_K, Plan
from .wishes.settings import ZoneSettings
from .wishes.timetable import Cause, Period, Timetable

# As close as a good wall thermostat holds a room, and wider than a sensor's noise.
HYSTERESIS_K = 0.25
# A room must be well clear of danger before the rule that got it out lets go.
LIMIT_HYSTERESIS_K = 1.0
# From one day to the next, starting earlier than this would be no setback at all.
LONGEST_PREHEAT_HOURS = 12
# With no sensor, this much heat guards pipes when it is freezing or the room was already cold.
BLIND_DUTY = 0.25
BLIND_CYCLE_SECONDS = 3600
FREEZING_OUTSIDE_C = 3.0
NEAR_FROST_K = 3.0
# Hardly any room loses its lead over outdoors faster than with this time constant.
FASTEST_COOLING_SECONDS = 8 * 3600
# Far enough from the room's reading that any thermostat starts or stops.
PROBE_K = 2.0
# People and appliances keep a home this far above outdoors.
COLD_OUTSIDE_K = 3.0

_MANUAL = {Cause.BOOST: Status.BOOST, Cause.TARGET: Status.MANUAL}
_UNWATCHED = (Status.FROST_PROTECTION, Status.NO_SENSOR)
_AT_A_BOUND = (Status.WARMING_UP, Status.CANNOT_REACH)


@dataclass(slots=True)
class Situation:
    """All that the rules look at. `no_plan` says why, whenever there is no plan to follow."""

    now: float
    settings: ZoneSettings
    timetable: Timetable
    period: Period
    air_c: float | None
    last_air_c: float | None
    blind_seconds: float
    jumped_to_c: float | None
    probed: Stillness | None
    """A doubted sensor that has yet to be found stuck."""
    outdoor_c: float | None
    window: Opening
    is_on: bool
    is_commanded: bool
    last: Need | None
    may_be_heated: bool
    is_in_other_mode: bool
    floor_c: float | None
    blind_turn: float
    wants_backup: bool
    is_too_cold: bool
    holding_heat: Callable[[float], float]
    """The share of full heat that holds a temperature in this weather; NaN if nothing tells."""
    plan: Plan | None
    no_plan: Status
    plan_is_coming: bool
    warming_k_per_hour: float
    sustained_k_per_hour: float

    @property
    def last_status(self) -> Status | None:
        """The status of the last step's need."""
        return self.last and self.last.status

    def need(
        self, on: bool, aim: Aim, room_c: float, status: Status, at: float | None = None
    ) -> Need:
        """Return a need within the present bounds."""
        band = self.period.band
        return Need(on, aim, room_c, band.lower_c, band.upper_c, status, at)

    def stop(self, status: Status, at: float | None = None, *, is_urgent: bool = True) -> Need:
        """Return the need for no heat above the frost floor."""
        frost_c, upper_c = self.settings.frost_c, self.period.band.upper_c
        return Need(False, Aim.STOP, frost_c, frost_c, upper_c, status, at, is_urgent=is_urgent)


def decide(room: Situation) -> Need:
    """Return the need of the first rule that applies."""
    need = _first_rule(room)
    if need.on and (room.wants_backup or need.status in _UNWATCHED):
        need = need._replace(backup_to_c=need.backup_to_c or need.lower_c, most_kw=inf)
    # A compressor needs its minimum times more than a person needs an answer at once.
    if room.is_commanded and not room.settings.has_heat_pump:
        return need._replace(is_urgent=True)
    return need


def _first_rule(room: Situation) -> Need:
    air_c = room.air_c
    if room.is_in_other_mode and not _needs_heat(room):
        return room.stop(Status.OTHER_MODE)
    if _is_floor_too_warm(room):
        pause = room.need(False, Aim.SHED, room.period.target_c, Status.FLOOR_LIMIT)
        return pause._replace(is_urgent=True)
    if room.jumped_to_c is not None and room.jumped_to_c >= room.settings.overheat_c:
        is_known = room.last_status is Status.OVERHEATED
        return room.stop(Status.OVERHEATED if is_known else Status.CHECKING_SENSOR)
    if air_c is None:
        return _probe(room) or _without_sensor(room)
    if need := _at_the_limits(room, air_c) or _paused(room, air_c):
        return need
    if status := _MANUAL.get(room.period.cause):
        need = _hold(room, air_c, room.period.target_c, status)
        return need._replace(at=room.timetable.next_change(room.now))
    band = room.period.band
    if room.plan_is_coming and band.lower_c <= air_c <= band.upper_c:
        # Switching now would commit the heater to a minimum time that the plan may not want.
        return room.need(room.is_on, Aim.KEEP, room.period.target_c, room.no_plan)
    if room.plan is None:
        return _plain_thermostat(room, air_c)
    return _with_a_plan(room, air_c, room.plan)


def _with_a_plan(room: Situation, air_c: float, plan: Plan) -> Need:
    need = _at_the_bounds(room, air_c, plan)
    if need is None and room.is_too_cold:
        return _plain_thermostat(room, air_c)
    if need is None and plan.is_steady and room.period.occupied:
        return _hold(room, air_c, room.period.target_c, Status.STEADY)
    need = need or _as_planned(room, air_c, plan)
    index = int(room.now // SLOT_SECONDS) - plan.first_slot
    if need.on and (owed_c := _backup_to_c(plan, index)) is not None:
        return need._replace(backup_to_c=owed_c)
    return need


def _backup_to_c(plan: Plan, index: int) -> float | None:
    """Return the bound for which a plan calls on backup heat now, if it does."""
    if plan.needs_backup is None or not plan.needs_backup[index]:
        return None
    run = np.logical_and.accumulate(plan.needs_backup[index:])
    return float(plan.comfort.lower_c[index:][run].max())


def _warms_soon(room: Situation) -> bool:
    start, coming = next(room.timetable.after(room.now), (inf, room.period))
    is_near = start - room.now <= LONGEST_PREHEAT_HOURS * 3600
    return is_near and coming.band.lower_c > room.period.band.lower_c


def _is_floor_too_warm(room: Situation) -> bool:
    most_c = room.settings.floor_max_c
    # A floor that reads warm in a freezing room is not to be believed.
    is_freezing = (
        room.air_c is not None and room.air_c <= room.settings.frost_c + LIMIT_HYSTERESIS_K
    )
    if most_c is None or room.floor_c is None or is_freezing:
        return False
    is_paused = room.last_status is Status.FLOOR_LIMIT
    return room.floor_c >= most_c - (LIMIT_HYSTERESIS_K if is_paused else 0)


def _needs_heat(room: Situation) -> bool:
    """Say whether a heater that somebody has set to cool, dry or fan must be taken back."""
    if room.air_c is None:
        return _frost_threatens(room)
    lower_c = room.period.band.lower_c
    # In warm weather, a cool room is what they were after.
    is_cold_outside = room.outdoor_c is None or room.outdoor_c < lower_c - COLD_OUTSIDE_K
    is_wanted = (is_cold_outside or room.period.cause in _MANUAL) and room.window is Opening.SHUT
    return room.air_c <= room.settings.frost_c or (is_wanted and room.air_c < lower_c)


def _probe(room: Situation) -> Need | None:
    """Give a doubted sensor the opposite of what it has sat through, until it moves."""
    if room.probed is None or (read_c := room.probed.last_c) is None:
        return None
    if room.period.cause is Cause.OFF or room.window is not Opening.SHUT:
        return None
    if room.probed.probe_heats:
        need = room.need(True, Aim.RUN, read_c + PROBE_K, Status.CHECKING_SENSOR)
        return need._replace(upper_c=max(need.upper_c, need.room_c))
    # A false reading may be far above the room, where a thermostat would go on heating.
    rest_c = max(min(read_c - PROBE_K, room.settings.away.lower_c), room.settings.frost_c)
    need = room.need(False, Aim.REST, rest_c, Status.CHECKING_SENSOR)
    return need._replace(lower_c=rest_c, is_urgent=True)


def _without_sensor(room: Situation) -> Need:
    phase = (room.now / BLIND_CYCLE_SECONDS - room.blind_turn) % 1
    on = _frost_threatens(room) and phase < _blind_duty(room)
    # A thermostat has a sensor of its own, so it can carry on.
    if room.period.cause is Cause.OFF or room.window is Opening.OPEN:
        return room.stop(Status.NO_SENSOR)._replace(on=on)
    need = room.need(on, Aim.HOLD, room.period.target_c, Status.NO_SENSOR)
    if room.window is Opening.LEFT_OPEN:
        need = need._replace(room_c=_open_window_c(room), lower_c=_open_window_c(room))
    return need._replace(is_urgent=True)


def _blind_duty(room: Situation) -> float:
    """Give what keeps frost away, but no more than would hold the waking lower bound."""
    least = room.holding_heat(room.settings.frost_c + NEAR_FROST_K)
    if isnan(least):
        return BLIND_DUTY
    return max(least, min(BLIND_DUTY, room.holding_heat(room.settings.awake.lower_c)))


def _frost_threatens(room: Situation) -> bool:
    last_c, outdoor_c = room.last_air_c, room.outdoor_c
    near_frost_c = room.settings.frost_c + NEAR_FROST_K
    if last_c is None:
        return outdoor_c is not None and outdoor_c <= FREEZING_OUTSIDE_C
    # With no word of the weather either, assume that it is freezing.
    outside_c = 0.0 if outdoor_c is None else outdoor_c
    kept = exp(-room.blind_seconds / FASTEST_COOLING_SECONDS)
    coldest_c = min(last_c, outside_c + (last_c - outside_c) * kept)
    if outdoor_c is not None and outdoor_c <= FREEZING_OUTSIDE_C:
        return coldest_c <= max(room.period.band.lower_c, near_frost_c)
    return last_c <= near_frost_c or (
        coldest_c <= near_frost_c and outside_c < room.settings.frost_c
    )


def _at_the_limits(room: Situation, air_c: float) -> Need | None:
    settings, last = room.settings, room.last_status
    if air_c >= settings.overheat_c - (LIMIT_HYSTERESIS_K if last is Status.OVERHEATED else 0):
        return room.stop(Status.OVERHEATED)
    if air_c <= settings.frost_c + (LIMIT_HYSTERESIS_K if last is Status.FROST_PROTECTION else 0):
        thaw_c = settings.frost_c + 2 * LIMIT_HYSTERESIS_K
        room_c = max(thaw_c, room.period.target_c) if room.window is Opening.SHUT else thaw_c
        need = room.need(True, Aim.HOLD, room_c, Status.FROST_PROTECTION)
        return need._replace(lower_c=settings.frost_c, is_urgent=True)
    return None


def _paused(room: Situation, air_c: float) -> Need | None:
    if room.period.cause is Cause.OFF:
        until = next((start for start, _ in room.timetable.after(room.now)), None)
        return room.stop(Status.OFF, until)
    if room.window is Opening.OPEN:
        return room.stop(Status.WINDOW_OPEN, is_urgent=False)
    if room.window is Opening.LEFT_OPEN:
        held_c = _open_window_c(room)
        on = air_c < held_c + (2 * HYSTERESIS_K if room.is_on else 0)
        return Need(on, Aim.HOLD, held_c, held_c, room.period.band.upper_c, Status.WINDOW_LEFT_OPEN)
    return None


def _open_window_c(room: Situation) -> float:
    return min(room.settings.away.lower_c, room.period.band.lower_c)


def _hold(room: Situation, air_c: float, target_c: float, status: Status) -> Need:
    """Switch either side of a target, but always within the bounds."""
    band = room.period.band
    off_from_c = min(max(target_c, band.lower_c + HYSTERESIS_K) + HYSTERESIS_K, band.upper_c)
    on_below_c = max(off_from_c - 2 * HYSTERESIS_K, band.lower_c)
    is_new_boost = status is Status.BOOST and room.is_commanded
    on = air_c < (off_from_c if room.is_on or is_new_boost else on_below_c)
    return room.need(on, Aim.HOLD, target_c, status)


def _plain_thermostat(room: Situation, air_c: float) -> Need:
    """Hold the period's target, and start early enough for a warmer period to come."""
    target_c, is_away = room.period.target_c, room.period.cause is Cause.TRIP
    return_at = room.timetable.next_change(room.now)
    for start, period in room.timetable.after(room.now):
        if start - (return_at if is_away else room.now) > 3600 * LONGEST_PREHEAT_HOURS:
            break
        warm_c = period.band.lower_c + HYSTERESIS_K
        if period.band.lower_c > room.period.band.lower_c and _is_due(room, air_c, warm_c, start):
            status = Status.PREHEATING if is_away else room.no_plan
            need = _hold(room, air_c, max(target_c, warm_c), status)
            return need._replace(at=start, preheats_for=start)
    if is_away:
        return _hold(room, air_c, target_c, Status.AWAY)._replace(at=return_at)
    return _hold(room, air_c, target_c, room.no_plan)


def _is_due(room: Situation, air_c: float, warm_c: float, start: float) -> bool:
    hours = (start - room.now) / 3600
    # Once begun, preheating goes on: stopping and starting again would waste writes. Only a room
    # that proves to be warm a long way ahead is let cool again.
    if room.last is not None and room.last.preheats_for == start:
        return hours <= LONGEST_PREHEAT_HOURS or air_c < warm_c
    rate = room.warming_k_per_hour
    if room.period.cause is Cause.TRIP:
        rate = min(rate, room.sustained_k_per_hour)
    return air_c + hours * rate <= warm_c


def _at_the_bounds(room: Situation, air_c: float, plan: Plan) -> Need | None:
    band, last = room.period.band, room.last_status
    slot = int(room.now // SLOT_SECONDS)
    planned_on = plan.on[slot - plan.first_slot]
    slack_k = HYSTERESIS_K if last in _AT_A_BOUND and not planned_on else -WARM_WITHIN_K
    if air_c < band.lower_c + slack_k:
        room_c = band.lower_c + HYSTERESIS_K
        warm_by = plan.warm_by(slot)
        if warm_by is None:
            return room.need(True, Aim.RUN, room_c, Status.CANNOT_REACH)
        return room.need(True, Aim.RUN, room_c, Status.WARMING_UP, warm_by * SLOT_SECONDS)
    if (planned_on or room.may_be_heated) and air_c > band.upper_c - (
        HYSTERESIS_K if last is Status.TOO_WARM else 0
    ):
        return room.need(False, Aim.REST, band.lower_c, Status.TOO_WARM)
    return None


def _as_planned(room: Situation, air_c: float, plan: Plan) -> Need:
    slot = int(room.now // SLOT_SECONDS)
    on, switch_slot = bool(plan.on[slot - plan.first_slot]), plan.next_switch(slot)
    aim, room_c = Aim.REST, room.period.band.lower_c
    if on:
        aim, room_c = (
            Aim.RUN,
            float(plan.air_c[(switch_slot or plan.end_slot) - 1 - plan.first_slot]),
        )
    status, at = _planned_status(room, plan, on, switch_slot)
    most_kw = float(plan.load_kw[slot - plan.first_slot])
    return room.need(on, aim, room_c, status, at)._replace(is_planned=True, most_kw=most_kw)


def _planned_status(
    room: Situation, plan: Plan, on: bool, switch_slot: int | None
) -> tuple[Status, float | None]:
    start = next(room.timetable.after(room.now), (inf, room.period))[0]
    is_preheating = on and _warms_soon(room)
    if (cold_slot := plan.falls_short_at(int(room.now // SLOT_SECONDS))) is not None:
        return Status.FALLS_SHORT, cold_slot * SLOT_SECONDS
    if room.period.cause is Cause.TRIP:
        return Status.PREHEATING if is_preheating else Status.AWAY, start
    if not plan.follows_prices:
        return Status.NO_PRICES, None
    if is_preheating:
        return Status.PREHEATING, start
    switch_at = None if switch_slot is None else switch_slot * SLOT_SECONDS
    return Status.HEATING if on else Status.WAITING, switch_at
