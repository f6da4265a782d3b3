"""Thermostat logs in any known format, from one file or several."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from ..errors import InputError
from .grid.downloads import TIME_STEMS
from .grid.outdoors import Weather
from .grid.weather_layouts import headerless_table
from .grid.weather_tables import WEATHER_NAMES, WEATHER_ROLES, has_weather, weather_from_table
from .log import ThermalLog
from .spelling import DETECT, FileOptions, Spelling
from .tables.several_series import no_such_series, with_chosen_series
from .tables.table import Table, find_table, stem
from .tables.temperatures import parse_unit
from .tables.text import FilePath, read_text, require_modest_total
from .tables.time_zones import HOUR, find_zone, usual_step
from .thermostats import ecobee, history_download, nest, nest_summary, plain
from .thermostats.choices import LogFileOptions, options_by_table
from .thermostats.history_download import HistoryDownloads, is_history
from .thermostats.rows import LogOptions, Rows, join, scale_heat
from .thermostats.separate_files import read_separate, with_sun_and_power

_KNOWN = {
    *(name for names in plain.NAMES.values() for name in names),
    *ecobee.NAMES,
    *history_download.NAMES,
    *WEATHER_NAMES,
    *TIME_STEMS,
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
    own, and is read with `outdoor_options`. `columns` names a heading or an entity for `time`,
    `indoor`, `outdoor`, `heat`, `sun` or `power`.
    """
    files = [paths] if isinstance(paths, str | PathLike) else list(paths)
    if not files:
        raise InputError("give at least one log file")
    find_zone(timezone)
    require_modest_total([*files, *([outdoor] if outdoor else [])])
    for_weather = _weather_options(outdoor_options, spelling)
    units = parse_unit(unit), parse_unit(outdoor_unit or for_weather.unit)
    options = LogOptions(timezone, *units, columns or {}, heat_max)
    for_logs = LogFileOptions.of(spelling)
    logs = [_open(path, options, for_logs) for path in files]
    given_weather = [_open(outdoor, options, for_weather)] if outdoor else []
    chosen = options_by_table([*logs, *given_weather], options)
    kinds = {table: _kind(table, chosen[table]) for table in logs}
    if not {"whole", "history"} & set(kinds.values()):
        kinds = {table: "part" if kind == "extra" else kind for table, kind in kinds.items()}
    sources, found_weather = _read_sources(kinds, chosen)
    zone = timezone or next((rows.timezone for rows in sources if rows.timezone), "UTC")
    log = scale_heat(join(sources, zone), heat_max, sources)
    log = with_sun_and_power(log, [(t, chosen[t]) for t in logs if kinds[t] == "extra"])
    for table in (*found_weather, *given_weather):
        log = _with_weather(log, _read_weather(table, sources, chosen[table], for_weather))
    return replace(log, notes=_notes(log, list(chosen), sources, timezone))


def _weather_options(given: FileOptions | None, spelling: Spelling) -> FileOptions:
    options = FileOptions.of(given or DETECT, "--outdoor-")
    order, decimal = options.date_order or spelling.date_order, options.decimal or spelling.decimal
    return replace(options, date_order=order, decimal=decimal)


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
    source, text = str(path), read_text(path)
    if nest.is_nest(text):
        return nest.as_table(source, text, spelling)
    if nest_summary.is_summary(text):
        return Table(source, text, ",", 0, [], spelling)
    known = _KNOWN | {stem(name) for name in options.columns.values()} - {""}
    return headerless_table(source, text, spelling) or find_table(source, text, known, spelling)


def _read_sources(
    kinds: Mapping[Table, str], chosen: Mapping[Table, LogOptions]
) -> tuple[list[Rows], list[Table]]:
    """Return the rooms' rows, and the tables that turn out to hold only weather."""
    wholes, histories, summaries, parts, weather = (
        [table for table in kinds if kinds[table] == kind]
        for kind in ("whole", "history", "summary", "part", "weather")
    )
    if len(weather) == len(kinds):
        parts, weather = weather, []  # Read as logs, they will say which column is missing.
    sources = [_read_rows(table, chosen[table]) for table in wholes]
    if parts or summaries:
        files = [(_one_device(table, chosen[table]), chosen[table]) for table in parts]
        _require_room_and_heater(files, summaries)
        sources.append(read_separate(files, summaries))
    if histories:
        downloads = HistoryDownloads(histories, chosen[histories[0]])
        if sources and not downloads.has_room:
            weather += histories
        else:
            sources.append(downloads.rows())
    return sources, weather


