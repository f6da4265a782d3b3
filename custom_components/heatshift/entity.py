"""Base entities: one device for the home, and one for each zone and tank."""

from typing import Any, TypeVar

from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .runtime.running_home import RunningHome
from .runtime.running_load import RunningLoad
from .runtime.running_tank import RunningTank

AnyLoad = TypeVar("AnyLoad", bound=RunningLoad[Any])


def _device(key: str, name: str, model: str) -> DeviceInfo:
    return DeviceInfo(
        identifiers={(DOMAIN, key)},
        name=name,
        manufacturer="Heatshift",
        model=model,
        entry_type=DeviceEntryType.SERVICE,
    )


class HomeEntity(CoordinatorEntity[RunningHome]):
    """An entity of the home as a whole."""

    _attr_has_entity_name = True

    def __init__(self, home: RunningHome, description: EntityDescription) -> None:
        super().__init__(home)
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{home.entry.entry_id}_{description.key}"
        self._attr_device_info = _device(home.entry.entry_id, home.name, "Home")


class LoadEntity(CoordinatorEntity[AnyLoad]):
    """An entity of one zone or tank, which is written after each of its steps."""

    _attr_has_entity_name = True

    def __init__(self, load: AnyLoad, description: EntityDescription) -> None:
        super().__init__(load)
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{load.id}_{description.key}"
        model = "Hot-water tank" if isinstance(load, RunningTank) else "Zone"
        self._attr_device_info = _device(load.id, load.name, model)
