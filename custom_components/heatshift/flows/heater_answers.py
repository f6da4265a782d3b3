"""Between the form that is shown for each heater and a zone's stored settings."""

from collections.abc import Sequence

from homeassistant.core import HomeAssistant

from ..adapters.makes import make_of
from ..const import (
    CONF_ACCOUNT_WRITES,
    CONF_BACKUP,
    CONF_HEAT_PUMP,
    CONF_HEATER,
    CONF_HEATER_SETTINGS,
    CONF_KEEP_ALIVE,
    CONF_MAY_TURN_OFF,
    CONF_METERS,
    CONF_OTHER_HEATERS,
    CONF_POWER,
)
from ..runtime.heater_config import heaters, own_settings
from ..runtime.zone_config import OTHER_HEATER_SETTINGS
from .forms import Answers, MistakeError
from .zone_checks import checked_heaters


def in_force(hass: HomeAssistant, data: Answers) -> list[Answers]:
    """Return the answers that hold now for each heater, whether or not they were ever given."""
    listed = []
    for entity_id, heater in zip(heaters(data), checked_heaters(hass, data), strict=True):
        own = own_settings(data, entity_id)
        answers = {
            CONF_HEATER: entity_id,
            CONF_HEAT_PUMP: heater.is_heat_pump,
            CONF_POWER: heater.power_kw,
            CONF_BACKUP: heater.is_backup,
            CONF_KEEP_ALIVE: heater.keep_alive_minutes,
            CONF_METERS: own.get(CONF_METERS),
            CONF_MAY_TURN_OFF: own.get(CONF_MAY_TURN_OFF, make_of(hass, entity_id).may_turn_off),
            CONF_ACCOUNT_WRITES: own.get(CONF_ACCOUNT_WRITES),
        }
        listed.append(answers)
    return listed


def with_answers(hass: HomeAssistant, data: Answers, answers: Sequence[Answers]) -> Answers:
    """Return the zone's settings with each heater's answers in them, or raise a `MistakeError`.

    The first heater's kind and role follow from the zone's. So where they would come out wrong, a
    main heater goes first. Otherwise the order stays, since a new first heater withdraws trust.
    """
    has_pump = any(each[CONF_HEAT_PUMP] for each in answers)
    mains = [each for each in answers if each[CONF_HEAT_PUMP] == has_pump and not each[CONF_BACKUP]]
    if not mains:
        raise MistakeError(CONF_BACKUP, "no_main_heater")
    for first in (answers[0], *mains):
        stored = data | _stored(hass, first, answers)
        settled = checked_heaters(hass, stored)[0]
        if (settled.is_heat_pump, settled.is_backup) == (first[CONF_HEAT_PUMP], first[CONF_BACKUP]):
            break
    return stored


def _stored(hass: HomeAssistant, first: Answers, answers: Sequence[Answers]) -> Answers:
    others = [dict(each) for each in answers if each is not first]
    if first[CONF_KEEP_ALIVE] is not None:  # It becomes the zone's, which is not meant for them.
        for other in others:
            other[CONF_KEEP_ALIVE] = other[CONF_KEEP_ALIVE] or 0
    listed = [_without(first, *OTHER_HEATER_SETTINGS), *others]
    for own in listed:
        # A make may show only while its entity is available, so its default is never stored.
        if own[CONF_MAY_TURN_OFF] == make_of(hass, own[CONF_HEATER]).may_turn_off:
            del own[CONF_MAY_TURN_OFF]
    return {
        CONF_HEATER: first[CONF_HEATER],
        CONF_OTHER_HEATERS: [other[CONF_HEATER] for other in others],
        CONF_HEAT_PUMP: any(each[CONF_HEAT_PUMP] for each in answers),
        CONF_POWER: round(sum(each[CONF_POWER] for each in answers), 3),
        CONF_KEEP_ALIVE: first[CONF_KEEP_ALIVE],
        CONF_HEATER_SETTINGS: listed,
    }


def still_true(before: Answers, after: Answers) -> list[Answers]:
    """Return the heaters' own settings that outlast a change to the zone's equipment."""
    kept = [own for own in after[CONF_HEATER_SETTINGS] if own[CONF_HEATER] in heaters(after)]
    if all(before.get(key) == after[key] for key in (CONF_HEATER, CONF_HEAT_PUMP)):
        return kept
    return [_without(own, CONF_HEAT_PUMP, CONF_BACKUP) for own in kept]


def _without(answers: Answers, *keys: str) -> Answers:
    return {key: value for key, value in answers.items() if key not in keys}
