"""Finding the mistakes in a zone's settings, each with the input that it is in."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant

from ..adapters.climate_modes import heat_mode
from ..adapters.pilot_wire import has_both_orders
from ..adapters.undrivable import Undrivable, why_undrivable
from ..const import (
    CONF_HEATER,
    CONF_OTHER_HEATERS,
    CONF_PLAN_ONLY,
    CONF_POWER,
    CONF_SENSORS,
)
from ..core.control import Preset
from ..core.control.wishes.heater import Heater
from ..core.errors import InputError
from ..runtime.heater_config import heaters, pilot_wires, thermostats
from ..runtime.zone_config import DAYS, day_times, zone_settings
from .forms import Answers, MistakeError
from .load_checks import check_meters, check_name, check_room, why_not_free


def check_equipment(
    hass: HomeAssistant, entry: ConfigEntry, editing: ConfigSubentry | None, data: Answers
) -> None:
    """Raise a `MistakeError` unless a zone's heaters can be driven, measured and powered."""
    check_name(data)
    for heater in heaters(data):
        if key := why_not_free(hass, editing, heater) or _fault(hass, heater, data):
            field = CONF_HEATER if heater == data[CONF_HEATER] else CONF_OTHER_HEATERS
            raise MistakeError(field, key, heater=heater)
    if not data[CONF_SENSORS] and not thermostats(data):
        raise MistakeError(CONF_SENSORS, "sensor_missing")
    check_meters(hass, data)
    check_power(hass, entry, editing, data)


def checked_heaters(hass: HomeAssistant, data: Answers) -> tuple[Heater, ...]:
    """Return the heaters as the controller would take them, or raise a `MistakeError`."""
    try:
        return zone_settings(hass, data).heaters
    except InputError as error:
        raise MistakeError(CONF_POWER, "heaters_refused", cause=error) from None


def smallest_heater_kw(hass: HomeAssistant, data: Answers) -> float:
    """Return the least that a zone needs of a limit, since each heater can run by itself."""
    return round(min(heater.power_kw for heater in checked_heaters(hass, data)), 6)


def _fault(hass: HomeAssistant, heater: str, data: Answers) -> str | None:
    if (state := hass.states.get(heater)) is None:
        return "heater_not_found"
    if heater in pilot_wires(data):
        return None if has_both_orders(state.attributes) else "not_a_pilot_wire"
    if heater not in thermostats(data):
        return None
    if heat_mode(state.attributes) is None:
        return "cannot_heat"
    reason = why_undrivable(hass, state)
    return None if reason is Undrivable.NO_SET_POINT and data[CONF_PLAN_ONLY] else reason


def check_power(
    hass: HomeAssistant, entry: ConfigEntry, editing: ConfigSubentry | None, data: Answers
) -> None:
    """Raise a `MistakeError` unless a zone fits the home's enrolment and its limit."""
    check_room(entry, editing, data[CONF_POWER], smallest_heater_kw(hass, data))


def check_comfort(data: Answers) -> None:
    """Raise a `MistakeError` unless each range is in order, and inside the safety limits."""
    for preset in (Preset.AWAKE, Preset.ASLEEP, Preset.AWAY):
        lower, upper, target = (f"{preset}_{part}_c" for part in ("lower", "upper", "target"))
        if data[lower] >= data[upper]:
            raise MistakeError(lower, "bounds_reversed")
        if data[lower] < data["frost_c"]:
            raise MistakeError(lower, "bounds_beyond_limits")
        if data[upper] > data["overheat_c"]:
            raise MistakeError(upper, "bounds_beyond_limits")
        if data[target] is not None and not data[lower] <= data[target] <= data[upper]:
            raise MistakeError(target, "target_out_of_bounds")


def check_routine(data: Answers) -> None:
    """Raise a `MistakeError` unless each day's times are whole and in order."""
    for day in DAYS:
        if (data[f"{day}_leave"] is None) != (data[f"{day}_back"] is None):
            raise MistakeError(f"{day}_back", "leave_and_return")
        try:
            day_times(data, day)
        except ValueError:
            raise MistakeError(f"{day}_sleep", "times_out_of_order") from None
