"""A zone's stored settings, which are flat and in Celsius, as the controller's `ZoneSettings`."""

from collections.abc import Mapping, Sequence
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.core import HomeAssistant

from ..adapters.climate_state import is_thermostat
from ..adapters.entity_states import lasting_id
from ..const import (
    CONF_BACKUP,
    CONF_FLOOR_MAX,
    CONF_FLOOR_SENSOR,
    CONF_HEAT_PUMP,
    CONF_HEATER_SETTINGS,
    CONF_KEEP_ALIVE,
    CONF_PLAN_ONLY,
    CONF_POWER,
    CONF_SCHEDULE,
    CONF_SENSORS,
    CONF_STALE_MINUTES,
    CONF_WRITES_PER_DAY,
    SUBENTRY_ZONE,
)
from ..core.control import Band, Block, DayTimes, Preset, ZoneSettings
from .heater_config import heaters, own_settings, thermostats
from .write_budget import writes_per_day

DAYS = ("weekday", "weekend")
BOUNDS = tuple(
    f"{preset}_{side}_c"
    for preset in (Preset.AWAKE, Preset.ASLEEP, Preset.AWAY)
    for side in ("lower", "upper")
)
TARGETS = ("awake_target_c", "asleep_target_c")
_SAME_NAME = (
    CONF_PLAN_ONLY,
    CONF_HEAT_PUMP,
    "outside_blocks",
    "allowance_k",
    "min_on_minutes",
    "min_off_minutes",
    CONF_KEEP_ALIVE,
    "window_delay_minutes",
    "frost_c",
    "overheat_c",
    "override_hours",
    CONF_STALE_MINUTES,
    CONF_WRITES_PER_DAY,
)
# The first heater has none of these of its own: it takes the zone's, and the rest of its power.
OTHER_HEATER_SETTINGS = (CONF_POWER, CONF_HEAT_PUMP, CONF_BACKUP, CONF_KEEP_ALIVE)
# What the makers of wooden floors usually allow.
_WOODEN_FLOOR_C = 27.0


def defaults() -> dict[str, Any]:
    """Return the defaults, which are mostly the controller's own, under their stored names."""
    settings = ZoneSettings.parse({"power_kw": 1}).model_dump(mode="json")
    grouped = {
        f"{group}_{name}": value
        for group in (*Preset, *DAYS)
        for name, value in settings[group].items()
    }
    ours = {CONF_HEATER_SETTINGS: [], CONF_FLOOR_MAX: _WOODEN_FLOOR_C}
    return grouped | {name: settings[name] for name in _SAME_NAME} | ours


def zones_of(entry: ConfigEntry) -> list[ConfigSubentry]:
    """Return a home's zones, without its tanks."""
    return [each for each in entry.subentries.values() if each.subentry_type == SUBENTRY_ZONE]


def thermometers(data: Mapping[str, Any]) -> list[str]:
    """Return a zone's sensors, or else its thermostats, which measure the room themselves."""
    return list(data.get(CONF_SENSORS) or filter(is_thermostat, heaters(data)))


def day_times(data: Mapping[str, Any], day: str) -> DayTimes:
    """Return the routine of weekdays or weekends, or raise a `ValueError`."""
    return DayTimes(**{name: data[f"{day}_{name}"] for name in DayTimes.model_fields})


def zone_settings(
    hass: HomeAssistant, data: Mapping[str, Any], blocks: Sequence[Block] | None = None
) -> ZoneSettings:
    """Build the settings, or raise an `InputError`. This reads the time zone from disk."""
    data = defaults() | dict(data)
    first, *others = heaters(data)
    return ZoneSettings.parse(
        {name: data[name] for name in _SAME_NAME}
        | {p.value: {name: data[f"{p}_{name}"] for name in Band.model_fields} for p in Preset}
        | {day: day_times(data, day) for day in DAYS}
        | {
            "timezone": hass.config.time_zone,
            "power_kw": data[CONF_POWER],
            "heater": _control(data, first),
            "other_heaters": [_other_heater(hass, data, other) for other in others],
            CONF_WRITES_PER_DAY: writes_per_day(hass, data, first),
            "blocks": blocks if data.get(CONF_SCHEDULE) else None,
            CONF_FLOOR_MAX: data[CONF_FLOOR_MAX] if data.get(CONF_FLOOR_SENSOR) else None,
        }
    )


def _other_heater(hass: HomeAssistant, data: Mapping[str, Any], heater: str) -> dict[str, Any]:
    own = own_settings(data, heater)
    return {
        "name": lasting_id(hass, heater),
        "heater": _control(data, heater),
        CONF_WRITES_PER_DAY: writes_per_day(hass, data, heater),
        **{name: own.get(name) for name in OTHER_HEATER_SETTINGS},
    }


def _control(data: Mapping[str, Any], heater: str) -> str:
    return "thermostat" if heater in thermostats(data) else "switch"
