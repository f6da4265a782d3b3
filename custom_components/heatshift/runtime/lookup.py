"""From a zone's climate entity to the running zone."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from .running_home import HeatshiftConfigEntry
from .running_zone import RunningZone


def find_zone(hass: HomeAssistant, entity_id: str) -> RunningZone:
    entity = er.async_get(hass).async_get(entity_id)
    if entity is None or (entity.platform, entity.domain) != (DOMAIN, Platform.CLIMATE):
        raise _refusal("not_a_zone", entity_id)
    entries: list[HeatshiftConfigEntry] = hass.config_entries.async_loaded_entries(DOMAIN)
    for entry in entries:
        for zone in entry.runtime_data.zones:
            if zone.id == entity.config_subentry_id:
                return zone
    raise _refusal("not_running", entity_id)


def _refusal(key: str, entity_id: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={"entity_id": entity_id},
    )
