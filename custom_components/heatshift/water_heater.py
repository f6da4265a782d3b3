"""A water heater for each tank. It has modes and no target: the tank's own thermostat has that."""

from typing import Any

from homeassistant.components.water_heater import (  # type: ignore[attr-defined,unused-ignore]
    STATE_ECO,
    STATE_ELECTRIC,
    WaterHeaterEntity,
    WaterHeaterEntityDescription,
    WaterHeaterEntityFeature,
)
from homeassistant.const import STATE_OFF, UnitOfTemperature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util import dt as dt_util

from .core.control import TankMode
from .entity import LoadEntity
from .runtime.lookup import refusal
from .runtime.running_home import HeatshiftConfigEntry
from .runtime.running_tank import RunningTank

PARALLEL_UPDATES = 0

TANK = WaterHeaterEntityDescription(key="tank", name=None)
_MODES = {STATE_ECO: TankMode.PLANNED, STATE_ELECTRIC: TankMode.ALWAYS_ON, STATE_OFF: TankMode.OFF}
_MODE_NAMES = {mode: name for name, mode in _MODES.items()}


async def async_setup_entry(
    hass: HomeAssistant, entry: HeatshiftConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add each tank's water heater."""
    for tank in entry.runtime_data.tanks:
        add_entities([TankWaterHeater(tank, TANK)], config_subentry_id=tank.id)


class TankWaterHeater(LoadEntity[RunningTank], WaterHeaterEntity):
    """Home Assistant 2026.12 reads the `native_` names, and earlier versions the plain ones.

    It has no away mode, which has no end, and so could not have the tank full by then.
    """

    _attr_operation_list = list(_MODES)  # noqa: RUF012
    _attr_supported_features = (
        WaterHeaterEntityFeature.OPERATION_MODE | WaterHeaterEntityFeature.ON_OFF
    )

    @property
    def native_temperature_unit(self) -> str:
        """Celsius, which Home Assistant converts for the household."""
        return UnitOfTemperature.CELSIUS

    @property
    def native_current_temperature(self) -> float | None:
        """What the tank's sensor shows, if it has one."""
        return self.coordinator.data.temperature_c

    temperature_unit = native_temperature_unit
    current_temperature = native_current_temperature

    @property
    def current_operation(self) -> str:
        """Planned, always on or off, by Home Assistant's standard names."""
        return _MODE_NAMES[self.coordinator.controller.wishes.mode]

    async def async_set_operation_mode(self, operation_mode: str) -> None:
        """Plan the tank, leave it on, or keep it off."""
        self.coordinator.controller.set_mode(dt_util.utcnow(), _MODES[operation_mode])
        self.coordinator.async_step()

    async def async_turn_on(self, **kwargs: Any) -> None:
        """Plan a tank that is off."""
        if self.current_operation == STATE_OFF:
            await self.async_set_operation_mode(STATE_ECO)

    async def async_turn_off(self, **kwargs: Any) -> None:
        """Keep the tank off."""
        await self.async_set_operation_mode(STATE_OFF)

    async def async_set_temperature(self, **kwargs: Any) -> None:
        """Refuse in words, since older versions pass this on whatever the entity supports."""
        raise refusal("tank_has_no_target")
