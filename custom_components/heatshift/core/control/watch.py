"""The one watch on a zone's results. It knows nothing of causes, and so misses none of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..slots import SLOTS_PER_DAY
from .decision import Problem, Status
from .devices.driver import Driver
from .devices.scene import Scene
from .devices.trend import STEADY_K_PER_HOUR
from .need import Aim, Need
from .planning.zone_plan import FELT_K
from .record import Column
from .warming import FULL_HEAT
from .wishes.settings import Preset
from .wishes.timetable import Cause, Hold, Period

_HOUR = 3600
# Everybody feels this much outside a bound.
_WELL_OUTSIDE_K = 1.25
# Longer than a healthy home takes to recover from an airing or a late start.
_COLD_SECONDS = 5 * _HOUR
# Longer than a radiator or a floor takes to start warming the air.
COOLING_SECONDS = 2 * _HOUR
# A heater has had this long to answer, and its room is still this far under the bound.
_BEHIND_SECONDS = 1800
_BEHIND_K = 0.35
_CAUGHT_UP_K = 0.1
# Longer than an evening by the stove.
_WARM_SECONDS = 6 * _HOUR
# Longer than a defrost, a pump's run-on or a meter's delay.
_UNASKED_SECONDS = _HOUR
_SEND_AGAIN_SECONDS = 600
# More than a compressor's crankcase heater draws.
_UNASKED_SHARE = 0.1
_CHOSEN_COLD = (Status.WINDOW_OPEN, Status.WINDOW_LEFT_OPEN, Status.OTHER_MODE)
# A named cause says more than the result alone, and so takes its place.
_EXPLAINED_BY = {
    Problem.TOO_COLD: {Problem.NOT_WARMING, Problem.SENSOR_LOST, Problem.LIMIT_TOO_LOW},
    Problem.TOO_WARM: {Problem.HEATER_UNRESPONSIVE, Problem.UNASKED_HEAT, Problem.SENSOR_STUCK},
    Problem.UNASKED_HEAT: {Problem.HEATER_UNRESPONSIVE},
}


@dataclass
class Watch:
    """For how long the room has been cold or too warm, and each heater has run unasked."""

    cold_seconds: float = 0.0
    unmet_c: float | None = None
    """The highest lower bound that the room has missed since it was last warm enough."""
    cooling_seconds: float = 0.0
    behind_seconds: float = 0.0
    warm_seconds: float = 0.0
    unasked_seconds: dict[str, float] = field(default_factory=dict)
    doubted_hold: Hold | None = None
    """A change at a thermostat that may be its own programme's, and so excuses no cold room."""

    @property
    def wants_backup(self) -> bool:
        """Whether the room is under its bound, and has not been on course to get back."""
        return self.behind_seconds >= _BEHIND_SECONDS

    @property
    def is_too_cold(self) -> bool:
        """Whether the room has been cold for so long that plans are not to be relied on."""
        return self.cold_seconds >= _COLD_SECONDS

    @property
    def is_not_warming(self) -> bool:
        """Whether a cold room has gone on cooling through hours of heat."""
        return self.cooling_seconds >= COOLING_SECONDS

    def see_room(
        self,
        scene: Scene,
        owed: Period,
        last: Need | None,
        heat: float,
        expected_k_per_hour: float | None,
    ) -> None:
        """Take the room, the period that it is judged by, and the need since the last step."""
        air_c = scene.doubted_c if scene.air_c is None else scene.air_c
        if air_c is None or last is None:
            return
        if last.status not in _CHOSEN_COLD:
            self._see_cold(air_c, scene, owed, is_flat_out=heat >= FULL_HEAT)
        self._see_behind(air_c, scene, last)
        is_asked = last.on and air_c < scene.period.band.lower_c
        # A model can tell a heater that gives nothing from one that the weather outmatches.
        usual = min(expected_k_per_hour or 0.0, 0.0) if scene.model else 0.0
        if is_asked and scene.trend.k_per_hour < usual - STEADY_K_PER_HOUR:
            self.cooling_seconds += scene.elapsed
        elif not self.is_not_warming or self.unmet_c is None or (last.on and scene.trend.is_rising):
            self.cooling_seconds = 0.0

    def _see_cold(self, air_c: float, scene: Scene, owed: Period, *, is_flat_out: bool) -> None:
        lower_c = owed.band.lower_c
        short_k = lower_c - air_c
        # A room that meets a cooler period's bound has proved nothing about the one that it missed.
        is_waking = owed.cause is Cause.ROUTINE and owed.preset is Preset.AWAKE
        is_settled = is_waking or owed.cause in (Cause.OFF, Cause.TRIP)
        if short_k > FELT_K:
            # A little cold counts for less, and not at all while the heater does all that it can.
            if short_k > _WELL_OUTSIDE_K:
                self.cold_seconds += scene.elapsed
            elif not is_flat_out:
                self.cold_seconds += scene.elapsed / 2
            if owed.cause not in (Cause.TARGET, Cause.BOOST) or self.unmet_c is None:
                self.unmet_c = max(lower_c, self.unmet_c or lower_c)
        elif is_settled or air_c >= (self.unmet_c or air_c) - FELT_K:
            self.cold_seconds = 0.0
            self.unmet_c = None

    def _see_behind(self, air_c: float, scene: Scene, last: Need) -> None:
        lower_c = scene.period.band.lower_c
        # Dear heat does not hurry a boost, as long as the room is getting there.
        due_c = min(lower_c, scene.settings.awake.lower_c)
        is_on_course = scene.trend.is_rising and air_c + 2 * scene.trend.k_per_hour >= due_c
        if air_c >= lower_c + _CAUGHT_UP_K or last.aim is Aim.STOP:
            self.behind_seconds = 0.0
        elif air_c < lower_c - _BEHIND_K and not is_on_course and last.on:
            self.behind_seconds += scene.elapsed
        elif not self.wants_backup:
            self.behind_seconds = 0.0

    def see_heaters(self, scene: Scene, needs: dict[Driver, Need]) -> None:
        """Look for heat that nobody has asked for, and say which heaters need telling again."""
        is_stalled = self.behind_seconds >= _HOUR and not scene.trend.is_rising
        for driver, own in needs.items():
            seconds = self.unasked_seconds.get(driver.heater.name, 0.0)
            is_unasked = not own.on and _heats_unasked(driver, own, scene)
            # A thermostat that heats unasked still rests now and then, so the count fades slowly.
            seconds += scene.elapsed if is_unasked else -scene.elapsed / 4
            seconds = 0.0 if own.on else min(max(seconds, 0.0), 1.25 * _UNASKED_SECONDS)
            self.unasked_seconds[driver.heater.name] = seconds
            may_be_off = own.on and is_stalled and not driver.is_running
            driver.must_repeat = may_be_off or (is_unasked and seconds >= _SEND_AGAIN_SECONDS)
        if scene.air_c is not None:
            self._see_warmth(scene.air_c, scene, list(needs))

    def _see_warmth(self, air_c: float, scene: Scene, drivers: Sequence[Driver]) -> None:
        """Without a meter, a stuck relay shows only as a room that stays too warm."""
        is_cleared = all(each.output.is_measured and not each.output.heat for each in drivers)
        if air_c <= scene.highest_c or is_cleared:
            self.warm_seconds = 0.0
        elif scene.trend.is_falling and self.warm_seconds < _WARM_SECONDS:
            self.warm_seconds = max(self.warm_seconds - scene.elapsed, 0.0)
        elif (
            air_c > scene.highest_c + _WELL_OUTSIDE_K
            and not scene.has_free_heat
            and _was_heated(scene)
        ):
            self.warm_seconds += scene.elapsed

    def room_problems(self) -> set[Problem]:
        """Return what is wrong with the room."""
        faults = {
            Problem.TOO_COLD: self.is_too_cold,
            Problem.NOT_WARMING: self.is_not_warming,
            Problem.TOO_WARM: self.warm_seconds >= _WARM_SECONDS,
        }
        return {problem for problem, is_found in faults.items() if is_found}

    def heater_problems(self, driver: Driver) -> set[Problem]:
        """Return what is wrong with a heater's results."""
        if self.unasked_seconds.get(driver.heater.name, 0.0) < _UNASKED_SECONDS:
            return set()
        seen = driver.seen
        is_lowest = seen and seen.is_on and (seen.setpoint_c or 0.0) < seen.min_c + seen.step_c
        has_no_off = seen and not seen.can_turn_off
        return {Problem.MINIMUM_TOO_HIGH if is_lowest and has_no_off else Problem.UNASKED_HEAT}


def without_explained(problems: frozenset[Problem]) -> frozenset[Problem]:
    """Return problems less the results that another of them explains."""
    return frozenset(each for each in problems if problems.isdisjoint(_EXPLAINED_BY.get(each, ())))


def _heats_unasked(driver: Driver, need: Need, scene: Scene) -> bool:
    if driver.seen is None or driver.wait or not driver.output.heat >= _UNASKED_SHARE:
        return False
    if driver.seen.is_on is False or scene.air_c is None:
        return driver.seen.is_on is False
    # A little extra heat in each day's away period is not worth a repair each day.
    is_paused = need.aim is Aim.STOP or scene.period.cause is Cause.TRIP
    return scene.air_c > (need.room_c + 2 * FELT_K if is_paused else scene.highest_c + FELT_K)


def _was_heated(scene: Scene) -> bool:
    """A home that has needed no heat for a day is warm by itself."""
    end_slot = scene.record.end_slot
    return bool(np.nansum(scene.record.column(Column.HEAT, end_slot - SLOTS_PER_DAY, end_slot)))
