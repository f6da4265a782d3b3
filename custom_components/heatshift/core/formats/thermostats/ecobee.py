"""ecobee's monthly report: five-minute rows in local time, raw or saved again by a spreadsheet."""

import re

import numpy as np

from ...arrays import FloatArray
from ..tables.numbers import read_numbers
from ..tables.table import Table, TableColumn, stem
from ..tables.temperatures import indoor_unit, to_celsius
from ..tables.times import read_timed
from .plain import find_column, read_outdoor, require_column
from .rows import LogOptions, Rows

STEP_SECONDS = 300

# Current Temp averages whichever sensors are active, so it jumps when the programme changes.
_INDOOR_NAMES = ("thermostattemperature", "currenttemp")
NAMES = ("systemsetting", "heatstage1", *_INDOOR_NAMES)

_HEATING = re.compile(r"heatstage\d|auxheat\d")
_COOLING = re.compile(r"coolstage\d")


def is_ecobee(table: Table) -> bool:
    """Say whether a table is an ecobee report."""
    return bool(table.find_all("systemsetting") or table.find_all("heatstage1"))


def read_ecobee(table: Table, options: LogOptions) -> Rows:
    """Read a report, in which any heat stage counts as the one heater."""
    sensors = _chosen(table, "indoor", options) or [
        index for name in _INDOOR_NAMES for index in table.find_all(name)
    ]
    heaters = _chosen(table, "heat", options) or _matching(table, _HEATING)
    if not sensors:
        raise table.lacks("Thermostat Temperature column", "name one with --column indoor=NAME")
    if not heaters:
        raise table.lacks("Heat Stage 1 column", "name one with --column heat=NAME")
    coolers, outdoor = _matching(table, _COOLING), find_column(table, "outdoor", options)
    times, columns = read_timed(table, outdoor, *sensors, *heaters, *coolers)
    sensor, indoors = _steadiest([columns[index] for index in sensors])
    unit = indoor_unit(sensor, indoors, options.unit)
    outdoor_c = np.full(len(indoors), np.nan)
    if outdoor is not None:
        outdoor_c = read_outdoor(columns[outdoor], sensor, unit, options)
    heat = heat_from_seconds(
        [columns[i] for i in heaters], [columns[i] for i in coolers], STEP_SECONDS
    )
    return Rows(
        table.source,
        times.moments(options.timezone, needed=~np.isnan(indoors)),
        to_celsius(indoors, unit),
        outdoor_c,
        heat,
        unit,
        times.column,
        STEP_SECONDS,
        times_are_local=True,
    )


def heat_from_seconds(
    heaters: list[TableColumn], coolers: list[TableColumn], step: float
) -> FloatArray:
    """Return the share of each step in which any heater ran, or NaN if there was cooling in it."""
    stages = np.array([_seconds(column, step) for column in heaters])
    heat: FloatArray = np.fmax.reduce(stages) / step
    table, ran = heaters[0].table, stages > 0
    if np.count_nonzero(ran.any(axis=1)) > 1:
        others = ran.sum() - ran.sum(axis=1).max()
        table.note(f"counted second-stage or auxiliary heat as ordinary heat in {others} rows")
    if coolers and (cooled := np.any([_seconds(c, step) > 0 for c in coolers], axis=0)).any():
        table.note(f"left out {cooled.sum()} of {len(heat)} rows because the system was cooling")
        heat[cooled] = np.nan
    return heat


def _seconds(column: TableColumn, step: float) -> FloatArray:
    seconds = read_numbers(column)
    # Thermostats' clocks let a full step run over by a few seconds.
    if (wrong := (seconds < 0) | (seconds > 1.1 * step)).any():
        raise column.error(int(wrong.argmax()), f"is not from 0 to {step:g} seconds")
    return np.minimum(seconds, step)


def _chosen(table: Table, role: str, options: LogOptions) -> list[int]:
    return [require_column(table, role, options)] if role in options.columns else []


def _matching(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [i for i, heading in enumerate(table.headings) if pattern.fullmatch(stem(heading))]


def _steadiest(sensors: list[TableColumn]) -> tuple[TableColumn, FloatArray]:
    """Return the first sensor that has at least half as many readings as the fullest."""
    readings = [read_numbers(sensor) for sensor in sensors]
    counts = np.count_nonzero(~np.isnan(readings), axis=1)
    best = int(np.argmax(counts >= counts.max() / 2))
    return sensors[best], readings[best]
