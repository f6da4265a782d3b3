"""The thermostat that savings are measured against: the best that a plain one could be.

It has the `baseline` strategy's rule, an exact sensor, and exact foresight of the house and its
heater, so it is warm on time and never starts a slot early. It shares only the timetable with
the controller.
"""

from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.comfort import ROUNDING_K, Comfort
from heatshift.control import Write
from heatshift.control.wishes.household import Household, HouseholdState
from heatshift.slots import SLOT_SECONDS, SLOTS_PER_DAY, slot_start

from .appliances import FLAT_OUT_K, HeaterKind, Supply
from .building import Building, step_matrices
from .conditions import STEPS_PER_SLOT, Conditions
from .houses import House

# The usual advice for a peak tariff: a degree up before the evening peak, and a degree down in it.
TIMER_K_BY_HOUR = {14: 1.0, 15: 1.0, 16: -1.0, 17: -1.0, 18: -1.0}
# The usual timer for a tank: the night and the early afternoon.
TANK_TIMER_HOURS = (2, 3, 4, 5, 13, 14, 15)
# By twice its lag, a slot of heat has done nearly all that it will.
_LAGS_AHEAD = 2


def follow_override(household: Household, house: House, first_slot: int, index: int) -> None:
    """Turn the heating up if somebody does so in this slot."""
    overridden = house.mishaps.overridden
    if overridden[index] and not (index and overridden[index - 1]):
        length = int(overridden[index:].argmin()) or len(overridden) - index
        now, until = slot_start(first_slot + index), slot_start(first_slot + index + length)
        household.hold_target(now, house.override_c, until)


class Foresight:
    """A house's air temperature over the next day. The house is linear, so responses add up."""

    def __init__(self, house: House, conditions: Conditions) -> None:
        step, heating, free = step_matrices(house)
        powers = [np.linalg.matrix_power(step, steps) for steps in range(STEPS_PER_SLOT + 1)]
        carry, over_slot = powers[-1], np.sum(powers[:-1], axis=0)
        self._output_kw = house.installation.output_kw(conditions.outdoor_c)
        heating, free = over_slot @ heating, free @ over_slot.T
        # Any two true paths will do: a state's distance from one of them dies away by itself.
        self._paths = np.zeros((len(free) + 1, 2, 3))
        for index, output_kw in enumerate(self._output_kw):
            self._paths[index + 1] = self._paths[index] @ carry.T + free[index]
            self._paths[index + 1, 1] += output_kw * heating
        air_rows = np.array([np.linalg.matrix_power(carry, n)[0] for n in range(SLOTS_PER_DAY + 1)])
        self._decay, self._pulse = air_rows[1:], air_rows[:-1] @ heating
        self.lag_slots = int(self._pulse.argmax())
        """How many slots after its own a slot of heat has its greatest effect."""

    def ahead(self, state: list[float], index: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the air with no more heat, the air flat out, and the effect of heating now."""
        later = self._paths[index + 1 : index + 1 + SLOTS_PER_DAY, :, 0]
        coasting, flat_out = (later + self._decay @ (state - self._paths[index]).T).T
        return coasting, flat_out, self._pulse * self._output_kw[index]


def run_thermostat(
    house: House, conditions: Conditions, *, has_timer: bool = False, offset_k: float = 0.0
) -> FloatArray:
    """Return the house's trace. `offset_k` moves all of the household's temperatures."""
    building, foresight = Building(house, conditions.slots), Foresight(house, conditions)
    household = Household(house.settings, HouseholdState())
    heater = house.installation.start(conditions.outdoor_c, house.initial_c)
    for index in range(conditions.slots):
        slot = conditions.first_slot + index
        follow_override(household, house, conditions.first_slot, index)
        comfort = household.timetable(slot * SLOT_SECONDS).comfort(slot, SLOTS_PER_DAY)
        if has_timer and not house.mishaps.overridden[index]:
            comfort = _on_timer(comfort, house, slot)
        if has_timer and building.cylinder:
            building.cylinder.is_on = _hour(house, slot) in TANK_TIMER_HOURS
        coasting, flat_out, pulse = foresight.ahead(building.state, index)
        prospects = coasting - offset_k, flat_out - offset_k, pulse
        for step in range(index * STEPS_PER_SLOT, (index + 1) * STEPS_PER_SLOT):
            if house.installation.kind is HeaterKind.HEAT_PUMP:
                setpoint_c = _setpoint_c(comfort, building.air_c - offset_k, *prospects) + offset_k
                heater.obey(Write(setpoint_c=setpoint_c + house.installation.sensor_offset_k))
            elif step % STEPS_PER_SLOT == 0:
                heater.obey(Write(_heats(comfort, foresight.lag_slots, *prospects)))
            if is_cut := house.mishaps.power_cut[index]:
                heater.lose_power()
            building.advance(step, Supply() if is_cut else heater.supply(building.air_c, index))
    return building.trace


def _hour(house: House, slot: int) -> int:
    return slot_start(slot).astimezone(ZoneInfo(house.settings.timezone)).hour


def _on_timer(comfort: Comfort, house: House, slot: int) -> Comfort:
    hour = _hour(house, slot)
    if hour not in TIMER_K_BY_HOUR:
        return comfort
    target_c = np.full(SLOTS_PER_DAY, house.settings.awake.reference_c + TIMER_K_BY_HOUR[hour])
    return replace(comfort, occupied=np.full(SLOTS_PER_DAY, True), target_c=target_c)


def _heats(
    comfort: Comfort, lag: int, coasting: FloatArray, flat_out: FloatArray, pulse: FloatArray
) -> bool:
    """Decide one slot for a switch. It allows for heat on its way, so as not to overshoot."""
    too_cold, too_hot = comfort.lower_c - (flat_out - pulse), coasting + pulse - comfort.upper_c
    must_heat, must_rest = too_cold.max() > ROUNDING_K, too_hot.max() > ROUNDING_K
    if must_heat and must_rest:
        return bool(too_hot[0] <= max(too_cold[0], ROUNDING_K))
    if must_heat or must_rest:
        return bool(must_heat)
    shortfall_k = comfort.reference_c[0] - coasting[: _LAGS_AHEAD * lag + 1]
    if not comfort.occupied[0] or not lag:
        return bool(comfort.occupied[0] and shortfall_k[0] > pulse[0] / 2)
    # Fit this slot's heat together with a steady share after it. Aiming at the coasting temperature
    # alone would hold the room too warm, and so flatter every saving.
    effects = np.column_stack((pulse, flat_out - coasting - pulse))[: len(shortfall_k)]
    return bool(np.linalg.lstsq(effects, shortfall_k)[0][0] > 0.5)


def _setpoint_c(
    comfort: Comfort, air_c: float, _coasting: FloatArray, flat_out: FloatArray, pulse: FloatArray
) -> float:
    """Set a heat pump. It never leads the room by so much that backup heat would come on."""
    highest_c = air_c + FLAT_OUT_K
    if (comfort.lower_c - (flat_out - pulse)).max() > ROUNDING_K:
        return highest_c
    return float(
        min((comfort.reference_c if comfort.occupied[0] else comfort.lower_c)[0], highest_c)
    )
