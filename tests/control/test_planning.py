import json
from datetime import time, timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from heatshift.control import Band, Outlook, PeakHours, Problem, Status, ZoneSettings
from heatshift.control.devices.habits import PumpHabit
from heatshift.control.planning.twin import ThermostatTwin
from heatshift.control.record import Record
from heatshift.control.wishes.timetable import routine
from heatshift.formats.grid.surcharges import ClockRates, Surcharges
from heatshift.prices import CostCurve, PriceSignal, Wall
from heatshift.slots import slot_at
from tests.control.rig import GAMMA, PSI, Rig, at, evening_peak, model


def bill(rig):
    by_time = dict(rig.log)
    prices = evening_peak()
    return sum(prices[slot_at(when) % 96] / 3 for when, d in by_time.items() if d.heating)


def test_a_day_on_a_tariff_is_warm_on_time_and_saves_about_what_it_promised():
    smart, plain = Rig(room_c=18.5), Rig(room_c=18.5, priced=False)
    smart.step()
    figures = smart.zone.plan.figures
    smart.run(hours=24)
    plain.run(hours=24)
    assert max(smart.coldest_k(), plain.coldest_k()) <= 0
    assert not any(d.heating for when, d in smart.log if at(16) <= when < at(19))
    assert (Status.PREHEATING, at(17)) in {(d.status, d.at) for _, d in smart.log}
    assert figures.thermostat_cost == pytest.approx(bill(plain), rel=0.05)
    assert figures.cost == pytest.approx(bill(smart), rel=0.1)
    assert 0 < figures.saving <= bill(plain) - bill(smart) + 0.1


def test_no_saving_is_claimed_for_heat_that_is_only_borrowed():
    rig = Rig(at(18), 20.5)
    rig.zone.outlook.set_prices(slot_at(at(0)), np.full(288, 0.2))
    rig.step()
    plan = rig.zone.plan
    on = plan.thermostat.copy()
    on[90:96] = False
    figures = plan.moved_to(on).figures
    assert figures.thermostat_cost - figures.cost >= 0.4
    assert figures.saving < 0.03


def test_the_room_overrules_the_plan_at_either_bound():
    rig = Rig(at(17, 30), 20.5)
    assert not rig.step().heating
    rig.room_c, rig.now = 18.7, at(17, 31)
    assert (rig.step().status, rig.heater.is_on) == (Status.WARMING_UP, True)

    rig = Rig(at(15), 20.0, min_on_minutes=0)
    rig.zone.outlook.set_prices(slot_at(rig.now), [-1.0])
    assert rig.step().heating
    for minute, rig.room_c in enumerate((21.5, 23.2), 1):
        rig.now = at(15, minute)
        decision = rig.step()
    assert (decision.status, rig.heater.is_on) == (Status.TOO_WARM, False)


def test_a_plan_is_kept_while_it_fits_and_replaced_on_drift():
    rig = Rig(at(10))
    rig.run(hours=3)
    assert rig.jobs == 1
    rig.room_c -= 0.6
    rig.run(minutes=15)
    assert rig.jobs == 2
    assert rig.zone.plan.expected_c(rig.now.timestamp()) == pytest.approx(rig.room_c, abs=0.05)


def test_a_heater_weaker_than_its_model_is_still_warm_on_time():
    rig = Rig(at(10), 18.0)
    rig.gamma *= 0.8
    rig.run(until=at(20))
    assert rig.coldest_k() < 0.3


def test_a_cold_house_heats_flat_out_says_when_it_will_be_warm_and_still_takes_part():
    rig = Rig(at(10, day=5), 12.0, aggregator=True)
    first = rig.step()
    assert first.status is Status.WARMING_UP
    assert rig.sent[0].zones[0].on.startswith("1" * 16)
    rig.run(until=first.at - timedelta(minutes=20))
    assert all(d.heating for _, d in rig.log)
    assert rig.room_c < 19 <= rig.run(until=first.at).temperature_c + 0.05


