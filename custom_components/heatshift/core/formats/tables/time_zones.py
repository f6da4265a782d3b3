"""Time zones, and turning wall-clock times into moments across clock changes."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from ...arrays import BoolArray, FloatArray
from ...errors import InputError

HOUR = 3600
DAY = 24 * HOUR
EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 - wall-clock seconds count from here, in no zone

_OFFSET = re.compile(r"(?:utc|gmt)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d))?", re.IGNORECASE)
# CST, IST and the like name several offsets around the world, so they are left out.
_HOURS_AHEAD = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("bst", "west", "cet"), 1),
    **dict.fromkeys(("cest", "eet"), 2),
    "eest": 3,
}
_COMMON = {"Europe/London", "Europe/Brussels", "Europe/Athens", "America/New_York"}


def offset_seconds(text: str) -> int | None:
    """Return how far ahead of UTC a mark such as Z, +01:00 or CEST is, or None if it is not one."""
    if text.lower() in _HOURS_AHEAD:
        return _HOURS_AHEAD[text.lower()] * HOUR
    if match := _OFFSET.fullmatch(text):
        sign, hours, minutes = match.groups()
        return int(f"{sign}1") * (int(hours) * HOUR + int(minutes or 0) * 60)
    return None


def offset_name(seconds: float) -> str:
    """Return the name under which `find_zone` knows a fixed offset."""
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if seconds else "UTC"


def find_zone(name: str | None) -> tzinfo:
    """Return the zone for an IANA name in any letter case or for a fixed offset; None is UTC."""
    name = "UTC" if name is None else name.strip()
    if name.upper() in ("UTC", "Z"):
        return UTC
    if _OFFSET.fullmatch(name):
        return timezone(timedelta(seconds=offset_seconds(name) or 0))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        for known in available_timezones():
            if known.lower() == name.lower().replace(" ", "_"):
                return ZoneInfo(known)
    raise InputError(f"unknown time zone {name!r}; use a name such as Europe/London, or +01:00")


def zone_with_offsets(moments: FloatArray, offsets: FloatArray) -> str | None:
    """Name a zone whose clocks have these offsets at these moments: a fixed one if that will do."""
    order = np.argsort(moments)
    changes = np.flatnonzero(np.diff(offsets[order]))
    if not len(changes):
        return offset_name(offsets[0])
    rows = order[np.concatenate(([0, -1], changes, changes + 1))]
    for name in sorted(available_timezones(), key=lambda name: (name not in _COMMON, name)):
        clocks = (datetime.fromtimestamp(moment, ZoneInfo(name)) for moment in moments[rows])
        stated = (timedelta(seconds=offset) for offset in offsets[rows])
        if all(clock.utcoffset() == offset for clock, offset in zip(clocks, stated, strict=True)):
            return name
    return None


def usual_step(time: FloatArray) -> float:
    """Return the median seconds between different times in any order; an hour if there is one."""
    steps = np.diff(np.unique(time[~np.isnan(time)]))
    return float(np.median(steps)) if len(steps) else HOUR


def localise(wall: FloatArray, zone: tzinfo) -> FloatArray:
    """Turn a file's wall-clock seconds into epoch seconds; NaN where the clocks skipped that time.

    Where the clocks go back, the order of the rows says which of the two hours each belongs to.
    """
    if np.sign(np.diff(wall)).sum() < 0:
        return localise(wall[::-1], zone)[::-1]
    days, day_of_row = np.unique(wall // DAY, return_inverse=True)
    at_start = _offsets(days * DAY - 1, zone, fold=0)
    at_end = _offsets((days + 1) * DAY, zone, fold=1)
    moments: FloatArray = wall - at_start[day_of_row]
    for day in np.flatnonzero(at_start != at_end):
        rows = day_of_row == day
        moments[rows] = _across_clock_change(wall[rows], zone)
    return moments


def _offsets(wall: FloatArray, zone: tzinfo, fold: int) -> FloatArray:
    clocks = ((EPOCH + timedelta(seconds=second)).replace(fold=fold) for second in wall.tolist())
    return np.array([(zone.utcoffset(clock) or timedelta()).total_seconds() for clock in clocks])


def _across_clock_change(wall: FloatArray, zone: tzinfo) -> FloatArray:
    before, after = _offsets(wall, zone, fold=0), _offsets(wall, zone, fold=1)
    doubled = np.flatnonzero(before > after)
    repeated = doubled[_second_pass(wall[doubled])]
    moments = np.where(before < after, np.nan, wall - before)
    moments[repeated] = (wall - after)[repeated]
    return moments


def _second_pass(wall: FloatArray) -> BoolArray:
    """Mark the rows after the clock steps back or, in a file sorted by clock, each repeat."""
    steps = np.diff(wall, prepend=-np.inf)
    later: BoolArray = np.cumsum(steps < 0) > 0 if (steps < 0).any() else steps == 0
    return later
