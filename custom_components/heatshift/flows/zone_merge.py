"""The settings of a heat pump's zone once it has taken in another zone's heaters."""

from homeassistant.core import HomeAssistant

from ..const import (
    CONF_BACKUP,
    CONF_FLOOR_MAX,
    CONF_FLOOR_SENSOR,
    CONF_HEATER,
    CONF_METERS,
    CONF_PILOT_WIRES,
    CONF_WINDOWS,
)
from ..runtime.heater_config import meters_by_heaters
from . import heater_answers
from .forms import Answers, MistakeError


def merged(hass: HomeAssistant, pump: Answers, plain: Answers) -> Answers:
    """Return the pump's settings with the other's heaters as backups, or raise a `MistakeError`."""
    data = pump | _floor_limit(pump, plain) | {CONF_METERS: None}
    for key in (CONF_PILOT_WIRES, CONF_WINDOWS):
        data[key] = list(dict.fromkeys([*(pump.get(key) or ()), *(plain.get(key) or ())]))
    backups = [each | {CONF_BACKUP: True} for each in _with_own_meters(hass, plain)]
    return heater_answers.with_answers(hass, data, [*_with_own_meters(hass, pump), *backups])


def _floor_limit(pump: Answers, plain: Answers) -> Answers:
    """A zone has one floor sensor, and no floor may lose its limit."""
    limited = [zone for zone in (pump, plain) if zone.get(CONF_FLOOR_SENSOR)]
    if not limited:
        return {}
    if len({zone[CONF_FLOOR_SENSOR] for zone in limited}) > 1:
        raise MistakeError(CONF_FLOOR_SENSOR, "two_floors")
    lowest_c = min(zone[CONF_FLOOR_MAX] for zone in limited)
    return {CONF_FLOOR_SENSOR: limited[0][CONF_FLOOR_SENSOR], CONF_FLOOR_MAX: lowest_c}


def _with_own_meters(hass: HomeAssistant, data: Answers) -> list[Answers]:
    """Each heater names its meters, or they would seem to measure the other zone's heaters too."""
    listed = heater_answers.in_force(hass, data)
    for answers in listed:
        answers[CONF_METERS] = [
            meter
            for measured, meters in meters_by_heaters(data).items()
            if answers[CONF_HEATER] in measured
            for meter in meters
        ]
    return listed
