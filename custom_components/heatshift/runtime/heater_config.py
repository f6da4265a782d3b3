"""What a zone's stored settings say of each of its heaters."""

from collections.abc import Mapping
from typing import Any

from ..adapters.climate_state import is_thermostat
from ..const import CONF_HEATER, CONF_OTHER_HEATERS, CONF_PILOT_WIRES


def heaters(data: Mapping[str, Any]) -> list[str]:
    """Return a zone's heaters."""
    return list(dict.fromkeys([data[CONF_HEATER], *(data.get(CONF_OTHER_HEATERS) or ())]))


def pilot_wires(data: Mapping[str, Any]) -> list[str]:
    """Return those that are pilot wires. This is stored, since at a start they may be absent."""
    return data.get(CONF_PILOT_WIRES) or []


def thermostats(data: Mapping[str, Any]) -> list[str]:
    """Return those that are driven by a set point."""
    return [each for each in heaters(data) if is_thermostat(each) and each not in pilot_wires(data)]