def test_a_heater_too_small_for_the_weather_says_so_and_is_no_fault():
    rig = Rig(at(10, day=5), 18.5)
    rig.gamma, rig.outdoor_c = 0.2, -10.0
    rig.zone.adopt_model(model(gamma=0.2))
    decision = rig.run(hours=3, every=15)
    assert (decision.status, decision.heating) == (Status.CANNOT_REACH, True)
    assert rig.room_c < 18
    assert not decision.problems


def test_negative_prices_are_used_within_the_upper_bound_and_the_allowance():
    rig = Rig(at(0), 18.5)
    rig.zone.outlook.set_prices(slot_at(at(9)), np.full(24, -0.3))
    rig.step()
    plan = rig.zone.plan
    usual_c = plan.problem.temperatures(plan.thermostat)
    assert plan.on[36:60].sum() > 12 > plan.thermostat[36:60].sum()
    assert (plan.air_c <= plan.comfort.upper_c + 1e-6).all()
    assert plan.comfort.deviation(plan.air_c) <= plan.comfort.deviation(usual_c) + 0.25 + 0.01


def test_tomorrows_missing_prices_are_guessed_from_today_and_replaced_when_they_come():
    rig = Rig(at(12), priced=False)
    rig.zone.outlook.set_prices(slot_at(at(0)), evening_peak(1))
    rig.step()
    plan = rig.zone.plan
    assert np.isnan(plan.prices[48:]).all()
    assert plan.on[48:72].sum() > plan.thermostat[48:72].sum()
    rig.zone.outlook.set_prices(slot_at(at(0)), evening_peak(1))
    rig.step()
    assert rig.zone.plan is plan
    rig.zone.outlook.set_prices(slot_at(at(24)), 1 - evening_peak(1))
    rig.step()
    assert rig.zone.plan.on[48:68].sum() < plan.on[48:68].sum()


def test_when_prices_run_out_there_is_plain_comfort_and_then_a_repair():
    rig = Rig(at(22), priced=False)
    rig.zone.outlook.set_prices(slot_at(at(0)), evening_peak(1))
    assert rig.run(minutes=110).status is not Status.NO_PRICES
    assert rig.run(minutes=15).status is Status.NO_PRICES
    assert rig.zone.plan.figures.saving is None
    assert Problem.NO_PRICES in rig.run(hours=7).problems
    assert rig.coldest_k() <= 0


def test_peak_hours_follow_the_local_clock_and_may_cross_midnight():
    outlook = Outlook()
    peaks = ((time(23), time(0, 40)),)
    tariff = PeakHours(timezone="Europe/Berlin", peak_price=3, off_peak_price=0, peaks=peaks)
    outlook.set_peak_hours(at(12), tariff)
    prices = [outlook.price(at(*clock)) for clock in [(21, 45), (22,), (23, 15), (23, 30), (24,)]]
    assert prices == pytest.approx([0, 3, 3, 2, 0])


def test_a_peak_limits_penalty_is_nobodys_bill():
    curve, demand_kw, outlook = CostCurve(1000, 12, 0.1), np.array([50.0, 120.0]), Outlook()
    outlook.set_signal(slot_at(at(0)), curve.signal(demand_kw))
    billed = [outlook.price(at(0)), outlook.price(at(0, 15))]
    assert billed == pytest.approx(curve.generation_prices(demand_kw))


def test_a_plan_made_for_wishes_that_have_since_changed_is_not_followed():
    rig = Rig(at(12))
    rig.step()
    rig.zone.replan()
    job = rig.home.job(rig.now)
    rig.zone.household.go_away(rig.now, at(12, day=3))
    rig.home.adopt(job.run())
    assert rig.zone.plan is None
    assert rig.step().status is Status.AWAY


