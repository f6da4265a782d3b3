"""The CSV that Home Assistant's history panel downloads: state changes, grouped by entity."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ..grid.outdoors import Weather
from ..grid.weather_tables import weather_unit
from ..tables.numbers import MISSING, read_numbers
from ..tables.sunshine import read_sun
from ..tables.table import Table, TableColumn, listing
from ..tables.temperatures import indoor_unit, outdoor_celsius, to_celsius
from ..tables.time_zones import HOUR
from ..tables.times import read_timed
from .heat_signals import SWITCH_WORDS, meter_rate, read_power
from .rows import LogOptions, Rows
from .state_changes import (
    MAX_SILENCE_SECONDS,
    STEP_SECONDS,
    Changes,
    grid,
    heat_of,
    log_from_changes,
)

NAMES = ("entityid", "state", "lastchanged", "currenttemperature", "hvacaction")

_OUTDOOR = re.compile(r"outdoor|outside|exteri|external|au(ss|s)en|buiten|utomhus|weather")
_NOT_TEMPERATURE = re.compile(r"humid|pressure|batter|wind|illumin|signal|dew|apparent|feels")
_SWITCHES = ("switch.", "binary_sensor.", "input_boolean.")


@dataclass(frozen=True, eq=False)
class _HistoryFile:
    """One file, with each entity's rows."""

    time: FloatArray
    rows: dict[str, list[int]]
    state: TableColumn
    attributes: dict[str, TableColumn]

    def column(self, entity: str, attribute: str | None = None) -> TableColumn:
        source = self.state if attribute is None else self.attributes[attribute]
        return replace(source.take(self.rows[entity]), heading=entity)

    def temperatures(self, entity: str) -> tuple[TableColumn, FloatArray]:
        if not entity.startswith("climate."):
            return self.column(entity), read_numbers(self.column(entity))
        column = self.column(entity, "currenttemperature")
        offline = [state.lower() in MISSING for state in self.column(entity).cells]
        return column, np.where(offline, np.nan, read_numbers(column))

    def heat(self, entity: str) -> FloatArray:
        states = self.column(entity)
        if not entity.startswith("climate."):
            heat = read_numbers(states, named=SWITCH_WORDS)
            rate = meter_rate(states, self.time[self.rows[entity]], heat)
            return np.maximum(heat if rate is None else rate, 0)
        return np.array(list(map(heat_of, states.cells, self.column(entity, "hvacaction").cells)))

    def power(self, entity: str) -> Changes:
        time = self.time[self.rows[entity]]
        return Changes.in_order(time, read_power([self.column(entity)], time))

    def sun(self, entity: str) -> Changes:
        time, sun = (
            self.time[self.rows[entity]],
            read_sun(self.column(entity), HOUR, is_chosen=True),
        )
        return Changes.in_order(time, np.full(len(time), np.nan) if sun is None else sun)


def is_history(table: Table) -> bool:
    """Say whether a table is a history download."""
    return bool(table.find_all("entityid"))


