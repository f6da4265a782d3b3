"""The spellings of one date or one time of day."""

import re
from datetime import date

from .time_zones import DAY, EPOCH, HOUR, offset_seconds

YEARS = range(1971, 2200)
ORDERS = ("dmy", "mdy", "ymd")
SPREADSHEET_DAYS_TO_1970 = 25569

# English, then what differs in German, Dutch, French, Spanish, Italian and the Nordic languages.
_MONTH_NAMES = (
    "january januar januari janvier enero gennaio jänner",
    "february februar februari février febrero febbraio",
    "march märz mrz maart mrt mars marzo marts",
    "april avril abril aprile",
    "may mai mei mayo maggio maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august augustus août agosto augusti",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre desember",
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # June or July
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = {"t", "st", "nd", "rd", "th", "at", "of", "de", *_WEEKDAYS, *(d[:3] for d in _WEEKDAYS)}
_CLOCK_WORDS = {"am", "pm", "a", "p", "m", "h", "uhr"}
_WORD = re.compile(r"[^\W\d_]+")
_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?)?"
    r"\s*(?:([ap])\.?\s?m\.?|uhr)?\s*\(?([^\s()]*)\)?"
)
_CLOCK_START = re.compile(
    r"(?:^|(?<=[\st_,]))\d{1,2}(?::\d\d|h\d\d|\s*[ap]m)|(?<=\d\s)\d{1,2}\.\d\d(?:\.\d\d)?$"
)


def looks_like_time(text: str) -> bool:
    """Say whether text is meant as a date or time, even a wrong one, and is not a remark."""
    return re.search(r"\d", text) is not None and all(
        word in _MONTHS or word in _FILLERS or word in _CLOCK_WORDS or _is_zone(word)
        for word in _WORD.findall(text.lower())
    )


def _is_zone(word: str) -> bool:
    return offset_seconds(word) is not None or re.fullmatch("[a-z]{1,2}[sd]t", word) is not None


def split_time(text: str) -> tuple[str, str]:
    """Split text into its date and its time of day; either may be empty."""
    text = text.lower()
    clock = _CLOCK_START.search(text)
    return (text[: clock.start()], text[clock.start() :]) if clock else (text, "")


def read_clock(text: str) -> tuple[float, int | None] | None:
    """Return the seconds since midnight and any offset from UTC, or None if it is no time."""
    match = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if match is None:
        return None
    hours, minutes, seconds, half, zone = match.groups()
    hour, offset = int(hours), offset_seconds(zone)
    if (half and hour > 12) or (zone and offset is None):
        return None
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    total = hour * HOUR + int(minutes or 0) * 60 + float((seconds or "0").replace(",", "."))
    return (total, offset) if total <= DAY else None


def read_date(text: str) -> dict[str, int]:
    """Return the days since 1970 under each order (dmy, mdy, ymd) that makes the text a date."""
    numbers = re.findall(r"[0-9]+", text)
    names = [word for word in _WORD.findall(text.lower()) if word not in _FILLERS]
    if len(numbers) == 1 and len(numbers[0]) == 5 and not names:
        serial = int(numbers[0]) - SPREADSHEET_DAYS_TO_1970
        return dict.fromkeys(ORDERS, serial) if serial > 0 else {}
    if len(numbers) == 1 and len(compact := numbers[0]) == 8:
        numbers = [compact[:4], compact[4:6], compact[6:]]
    if len(names) == 1 and names[0] in _MONTHS and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        numbers = [year if len(year) == 4 else f"20{year}", str(_MONTHS[names[0]]), day]
    elif names or len(numbers) != 3:
        return {}
    a, b, c = numbers
    fields = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    if len(a) == 4:
        fields = dict.fromkeys(fields, (a, b, c))
    days = {order: _day_number(*parts) for order, parts in fields.items()}
    return {order: day for order, day in days.items() if day is not None}


def _day_number(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    try:
        found = date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except ValueError:
        return None
    return (found - EPOCH.date()).days if found.year in YEARS else None
