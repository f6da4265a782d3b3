"""What the recorder remembers of a zone, as a history to learn from."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache, partial, reduce
from itertools import pairwise
from math import isnan, nan
from typing import cast

import numpy as np
from homeassistant.components.climate.const import ATTR_HVAC_ACTION, HVACMode
from homeassistant.components.recorder.history import get_significant_states
from homeassistant.const import STATE_ON, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.recorder import DATA_INSTANCE, get_instance
from homeassistant.util import dt as dt_util
from sqlalchemy.exc import SQLAlchemyError

from ..const import LOGGER
from ..core.arrays import FloatArray
from ..core.control.memory import WINDOW_RECOVERY_SLOTS
from ..core.formats.thermostats.state_changes import Changes, grid, heat_of, log_from_changes
from ..core.learning.history import History
from ..core.slots import SLOT_SECONDS
from .climate_modes import AUTOMATIC_MODES, can_cool, may_be_cooling
from .climate_state import is_thermostat, shown_temperatures
from .entity_states import abilities_of, is_weather, temperature_of
from .irradiance import cloud_share, estimated_w_m2, measured_w_m2
from .meters import power_from_counts
from .pilot_wire import is_in_comfort
from .units import kw_of, kwh_of

# The recorder keeps ten days unless told otherwise.
LOOK_BACK = timedelta(days=30)
# No working thermostat still heats this far above its set point.
_SURELY_SATISFIED_K = 1.0


@dataclass(frozen=True)
class RecordedEntities:
    """The entities that tell a zone's story. `sun` is a sensor or a weather entity.

    `heaters` count by their `ratings_kw`, or else equally. `backups` are not among them.
    """

    thermometers: Sequence[str]
    heaters: Sequence[str]
    meters: Sequence[str]
    windows: Sequence[str]
    outdoor: str
    sun: str
    ratings_kw: Sequence[float] | None = None
    backups: Sequence[str] = ()
    pilot_wires: Collection[str] = ()


async def async_recorded_history(hass: HomeAssistant, entities: RecordedEntities) -> History | None:
    """Return None if there is no working recorder, or it has never seen the zone's temperature."""
    if DATA_INSTANCE not in hass.data or not await get_instance(hass).async_db_ready:
        return None
    try:
        return await get_instance(hass).async_add_executor_job(
            _recorded_history, hass, entities, dt_util.utcnow()
        )
    except SQLAlchemyError as error:
        LOGGER.warning("Learning without the recorder, which failed: %s", error)
        return None


def _recorded_history(
    hass: HomeAssistant, entities: RecordedEntities, now: datetime
) -> History | None:
    @cache
    def states(entity_id: str) -> list[State]:
        found = get_significant_states(
            hass, now - LOOK_BACK, now, [entity_id], significant_changes_only=False
        )
        return cast(list[State], found.get(entity_id, []))

    def heat(heater: str) -> Changes:
        if heater in entities.pilot_wires:
            return _changes(states(heater), is_in_comfort)
        return _heat(hass, states(heater))

    temperature = partial(temperature_of, hass)
    heats = [heat(heater) for heater in entities.heaters]
    ratings_kw = np.array(entities.ratings_kw or [1.0] * len(heats))
    draws = [_draw(states(meter)) for meter in entities.meters]
    log = log_from_changes(
        [_changes(states(sensor), temperature) for sensor in entities.thermometers],
        _sum(heats, ratings_kw / ratings_kw.sum()),
        _changes(states(entities.outdoor), temperature),
        now.timestamp(),
        hass.config.time_zone,
        sun=_sun(hass, entities.sun, states(entities.sun), now),
        power=_sum(draws, np.ones(len(draws))) if draws else None,
    )
    if not len(log.time):
        return None
    history = History.from_log(log)
    for window in entities.windows:
        _blank_while(history, _changes(states(window), lambda s: s.state == STATE_ON), now)
    for backup in entities.backups:
        _blank_while(history, heat(backup), now)
    for heater in filter(is_thermostat, [*entities.heaters, *entities.backups]):
        _blank_while(history, _changes(states(heater), partial(_may_have_cooled, hass)), now)
    return history


def _changes(states: Iterable[State], value_of: Callable[[State], float | None]) -> Changes:
    values = ((state.last_updated.timestamp(), value_of(state)) for state in states)
    return Changes.of((when, nan if value is None else value) for when, value in values)


def _sum(parts: Sequence[Changes], weights: FloatArray) -> Changes:
    time = reduce(np.union1d, (part.time for part in parts))
    return Changes(time, weights @ np.array([part.at(time) for part in parts]))


def _heat(hass: HomeAssistant, states: Sequence[State]) -> Changes:
    def shortfall_k(state: State) -> float:
        found_k = shown_temperatures(hass, state).shortfall_k
        return nan if found_k is None else found_k

    def action(state: State) -> str | None:
        return state.attributes.get(ATTR_HVAC_ACTION)

    # Some, such as Daikin's, say "heating" for as long as they are in heat mode.
    in_heat_mode = [state for state in states if state.state == HVACMode.HEAT]
    is_action_false = all(heat_of(s.state, action(s)) != 0 for s in in_heat_mode) and any(
        shortfall_k(state) < -_SURELY_SATISFIED_K for state in in_heat_mode
    )

    def heat(state: State) -> float:
        is_set_to_heat = state.state in (HVACMode.HEAT, *AUTOMATIC_MODES)
        if not is_set_to_heat or (action(state) and not is_action_false):
            return heat_of(state.state, action(state))
        # A thermostat that does not say when it heats is taken to do so below its set point.
        return float(np.heaviside(shortfall_k(state), 0))

    return _changes(states, heat)


def _may_have_cooled(hass: HomeAssistant, state: State) -> bool:
    # The recorder does not keep an entity's modes, so today's stand in.
    has_cooling = can_cool(abilities_of(hass, state.entity_id))
    return may_be_cooling(state, shown_temperatures(hass, state), has_cooling=has_cooling)


def _draw(states: Sequence[State]) -> Changes:
    counts = _changes(states, kwh_of)
    if not np.isnan(counts.values).all():
        return Changes.of(power_from_counts(counts.time.tolist(), counts.values.tolist()))
    draws = _changes(states, kw_of)
    return Changes(draws.time, np.abs(draws.values))


def _sun(hass: HomeAssistant, entity_id: str, states: Sequence[State], now: datetime) -> Changes:
    if not states or not is_weather(entity_id):
        return _changes(states, measured_w_m2)
    clouds = _changes(
        states,
        lambda s: None if s.state == STATE_UNAVAILABLE else cloud_share(s.state, s.attributes),
    )
    moments = grid(clouds.time[0], now.timestamp())
    estimates = (
        estimated_w_m2(hass, dt_util.utc_from_timestamp(moment), None if isnan(cloud) else cloud)
        for moment, cloud in zip(moments.tolist(), clouds.at(moments).tolist(), strict=True)
    )
    return Changes(moments, np.array(list(estimates), float))


def _blank_while(history: History, condition: Changes, now: datetime) -> None:
    """Keep the time in which a condition held, and the room's recovery, from being learned."""
    times = [*condition.time.tolist(), now.timestamp()]
    rows = [int(time // SLOT_SECONDS) - history.first_slot for time in times]
    for value, (began, ended) in zip(condition.values, pairwise(rows), strict=True):
        if value > 0:
            spoiled = slice(max(began, 0), max(ended + 1 + WINDOW_RECOVERY_SLOTS, 0))
            history.heat[spoiled] = nan
            if history.power_kw is not None:
                history.power_kw[spoiled] = nan
