"""What the recorder remembers of a zone, as a history to learn from."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from math import nan
from typing import Any, cast

from homeassistant.components.climate.const import ATTR_HVAC_ACTION, HVACMode
from homeassistant.components.recorder.history import get_significant_states
from homeassistant.const import ATTR_TEMPERATURE, STATE_ON
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.recorder import DATA_INSTANCE, get_instance
from homeassistant.util import dt as dt_util

from ..const import CONF_HEATER, CONF_WINDOWS
from ..core.control.zone import WINDOW_RECOVERY_SLOTS
from ..core.formats.thermostats.state_changes import Changes, heat_of, log_from_changes
from ..core.learning.history import History
from ..core.slots import slot_at
from .entity_states import temperature_of, thermometers, thermostat_unit
from .units import to_celsius

# The recorder keeps ten days unless told otherwise.
LOOK_BACK = timedelta(days=30)


async def async_recorded_history(
    hass: HomeAssistant, zone_data: Mapping[str, Any], outdoor: str
) -> History | None:
    """Return None if there is no recorder, or it has never seen the zone's temperature."""
    if DATA_INSTANCE not in hass.data or not await get_instance(hass).async_db_ready:
        return None
    return await get_instance(hass).async_add_executor_job(
        _recorded_history, hass, zone_data, outdoor, dt_util.utcnow()
    )


def _recorded_history(
    hass: HomeAssistant, zone_data: Mapping[str, Any], outdoor: str, now: datetime
) -> History | None:
    def states(entity_id: str) -> list[State]:
        found = get_significant_states(
            hass, now - LOOK_BACK, now, [entity_id], significant_changes_only=False
        )
        return cast(list[State], found.get(entity_id, []))

    def changes(entity_id: str, value_of: Callable[[State], float | None]) -> Changes:
        values = ((state.last_updated.timestamp(), value_of(state)) for state in states(entity_id))
        return Changes.of((when, nan if value is None else value) for when, value in values)

    log = log_from_changes(
        [changes(sensor, temperature_of) for sensor in thermometers(zone_data)],
        changes(zone_data[CONF_HEATER], _heat),
        changes(outdoor, temperature_of),
        now.timestamp(),
        hass.config.time_zone,
    )
    if not len(log.time):
        return None
    history = History.from_log(log)
    for window in zone_data.get(CONF_WINDOWS) or ():
        _blank_while_open(history, states(window), now)
    return history


def _heat(state: State) -> float | None:
    action = state.attributes.get(ATTR_HVAC_ACTION)
    if state.state != HVACMode.HEAT or action is not None:
        return heat_of(state.state, action)
    # A thermostat that does not say when it heats is taken to do so below its set point.
    setpoint_c = to_celsius(state.attributes.get(ATTR_TEMPERATURE), thermostat_unit(state))
    room_c = temperature_of(state)
    return None if setpoint_c is None or room_c is None else float(room_c < setpoint_c)


def _blank_while_open(history: History, window: Sequence[State], now: datetime) -> None:
    rows = [
        slot_at(moment) - history.first_slot for moment in [*(s.last_updated for s in window), now]
    ]
    for state, (opened, closed) in zip(window, pairwise(rows), strict=True):
        if state.state == STATE_ON:
            history.heat[max(opened, 0) : max(closed + 1 + WINDOW_RECOVERY_SLOTS, 0)] = nan
