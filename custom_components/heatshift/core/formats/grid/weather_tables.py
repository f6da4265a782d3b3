"""A table's outdoor temperature and sunshine, in Celsius and W/m² at rising times."""

import re

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray
from ...errors import InputError
from ...plausible import OUTDOOR_RANGE_C
from ..tables.heading_zones import zone_in_heading
from ..tables.numbers import read_numbers
from ..tables.sunshine import find_sun, read_sun
from ..tables.table import Table, TableColumn, stem
from ..tables.temperatures import HOTTEST_WEATHER_C, outdoor_celsius, stated_unit
from ..tables.time_zones import DAY, offset_name, usual_step
from ..tables.times import Times
from .downloads import PLAIN, download_of, matching
from .outdoors import Weather
from .series import distinct_rows
from .series_file import SeriesFile
from .weather_layouts import TYPICAL_TIME_HEADING, read_time_parts

OUTDOOR_NAMES = (
    *(f"{place}{what}" for place in ("outdoor", "outside") for what in ("", "temp", "temperature")),
    "temperature2m",
)
WEATHER_NAMES = (*OUTDOOR_NAMES, "airtemperature", "temperature", "temp")
WEATHER_ROLES = ("outdoor", "time", "sun")

# Nobody heats in weather whose median is this warm, but in Fahrenheit it is a usual winter.
_WARMEST_MEDIAN_C = 28


def has_weather(table: Table) -> bool:
    """Say whether a table has a column of outdoor temperature under a known name."""
    patterns = download_of(table).outdoor or PLAIN.outdoor
    return table.find(*WEATHER_NAMES) is not None or any(matching(table, p) for p in patterns)


def weather_from_table(
    table: Table, timezone: str | None, unit: str | None, usual_unit: str | None = "C"
) -> Weather:
    """Read weather; an unlabelled column is in `usual_unit`, or in doubt if that is None."""
    file = SeriesFile.of(table, WEATHER_ROLES)
    patterns = file.download.outdoor or PLAIN.outdoor
    outdoor = file.values_column("outdoor", patterns, WEATHER_NAMES, "outdoor_c column")
    sun = file.chosen.get("sun", find_sun(table))
    parts = None if "time" in file.chosen else read_time_parts(file.table, outdoor, sun)
    times, columns = parts or file.read(outdoor, sun)
    column = columns[outdoor]
    values = read_numbers(column)
    if np.isnan(values).all():
        raise InputError(f"{table.source} has no values in its {column.heading!r} column")
    unit = unit or stated_unit(column) or file.download.temperature_unit
    values = _celsius(column, values, unit or weather_unit(column, values, usual_unit))
    zone = _declared_zone(table) or file.zone(timezone)
    moments = _moments(times, zone, ~np.isnan(values))
    _query_meteostat_zone(times, moments, file.download.timezone)
    rows = _readings(column, values, moments)
    sunshine = None
    if sun is not None:
        sunshine = read_sun(columns[sun], usual_step(moments), is_chosen="sun" in file.chosen)
    if is_typical := TYPICAL_TIME_HEADING in table.headings:
        table.note("this is a typical year, and its weather stands for any year's")
    return Weather(
        moments[rows],
        values[rows],
        table.source,
        None if sunshine is None else sunshine[rows],
        timezone or "UTC",
        tuple(table.notes),
        is_typical,
    )


def weather_unit(column: TableColumn, values: FloatArray, usual_unit: str | None) -> str:
    """Settle the unit of outdoor readings that have no indoor column beside them."""
    if unit := stated_unit(column):
        return unit
    hint = column.table.options.hint
    if usual_unit == "F" and stem(column.heading) == "temperature2m":
        usual_unit = None  # Open-Meteo gives Celsius unless asked, whatever the thermostat shows.
    if usual_unit == "C" and np.count_nonzero(values > _WARMEST_MEDIAN_C) > len(values) / 2:
        column.table.note(f"read hot weather as Celsius; if it is not, add {hint('unit', 'F')}")
    if usual_unit:
        return usual_unit
    if np.count_nonzero(values > HOTTEST_WEATHER_C) > len(values) / 10:
        return "F"
    problem = f"could be Celsius or Fahrenheit; add {hint('unit', 'C', 'F')}"
    raise column.error(int(np.isnan(values).argmin()), problem)


def _celsius(column: TableColumn, values: FloatArray, unit: str) -> FloatArray:
    values = outdoor_celsius(column, values, unit, column.table.options.hint("unit", "F"))
    wild = (values < OUTDOOR_RANGE_C[0]) | (values > OUTDOOR_RANGE_C[1])
    if wild.any():
        column.table.note(f"left out {wild.sum()} impossible outdoor temperatures")
    return np.where(wild, np.nan, values)


def _moments(times: Times, timezone: str | None, known: BoolArray) -> FloatArray:
    """Weather services often keep one offset all year, and an hour's doubt hardly matters here."""
    moments = times.moments(timezone, needed=np.zeros_like(known))
    if not (skipped := np.isnan(moments) & known).any():
        return moments
    winter = float(np.nanmin(times.wall - moments, initial=DAY))
    if winter == DAY:
        return times.moments(timezone, needed=known)
    zone = times.zone(timezone)
    problem = f"never happened in {zone}, so read the file as {offset_name(winter)} all year"
    times.column.table.notes.append(str(times.column.error(int(skipped.argmax()), problem)))
    return times.wall - winter


def _query_meteostat_zone(times: Times, moments: FloatArray, own_zone: str | None) -> None:
    """Meteostat's library writes UTC and its web page local time, and neither says which."""
    table = times.column.table
    is_settled = own_zone or table.options.timezone or zone_in_heading(times.column.heading)
    is_shifted = np.isnan(times.offset).all() and (moments != times.wall).any()
    if table.find_all("dwpt") and is_shifted and not is_settled:
        fix = table.options.hint("timezone", "UTC")
        table.note(f"read Meteostat's times as local; if they are in UTC, add {fix}")


def _readings(column: TableColumn, values: FloatArray, moments: FloatArray) -> IntArray:
    """Return the first row with a value at each moment: stations do report a time twice."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise column.error(0, "is no outdoor temperature, and nor is any other row")
    rows = known[np.unique(moments[known], return_index=True)[1]]
    if len(rows) < 0.9 * len(known):
        distinct_rows(column, values, moments)  # So many must agree, or these are two places.
    return rows


def _declared_zone(table: Table) -> str | None:
    """Open-Meteo's download gives its offset in a block above the table, a line for each place."""
    lines = [line.replace('"', "").split(table.separator) for line in table.title()]
    for row, names in enumerate(lines):
        if "utc_offset_seconds" in names:
            index, chosen = names.index("utc_offset_seconds"), table.options.series or "0"
            places = [place for place in lines[row + 1 :] if len(place) > index]
            places = [p for p in places if p[0] == chosen.rpartition("=")[2]] or places
            if places and re.fullmatch(r"-?\d{1,5}", places[0][index].strip()):
                return offset_name(int(places[0][index]))
    return None
