"""The thermostat that savings are measured against: the best that a plain one could be.

It follows `baseline` with an exact sensor and an exact model, so it is warm on time and never
starts a slot early. It shares only the timetable with the controller.
"""

from heatshift.arrays import FloatArray
from heatshift.control.planning.jobs import MakePlanner
from heatshift.control.wishes.household import Household, HouseholdState
from heatshift.problem import HeatingProblem
from heatshift.slots import SLOT_SECONDS, SLOTS_PER_HOUR, slot_start

from .conditions import DAY_SLOTS, Conditions
from .houses import STEPS_PER_SLOT, Building, House


def follow_override(household: Household, house: House, first_slot: int, index: int) -> bool:
    """Turn the heating up if somebody does so in this slot, and say whether they did."""
    overridden = house.mishaps.overridden
    if not overridden[index] or (index and overridden[index - 1]):
        return False
    length = int(overridden[index:].argmin()) or len(overridden) - index
    now, until = slot_start(first_slot + index), slot_start(first_slot + index + length)
    household.hold_target(now, house.override_c, until)
    return True


def run_thermostat(house: House, conditions: Conditions, planner: MakePlanner) -> FloatArray:
    """Return the house's trace."""
    building = Building(house, conditions.slots)
    household = Household(house.settings, HouseholdState())
    dynamics, cut = house.true_dynamics, house.mishaps.power_cut
    mass_c, planned_in = house.initial_c, 0
    for index in range(conditions.slots):
        slot, air_c = conditions.first_slot + index, building.air_c
        was_overridden = follow_override(household, house, conditions.first_slot, index)
        # The model is exact, so a schedule holds until something unforeseen happens.
        if was_overridden or cut[index - 1] or index % (3 * SLOTS_PER_HOUR) == 0:
            comfort = household.timetable(slot * SLOT_SECONDS).comfort(slot, DAY_SLOTS)
            upsilon = house.true_upsilon[index : index + DAY_SLOTS]
            power_kw = house.settings.power_kw
            problem = HeatingProblem(dynamics, air_c, upsilon, comfort, power_kw, mass_c)
            schedule, planned_in = planner(problem).baseline, index
        for step in range(index * STEPS_PER_SLOT, (index + 1) * STEPS_PER_SLOT):
            building.advance(step, bool(schedule[index - planned_in] and not cut[index]))
        _, mass_c = dynamics.step(air_c, mass_c, 0.0, 0.0)
    return building.trace
