"""Weather files: `time,outdoor_c`, and Open-Meteo's columns with sunshine."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..slots import SLOT_SECONDS
from .grid.series import distinct_rows, require_cover
from .spelling import DETECT, FileOptions, Spelling
from .tables.numbers import Size, read_numbers
from .tables.table import Table, TableColumn, find_table, stem
from .tables.temperatures import HOTTEST_WEATHER_C, outdoor_celsius, parse_unit, stated_unit
from .tables.text import FilePath, read_text
from .tables.time_zones import DAY, HOUR, offset_name
from .tables.times import TIME_NAMES, Times, read_timed

MAX_BRIDGE_SECONDS = 6 * HOUR
PLAUSIBLE_C = (-80, 60)

OUTDOOR_NAMES = (
    *(f"{place}{what}" for place in ("outdoor", "outside") for what in ("", "temp", "temperature")),
    "temperature2m",
)
WEATHER_NAMES = (*OUTDOOR_NAMES, "airtemperature", "temperature", "temp")
_SUNSHINE_NAMES = ("shortwaveradiation", "ghi")
_OPEN_METEO_OFFSET = re.compile(r"utc_offset_seconds.*\n(?:[^,;\n]*[,;]){3}(-?\d{1,5})\b")


@dataclass(frozen=True, eq=False)
class Weather:
    """Outdoor readings at rising times (epoch seconds), joined by straight lines.

    `sunshine` is the mean W/m² over the step that ends at each time, as Open-Meteo gives it.
    """

    time: FloatArray
    outdoor_c: FloatArray
    source: str
    sunshine: FloatArray | None = None
    timezone: str = "UTC"
    notes: tuple[str, ...] = ()

    @property
    def first_slot(self) -> int:
        return math.ceil(float(self.time[0]) / SLOT_SECONDS)

    @property
    def end_slot(self) -> int:
        return math.floor((float(self.time[-1]) + _usual_step(self.time)) / SLOT_SECONDS)

    def at(self, moments: FloatArray) -> FloatArray:
        """Return the temperature at each moment, or NaN where no reading is near enough."""
        return _interpolate(self.time, self.outdoor_c, moments)

    def over_or_nan(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's mean temperature, or NaN where it is unknown."""
        minutes = first_slot * SLOT_SECONDS + np.arange(30.0, slots * SLOT_SECONDS, 60)
        means: FloatArray = self.at(minutes).reshape(slots, SLOT_SECONDS // 60).mean(axis=1)
        return means

    def over(self, first_slot: int, slots: int) -> FloatArray:
        """Return each slot's mean temperature, or raise an error that names what is missing."""
        span = (self.time[0], self.end_slot * SLOT_SECONDS)
        values = self.over_or_nan(first_slot, slots)
        return require_cover(values, first_slot, self.source, span, self.timezone)

    def sunshine_over(self, first_slot: int, slots: int) -> FloatArray | None:
        """Return each slot's sunshine in W/m², 0 where unknown, or None if the file has none."""
        sunshine = self.sunshine_at((first_slot + np.arange(slots) + 0.5) * SLOT_SECONDS)
        return None if sunshine is None else np.nan_to_num(sunshine)

    def sunshine_at(self, moments: FloatArray) -> FloatArray | None:
        """Return W/m² at each moment, NaN where unknown, or None if the file has no sunshine."""
        if self.sunshine is None:
            return None
        return _interpolate(self.time - _usual_step(self.time) / 2, self.sunshine, moments)


def read_weather(
    path: FilePath,
    timezone: str | None = None,
    spelling: Spelling = DETECT,
    *,
    unit: str | None = None,
) -> Weather:
    """Return a file's weather in Celsius. `unit` overrides what its heading says."""
    options = FileOptions.of(spelling, "--outdoor-")
    table = find_table(str(path), read_text(path), {*TIME_NAMES, *WEATHER_NAMES}, options)
    return weather_from_table(table, timezone, parse_unit(unit or options.unit))


def weather_from_table(
    table: Table,
    timezone: str | None,
    unit: str | None,
    *,
    usual_unit: str | None = "C",
    outdoor: int | None = None,
    time: int | None = None,
) -> Weather:
    """Read weather; an unlabelled column is in `usual_unit`, or in doubt if that is None."""
    chosen = {r: table.chosen(n) for r, n in table.options.columns(("outdoor", "time")).items()}
    outdoor, time = chosen.get("outdoor", outdoor), chosen.get("time", time)
    if outdoor is None:
        outdoor = table.require(*WEATHER_NAMES, wanted="outdoor_c column")
    sun = table.find(*_SUNSHINE_NAMES)
    times, columns = read_timed(table, outdoor, sun, time=time)
    column = columns[outdoor]
    values = read_numbers(column)
    if np.isnan(values).all():
        raise InputError(f"{table.source} has no values in its {column.heading!r} column")
    values = outdoor_celsius(column, values, unit or weather_unit(column, values, usual_unit))
    if faulty := np.count_nonzero(wild := (values < PLAUSIBLE_C[0]) | (values > PLAUSIBLE_C[1])):
        table.note(f"left out {faulty} impossible outdoor temperatures")
        values[wild] = np.nan
    moments = _moments(times, _declared_zone(table) or timezone, ~np.isnan(values))
    rows = _readings(column, values, moments)
    sunshine = None if sun is None else read_numbers(columns[sun], Size.COARSE)[rows]
    notes = tuple(table.notes)
    return Weather(moments[rows], values[rows], table.source, sunshine, timezone or "UTC", notes)


def _moments(times: Times, timezone: str | None, known: BoolArray) -> FloatArray:
    """Weather services often keep one offset all year, and an hour's doubt hardly matters here."""
    moments = times.moments(timezone, needed=np.zeros_like(known))
    if not (skipped := np.isnan(moments) & known).any():
        return moments
    winter = float(np.nanmin(times.wall - moments, initial=DAY))
    if winter == DAY:
        return times.moments(timezone, needed=known)
    problem = f"never happened in {timezone}, so read the file as {offset_name(winter)} all year"
    times.column.table.notes.append(str(times.column.error(int(skipped.argmax()), problem)))
    return times.wall - winter


def _readings(column: TableColumn, values: FloatArray, moments: FloatArray) -> IntArray:
    """Return the first row with a value at each moment: stations do report a time twice."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise column.error(0, "is no outdoor temperature, and nor is any other row")
    rows = known[np.unique(moments[known], return_index=True)[1]]
    if len(rows) < 0.9 * len(known):
        distinct_rows(column, values, moments)  # So many must agree, or these are two places.
    return rows


def weather_unit(column: TableColumn, values: FloatArray, usual_unit: str | None) -> str:
    """Settle the unit of outdoor readings that have no indoor column beside them."""
    is_open_meteo = stem(column.heading) == "temperature2m"
    if unit := stated_unit(column) or ("C" if is_open_meteo else usual_unit):
        return unit
    if np.count_nonzero(values > HOTTEST_WEATHER_C) > len(values) / 10:
        return "F"
    raise column.error(
        int(np.isnan(values).argmin()),
        "could be Celsius or Fahrenheit; add --outdoor-unit C or --outdoor-unit F",
    )


def _declared_zone(table: Table) -> str | None:
    match = _OPEN_METEO_OFFSET.search(table.text[:1000])
    return offset_name(int(match[1])) if match else None


def _usual_step(time: FloatArray) -> float:
    return min(float(np.median(np.diff(time))), MAX_BRIDGE_SECONDS) if len(time) > 1 else HOUR


def _interpolate(time: FloatArray, values: FloatArray, moments: FloatArray) -> FloatArray:
    """Join readings up to six hours apart, and let the first and last stand for one more step."""
    step = _usual_step(time)
    knots = np.concatenate(([time[0] - min(step, HOUR)], time, [time[-1] + step]))
    before = np.clip(np.searchsorted(knots, moments, side="right") - 1, 0, len(knots) - 2)
    bridged = (np.diff(knots)[before] <= MAX_BRIDGE_SECONDS) | (moments == knots[before])
    inside = (knots[0] <= moments) & (moments <= knots[-1])
    return np.where(bridged & inside, np.interp(moments, time, values), np.nan)
