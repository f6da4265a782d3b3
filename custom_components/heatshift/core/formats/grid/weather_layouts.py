"""Weather files with no heading over their times: EnergyPlus's EPW and Meteostat's bulk data."""

import calendar
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

from ...errors import InputError
from ..spelling import Spelling
from ..tables.table import Table, TableColumn
from ..tables.times import Times, read_times

_EPW_HEADER_LINES = 8
_EPW_ZONE, _EPW_DRY_BULB, _EPW_GLOBAL_HORIZONTAL = 8, 6, 13
_TYPICAL_SOURCES = re.compile(r"TMY|IWEC|CWEC|\bTRY\b|SWERA|CSWD|ISHRAE|typical", re.IGNORECASE)
TYPICAL_TIME_HEADING = "time (typical year)"

_METEOSTAT_HEADINGS = "date hour temp dwpt rhum prcp snow wdir wspd wpgt pres tsun coco"
_METEOSTAT_LINE = re.compile(r"\d{4}-\d\d-\d\d,\d{1,2}(,[-\d.]*){11}\n")


def headerless_table(source: str, text: str, spelling: Spelling) -> Table | None:
    """Return an EPW file or Meteostat's older bulk file as a table, and any other as None."""
    if text[:9].upper() == "LOCATION," and "DATA PERIODS" in text[:50_000].upper():
        return _epw_table(source, text, spelling)
    if _METEOSTAT_LINE.match(text):
        return Table(source, text, ",", 0, _METEOSTAT_HEADINGS.split(), spelling)
    return None


def read_time_parts(
    table: Table, *others: int | None
) -> tuple[Times, dict[int, TableColumn]] | None:
    """Read times from an `hour` column beside a date or its parts; None if there are none."""
    if (hour := table.find("hour")) is None or table.find("time") is not None:
        return None
    for names in (("year", "month", "day"), ("date",)):
        if all(found := [table.find_all(name) for name in names]):
            columns = table.read(*(each[0] for each in found), hour, *others)
            *parts, hours = (
                [cell.removesuffix(".0") for cell in columns[index].cells]
                for index in (*(each[0] for each in found), hour)
            )
            dates = map("-".join, zip(*parts, strict=True))
            clocks = (cell if ":" in cell else f"{cell}:00" for cell in hours)
            cells = list(map(" ".join, zip(dates, clocks, strict=True)))
            return read_times(replace(columns[hour], cells=cells)), columns
    return None


def _epw_table(source: str, text: str, spelling: Spelling) -> Table:
    """Write the rows again as a plain table, each on its own line, so that errors name it."""
    lines = [line.split(",") for line in text.rstrip().split("\n")]
    number = 1
    try:
        zone = timezone(timedelta(hours=float(lines[0][_EPW_ZONE])))
        rows = lines[_EPW_HEADER_LINES:]
        years = [row[0] for row in rows if len(row) > 1]
        # A typical year takes each month from a different one, and has no 29 February.
        is_typical = len(set(years)) > 2 or years != sorted(years)
        is_typical |= _TYPICAL_SOURCES.search(",".join(lines[0])) is not None
        heading = TYPICAL_TIME_HEADING if is_typical else "time"
        written = [*[""] * (_EPW_HEADER_LINES - 1), f"{heading},temperature (°C),ghi"]
        for number, row in enumerate(rows, _EPW_HEADER_LINES + 1):  # noqa: B007 - for the error
            year = _typical_year(int(years[0])) if is_typical else None
            written.append(_epw_row(row, year, zone) if len(row) > 1 else "")
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{source}, line {number}: not as an EPW file has it") from None
    headings = written[_EPW_HEADER_LINES - 1].split(",")
    return Table(source, "\n".join(written), ",", _EPW_HEADER_LINES, headings, spelling)


def _typical_year(of_january: int) -> int:
    year = max(of_january, 1973)  # Some Januaries are older than the readers allow.
    return year - calendar.isleap(year)


def _epw_row(row: list[str], typical_year: int | None, zone: timezone) -> str:
    """Hours count from 1 and each reading is at its hour's end, in winter time all year."""
    year, month, day, hour, minute = map(int, row[:5])
    if typical_year and (month, day) == (2, 29):
        return ""
    midnight = datetime(typical_year or year, month, day, tzinfo=zone)
    moment = midnight + timedelta(hours=hour - 1, minutes=minute or 60)
    time = moment.astimezone(UTC).isoformat()
    return f"{time},{row[_EPW_DRY_BULB]},{row[_EPW_GLOBAL_HORIZONTAL]}"
