"""A tank's heater, sensor and meters, read as one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant

from ..adapters.entity_states import is_water_heater, read_temperature
from ..adapters.heater_entity import HeaterEntity, SwitchHeater
from ..adapters.meters import MeterSum
from ..adapters.water_heater_entity import WaterHeater
from ..const import CONF_HEATER, CONF_METERS
from ..core.control import HeaterReading, SensorReading, TankReadings
from .guard import Guard
from .tank_config import thermometer


@dataclass(frozen=True)
class KnownEquipment:
    """What has been seen of a tank's equipment, and must outlast a restart."""

    usual_mode: str | None = None
    """The operation mode that a `water_heater` goes back to when it is turned on."""
    count_gaps_seconds: dict[str, float | None] = field(default_factory=dict)
    """How often each count of energy rises. A full tank's may not show that again for hours."""


class TankEquipment:
    """An entity that raises is taken for unavailable."""

    def __init__(
        self, hass: HomeAssistant, config: Mapping[str, Any], known: KnownEquipment, guard: Guard
    ) -> None:
        self._hass = hass
        self._guard = guard
        self.heater: HeaterEntity
        if is_water_heater(config[CONF_HEATER]):
            self.heater = WaterHeater(hass, config[CONF_HEATER], known.usual_mode)
        else:
            self.heater = SwitchHeater(hass, config[CONF_HEATER])
        self.sensor = thermometer(config)
        self.meters: list[str] = config.get(CONF_METERS) or []
        self._meter_sum = MeterSum(hass, self.meters, known.count_gaps_seconds)
        self.seen: HeaterReading | None = None
        """The heater as last read, with its draw."""

    @property
    def inputs(self) -> set[str]:
        """The entities whose every change calls for a step. A meter changes too often for that."""
        return set(filter(None, (self.heater.entity_id, self.sensor)))

    @property
    def known(self) -> KnownEquipment:
        """What to store of it."""
        mode = self.heater.usual_mode if isinstance(self.heater, WaterHeater) else None
        return KnownEquipment(mode, self._meter_sum.gaps_seconds)

    def read(self, now: datetime) -> TankReadings:
        """Return the tank as it is now."""
        heater = self.read_heater()
        kw = self._meter_sum.read_kw(now.timestamp())
        self.seen = replace(heater, power_kw=kw) if heater else None
        if self.sensor is None:
            return TankReadings(self.seen)
        read = partial(read_temperature, self._hass, self.sensor)
        sensor = self._guard.attempt(f"reading {self.sensor}", read)
        return TankReadings(self.seen, sensor or SensorReading(None, now))

    def read_heater(self) -> HeaterReading | None:
        """Return whether the heater is on, or None while it is unreachable."""
        return self._guard.attempt(f"reading {self.heater.entity_id}", self.heater.read)
