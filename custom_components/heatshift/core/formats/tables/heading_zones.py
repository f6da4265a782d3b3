"""The time zone that a heading such as `Time (CET/CEST)` names."""

import re
from datetime import UTC, datetime

from .table import words
from .time_zones import find_zone

# Europe's downloads say CET all year, and mean the clock. GMT comes last, for `GMT/BST`.
_ZONES = {
    **dict.fromkeys(("cet", "cest", "mesz"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eest"), "Europe/Athens"),
    "wet": "Europe/Lisbon",
    "bst": "Europe/London",
    "edt": "America/New_York",
    "cdt": "America/Chicago",
    "mdt": "America/Denver",
    "pdt": "America/Los_Angeles",
    "aedt": "Australia/Sydney",
    "nzdt": "Pacific/Auckland",
    **dict.fromkeys(("utc", "gmt"), "UTC"),
}
# People write these for their own clock too, so a zone that has the name keeps its summer time.
_STANDARD_TIMES = {
    "est": "-05:00",
    "cst": "-06:00",
    "mst": "-07:00",
    "pst": "-08:00",
    "jst": "+09:00",
    "aest": "+10:00",
    "nzst": "+12:00",
}
_OFFSET = re.compile(r"(?:utc|gmt)\s*([+-]\d[\d:]*)")


def zone_in_heading(heading: str, usual_zone: str | None = None) -> str | None:
    """Return the zone that a heading names, or None if it names none or means `usual_zone`."""
    if fixed := _OFFSET.search(heading.lower().replace("\u2212", "-")):
        return fixed[1]
    named = {*words(heading), *re.findall(r"utc\b", heading.lower())}  # As in `HourUTC`.
    if zone := next((zone for word, zone in _ZONES.items() if word in named), None):
        return zone
    name = next((name for name in _STANDARD_TIMES if name in named), None)
    return None if name is None or name.upper() in _own_names(usual_zone) else _STANDARD_TIMES[name]


def _own_names(zone: str | None) -> set[str | None]:
    seasons = (datetime(2025, month, 1, tzinfo=UTC) for month in (1, 7))
    return {moment.astimezone(find_zone(zone)).tzname() for moment in seasons}
