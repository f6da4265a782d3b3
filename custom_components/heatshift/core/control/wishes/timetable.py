"""Which bounds hold when: the weekly routine, overlaid with what the household has asked for.

Times here are seconds since the Unix epoch.
"""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from enum import StrEnum
from math import inf
from zoneinfo import ZoneInfo

import numpy as np

from ...comfort import Comfort
from ...slots import SLOT_SECONDS
from .settings import DAY_SECONDS, Band, Preset, ZoneSettings

# A held target is kept about as closely as a wall thermostat would keep it.
HELD_BAND_K = 0.5
# Room above the frost floor for a run of heat that is worth starting.
FROST_BAND_K = 2.0
# Somebody who is a little late, or has popped out, should not come back to a cold home.
PRESENCE_GRACE_SECONDS = 1800
# A whole week from any time of day, so that every period of the routine is in view.
_DAYS_AHEAD = 8


class Cause(StrEnum):
    """Why a period's bounds apply."""

    ROUTINE = "routine"
    PRESENCE = "presence"
    TRIP = "trip"
    PRESET = "preset"
    TARGET = "target"
    BOOST = "boost"
    OFF = "off"


@dataclass(frozen=True)
class Period:
    preset: Preset
    band: Band
    cause: Cause = Cause.ROUTINE

    @property
    def occupied(self) -> bool:
        """Whether people are taken to be at home."""
        return self.preset is not Preset.AWAY

    @property
    def target_c(self) -> float:
        """What a plain thermostat is set to: in an empty home, only the lower bound."""
        return self.band.reference_c if self.occupied else self.band.lower_c


@dataclass(frozen=True)
class Hold:
    """A manual preset or target, or with neither, no heating."""

    until: float
    preset: Preset | None = None
    target_c: float | None = None

    @property
    def is_off(self) -> bool:
        """Whether it is for no heating."""
        return self.preset is None and self.target_c is None


@dataclass(frozen=True)
class Wishes:
    """What overrides the routine, strongest first. Ends are absolute: no outage extends them."""

    boost: Hold | None = None
    off: bool = False
    hold: Hold | None = None
    away_until: float | None = None
    presence: Hold | None = None
    away_name: str | None = None
    """What the household calls its trip."""
    kept: Hold | None = None
    """A preset or target that was set while off. Its time starts when the zone is turned on."""


@dataclass(frozen=True)
class Timetable:
    """Periods, each of which lasts from its start until the next one's."""

    starts: list[float] = field(default_factory=list)
    periods: list[Period] = field(default_factory=list)

    def at(self, moment: float) -> Period:
        """Return the period in force."""
        return self.periods[bisect_right(self.starts, moment) - 1]

    def began(self, moment: float) -> float:
        """Return when the period in force started."""
        return self.starts[bisect_right(self.starts, moment) - 1]

    def after(self, moment: float) -> Iterator[tuple[float, Period]]:
        """Yield the start of each later period, with that period."""
        index = bisect_right(self.starts, moment)
        return zip(self.starts[index:], self.periods[index:], strict=True)

    def next_change(self, moment: float) -> float:
        """Return when the next period starts; a routine that never changes gives a day."""
        index = bisect_right(self.starts, moment)
        return self.starts[index] if index < len(self.starts) else moment + DAY_SECONDS

    def overlaid(self, period: Period, until: float) -> "Timetable":
        """Return the timetable with one period in force up to a time."""
        rest = [(until, self.at(until)), *self.after(until)] if until < inf else []
        return _joined([(-inf, period), *rest])

    def comfort(self, first_slot: int, slots: int) -> Comfort:
        """Return the bounds at the end of each slot.

        Each end takes the warmest period within a slot of it, so that a home is warm by a change
        at 06:40, and stays warm right up to one at 09:00.
        """
        ends = (first_slot + 1.0 + np.arange(slots)) * SLOT_SECONDS
        nearby = ends[:, None] + [1 - SLOT_SECONDS, 0, SLOT_SECONDS - 1]
        candidates = np.searchsorted(self.starts, nearby, side="right") - 1
        table = np.array(
            [(p.band.lower_c, p.band.upper_c, p.occupied, p.band.reference_c) for p in self.periods]
        )
        warmest = table[candidates, 0].argmax(axis=1)
        lower, upper, occupied, target = table[candidates[np.arange(slots), warmest]].T.copy()
        return Comfort(lower, upper, occupied > 0, target)


