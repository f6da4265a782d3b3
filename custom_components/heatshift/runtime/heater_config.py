"""What a zone's stored settings say of each of its heaters."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

from ..adapters.climate_state import is_thermostat
from ..const import (
    CONF_HEATER,
    CONF_HEATER_SETTINGS,
    CONF_METERS,
    CONF_OTHER_HEATERS,
    CONF_PILOT_WIRES,
)


def heaters(data: Mapping[str, Any]) -> list[str]:
    """Return a zone's heaters, or a tank's one."""
    return list(dict.fromkeys([data[CONF_HEATER], *(data.get(CONF_OTHER_HEATERS) or ())]))


def pilot_wires(data: Mapping[str, Any]) -> list[str]:
    """Return those that are pilot wires. This is stored, since at a start they may be absent."""
    return data.get(CONF_PILOT_WIRES) or []


def thermostats(data: Mapping[str, Any]) -> list[str]:
    """Return those that are driven by a set point."""
    return [each for each in heaters(data) if is_thermostat(each) and each not in pilot_wires(data)]


def own_settings(data: Mapping[str, Any], heater: str) -> Mapping[str, Any]:
    """Return what has been set for one heater. What is missing or None follows from the zone."""
    listed = data.get(CONF_HEATER_SETTINGS) or ()
    return next((own for own in listed if own[CONF_HEATER] == heater), {})


def meters_by_heaters(data: Mapping[str, Any]) -> dict[tuple[str, ...], list[str]]:
    """Return the zone's meters, grouped by the heaters that they measure.

    A meter that no heater names measures those that name none, or else is added to them all.
    """
    named = {heater: own_settings(data, heater).get(CONF_METERS) or () for heater in heaters(data)}
    unnamed = tuple(heater for heater, own in named.items() if not own) or tuple(named)
    groups: dict[tuple[str, ...], list[str]] = {}
    for meter in dict.fromkeys(chain(data.get(CONF_METERS) or (), *named.values())):
        owners = tuple(heater for heater, own in named.items() if meter in own)
        groups.setdefault(owners or unnamed, []).append(meter)
    return groups