def _kind(table: Table, options: LogOptions) -> str:
    """A `whole` log has a room and a heater, a `part` lacks one, and an `extra` is sun or power."""
    if is_history(table):
        return "history"
    if nest_summary.is_summary(table.text):
        return "summary"
    if nest.is_nest(table.text) or ecobee.is_ecobee(table):
        return "whole"
    roles = plain.roles_in(table, options)
    has_heater = "heat" in roles or "power" in roles
    if "indoor" in roles or "heat" in roles:
        return "whole" if "indoor" in roles and has_heater else "part"
    if not has_heater and ("outdoor" in roles or has_weather(table)):
        return "weather"
    return "extra" if roles else "part"


def _require_room_and_heater(
    files: Sequence[tuple[Table, LogOptions]], summaries: Sequence[Table]
) -> None:
    """Name the first file that has no part to play, or else the part that no file plays."""
    roles = [plain.roles_in(table, options) for table, options in files]
    has_room = any("indoor" in each for each in roles)
    has_heater = bool(summaries) or any("heat" in each or "power" in each for each in roles)
    sensors = [table for table, _ in files if nest_summary.is_sensors(table)]
    if (summaries and not has_room) or (sensors and not has_heater):
        raise InputError(f"{[*summaries, *sensors][0].source} {nest_summary.PAIR_ADVICE}")
    if not (has_room and has_heater and all(roles)):
        table, options = files[min(range(len(files)), key=lambda file: len(roles[file]))]
        for role in ("time", *(("heat", "indoor") if has_room else ("indoor", "heat"))):
            plain.require_column(table, role, options)


def _one_device(table: Table, options: LogOptions) -> Table:
    if "device" not in options.columns:
        return table
    table = replace(table, spelling=replace(table.options, series=options.columns["device"]))
    if (kept := with_chosen_series(table)) is None:
        raise no_such_series(table)
    return kept


def _read_rows(table: Table, options: LogOptions) -> Rows:
    if nest.is_nest(table.text):
        rows = nest.read_nest(table, options)
    elif ecobee.is_ecobee(table):
        rows = ecobee.read_ecobee(table, options)
    else:
        return plain.read_plain(_one_device(table, options), options)
    if options.heat_max is not None:
        raise InputError(f"{table.source} gives heat as running time, so leave out --heat-max")
    return rows


def _read_weather(
    table: Table, sources: list[Rows], options: LogOptions, own: FileOptions
) -> Weather:
    if nest.is_nest(table.text) or nest_summary.is_summary(table.text):
        raise InputError(f"{table.source} is a Nest log; outdoor files have time,outdoor_c columns")
    # Beside a Fahrenheit log, an unlabelled 30 could be frost or a heat wave.
    usual_unit = options.unit or ("C" if all(rows.unit == "C" for rows in sources) else None)
    columns = {role: name for role, name in options.columns.items() if role in WEATHER_ROLES}
    columns |= own.columns(WEATHER_ROLES)
    if is_history(table):
        history = replace(table, spelling=own)
        return HistoryDownloads([history], replace(options, columns=columns)).weather(usual_unit)
    own = replace(own, column=[f"{role}={name}" for role, name in columns.items()])
    table = replace(table, spelling=own)
    return weather_from_table(table, options.timezone, options.outdoor_unit, usual_unit)


def _with_weather(log: ThermalLog, weather: Weather) -> ThermalLog:
    if weather.is_typical:
        raise InputError(f"{weather.source} is a typical year, not the weather during the log")
    outdoor_c = weather.at(log.time)
    if np.isnan(outdoor_c).all():
        raise InputError(
            f"{weather.source} has no outdoor temperature within the log, which runs from "
            f"{log.time_text(0)} to {log.time_text(-1)}"
        )
    sun = log.sun_w_m2
    if sun is None:
        steps = np.diff(log.time, append=log.time[-1] + usual_step(log.time))
        sun = weather.sunshine_at(log.time + np.minimum(steps, HOUR) / 2)
    outdoor_c = np.where(np.isnan(outdoor_c), log.outdoor_c, outdoor_c)
    return replace(log, outdoor_c=outdoor_c, sun_w_m2=sun)