def test_if_no_plan_arrives_the_zone_waits_briefly_and_then_acts_as_a_thermostat():
    rig = Rig(at(18), 19.5)
    rig.home.job = lambda now: None
    assert not rig.run(minutes=1, every=1).heating
    decision = rig.run(minutes=2, every=1)
    assert (decision.status, decision.heating) == (Status.NO_PLAN, True)


def test_prices_that_are_heard_again_from_a_later_slot_are_no_news():
    outlook = Outlook()
    outlook.set_prices(0, evening_peak(6))
    book = outlook.prices
    outlook.set_prices(4 * 96, evening_peak(2))
    assert outlook.prices is book


def test_surcharges_steer_a_tariff_but_only_bill_an_aggregators_prices():
    outlook, slot = Outlook(), slot_at(at(0))
    outlook.surcharges = Surcharges(25, ClockRates(0.05))
    outlook.set_prices(slot, [0.2])
    assert outlook.price(at(0)) == outlook.steering_price(at(0)) == pytest.approx(0.3)
    wall = Wall(np.array([2.0, -np.inf]), np.array([0.5, 0.0]))
    outlook.set_signal(slot, PriceSignal(np.full(2, 0.6), walls=(wall,), billed=np.full(2, 0.4)))
    outlook = Outlook.restore(json.loads(json.dumps(outlook.dump(), allow_nan=False)))
    assert outlook.price(at(0)) == pytest.approx(0.55)
    assert [outlook.steering_price(at(0, m)) for m in (0, 15)] == pytest.approx([1.6, 0.6])


def test_a_heater_that_lags_starts_earlier_and_its_plan_shows_the_room():
    starts = []
    for lag_slots in (0, 4):
        rig = Rig(at(9), 17.0, trusted=False, priced=False)
        rig.zone.adopt_model(model().changed(lag_slots=lag_slots))
        rig.step()
        plan = rig.zone.plan
        starts.append(int(plan.on.argmax()))
        assert plan.air_c[31] >= 18.8
    assert starts[1] <= starts[0] - 2
    assert np.diff(plan.air_c)[starts[1] - 1] < 0.1


@pytest.mark.parametrize("strength", [1.0, 0.88])
def test_a_heavy_home_is_warm_on_arrival_though_that_takes_longer_than_a_plan(strength):
    rig = Rig(at(17), 8.0, trusted=False, away=Band(lower_c=8, upper_c=23))
    rig.psi, rig.gamma, rig.outdoor_c = 0.998, 0.095, 2.0
    rig.trust()
    rig.gamma *= strength
    rig.zone.outlook.set_prices(slot_at(at(0)), evening_peak(7))
    rig.zone.household.go_away(rig.now, at(17, day=4))
    rig.run(hours=12, every=15)
    assert rig.room_c < 9
    rig.run(until=at(17, day=4), every=15)
    assert rig.room_c >= 18.9


@pytest.mark.parametrize(
    ("stray_k", "is_shifting", "allowance_k"),
    [(1.2, True, 0), (0, True, 0.375), (1.2, False, 0.25)],
)
def test_plans_get_the_allowance_that_the_real_room_has_left(stray_k, is_shifting, allowance_k):
    settings = ZoneSettings(power_kw=4, blocks=(), outside_blocks="awake")
    record, twin, room_c = Record(), ThermostatTwin(), 20.5 - stray_k
    holding = (1 - PSI) * (room_c - 4) / GAMMA
    timetable, twin_kw = routine(settings, at(0).timestamp()), []
    for slot in range(2 * 96):
        record.note(at(slot / 4).timestamp(), (room_c, 4, 19, 22), holding)
        scene = SimpleNamespace(record=record, model=model(), settings=settings)
        drawn = twin.advance(scene, timetable, PumpHabit(), is_shifting=is_shifting)
        twin_kw.append(drawn and drawn.mean_kw)
    assert twin.allowance_k(settings) == pytest.approx(allowance_k)
    assert np.mean(twin_kw[96:]) == pytest.approx(4 * (1 - PSI) * (20.5 - 4) / GAMMA, rel=0.05)
