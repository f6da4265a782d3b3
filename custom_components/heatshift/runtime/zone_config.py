"""A zone's stored settings, which are flat and in Celsius, as the controller's `ZoneSettings`."""

from collections.abc import Mapping, Sequence
from typing import Any

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, split_entity_id

from ..const import CONF_HEATER, CONF_PLAN_ONLY, CONF_POWER, CONF_SCHEDULE
from ..core.control.wishes.settings import Band, Block, DayTimes, Preset, ZoneSettings

DAYS = ("weekday", "weekend")
_SAME_NAME = (
    CONF_PLAN_ONLY,
    "outside_blocks",
    "allowance_k",
    "min_on_minutes",
    "min_off_minutes",
    "frost_c",
    "overheat_c",
    "override_hours",
    "stale_minutes",
    "writes_per_day",
)


def defaults() -> dict[str, Any]:
    """Return the controller's own defaults under their stored names."""
    settings = ZoneSettings.parse({"power_kw": 1}).model_dump(mode="json")
    grouped = {
        f"{group}_{name}": value
        for group in (*Preset, *DAYS)
        for name, value in settings[group].items()
    }
    return grouped | {name: settings[name] for name in _SAME_NAME}


def is_thermostat(heater: str) -> bool:
    return split_entity_id(heater)[0] == Platform.CLIMATE


def band(data: Mapping[str, Any], preset: Preset) -> Band:
    return Band(**{name: data[f"{preset}_{name}"] for name in Band.model_fields})


def day_times(data: Mapping[str, Any], day: str) -> DayTimes:
    return DayTimes(**{name: data[f"{day}_{name}"] for name in DayTimes.model_fields})


def zone_settings(
    hass: HomeAssistant, data: Mapping[str, Any], blocks: Sequence[Block] | None = None
) -> ZoneSettings:
    """Build the settings, or raise an `InputError`. This reads the time zone from disk."""
    data = defaults() | dict(data)
    return ZoneSettings.parse(
        {name: data[name] for name in _SAME_NAME}
        | {preset.value: band(data, preset) for preset in Preset}
        | {day: day_times(data, day) for day in DAYS}
        | {
            "timezone": hass.config.time_zone,
            "power_kw": data[CONF_POWER],
            "heater": "thermostat" if is_thermostat(data[CONF_HEATER]) else "switch",
            "writes_per_day": int(data["writes_per_day"]),
            "blocks": blocks if data.get(CONF_SCHEDULE) else None,
        }
    )
