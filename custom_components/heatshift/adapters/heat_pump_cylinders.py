"""Telling a heat pump's own cylinder, which must not be switched like an element."""

import re

from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from .entity_states import abilities_of, is_water_heater
from .water_heater_entity import operation_modes

# Their hot water comes from a heat pump or a boiler, and not all of them list a mode that says so.
_INTEGRATIONS = frozenset(
    {
        "airzone",
        "airzone_cloud",
        "aquarea",
        "bsblan",
        "compit",
        "daikin_onecta",
        "ecoforest",
        "hr_energy_qube",
        "luxtronik",
        "luxtronik2",
        "melcloud",
        "melcloud_home",
        "mypyllant",
        "myuplink",
        "nibe_heatpump",
        "stiebel_eltron",
        "vicare",
        "waterfurnace",
        "weheat",
        "wolflink",
    }
)
# Midea and Overkiz also serve plain tanks, and only a device's model tells them apart.
_MARKS = re.compile(r"heat.?pump|HitachiDHW", re.IGNORECASE)


def belongs_to_heat_pump(hass: HomeAssistant, entity_id: str) -> bool:
    """Say whether a switch or a `water_heater` is a heat pump's, as far as the hub can tell."""
    registry = er.async_get(hass)
    registered = registry.async_get(entity_id)
    if registered and registered.platform in _INTEGRATIONS:
        return True
    entity_ids = [entity_id]
    words: list[str | None] = []
    if registered and registered.device_id:
        beside = er.async_entries_for_device(registry, registered.device_id)
        entity_ids += [each.entity_id for each in beside]
        device = dr.async_get(hass).async_get(registered.device_id)
        if isinstance(device, dr.DeviceEntry):  # A child device has no model.
            words += [device.model, device.model_id]
    for water_heater in filter(is_water_heater, entity_ids):
        words += operation_modes(abilities_of(hass, water_heater))
    return any(_MARKS.search(word) for word in words if word)
