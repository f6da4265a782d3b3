"""Finding the mistakes in a tank's settings, each with the input that it is in."""

from itertools import chain

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant

from ..adapters.entity_states import is_water_heater, known_state, temperature_of
from ..adapters.heat_pump_cylinders import belongs_to_heat_pump
from ..adapters.water_heater_entity import can_be_switched
from ..const import CONF_HEATER, CONF_HOME_METER, CONF_METERS, CONF_POWER, CONF_SENSOR
from ..core.errors import InputError
from ..runtime.heater_config import meters_by_heaters
from ..runtime.tank_config import tank_settings, thermometer
from .forms import Answers, MistakeError
from .load_checks import check_meters, check_name, check_room, other_loads, why_not_free


def check_tank(
    hass: HomeAssistant, entry: ConfigEntry, editing: ConfigSubentry | None, data: Answers
) -> None:
    """Raise a `MistakeError` unless a tank can be switched, seen to be full, and powered."""
    check_name(data)
    heater = data[CONF_HEATER]
    if key := why_not_free(hass, editing, heater) or _fault(hass, heater):
        raise MistakeError(CONF_HEATER, key, heater=heater)
    if not data[CONF_METERS] and thermometer(data) is None:
        raise MistakeError(CONF_METERS, "reading_missing")
    check_meters(hass, data)
    _check_meters_are_its_own(hass, entry, editing, data)
    state = known_state(hass, data[CONF_SENSOR]) if data[CONF_SENSOR] else None
    if state and temperature_of(hass, state) is None:
        raise MistakeError(CONF_SENSOR, "not_a_thermometer", sensor=state.entity_id)
    try:
        tank_settings(hass, data)
    except InputError as error:
        raise MistakeError(CONF_HEATER, "settings_refused", cause=error) from None
    check_room(entry, editing, data[CONF_POWER], data[CONF_POWER])


def _fault(hass: HomeAssistant, heater: str) -> str | None:
    if (state := hass.states.get(heater)) is None:
        return "heater_not_found"
    if belongs_to_heat_pump(hass, heater):
        return "heat_pump_cylinder"
    if is_water_heater(heater) and not can_be_switched(hass, state):
        return "cannot_switch"
    return None


def _check_meters_are_its_own(
    hass: HomeAssistant, entry: ConfigEntry, editing: ConfigSubentry | None, data: Answers
) -> None:
    """A meter that also measures something else would hide the cut-out."""
    taken = {entry.options.get(CONF_HOME_METER)}
    for load in other_loads(hass, editing):
        taken.update(chain(*meters_by_heaters(load.data).values()))
    for meter in data[CONF_METERS] or ():
        if meter in taken:
            raise MistakeError(CONF_METERS, "meter_in_use", meter=meter)
