"""What the people in a zone have asked for, and the timetable that results."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from math import isfinite
from typing import Any

from ...errors import InputError
from .settings import DAY_SECONDS, Preset, ZoneSettings
from .timetable import (
    HELD_BAND_K,
    Hold,
    Period,
    Timetable,
    Wishes,
    presence_hold,
    routine,
    with_wishes,
)

LONGEST_BOOST = timedelta(hours=24)
# The least that a boost adds to the present target, so that it can be felt.
BOOST_K = 1.0
LONGEST_NAME = 60
# Presence that stays unknown for longer has lost track of a short absence.
_BLIP_SECONDS = 3600
# The least by which a clock is set wrongly, as with the wrong time zone.
_LEAP_SECONDS = 1800


@dataclass
class HouseholdState:
    """The part that must outlive a restart."""

    wishes: Wishes = field(default_factory=Wishes)
    empty_since: float | None = None
    seen_empty_at: float | None = None
    updated_at: float | None = None
    before_leap: tuple[float, Wishes] | None = None
    """When the clock last leapt ahead, and the wishes then, in case it turns out to be wrong."""


class Household:
    """Commands take effect at the zone's next step."""

    def __init__(self, settings: ZoneSettings, state: HouseholdState) -> None:
        self.settings = settings
        self.state = state
        self.has_commanded = False
        """Whether a person has asked for a temperature that the zone has yet to act on."""
        self._built_for: tuple[int, ZoneSettings, Wishes] | None = None
        self._routine = self._timetable = Timetable()

    @property
    def wishes(self) -> Wishes:
        """What overrides the routine."""
        return self.state.wishes

    @property
    def is_vacant(self) -> bool:
        """Whether the home has been empty for a day, and nobody has been seen since."""
        since, seen_at = self.state.empty_since, self.state.seen_empty_at
        return since is not None and seen_at is not None and seen_at - since >= DAY_SECONDS

    def timetable(self, now: float) -> Timetable:
        """Return the routine with the wishes laid over it."""
        wishes, day = self.state.wishes, int(now // DAY_SECONDS)
        built = self._built_for
        if built is None or built[0] != day or built[1] is not self.settings:
            self._routine = routine(self.settings, now)
        elif built[2] is wishes:
            return self._timetable
        self._timetable = with_wishes(self._routine, self.settings, wishes)
        self._built_for = day, self.settings, wishes
        return self._timetable

    def period_without_hold(self, now: float) -> Period:
        """Return the period that would be in force but for a held preset or target."""
        self.timetable(now)
        return with_wishes(self._routine, self.settings, replace(self.wishes, hold=None)).at(now)

    def update(self, now: float, anyone_home: bool | None) -> None:
        """Drop the wishes that have run out, and follow presence."""
        self._notice_leaps(now)
        self.timetable(now)
        old = self.wishes
        boost = old.boost if old.boost and now < old.boost.until else None
        hold = old.hold if old.hold and now < old.hold.until else None
        away_until = old.away_until if old.away_until and now < old.away_until else None
        kept = old.kept
        if kept and not old.off:
            hold, kept = replace(kept, until=self._usual_end(now)), None
        presence = self._follow_presence(now, anyone_home)
        name = old.away_name if away_until else None
        new = Wishes(boost, old.off, hold, away_until, presence, name, kept)
        if new != old:
            self.state.wishes = new

    def _notice_leaps(self, now: float) -> None:
        """Bring back the wishes that ran out only by a clock that has since been put right."""
        state, last = self.state, self.state.updated_at
        state.updated_at = now
        if last is None or abs(now - last) < _LEAP_SECONDS:
            return
        if now > last:
            state.before_leap = last, self.wishes
        elif state.before_leap and now >= state.before_leap[0]:
            state.wishes, state.before_leap = state.before_leap[1], None

    def _follow_presence(self, now: float, anyone_home: bool | None) -> Hold | None:
        state = self.state
        if anyone_home is False:
            state.empty_since, state.seen_empty_at = state.empty_since or now, now
        elif anyone_home:
            state.empty_since = state.seen_empty_at = None
        else:
            state.seen_empty_at = state.seen_empty_at or now
            if not self.is_vacant:
                if now - state.seen_empty_at >= _BLIP_SECONDS:
                    state.empty_since = state.seen_empty_at = None
                return None
        return presence_hold(self._routine, now, bool(anyone_home), state.empty_since or now)

    def set_heating(self, enabled: bool) -> None:
        """Turn the zone on, or off but for frost protection. Either ends a boost.

        Turning it off also ends a hold. One that is set while it is off waits until it is on.
        """
        wishes = self.wishes
        if enabled and wishes.off:
            hold = None if wishes.hold and wishes.hold.is_off else wishes.hold
            self._change(off=False, boost=None, hold=hold)
        elif enabled == wishes.off or (wishes.hold and wishes.hold.is_off):
            self._change(off=not enabled, boost=None, hold=None)
        elif not enabled:
            self._change(boost=None)

    def hold_preset(self, now: datetime, preset: Preset, until: datetime | None = None) -> None:
        """Use a preset's bounds until a time, by default the next comfort period."""
        self._hold(Hold(self._hold_end(now, until), preset=Preset(preset)), until)

    def hold_target(self, now: datetime, target_c: float, until: datetime | None = None) -> None:
        """Hold a temperature, whatever the price, until a time or the next comfort period."""
        self._hold(Hold(self._hold_end(now, until), target_c=_temperature(target_c)), until)

    def follow_dial(self, now: datetime, setpoint_c: float | None) -> None:
        """Honour a change made at the thermostat itself; None is turning it off."""
        hold = Hold(self._hold_end(now, None), target_c=setpoint_c)
        if self.wishes.off:
            # Only a boost outranks being off, and the zone must be off again afterwards.
            self._command(boost=None if hold.is_off else hold)
        else:
            self._command(hold=hold, boost=None)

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
        self._command(boost=boost)

    def go_away(self, now: datetime, until: datetime, name: str | None = None) -> None:
        """Keep the away bounds until a time, and be warm again by then."""
        away_until, name = in_the_future(now, until), " ".join((name or "").split())
        if len(name) > LONGEST_NAME:
            raise InputError(f"a holiday's name may have at most {LONGEST_NAME} characters")
        self._command(
            away_until=away_until, away_name=name or None, boost=None, hold=None, kept=None
        )

    def end_boost(self) -> None:
        """End a boost, and nothing else."""
        self._command(boost=None)

    def end_heating_by_hand(self) -> None:
        """End a boost or a held target, since somebody has set a heater to do something else."""
        self._change(boost=None, hold=None)

    def end_trip(self) -> None:
        """End a trip, and nothing else."""
        self._command(away_until=None, away_name=None)

    def end_override(self) -> None:
        """End a boost, or else a hold, or else a trip."""
        if self.wishes.boost:
            self.end_boost()
        elif self.wishes.hold or self.wishes.kept:
            self._command(hold=None, kept=None)
        else:
            self.resume()

    def resume(self) -> None:
        """End any boost, hold or trip, and go back to the routine."""
        self._command(boost=None, hold=None, kept=None, away_until=None, away_name=None)
        # If presence still says that the home is empty, the next step finds that again.
        if self.state.empty_since is not None:
            self.state.seen_empty_at = self.state.empty_since

    def _hold(self, hold: Hold, until: datetime | None) -> None:
        if self.wishes.off and until is None:
            self._command(kept=hold, hold=None, boost=None)
        else:
            self._command(hold=hold, kept=None, boost=None)

    def _command(self, **changes: Any) -> None:
        before = self.wishes
        self._change(**changes)
        self.has_commanded |= self.wishes != before

    def _change(self, **changes: Any) -> None:
        self.state.wishes, self.state.before_leap = replace(self.wishes, **changes), None

    def _hold_end(self, now: datetime, until: datetime | None) -> float:
        return self._usual_end(now.timestamp()) if until is None else in_the_future(now, until)

    def _usual_end(self, now: float) -> float:
        if self.settings.override_hours is not None:
            return now + 3600 * self.settings.override_hours
        self.timetable(now)
        return self._routine.next_change(now)


def in_the_future(now: datetime, until: datetime) -> float:
    """Return a time in seconds since the epoch, or raise an `InputError` if it has passed."""
    if until.timestamp() <= now.timestamp():
        raise InputError(f"{until:%Y-%m-%d %H:%M} is not in the future")
    return until.timestamp()


def _temperature(celsius: float) -> float:
    if not isfinite(celsius):
        raise InputError("a target must be a number")
    return celsius
