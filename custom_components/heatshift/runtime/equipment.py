"""A zone's heaters, sensors and meters, read and commanded as one."""

import asyncio
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from homeassistant.core import HomeAssistant

from ..adapters.entity_states import anyone_home, lasting_id, open_windows, read_temperature
from ..adapters.heater_entity import HeaterEntity
from ..adapters.meters import MeterSum
from ..const import CONF_METERS, CONF_PLAN_ONLY, CONF_PRESENCE, CONF_WINDOWS
from ..core.control import HeaterReading, Readings, Write
from ..core.control.wishes.heater import FIRST
from .zone_config import heaters, thermometers


class Equipment:
    """The controller knows each entity by its lasting id, so that a rename is not a new device."""

    def __init__(self, hass: HomeAssistant, config: Mapping[str, Any]) -> None:
        self._hass = hass
        first, *others = heaters(config)
        self.heaters = {FIRST: HeaterEntity.of(hass, first)} | {
            lasting_id(hass, other): HeaterEntity.of(hass, other) for other in others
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
    def undrivable(self) -> list[str]:
        """The heaters that are left alone for want of a set point."""
        return [n for n, each in self.heaters.items() if self._is_driven and each.lacks_set_point]

    def heater_ids(self, names: Iterable[str]) -> list[str]:
        """Return the entity ids of the heaters that the controller names."""
        return sorted(self.heaters[name].entity_id for name in names)

    def read(self, now: datetime) -> Readings:
        """Return the zone as it is now."""
        undrivable = self.undrivable
        found = {n: None if n in undrivable else each.read() for n, each in self.heaters.items()}
        self.seen = _with_draw(found, self._meter.read_kw(now.timestamp()))
        return Readings(
            {key: read_temperature(self._hass, sensor) for key, sensor in self.sensors.items()},
            self.seen[FIRST],
            bool(open_windows(self._hass, self.windows)),
            anyone_home(self._hass, self.people),
            other_heaters={name: each for name, each in self.seen.items() if name != FIRST},
            heater_id=self._first_id,
        )

    async def async_write(self, first: Write | None, others: Mapping[str, Write]) -> None:
        """Command the heaters side by side, so that one that hangs holds up no other."""
        writes, undrivable = {FIRST: first, **others}, self.undrivable
        await asyncio.gather(
            *(
                self.heaters[name].async_write(write)
                for name, write in writes.items()
                if write is not None and name not in undrivable
            )
        )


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
