"""Settings follow an entity when its id is changed, so that no heater is left behind."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers.entity_registry import (
    EVENT_ENTITY_REGISTRY_UPDATED,
    EventEntityRegistryUpdatedData,
)

from ..const import DOMAIN


@callback
def async_follow_renames(hass: HomeAssistant) -> None:
    """Rewrite every home's settings whenever the registry renames an entity."""

    @callback
    def registry_updated(event: Event[EventEntityRegistryUpdatedData]) -> None:
        if event.data["action"] == "update" and (old := event.data.get("old_entity_id")):
            for entry in hass.config_entries.async_entries(DOMAIN):
                _rename(hass, entry, old, event.data["entity_id"])

    hass.bus.async_listen(EVENT_ENTITY_REGISTRY_UPDATED, registry_updated)


def _rename(hass: HomeAssistant, entry: ConfigEntry, old: str, new: str) -> None:
    def value(stored: Any) -> Any:
        if isinstance(stored, list):
            return [value(item) for item in stored]
        if isinstance(stored, dict):
            return renamed(stored)
        return new if stored == old else stored

    def renamed(data: Mapping[str, Any]) -> dict[str, Any]:
        return {key: value(stored) for key, stored in data.items()}

    entries = hass.config_entries
    entries.async_update_entry(entry, data=renamed(entry.data), options=renamed(entry.options))
    for load in list(entry.subentries.values()):
        entries.async_update_subentry(entry, load, data=renamed(load.data))