def _joined(changes: list[tuple[float, Period]]) -> Timetable:
    """Build a timetable in which a change cancels any listed before it that is not earlier."""
    starts: list[float] = []
    periods: list[Period] = []
    for start, period in changes:
        while starts and starts[-1] >= start:
            del starts[-1], periods[-1]
        if not periods or periods[-1] != period:
            starts.append(start)
            periods.append(period)
    return Timetable([-inf, *starts[1:]], periods)


def _changes_on(settings: ZoneSettings, day: date) -> Iterator[tuple[int, Period]]:
    if settings.blocks is None:
        times = settings.weekend if day.weekday() >= 5 else settings.weekday
        for offset, preset in times.changes():
            yield offset, Period(preset, settings.band(preset))
        return
    outside = Period(settings.outside_blocks, settings.band(settings.outside_blocks))
    yield 0, outside
    for block in sorted(settings.blocks, key=lambda block: block.span):
        if block.weekday == day.weekday():
            yield block.span[0], Period(block.preset, block.band or settings.band(block.preset))
            yield block.span[1], outside


def routine(settings: ZoneSettings, now: float) -> Timetable:
    """Return the weekly routine from the day before yesterday until over a week ahead."""
    zone = ZoneInfo(settings.timezone)
    today = datetime.fromtimestamp(now, zone).date()
    changes = []
    for day in (today + timedelta(ahead) for ahead in range(-2, _DAYS_AHEAD + 1)):
        midnight = datetime.combine(day, time.min, zone)
        # Adding to an aware datetime moves the wall clock, which is what a routine follows.
        changes += [
            ((midnight + timedelta(seconds=offset)).timestamp(), period)
            for offset, period in _changes_on(settings, day)
        ]
    return _joined(changes)


def _held(settings: ZoneSettings, hold: Hold, cause: Cause) -> Period:
    if hold.preset is not None:
        return Period(hold.preset, settings.band(hold.preset), cause)
    if hold.target_c is None:
        frost_only = Band(lower_c=settings.frost_c, upper_c=settings.frost_c + FROST_BAND_K)
        return Period(Preset.AWAY, frost_only, Cause.OFF)
    target_c = min(max(hold.target_c, settings.frost_c), settings.overheat_c)
    band = Band(
        lower_c=max(target_c - HELD_BAND_K, settings.frost_c),
        upper_c=min(target_c + HELD_BAND_K, settings.overheat_c),
        target_c=target_c,
    )
    return Period(Preset.AWAKE, band, cause)


def with_wishes(timetable: Timetable, settings: ZoneSettings, wishes: Wishes) -> Timetable:
    """Lay the household's wishes over its routine."""
    holds_preset = wishes.hold is not None and wishes.hold.preset is not None
    weakest_first = (
        (wishes.presence, Cause.PRESENCE),
        (Hold(wishes.away_until, Preset.AWAY) if wishes.away_until else None, Cause.TRIP),
        (wishes.hold, Cause.PRESET if holds_preset else Cause.TARGET),
        (Hold(inf) if wishes.off else None, Cause.OFF),
        (wishes.boost, Cause.BOOST),
    )
    for hold, cause in weakest_first:
        if hold is not None:
            timetable = timetable.overlaid(_held(settings, hold, cause), hold.until)
    return timetable


def presence_hold(timetable: Timetable, now: float, anyone_home: bool, since: float) -> Hold | None:
    """Return how presence changes the present period of the routine, if at all.

    An empty home is still preheated for its usual return, until it has been empty for a day.
    """
    occupied, until = timetable.at(now).occupied, timetable.next_change(now)
    if anyone_home:
        return None if occupied else Hold(until, Preset.AWAKE)
    if now - since >= DAY_SECONDS:
        return Hold((now // DAY_SECONDS + _DAYS_AHEAD - 1) * DAY_SECONDS, Preset.AWAY)
    waited = now - max(since, timetable.began(now))
    return Hold(until, Preset.AWAY) if occupied and waited >= PRESENCE_GRACE_SECONDS else None
