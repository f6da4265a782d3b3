"""A zone's heaters, sensors and meters, read and commanded as one."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant

from ..adapters.entity_states import anyone_home, lasting_id, open_windows, read_temperature
from ..adapters.heater_entity import ClimateHeater, HeaterEntity, PilotWireHeater, SwitchHeater
from ..adapters.meters import MeterSum
from ..adapters.undrivable import Undrivable
from ..const import (
    CONF_FLOOR_SENSOR,
    CONF_MAY_TURN_OFF,
    CONF_PLAN_ONLY,
    CONF_PRESENCE,
    CONF_WINDOWS,
)
from ..core.control import Band, HeaterReading, Readings, SensorReading, Write
from ..core.control.wishes.heater import FIRST, Heater
from .draw_shares import share_draw
from .guard import Guard
from .heater_config import heaters, meters_by_heaters, own_settings, pilot_wires, thermostats
from .zone_config import thermometers


class Equipment:
    """The controller knows each entity by its lasting id, so that a rename is not a new device."""

    def __init__(
        self,
        hass: HomeAssistant,
        config: Mapping[str, Any],
        settled: Sequence[Heater],
        guard: Guard,
    ) -> None:
        self._hass = hass
        self._guard = guard
        self.settled = dict(zip(heaters(config), settled, strict=True))
        """Each heater's kind, rating and role, by its entity id."""
        self.heaters = {
            heater.name: _heater_entity(hass, config, entity_id)
            for entity_id, heater in self.settled.items()
        }
        self._first_id = lasting_id(hass, self.heaters[FIRST].entity_id)
        self.sensors = {lasting_id(hass, sensor): sensor for sensor in thermometers(config)}
        self.floor: str | None = config.get(CONF_FLOOR_SENSOR)
        groups = meters_by_heaters(config)
        self._meter_sums = {group: MeterSum(hass, meters) for group, meters in groups.items()}
        self.meters = [meter for meters in groups.values() for meter in meters]
        self.windows: list[str] = config.get(CONF_WINDOWS) or []
        self.people: list[str] = config.get(CONF_PRESENCE) or []
        self.seen: dict[str, HeaterReading | None] = dict.fromkeys(self.heaters)
        """Each heater as last read."""
        self._is_driven = not config.get(CONF_PLAN_ONLY)

    @property
    def inputs(self) -> set[str]:
        """The entities whose every change calls for a step. A meter changes too often for that."""
        sensors = filter(None, (*self.sensors.values(), self.floor))
        return {*self.heater_ids(self.heaters), *sensors, *self.windows, *self.people}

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
        self.seen = found | self._with_draws(found, now)
        return Readings(
            {key: self._read_sensor(sensor, now) for key, sensor in self.sensors.items()},
            self.seen[FIRST],
            bool(open_windows(self._hass, self.windows)),
            anyone_home(self._hass, self.people),
            other_heaters={name: each for name, each in self.seen.items() if name != FIRST},
            heater_id=self._first_id,
            floor=self._read_sensor(self.floor, now) if self.floor else None,
        )

    def _with_draws(
        self, found: Mapping[str, HeaterReading | None], now: datetime
    ) -> dict[str, HeaterReading]:
        """Return the readings of the heaters whose meters all speak, each with its own draw."""
        draws: dict[str, list[float | None]] = {name: [] for name in found}
        for group, meter_sum in self._meter_sums.items():
            members = [self.settled[entity_id] for entity_id in group]
            reachable = {heater: seen for heater in members if (seen := found[heater.name])}
            kw = meter_sum.read_kw(now.timestamp())
            shares = {} if kw is None else share_draw(kw, reachable)
            for heater in reachable:
                draws[heater.name].append(shares.get(heater))
        return {
            name: replace(seen, power_kw=sum(filter(None, draws[name])))
            for name, seen in found.items()
            if seen and draws[name] and None not in draws[name]
        }

    @property
    def are_all_metered(self) -> bool:
        """Whether the meters' sum covers every heater but the backups."""
        metered = {entity_id for group in self._meter_sums for entity_id in group}
        return all(heater.is_backup or each in metered for each, heater in self.settled.items())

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
        return ClimateHeater(
            hass,
            heater,
            is_driven=not config.get(CONF_PLAN_ONLY),
            may_turn_off=own_settings(config, heater).get(CONF_MAY_TURN_OFF),
        )
    if heater in pilot_wires(config):
        return PilotWireHeater(hass, heater)
    return SwitchHeater(hass, heater)
