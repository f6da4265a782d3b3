"""One room's log from a file for each series, whose times need not match."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...slots import SLOT_SECONDS
from ..log import ThermalLog
from ..tables.table import Table
from ..tables.time_zones import HOUR, usual_step
from . import nest_summary
from .plain import ReadColumns, read_columns, roles_in
from .rows import LogOptions, Rows, join
from .state_changes import MAX_SILENCE_SECONDS, Changes

# A sensor that reports only changes is quiet in a steady room. For longer, it has failed.
_MAX_QUIET_SECONDS = 6 * HOUR


def read_separate(files: Sequence[tuple[Table, LogOptions]], summaries: Sequence[Table]) -> Rows:
    """Return a row at each indoor reading, with the other series' means until the next."""
    parts = _read_parts(files)
    rooms = [part for part in parts if "indoor" in part.values]
    time, indoor_c = _readings(rooms)
    outdoor_c, heat, sun, power_kw = (
        _means(parts, role, time) for role in ("outdoor", "heat", "sun", "power")
    )
    if summaries:
        heat = nest_summary.read_cycles(summaries).mean_between(_edges(time))
    heaters = [part.origin.table for part in parts if {"heat", "power"} & part.values.keys()]
    room, heater = rooms[0].origin.table.source, [*summaries, *heaters][0].source
    heating = power_kw if heat is None else heat
    if heating is None or np.isnan(heating).all():
        raise InputError(f"{heater} has no heat for the times in {room}")
    return Rows(
        f"{room} with {heater}",
        time,
        indoor_c,
        np.full(len(time), np.nan) if outdoor_c is None else outdoor_c,
        heating,
        rooms[0].unit,
        heat_is_signal=heat is None or any(part.heat_is_signal for part in parts),
        sun_w_m2=sun,
        power_kw=power_kw,
    )


def with_sun_and_power(log: ThermalLog, files: Sequence[tuple[Table, LogOptions]]) -> ThermalLog:
    """Add files of sunshine or of measured power to a log that is whole without them."""
    parts = _read_parts(files)
    sun, power_kw = (_means(parts, role, log.time) for role in ("sun", "power"))
    return replace(
        log,
        sun_w_m2=_first_known([sun, log.sun_w_m2]),
        power_kw=_first_known([power_kw, log.power_kw]),
    )


def _read_parts(files: Sequence[tuple[Table, LogOptions]]) -> list[ReadColumns]:
    return [read_columns(table, roles_in(table, options), options) for table, options in files]


def _edges(time: FloatArray) -> FloatArray:
    return np.append(time, time[-1] + usual_step(time))


def _means(parts: Sequence[ReadColumns], role: str, time: FloatArray) -> FloatArray | None:
    held = [_held(part.time, part.values[role]) for part in parts if role in part.values]
    return _first_known([changes.mean_between(_edges(time)) for changes in held])


def _readings(rooms: Sequence[ReadColumns]) -> tuple[FloatArray, FloatArray]:
    """Return one room's readings in order, with rows added so that no step is over an hour."""
    sources = []
    for room in rooms:
        source, unknown = room.origin.table.source, np.full(len(room.time), np.nan)
        readings = room.time, room.values["indoor"], unknown, unknown
        sources.append(Rows(source, *readings, origin=room.origin))
    log = join(sources, "UTC")
    if not (known := ~np.isnan(log.indoor_c)).any():
        raise InputError(f"{sources[0].source} has no indoor temperature")
    time, steps = log.time[known], np.diff(log.time[known])
    quiet = np.flatnonzero((steps > HOUR) & (steps <= _MAX_QUIET_SECONDS))
    added = [np.arange(time[row], time[row + 1], SLOT_SECONDS) for row in quiet]
    filled = np.unique(np.concatenate((time, *added)))
    return filled, np.interp(filled, time, log.indoor_c[known])


def _held(time: FloatArray, values: FloatArray) -> Changes:
    """Samples hold until one is missed. A log of changes has no rows while nothing changes."""
    real = ~np.isnan(time)
    changes = Changes.in_order(time[real], values[real])
    time, steps = changes.time, np.diff(changes.time, append=np.inf)
    step = usual_step(time)
    repeats = np.diff(changes.values) == 0
    is_switch = np.isin(changes.values[~np.isnan(changes.values)], (0, 1)).all()
    is_regular = np.count_nonzero(np.abs(steps - step) <= step / 10) >= len(steps) / 2
    if is_regular and (repeats.any() or not is_switch):
        stops = time[steps > max(3 * step, HOUR)] + step
    else:
        is_off = (changes.values == 0) & np.isfinite(steps)  # A heater may rest for days.
        stops = time[(steps > MAX_SILENCE_SECONDS) & ~is_off] + MAX_SILENCE_SECONDS
    unknown = np.full(len(stops), np.nan)
    return Changes.in_order(np.append(time, stops), np.append(changes.values, unknown))


def _first_known(series: Sequence[FloatArray | None]) -> FloatArray | None:
    merged = None
    for values in series:
        if values is not None:
            merged = values if merged is None else np.where(np.isnan(merged), values, merged)
    return merged
