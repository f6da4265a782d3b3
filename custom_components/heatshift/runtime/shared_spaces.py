"""Finding direct heaters that have a zone of their own in a space that a heat pump heats."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..adapters.entity_states import area_of
from ..const import CONF_HEAT_PUMP, CONF_PLAN_ONLY
from .heater_config import heaters
from .zone_config import thermometers, zones_of


def pump_zone_beside(
    hass: HomeAssistant, entry: ConfigEntry, zone_id: str | None, data: Mapping[str, Any]
) -> ConfigSubentry | None:
    """Return the heat pump's zone with which a zone that has none shares a sensor or an area.

    A zone that only plans is left out, since merging would change which heaters are driven.
    """
    if data.get(CONF_HEAT_PUMP) or data.get(CONF_PLAN_ONLY):
        return None
    pump_zones = [
        zone
        for zone in zones_of(entry)
        if zone.subentry_id != zone_id
        if zone.data.get(CONF_HEAT_PUMP) and not zone.data.get(CONF_PLAN_ONLY)
    ]
    # A sensor is surer than an area, which may be two rooms.
    for zone in pump_zones:
        if set(thermometers(data)) & set(thermometers(zone.data)):
            return zone
    areas = _areas(hass, entry, zone_id, data)
    for zone in pump_zones:
        if areas & _areas(hass, entry, zone.subentry_id, zone.data):
            return zone
    return None


def _areas(
    hass: HomeAssistant, entry: ConfigEntry, zone_id: str | None, data: Mapping[str, Any]
) -> set[str]:
    """Return the areas of a zone's heaters, its sensors and its own thermostat."""
    own = (
        entity.entity_id
        for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
        if entity.domain == Platform.CLIMATE and entity.config_subentry_id == zone_id
    )
    entity_ids = (*heaters(data), *thermometers(data), *own)
    return {area for entity_id in entity_ids if (area := area_of(hass, entity_id))}
