"""Finding the mistakes that a zone's settings and a tank's can both have."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_NAME
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..adapters.entity_states import known_state
from ..adapters.units import kw_of, kwh_of
from ..const import CONF_LIMIT_KW, CONF_MAX_KW, CONF_METERS, CONF_POWER, DOMAIN
from ..runtime.heater_config import heaters
from .forms import Answers, MistakeError


def check_name(data: Answers) -> None:
    """Raise a `MistakeError` for a blank name."""
    if not data[CONF_NAME].strip():
        raise MistakeError(CONF_NAME, "name_missing")


def other_loads(hass: HomeAssistant, editing: ConfigSubentry | None) -> list[ConfigSubentry]:
    """Return the zones and tanks of every home, but for the one being changed."""
    homes = hass.config_entries.async_entries(DOMAIN)
    return [load for home in homes for load in home.subentries.values() if load is not editing]


def why_not_free(hass: HomeAssistant, editing: ConfigSubentry | None, heater: str) -> str | None:
    """Return the key of an error if a heater is driven already, or is Heatshift's own entity."""
    if any(heater in heaters(load.data) for load in other_loads(hass, editing)):
        return "heater_in_use"
    return "heater_is_a_zone" if _is_ours(hass, heater) else None


def check_room(
    entry: ConfigEntry, editing: ConfigSubentry | None, power_kw: float, smallest_kw: float
) -> None:
    """Raise a `MistakeError` unless a rating fits the enrolment, and one heater the limit."""
    others = (load for load in entry.subentries.values() if load is not editing)
    others_kw = sum(load.data[CONF_POWER] for load in others)
    if (max_kw := entry.data.get(CONF_MAX_KW)) and round(power_kw + others_kw, 6) > max_kw:
        raise MistakeError(CONF_POWER, "over_enrolled_power", max_kw=f"{max_kw:g}")
    if (limit_kw := entry.options.get(CONF_LIMIT_KW)) and smallest_kw > limit_kw:
        raise MistakeError(CONF_POWER, "over_power_limit", limit_kw=f"{limit_kw:g}")


def check_meters(hass: HomeAssistant, answers: Answers) -> None:
    """Raise a `MistakeError` unless the meters given can measure a heater."""
    for meter in answers[CONF_METERS] or ():
        state = known_state(hass, meter)
        is_unreadable = state and kw_of(state) is None and kwh_of(state) is None
        if is_unreadable or _is_ours(hass, meter):
            raise MistakeError(CONF_METERS, "not_a_meter", meter=meter)


def _is_ours(hass: HomeAssistant, entity_id: str) -> bool:
    registered = er.async_get(hass).async_get(entity_id)
    return registered is not None and registered.platform == DOMAIN
