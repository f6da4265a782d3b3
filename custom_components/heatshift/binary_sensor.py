"""Whether the home is in touch with its aggregator."""

from homeassistant.components.binary_sensor import (  # type: ignore[attr-defined,unused-ignore]
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .entity import HomeEntity
from .runtime.running_home import HeatshiftConfigEntry

PARALLEL_UPDATES = 0

AGGREGATOR = BinarySensorEntityDescription(
    key="aggregator",
    device_class=BinarySensorDeviceClass.CONNECTIVITY,
    entity_category=EntityCategory.DIAGNOSTIC,
)


async def async_setup_entry(
    hass: HomeAssistant, entry: HeatshiftConfigEntry, add_entities: AddConfigEntryEntitiesCallback
) -> None:
    sensor, registry = AggregatorSensor(entry.runtime_data, AGGREGATOR), er.async_get(hass)
    if entry.runtime_data.aggregator:
        add_entities([sensor])
    elif stale := registry.async_get_entity_id(
        Platform.BINARY_SENSOR, DOMAIN, str(sensor.unique_id)
    ):
        registry.async_remove(stale)


class AggregatorSensor(HomeEntity, BinarySensorEntity):
    @property
    def is_on(self) -> bool:
        return self.coordinator.aggregator is not None and self.coordinator.aggregator.is_online
