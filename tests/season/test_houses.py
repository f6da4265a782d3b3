from datetime import date

import numpy as np
import pytest

from heatshift.control import Write
from heatshift.control.wishes.timetable import routine
from heatshift.planner import Planner
from heatshift.problem import HeatingProblem
from heatshift_sim.season.appliances import HeaterKind, HeaterMix, Installation, Supply
from heatshift_sim.season.building import AIR_C, DRAWN_KW, Building
from heatshift_sim.season.conditions import STEPS_PER_SLOT, make_conditions
from heatshift_sim.season.exact_thermostat import run_thermostat
from heatshift_sim.season.houses import bounds_by_slot, make_house
from heatshift_sim.season.scores import comfort

CONDITIONS = make_conditions(homes=3, days=8, seed=5)


@pytest.mark.parametrize("number", range(4))
def test_perfect_knowledge_predicts_a_house_exactly(number):
    house, slots = make_house(CONDITIONS, 5, number), CONDITIONS.slots
    on = np.random.default_rng(number).random(slots) < 0.4
    building = Building(house, slots)
    for step, is_on in enumerate(np.repeat(on, STEPS_PER_SLOT).tolist()):
        building.advance(step, Supply(is_on * house.installation.heat_kw))
    start = house.initial_c
    predicted_c, _ = house.true_dynamics.simulate(start, start, on, house.true_upsilon[:slots])
    np.testing.assert_allclose(predicted_c, building.trace[2::STEPS_PER_SLOT, 1], atol=1e-6)


def test_a_house_settles_where_its_heat_flows_balance():
    fabric = make_house(CONDITIONS, 5, 0).fabric
    _, flow = fabric.exact_step(hours=10_000)
    air_k, mass_k = flow @ [1.0, 0.0]
    assert air_k * fabric.air_to_outdoors + mass_k * fabric.mass_to_outdoors == pytest.approx(1)


def test_the_thermostat_is_warm_on_time_and_wastes_nothing_on_being_early():
    house, slots = make_house(CONDITIONS, 5, 1), CONDITIONS.slots
    house.mishaps.power_cut[:] = house.mishaps.overridden[:] = False
    air_c = run_thermostat(house, CONDITIONS)[2::STEPS_PER_SLOT, 1][:-1]
    lower_c, _, reference_c, occupied = bounds_by_slot(house.settings, CONDITIONS, slots)[1:].T
    returns = np.flatnonzero(np.diff(occupied) > 0) + 1
    assert len(returns) >= 5
    assert (air_c >= lower_c - 1e-6).all()
    assert (air_c[returns] < lower_c[returns] + house.true_dynamics.gamma).all()
    assert np.median((air_c - reference_c)[occupied > 0]) == pytest.approx(0, abs=0.1)


def calm_house(number, kind=HeaterKind.DIRECT):
    house = make_house(CONDITIONS, 5, number, kind)
    house.mishaps.power_cut[:] = house.mishaps.overridden[:] = False
    return house


@pytest.mark.parametrize("number", range(3))
def test_on_a_direct_heater_the_thermostat_is_the_baseline_strategy(number):
    house, first = calm_house(number), CONDITIONS.first_slot
    wishes = routine(house.settings, first * 900).comfort(first, 288)
    problem = HeatingProblem(
        house.true_dynamics, house.initial_c, house.true_upsilon[:288], wishes, 1
    )
    is_on = run_thermostat(house, CONDITIONS)[::STEPS_PER_SLOT, DRAWN_KW] > 0
    assert np.array_equal(is_on[:192], Planner(problem).baseline[:192])


@pytest.mark.parametrize("kind", [HeaterKind.RADIATOR, HeaterKind.HEAT_PUMP])
@pytest.mark.parametrize("number", range(3))
def test_the_thermostat_is_fair_to_slow_heaters_too(kind, number):
    house = calm_house(number, kind)
    trace = run_thermostat(house, CONDITIONS)
    bounds = bounds_by_slot(house.settings, CONDITIONS, CONDITIONS.slots).repeat(STEPS_PER_SLOT, 0)
    felt = comfort(trace[:, AIR_C], bounds)
    assert felt.cold_share == 0
    assert felt.deviation_k < 0.5
    assert np.median((trace[:, AIR_C] - bounds[:, 2])[bounds[:, 3] > 0]) == pytest.approx(
        0, abs=0.15
    )
    assert trace[:, DRAWN_KW].max() < 1.1 * house.settings.power_kw


def test_a_radiator_goes_on_warming_the_room_once_it_is_off_and_loses_no_heat():
    def warming(kind):
        heated, unheated = (Building(calm_house(0, kind), 192) for _ in range(2))
        for step in range(192 * STEPS_PER_SLOT):
            heated.advance(step, Supply(5.0 * (step < 3)))
            unheated.advance(step, Supply())
        return heated.trace[:, AIR_C] - unheated.trace[:, AIR_C]

    direct, radiator = warming(HeaterKind.DIRECT), warming(HeaterKind.RADIATOR)
    assert direct.argmax() == 2 < 6 < radiator.argmax()
    assert radiator[-1] == pytest.approx(direct[-1], rel=0.1)


def test_a_heat_pump_is_dearer_in_the_cold_flat_out_and_on_backup():
    def cop(outdoor_c, short_k):
        pump = Installation(HeaterKind.HEAT_PUMP, 6, backup_kw=3).start(np.array([outdoor_c]), 20)
        pump.obey(Write(setpoint_c=20 + short_k))
        heat_kw, drawn_kw = pump.supply(20, 0)
        return heat_kw / drawn_kw

    assert cop(7, 0.5) > cop(7, 1.5) > cop(-5, 1.5) > cop(-5, 2.5) > 1


def test_a_mix_has_the_shares_that_were_asked_for():
    kinds = HeaterMix(heat_pumps=0.3, radiators=0.5).kinds(10, seed=1)
    assert [kinds.count(kind) for kind in HeaterKind] == [2, 5, 3]


def test_cold_is_counted_only_at_home_and_past_half_a_kelvin():
    bounds = np.array([[19, 22, 20.5, 1]] * 4 + [[14, 23, 18.5, 0]])
    felt = comfort(np.array([20.5, 18.6, 18.4, 20.5, 5.0]), bounds)
    assert (felt.cold_share, felt.deviation_k) == pytest.approx((0.25, 1.0))


def test_forecasts_are_wrong_and_more_so_further_ahead():
    conditions = make_conditions(1, 120, seed=0, start=date(2025, 11, 1))
    errors = [
        [c for _, c in conditions.forecast(index)] - conditions.outdoor_c[index : index + 193 : 4]
        for index in range(0, conditions.slots, 24)
    ]
    assert np.std(errors, axis=0)[[0, 24]] == pytest.approx([0.8, 1.5], rel=0.15)
