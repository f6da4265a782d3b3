"""Base entities: one device for the home, and one for each zone."""

from homeassistant.helpers.device_registry import DeviceEntryType, DeviceInfo
from homeassistant.helpers.entity import EntityDescription
from homeassistant.helpers.update_coordinator import CoordinatorEntity

from .const import DOMAIN
from .runtime.running_home import RunningHome
from .runtime.running_zone import RunningZone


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


class ZoneEntity(CoordinatorEntity[RunningZone]):
    """An entity of one zone, which is written after each of its steps."""

    _attr_has_entity_name = True

    def __init__(self, zone: RunningZone, description: EntityDescription) -> None:
        super().__init__(zone)
        self.entity_description = description
        self._attr_translation_key = description.key
        self._attr_unique_id = f"{zone.id}_{description.key}"
        self._attr_device_info = _device(zone.id, zone.name, "Zone")
