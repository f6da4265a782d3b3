"""Whether the home is in touch with its aggregator."""

from typing import Any

from homeassistant.components.binary_sensor import (  # type: ignore[attr-defined,unused-ignore]
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_SHARES_USAGE, DOMAIN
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
    """Add the sensor, or remove it from a home that no longer has an aggregator."""
    sensor, registry = AggregatorSensor(entry.runtime_data, AGGREGATOR), er.async_get(hass)
    if entry.runtime_data.aggregator:
        add_entities([sensor])
    elif stale := registry.async_get_entity_id(
        Platform.BINARY_SENSOR, DOMAIN, str(sensor.unique_id)
    ):
        registry.async_remove(stale)


class AggregatorSensor(HomeEntity, BinarySensorEntity):
    """The link to the aggregator, and what stands in the way of taking part."""

    _unrecorded_attributes = frozenset({"clock_skew_s"})

    @property
    def is_on(self) -> bool:
        """Whether the broker is connected, with the aggregator behind it."""
        return self.coordinator.aggregator is not None and self.coordinator.aggregator.is_online

    @property
    def extra_state_attributes(self) -> dict[str, Any]:
        """How far the hub's clock is ahead, any refusal, and whether usage is reported."""
        controller = self.coordinator.controller
        return {
            "clock_skew_s": None if controller.skew_s is None else round(controller.skew_s),
            "refusal": controller.refusal.reason if controller.refusal else None,
            CONF_SHARES_USAGE: self.coordinator.entry.data.get(CONF_SHARES_USAGE, False),
        }
