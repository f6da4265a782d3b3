"""From what an action or the card names to the running zones and tanks."""

from dataclasses import dataclass
from inspect import signature

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ENTITY_MATCH_ALL, Platform
from homeassistant.core import HomeAssistant, ServiceCall
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import service

from ..const import DOMAIN
from .running_home import HeatshiftConfigEntry
from .running_tank import RunningTank
from .running_zone import RunningZone


@dataclass(frozen=True)
class Reach:
    """The domains of the entities that stand for what an action reaches, and its two refusals."""

    domains: tuple[Platform, ...]
    wrong_entity: str
    none_found: str

    def holds(self, entity: er.RegistryEntry) -> bool:
        """Say whether an entity is one of those."""
        return entity.platform == DOMAIN and entity.domain in self.domains


ZONES = Reach((Platform.CLIMATE,), "not_a_zone", "no_zones")
TANKS = Reach((Platform.WATER_HEATER,), "not_a_tank", "no_tanks")
LOADS = Reach((*ZONES.domains, *TANKS.domains), "not_a_load", "no_loads")


def running_load(hass: HomeAssistant, subentry_id: str | None) -> RunningZone | RunningTank | None:
    """Return a zone or a tank if its home is loaded."""
    entries: list[HeatshiftConfigEntry] = hass.config_entries.async_loaded_entries(DOMAIN)
    loads = (load for entry in entries for load in entry.runtime_data.loads)
    return next((load for load in loads if load.id == subentry_id), None)


def find_load(hass: HomeAssistant, entity_id: str, reach: Reach) -> RunningZone | RunningTank:
    """Return the zone or tank that an entity stands for, or raise an error for the household."""
    entity = er.async_get(hass).async_get(entity_id)
    if entity is None or not reach.holds(entity):
        raise refusal(reach.wrong_entity, entity_id=entity_id)
    if (load := running_load(hass, entity.config_subentry_id)) is None:
        raise refusal("not_running", entity_id=entity_id)
    return load


def entities_of(hass: HomeAssistant, entry_id: str, reach: Reach) -> list[str]:
    """Return the entities that stand for a home's zones or tanks."""
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry_id)
    return [entity.entity_id for entity in entities if reach.holds(entity) and not entity.disabled]


async def async_targets(call: ServiceCall, reach: Reach) -> dict[str, RunningZone | RunningTank]:
    """Return the zones and tanks that an action is aimed at, by the entities that stand for them.

    An entity that is named must be within reach. Areas, floors, devices and labels give those
    among what they hold, and a home's own device stands for all that it has.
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
        held = entities_of(hass, entry.entry_id, reach)
        found += [each for each in held if is_whole or each in reached]
    if not found:
        raise refusal(reach.none_found)
    return {entity_id: find_load(hass, entity_id, reach) for entity_id in found}


def refusal(key: str, **placeholders: str) -> ServiceValidationError:
    """Return the error that shows a translated message to the household."""
    return ServiceValidationError(
        translation_domain=DOMAIN, translation_key=key, translation_placeholders=placeholders
    )
