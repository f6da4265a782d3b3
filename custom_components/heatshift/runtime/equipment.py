"""A zone's heaters, sensors and meters, read and commanded as one."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant

from ..adapters.entity_states import anyone_home, lasting_id, open_windows, read_temperature
from ..adapters.heater_entity import ClimateHeater, HeaterEntity, PilotWireHeater, SwitchHeater
from ..adapters.meters import MeterSum
from ..adapters.undrivable import Undrivable
from ..const import CONF_METERS, CONF_PLAN_ONLY, CONF_PRESENCE, CONF_WINDOWS
from ..core.control import Band, HeaterReading, Readings, SensorReading, Write
from ..core.control.wishes.heater import FIRST
from .guard import Guard
from .heater_config import heaters, pilot_wires, thermostats
from .zone_config import thermometers


class Equipment:
    """The controller knows each entity by its lasting id, so that a rename is not a new device."""

    def __init__(self, hass: HomeAssistant, config: Mapping[str, Any], guard: Guard) -> None:
        self._hass = hass
        self._guard = guard
        first, *others = heaters(config)
        self.heaters = {FIRST: _heater_entity(hass, config, first)} | {
            lasting_id(hass, other): _heater_entity(hass, config, other) for other in others
        }
        self._first_id = lasting_id(hass, first)
        self.sensors = {lasting_id(hass, sensor): sensor for sensor in thermometers(config)}
        self.meters: list[str] = config.get(CONF_METERS) or []
        self.windows: list[str] = config.get(CONF_WINDOWS) or []
        self.people: list[str] = config.get(CONF_PRESENCE) or []
        self.seen: dict[str, HeaterReading | None] = dict.fromkeys(self.heaters)
        """Each heater as last read."""
        self._meter = MeterSum(hass, self.meters)
        self._is_driven = not config.get(CONF_PLAN_ONLY)

    @property
    def inputs(self) -> set[str]:
        """The entities whose every change calls for a step. A meter changes too often for that."""
        return {*self.heater_ids(self.heaters), *self.sensors.values(), *self.windows, *self.people}

    @property
    def undrivable(self) -> dict[str, Undrivable]:
        """The heaters that are left alone, and why. The controller sees them as unavailable."""
        return {
            name: heater.undrivable
            for name, heater in self.heaters.items()
            if self._is_driven and heater.undrivable
        }

    @property
    def switches(self) -> list[str]:
        """The heaters that nothing but Heatshift would turn off."""
        return [
            name
            for name, heater in self.heaters.items()
            if self._is_driven and isinstance(heater, SwitchHeater)
        ]

    @property
    def are_switches_off(self) -> bool:
        """Whether each of those is known to be off."""
        readings = map(self._read_heater, self.switches)
        return all(reading is not None and reading.is_on is False for reading in readings)

    def heater_ids(self, names: Iterable[str]) -> list[str]:
        """Return the entity ids of the heaters that the controller names."""
        return sorted(self.heaters[name].entity_id for name in names)

    def read(self, now: datetime) -> Readings:
        """Return the zone as it is now. An entity that raises is taken for unavailable."""
        found = {name: self._read_heater(name) for name in self.heaters}
        found |= dict.fromkeys(self.undrivable)
        self.seen = _with_draw(found, self._meter.read_kw(now.timestamp()))
        return Readings(
            {key: self._read_sensor(sensor, now) for key, sensor in self.sensors.items()},
            self.seen[FIRST],
            bool(open_windows(self._hass, self.windows)),
            anyone_home(self._hass, self.people),
            other_heaters={name: each for name, each in self.seen.items() if name != FIRST},
            heater_id=self._first_id,
        )

    def _read_heater(self, name: str) -> HeaterReading | None:
        heater = self.heaters[name]
        return self._guard.attempt(f"reading {heater.entity_id}", heater.read)

    def _read_sensor(self, entity_id: str, now: datetime) -> SensorReading:
        read = partial(read_temperature, self._hass, entity_id)
        return self._guard.attempt(f"reading {entity_id}", read) or SensorReading(None, now)

    def writes_to_undo(self, awake: Band) -> dict[str, Write]:
        """Return the last writes to heaters that have just been found undrivable."""
        return {
            name: write
            for name in self.undrivable
            if (write := self.heaters[name].write_to_undo(awake))
        }

    async def async_write(self, writes: Mapping[str, Write]) -> None:
        """Command the heaters side by side, so that one that hangs holds up no other."""
        await asyncio.gather(
            *(self.heaters[name].async_write(write) for name, write in writes.items())
        )


def _heater_entity(hass: HomeAssistant, config: Mapping[str, Any], heater: str) -> HeaterEntity:
    if heater in thermostats(config):
        return ClimateHeater(hass, heater, is_driven=not config.get(CONF_PLAN_ONLY))
    if heater in pilot_wires(config):
        return PilotWireHeater(hass, heater)
    return SwitchHeater(hass, heater)


def _with_draw(
    found: dict[str, HeaterReading | None], kw: float | None
) -> dict[str, HeaterReading | None]:
    """Share the meters' sum among the heaters that are on, since no meter is tied to one."""
    if kw is None:
        return found
    reachable = {name: reading for name, reading in found.items() if reading}
    drawing = [name for name, reading in reachable.items() if reading.is_on] or list(reachable)
    return found | {
        name: replace(reading, power_kw=kw / len(drawing) if name in drawing else 0.0)
        for name, reading in reachable.items()
    }