class HistoryDownloads:
    """One or more downloads, which may hold different entities, different days, or both."""

    def __init__(self, tables: Sequence[Table], options: LogOptions) -> None:
        self._table, self._options = tables[0], options
        self._files = [_read_download(table, options.timezone) for table in tables]
        self._entities = sorted({entity for file in self._files for entity in file.rows})
        self._times = np.sort(np.concatenate([file.time for file in self._files]))

    @property
    def has_room(self) -> bool:
        """Whether anything here could be a room's thermostat or heater."""
        return any(e.startswith(("climate.", *_SWITCHES)) for e in self._entities) or (
            self._options.columns.get("indoor", "").lower() in self._entities
        )

    def rows(self) -> Rows:
        """Return the room's log in five-minute rows."""
        indoor = self._choose("indoor", self._indoor_candidates())
        if indoor is None:
            raise self._unclear("indoor", self._entities)
        meter, sun = self._choose("power", []), self._choose("sun", [])
        heater = self._choose("heat", self._heat_candidates(indoor, meter))
        if heater is None:
            raise self._unclear("heat", self._entities)
        outdoor = self._choose("outdoor", [e for e in self._outdoor_candidates() if e != indoor])
        self._table.note(f"indoor is {indoor}, heat is {heater}, outdoor is {outdoor or 'absent'}")
        unit = indoor_unit(*self._fullest(indoor), self._options.unit)
        log = log_from_changes(
            [self._temperature(indoor, lambda _, values: to_celsius(values, unit))],
            self._changes(heater, lambda file: self._heat(file, heater)),
            None if outdoor is None else self._outdoor(outdoor, self._options.outdoor_unit or unit),
            end=self._times[-1],
            sun=None if sun is None else self._changes(sun, lambda file: file.sun(sun)),
            power=None if meter is None else self._changes(meter, lambda file: file.power(meter)),
        )
        if not len(log):
            raise InputError(
                f"{self._table.source} has under five minutes of {indoor}'s temperature"
            )
        readings = log.time, log.indoor_c, log.outdoor_c, log.heat
        return Rows(
            self._table.source,
            *readings,
            unit,
            heat_is_signal=heater.startswith("sensor."),
            sun_w_m2=log.sun_w_m2,
            power_kw=log.power_kw,
        )

    def weather(self, usual_unit: str | None) -> Weather:
        """Return the outdoor entity alone, for a log that comes from another file."""
        entity = self._choose("outdoor", self._outdoor_candidates() or self._entities)
        if entity is None:
            raise self._unclear("outdoor", self._entities)
        unit = self._options.outdoor_unit or weather_unit(*self._fullest(entity), usual_unit)
        time = grid(self._times[0], self._times[-1])
        outdoor_c = self._outdoor(entity, unit).at(time)
        if not (known := ~np.isnan(outdoor_c)).any():
            raise InputError(f"{self._table.source} has no readings from {entity}")
        return Weather(time[known], outdoor_c[known], self._table.source)

    def _choose(self, role: str, candidates: list[str]) -> str | None:
        chosen = self._options.columns.get(role, "").strip().lower()
        if chosen in self._entities:
            return chosen
        if chosen and role in ("indoor", "heat"):  # The others may be in another file.
            known = listing(self._entities)
            raise InputError(f"{self._table.source} has no entity {chosen!r}; it has {known}")
        if len(candidates) > 1:
            raise self._unclear(role, candidates)
        return candidates[0] if candidates and not chosen else None

    def _unclear(self, role: str, candidates: list[str]) -> InputError:
        return InputError(
            f"{self._table.source}: cannot tell which entity is {role} among "
            f"{listing(candidates)}; add --column {role}=ENTITY"
        )

    def _starting(self, *prefixes: str) -> list[str]:
        return [entity for entity in self._entities if entity.startswith(prefixes)]

    def _sensors(self) -> list[str]:
        chosen = self._options.columns.values()
        sensors = self._starting("sensor.")
        return [e for e in sensors if e not in chosen and not _NOT_TEMPERATURE.search(e)]

    def _outdoor_candidates(self) -> list[str]:
        outdoors = [entity for entity in self._sensors() if _OUTDOOR.search(entity)]
        return [entity for entity in outdoors if "temp" in entity] or outdoors

    def _indoor_candidates(self) -> list[str]:
        heater = self._options.columns.get("heat", "").lower()
        if heater in self._starting("climate."):
            return [heater]
        indoors = [entity for entity in self._sensors() if not _OUTDOOR.search(entity)]
        return self._starting("climate.") or [e for e in indoors if "temp" in e] or indoors

    def _heat_candidates(self, indoor: str, meter: str | None) -> list[str]:
        climates = [indoor] if indoor.startswith("climate.") else self._starting("climate.")
        acting = [
            entity
            for entity in climates
            if any(any(f.column(entity, "hvacaction").cells) for f in self._holding(entity))
        ]
        switches = self._starting("switch.") or [
            entity for entity in self._starting(*_SWITCHES) if re.search("heat|boiler", entity)
        ]
        return acting or switches or ([meter] if meter else climates)

    def _holding(self, entity: str) -> list[_HistoryFile]:
        return [file for file in self._files if entity in file.rows]

    def _fullest(self, entity: str) -> tuple[TableColumn, FloatArray]:
        return max(self._holding(entity), key=lambda f: len(f.rows[entity])).temperatures(entity)

    def _heat(self, file: _HistoryFile, entity: str) -> Changes:
        heat = Changes.in_order(file.time[file.rows[entity]], file.heat(entity))
        if entity.startswith("climate.") and not any(file.column(entity, "hvacaction").cells):
            self._table.note(
                f"{entity} does not report hvac_action, so heat is known only while its mode is "
                "off; name the heater's switch or power sensor with --column heat=ENTITY"
            )
        means = heat.values[: _count_statistics(heat)]
        if len(np.unique(means[~np.isnan(means)])) > 2:
            # Older versions stamp a mean with the start of its hour, and newer ones with the end.
            self._table.note(
                f"left out {len(means)} hourly means of {entity}: their hour is unclear"
            )
            means[:] = np.nan
        return heat

    def _outdoor(self, entity: str, unit: str) -> Changes:
        return self._temperature(entity, lambda col, values: outdoor_celsius(col, values, unit))

    def _temperature(
        self, entity: str, convert: Callable[[TableColumn, FloatArray], FloatArray]
    ) -> Changes:
        def read(file: _HistoryFile) -> Changes:
            celsius = convert(*file.temperatures(entity))
            return _smooth_statistics(Changes.in_order(file.time[file.rows[entity]], celsius))

        return self._changes(entity, read)

    def _changes(self, entity: str, read: Callable[[_HistoryFile], Changes]) -> Changes:
        """Join an entity's changes, unknown between downloads and while the hub was silent."""
        files = sorted(self._holding(entity), key=lambda file: file.time.min())
        parts = [read(file) for file in files]
        covered = np.maximum.accumulate([file.time.max() for file in files])[:-1]
        resumes = np.array([file.time.min() for file in files[1:]])
        silent = self._times[:-1][np.diff(self._times) > MAX_SILENCE_SECONDS]
        stops = np.concatenate((covered[resumes - covered > HOUR], silent)) + 1
        return Changes.in_order(
            np.concatenate([*(part.time for part in parts), stops]),
            np.concatenate([*(part.values for part in parts), np.full(len(stops), np.nan)]),
        )


