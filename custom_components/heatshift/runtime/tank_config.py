"""A tank's stored settings, which are flat and in Celsius, as the controller's `TankSettings`."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant

from ..const import (
    CONF_FILL_DAYS,
    CONF_HAS_OWN_SENSOR,
    CONF_HEATER,
    CONF_LITRES,
    CONF_POWER,
    CONF_SENSOR,
    CONF_STALE_MINUTES,
    CONF_THERMOSTAT,
)
from ..core.control import TankSettings

_SAME_NAME = (CONF_LITRES, CONF_POWER, CONF_THERMOSTAT, CONF_FILL_DAYS, CONF_STALE_MINUTES)


def tank_settings(hass: HomeAssistant, data: Mapping[str, Any]) -> TankSettings:
    """Build the settings, or raise an `InputError`. This reads the time zone from disk."""
    given = {name: data[name] for name in _SAME_NAME if name in data}
    return TankSettings.parse(given | {"timezone": hass.config.time_zone})


def thermometer(data: Mapping[str, Any]) -> str | None:
    """Return a tank's sensor, or else its `water_heater` if that measures the water itself.

    Whether it does is stored, since at a start it may be absent.
    """
    own: str | None = data[CONF_HEATER] if data.get(CONF_HAS_OWN_SENSOR) else None
    return data.get(CONF_SENSOR) or own
