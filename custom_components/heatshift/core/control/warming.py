"""How fast a zone's room warms and cools, by its recent history or by its model."""

from math import isnan, nan

import numpy as np

from ..learning.home_model import HomeModel
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from .devices.scene import Scene
from .need import Need
from .record import Record

# Recent enough to have had today's kind of weather.
RECENT_SLOTS = 3 * SLOTS_PER_DAY
# A slot in which a relay closed a minute late still counts as heated throughout.
FULL_HEAT = 0.9
# A middling heater, and one that barely copes.
FIRST_GUESS_K_PER_HOUR = 0.75
SLOWEST_K_PER_HOUR = 0.2
# For a building that has cooled right through: the slowest pace allowed for, that of a stone house
# which takes three days to come up from frost protection, and the fastest that is counted on.
SUSTAINED_K_PER_HOUR = (0.1, 0.15, 0.5)
# By then a run is warming the fabric and not just the air.
_LONG_RUN_SLOTS = 6
# Nights are colder than the average hour, and long runs slower than short ones.
_CAUTION = 0.7
# A heat pump holds a room still at any load, and is never set far enough above it to do harm soon.
_PUMP_CAUTION = 0.3
# A thermostat that is asked for this much more than the room has is not merely holding it.
_SHORT_K = 0.5
# With no model: the slowest that a home cools, once it is further above outdoors than people and
# appliances keep it.
_SLOWEST_COOLING_HOURS = 100
_FREE_HEAT_K = 5.0


def warming_rate(record: Record) -> float:
    """Return how fast the heater can be relied on to warm the room, in kelvin per hour."""
    recent = record.history(RECENT_SLOTS)
    is_full = (recent.heat[:-1] >= FULL_HEAT) & np.isfinite(np.diff(recent.indoor_c))
    edges = np.flatnonzero(np.diff(is_full, prepend=False, append=False)).tolist()
    rise_k = slots = 0.0
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        # The first slot of a run warms only the air, and so flatters the heater.
        run_c = recent.indoor_c[start + 1 : end + 1]
        # What follows its warmest point is no warm-up, only a room being held against a frost.
        peak = len(run_c) - 1 - int(run_c[::-1].argmax())
        rise_k += float(run_c[peak] - run_c[0])
        slots += peak
    if slots < SLOTS_PER_HOUR:
        return FIRST_GUESS_K_PER_HOUR
    return max(_CAUTION * rise_k / slots * SLOTS_PER_HOUR, SLOWEST_K_PER_HOUR)


def sustained_rate(record: Record) -> float:
    """Return how fast the heater can be relied on to warm a building that is cold throughout."""
    slowest, unmeasured, fastest = SUSTAINED_K_PER_HOUR
    history = record.history()
    if len(history) <= _LONG_RUN_SLOTS:
        return unmeasured
    full = (history.heat[:-1] >= FULL_HEAT).astype(float)
    is_late = np.convolve(full, np.ones(_LONG_RUN_SLOTS))[: len(full)] == _LONG_RUN_SLOTS
    rises = np.diff(history.indoor_c)[is_late]
    rises = rises[np.isfinite(rises)]
    if len(rises) < SLOTS_PER_HOUR:
        return unmeasured
    # Cold walls go on drawing heat long after those of a lived-in room would have stopped.
    return min(max(float(rises.mean()) * SLOTS_PER_HOUR / 2, slowest), fastest)


class Expectation:
    """The least that the heat and the weather should be doing to the room."""

    def __init__(self) -> None:
        self._made_for: tuple[HomeModel, int] | None = None
        self._upsilon = self._k_per_hour_per_k = 0.0

    def k_per_hour(
        self, scene: Scene, air_c: float, heat: float, need: Need, warming_k_per_hour: float
    ) -> float | None:
        """Return a cautious rate of change; None if a thermostat may be holding the room still."""
        if isnan(heat):
            return 0.0
        rate: float | None
        if scene.model is not None and scene.outdoor_c is not None:
            rate = self._by_model(scene.model, scene.now, air_c, scene.outdoor_c, heat)
        elif (rate := _by_rule_of_thumb(scene, air_c, heat, need, warming_k_per_hour)) is None:
            return None
        return rate * _PUMP_CAUTION if rate > 0 and scene.settings.has_heat_pump else rate

    def _by_model(
        self, model: HomeModel, now: float, air_c: float, outdoor_c: float, heat: float
    ) -> float:
        slot = int(now // SLOT_SECONDS)
        if self._made_for is None or self._made_for[0] is not model:
            # Heat that is not balanced by the loss goes into the air and, over hours, the mass.
            response_k = model.dynamics.response(6 * SLOTS_PER_HOUR).sum() / model.gamma
            self._k_per_hour_per_k = _CAUTION * float(response_k) / 6
        if self._made_for != (model, slot):
            self._upsilon = float(model.upsilon(slot, [outdoor_c])[0])
            self._made_for = model, slot
        given_k = model.gamma * float(model.heat_given(heat, outdoor_c))
        return self._k_per_hour_per_k * (given_k + self._upsilon - (1 - model.psi) * air_c)


def _by_rule_of_thumb(
    scene: Scene, air_c: float, heat: float, need: Need, warming_k_per_hour: float
) -> float | None:
    is_short = need.on and air_c < need.room_c - _SHORT_K
    if heat > 0:
        is_switched = not any(heater.is_thermostat for heater in scene.settings.leaders)
        return warming_k_per_hour if is_short or is_switched else None
    if is_short or scene.outdoor_c is None:
        return 0.0
    return -max(air_c - scene.outdoor_c - _FREE_HEAT_K, 0.0) / _SLOWEST_COOLING_HOURS


def holding_heat(scene: Scene, room_c: float) -> float:
    """Return the share of full heat that holds a temperature; NaN if nothing tells."""
    model, outdoor_c = scene.model, scene.outdoor_c
    if outdoor_c is None:
        return nan
    if model is not None:
        full_k = model.gamma * float(model.heat_given(1.0, outdoor_c))
        return (1 - model.psi) * (room_c - outdoor_c) / full_k
    recent = scene.record.history(RECENT_SLOTS)
    lift_k = recent.indoor_c - recent.outdoor_c
    known = np.isfinite(lift_k + recent.heat)
    if known.sum() < SLOTS_PER_DAY / 2 or lift_k[known].mean() < _FREE_HEAT_K:
        return nan
    return float(recent.heat[known].mean() / lift_k[known].mean()) * (room_c - outdoor_c)
