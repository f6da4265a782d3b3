"""From what an action or the card names to the running zones."""

from inspect import signature

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ENTITY_MATCH_ALL, Platform
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import service

from ..const import DOMAIN
from .running_home import HeatshiftConfigEntry
from .running_zone import RunningZone


def running_zone(hass: HomeAssistant, subentry_id: str | None) -> RunningZone | None:
    """Return a zone if its home is loaded."""
    entries: list[HeatshiftConfigEntry] = hass.config_entries.async_loaded_entries(DOMAIN)
    zones = (zone for entry in entries for zone in entry.runtime_data.zones)
    return next((zone for zone in zones if zone.id == subentry_id), None)


def find_zone(hass: HomeAssistant, entity_id: str) -> RunningZone:
    """Return the zone of a climate entity, or raise an error for the household."""
    entity = er.async_get(hass).async_get(entity_id)
    if entity is None or not _is_thermostat_of_a_zone(entity):
        raise refusal("not_a_zone", entity_id=entity_id)
    if (zone := running_zone(hass, entity.config_subentry_id)) is None:
        raise refusal("not_running", entity_id=entity_id)
    return zone


def thermostats_of(hass: HomeAssistant, entry_id: str) -> list[str]:
    """Return the climate entities of a home's zones."""
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry_id)
    return [e.entity_id for e in entities if _is_thermostat_of_a_zone(e) and not e.disabled]


async def async_targets(call: ServiceCall) -> dict[str, RunningZone]:
    """Return the zones that an action is aimed at, by their climate entities.

    An entity that is named must be a zone's. Areas, floors, devices and labels give the zones
    among what they hold, and a home's own device stands for all its zones.
    """
    hass, named = call.hass, call.data.get(ATTR_ENTITY_ID)
    # Older versions take `hass` first, and newer ones no longer do.
    extract = service.async_extract_entity_ids
    is_older = "hass" in signature(extract).parameters
    reached = await extract(*((hass, call) if is_older else (call,)))
    devices = map(dr.async_get(hass).async_get, call.data.get(ATTR_DEVICE_ID, ()))
    owners = {identifier for device in devices if device for identifier in device.identifiers}
    found = list(named) if isinstance(named, list) else []
    for entry in hass.config_entries.async_loaded_entries(DOMAIN):
        is_whole = named == ENTITY_MATCH_ALL or (DOMAIN, entry.entry_id) in owners
        found += [
            each for each in thermostats_of(hass, entry.entry_id) if is_whole or each in reached
        ]
    if not found:
        raise refusal("no_zones")
    return {entity_id: find_zone(hass, entity_id) for entity_id in found}


def refusal(key: str, **placeholders: str) -> ServiceValidationError:
    """Return the error that shows a translated message to the household."""
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )


def _is_thermostat_of_a_zone(entity: er.RegistryEntry) -> bool:
    return (entity.platform, entity.domain) == (DOMAIN, Platform.CLIMATE)