def _read_download(table: Table, timezone: str | None) -> _HistoryFile:
    entity = table.require("entityid", wanted="entity_id column")
    state = table.require("state", wanted="state column")
    time = table.require("lastchanged", "lastupdated", wanted="last_changed column")
    copies = {name: table.find_all(name) for name in ("currenttemperature", "hvacaction")}
    wanted = [index for indices in copies.values() for index in indices]
    times, columns = read_timed(table, entity, state, *wanted, time=time)
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(columns[entity].cells):
        rows.setdefault(name.lower(), []).append(row)
    attributes = {}
    for name, indices in copies.items():
        cells = [""] * len(times.wall)
        for index in indices:
            cells = [a or b for a, b in zip(cells, columns[index].cells, strict=True)]
        attributes[name] = replace(columns[state], cells=cells)
    return _HistoryFile(times.moments(timezone), rows, columns[state], attributes)


def _count_statistics(changes: Changes) -> int:
    """Return how many of an entity's first rows are hourly means, which come before its states."""
    on_the_hour = int(np.append(changes.time % HOUR == 0, False).argmin())
    return on_the_hour if on_the_hour >= 3 else 0


def _smooth_statistics(changes: Changes) -> Changes:
    """Join consecutive hourly means by a line, since a room does not warm in hourly steps."""
    hourly = _count_statistics(changes)
    starts = changes.time[:hourly][:-1][np.diff(changes.time[:hourly]) == HOUR]
    between = (starts[:, None] + np.arange(STEP_SECONDS, HOUR, STEP_SECONDS)).ravel()
    values = np.interp(between, changes.time, changes.values)
    return Changes.in_order(np.append(changes.time, between), np.append(changes.values, values))
