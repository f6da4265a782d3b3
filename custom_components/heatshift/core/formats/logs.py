"""Thermostat logs in any known format, from one file or several."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from ..errors import InputError
from .log import ThermalLog
from .spelling import DETECT, FileOptions, Spelling
from .tables.table import Table, find_table, stem
from .tables.temperatures import parse_unit
from .tables.text import FilePath, read_text, require_modest_total
from .tables.time_zones import HOUR, find_zone, usual_step
from .thermostats import ecobee, history_download, nest, plain
from .thermostats.history_download import HistoryDownloads, is_history
from .thermostats.plain import find_column
from .thermostats.rows import LogOptions, Rows, join, scale_heat
from .weather import WEATHER_NAMES, Weather, weather_from_table

_KNOWN = {
    *(name for names in plain.NAMES.values() for name in names),
    *ecobee.NAMES,
    *history_download.NAMES,
    *WEATHER_NAMES,
}


def read_logs(
    paths: FilePath | Sequence[FilePath],
    *,
    outdoor: FilePath | None = None,
    timezone: str | None = None,
    unit: str | None = None,
    outdoor_unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    heat_max: float | None = None,
    spelling: Spelling = DETECT,
    outdoor_options: FileOptions | None = None,
) -> ThermalLog:
    """Read one room's logs: plain, Home Assistant, ecobee or Nest, told apart by their content.

    Outdoor temperature from `outdoor`, or from a weather file among `paths`, comes before the logs'
    own. `columns` names a heading or an entity for `time`, `indoor`, `outdoor` or `heat`.
    """
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    if not files:
        raise InputError("give at least one log file")
    find_zone(timezone)
    require_modest_total([*files, *([outdoor] if outdoor else [])])
    for_weather = FileOptions.of(outdoor_options or spelling, "--outdoor-")
    units = parse_unit(unit), parse_unit(outdoor_unit or for_weather.unit)
    options = LogOptions(timezone, *units, columns or {}, heat_max)
    tables = [_open(path, options, spelling) for path in files]
    sources, weather_tables = _read_sources(tables, options)
    if outdoor:
        tables.append(_open(outdoor, options, for_weather))
        weather_tables.append(tables[-1])
    if chosen := options.columns.get("outdoor"):
        _require_somewhere(chosen, tables)
    zone = timezone or next((rows.timezone for rows in sources if rows.timezone), "UTC")
    log = scale_heat(join(sources, zone), heat_max, sources)
    for table in weather_tables:
        log = _with_weather(log, _read_weather(table, sources, options))
    return replace(log, notes=_notes(log, tables, sources, timezone))


def _require_somewhere(name: str, tables: list[Table]) -> None:
    """Outdoor temperature may be in any of the files, so no one reader can say it is missing."""
    entity = re.compile(rf"(?<![\w.]){re.escape(name.strip())}(?![\w.])", re.IGNORECASE)
    for table in tables:
        if entity.search(table.text) if is_history(table) else table.named(name) is not None:
            return
    raise tables[-1].lacks(f"column or entity {name!r}")


def _notes(
    log: ThermalLog, tables: list[Table], sources: list[Rows], timezone: str | None
) -> tuple[str, ...]:
    notes = [note for table in tables for note in table.notes]
    if timezone is None and any(rows.times_are_local for rows in sources):
        notes.append("ecobee's times are local but were read as UTC; add --timezone for the home")
    if np.isnan(log.outdoor_c).all():
        notes.append("the log has no outdoor temperature; add it with --outdoor FILE")
    return tuple(dict.fromkeys((*notes, *log.notes)))


def _open(path: FilePath, options: LogOptions, spelling: Spelling) -> Table:
    text = read_text(path)
    if nest.is_nest(text):
        return nest.as_table(str(path), text, spelling)
    known = _KNOWN | {stem(name) for name in options.columns.values()} - {""}
    return find_table(str(path), text, known, spelling)


def _read_sources(tables: list[Table], options: LogOptions) -> tuple[list[Rows], list[Table]]:
    """Return the rooms' rows, and the tables that turn out to hold only weather."""
    histories = [table for table in tables if is_history(table)]
    others = [table for table in tables if table not in histories]
    weather = [table for table in others if _is_weather(table, options)]
    if len(weather) == len(tables):
        weather = []  # Read as logs, they will say which column is missing.
    sources = [_read_rows(table, options) for table in others if table not in weather]
    if histories:
        downloads = HistoryDownloads(histories, options)
        if sources and not downloads.has_room:
            weather += histories
        else:
            sources.append(downloads.rows())
    return sources, weather


def _is_weather(table: Table, options: LogOptions) -> bool:
    if nest.is_nest(table.text) or ecobee.is_ecobee(table):
        return False
    if any(find_column(table, role, options) is not None for role in ("indoor", "heat")):
        return False
    return (find_column(table, "outdoor", options), table.find(*WEATHER_NAMES)) != (None, None)


def _read_rows(table: Table, options: LogOptions) -> Rows:
    if nest.is_nest(table.text):
        rows = nest.read_nest(table, options)
    elif ecobee.is_ecobee(table):
        rows = ecobee.read_ecobee(table, options)
    else:
        return plain.read_plain(table, options)
    if options.heat_max is not None:
        raise InputError(f"{table.source} gives heat as running time, so leave out --heat-max")
    return rows


def _read_weather(table: Table, sources: list[Rows], options: LogOptions) -> Weather:
    # Beside a Fahrenheit log, an unlabelled 30 could be frost or a heat wave.
    usual_unit = options.unit or ("C" if all(rows.unit == "C" for rows in sources) else None)
    if is_history(table):
        return HistoryDownloads([table], options).weather(usual_unit)
    if nest.is_nest(table.text):
        raise InputError(f"{table.source} is a Nest log; outdoor files have time,outdoor_c columns")
    outdoor = find_column(table, "outdoor", options)
    return weather_from_table(
        table,
        options.timezone,
        options.outdoor_unit,
        usual_unit=usual_unit,
        outdoor=outdoor,
        time=find_column(table, "time", options),
    )


def _with_weather(log: ThermalLog, weather: Weather) -> ThermalLog:
    outdoor_c = weather.at(log.time)
    if np.isnan(outdoor_c).all():
        raise InputError(
            f"{weather.source} has no outdoor temperature within the log, which runs from "
            f"{log.time_text(0)} to {log.time_text(-1)}"
        )
    steps = np.minimum(np.diff(log.time, append=log.time[-1] + usual_step(log.time)), HOUR)
    sun = weather.sunshine_at(log.time + steps / 2)
    if sun is None or log.sun_w_m2 is not None:
        sun = log.sun_w_m2
    outdoor_c = np.where(np.isnan(outdoor_c), log.outdoor_c, outdoor_c)
    return replace(log, outdoor_c=outdoor_c, sun_w_m2=sun)
