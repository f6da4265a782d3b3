"""What the people in a zone have asked for, and the timetable that results."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from math import isfinite

from ...errors import InputError
from .settings import DAY_SECONDS, Preset, ZoneSettings
from .timetable import HELD_BAND_K, Hold, Timetable, Wishes, presence_hold, routine, with_wishes

LONGEST_BOOST = timedelta(hours=24)
BOOST_K = 1.0


@dataclass
class HouseholdState:
    """The part that must outlive a restart."""

    wishes: Wishes = field(default_factory=Wishes)
    empty_since: float | None = None


class Household:
    """Commands take effect at the zone's next step."""

    def __init__(self, settings: ZoneSettings, state: HouseholdState) -> None:
        self.settings = settings
        self.state = state
        self._built_for: tuple[int, ZoneSettings, Wishes] | None = None
        self._routine = self._timetable = Timetable()

    @property
    def wishes(self) -> Wishes:
        return self.state.wishes

    def timetable(self, now: float) -> Timetable:
        wishes, day = self.state.wishes, int(now // DAY_SECONDS)
        built = self._built_for
        if built is None or built[0] != day or built[1] is not self.settings:
            self._routine = routine(self.settings, now)
        elif built[2] is wishes:
            return self._timetable
        self._timetable = with_wishes(self._routine, self.settings, wishes)
        self._built_for = day, self.settings, wishes
        return self._timetable

    def update(self, now: float, anyone_home: bool | None) -> None:
        """Drop the wishes that have run out, and follow presence."""
        self.timetable(now)
        state, old = self.state, self.state.wishes
        state.empty_since = (state.empty_since or now) if anyone_home is False else None
        presence = None
        if anyone_home is not None:
            presence = presence_hold(self._routine, now, anyone_home, state.empty_since or now)
        boost = old.boost if old.boost and now < old.boost.until else None
        hold = old.hold if old.hold and now < old.hold.until else None
        away_until = old.away_until if old.away_until and now < old.away_until else None
        new = boost, hold, away_until, presence
        if new != (old.boost, old.hold, old.away_until, old.presence):
            state.wishes = Wishes(boost, old.off, hold, away_until, presence)

    def set_heating(self, enabled: bool) -> None:
        """Turn the zone on, or off but for frost protection. Either ends a boost or a hold."""
        if enabled == self.wishes.off or (self.wishes.hold and self.wishes.hold.is_off):
            self.state.wishes = replace(self.wishes, off=not enabled, boost=None, hold=None)
        elif not enabled:
            self.state.wishes = replace(self.wishes, boost=None)

    def hold_preset(self, now: datetime, preset: Preset, until: datetime | None = None) -> None:
        """Use a preset's bounds until a time, by default the next comfort period."""
        self._hold(Hold(self._hold_end(now, until), preset=Preset(preset)))

    def hold_target(self, now: datetime, target_c: float, until: datetime | None = None) -> None:
        """Hold a temperature, whatever the price, until a time or the next comfort period."""
        self._hold(Hold(self._hold_end(now, until), target_c=_temperature(target_c)))

    def follow_dial(self, now: datetime, setpoint_c: float | None) -> None:
        """Honour a change made at the thermostat itself; None is turning it off."""
        hold = Hold(self._hold_end(now, None), target_c=setpoint_c)
        if self.wishes.off:
            # Only a boost outranks being off, and the zone must be off again afterwards.
            self.state.wishes = replace(self.wishes, boost=None if hold.is_off else hold)
        else:
            self._hold(hold)

    def boost(
        self, now: datetime, duration: timedelta = timedelta(hours=1), target_c: float | None = None
    ) -> None:
        """Heat for a while, by default to the waking upper bound."""
        if not timedelta(0) < duration <= LONGEST_BOOST:
            raise InputError("a boost must last more than no time and at most 24 hours")
        if target_c is None:
            usual_c = self.timetable(now.timestamp()).at(now.timestamp()).target_c
            target_c = self.settings.awake.upper_c - HELD_BAND_K
            if self.wishes.boost is None:
                target_c = max(target_c, usual_c + BOOST_K)
        boost = Hold(now.timestamp() + duration.total_seconds(), target_c=_temperature(target_c))
        self.state.wishes = replace(self.wishes, boost=boost)

    def go_away(self, now: datetime, until: datetime) -> None:
        """Keep the away bounds until a time, and be warm again by then."""
        away_until = _in_the_future(now, until)
        self.state.wishes = replace(self.wishes, away_until=away_until, boost=None, hold=None)

    def resume(self) -> None:
        """End any boost, hold or trip, and go back to the routine."""
        self.state.wishes = replace(self.wishes, boost=None, hold=None, away_until=None)

    def _hold(self, hold: Hold) -> None:
        self.state.wishes = replace(self.wishes, hold=hold, boost=None)

    def _hold_end(self, now: datetime, until: datetime | None) -> float:
        if until is not None:
            return _in_the_future(now, until)
        if self.settings.override_hours is not None:
            return now.timestamp() + 3600 * self.settings.override_hours
        self.timetable(now.timestamp())
        return self._routine.next_change(now.timestamp())


def _in_the_future(now: datetime, until: datetime) -> float:
    if until.timestamp() <= now.timestamp():
        raise InputError(f"{until:%Y-%m-%d %H:%M} is not in the future")
    return until.timestamp()


def _temperature(celsius: float) -> float:
    if not isfinite(celsius):
        raise InputError("a target must be a number")
    return celsius
