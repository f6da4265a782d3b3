"""Energy, cost and the running saving."""

from datetime import date, timedelta

import numpy as np
import pytest

from heatshift.prices import CostCurve, PriceSignal
from heatshift.slots import slot_at
from tests.control.faulty import Faults
from tests.control.field import one_room
from tests.control.rig import Rig, at, evening_peak


def true_bill(rig, prices):
    heating = {when: decision.heating for when, decision in rig.log if when < rig.now}
    return sum(prices[slot_at(when) % 96] / 3 for when, is_on in heating.items() if is_on)


def test_energy_and_cost_are_true_across_restarts_and_add_up_by_local_day():
    field, room = one_room(start=at(20), room_c=17.0, timezone="Europe/Berlin")
    for _ in range(3):
        field.run(minutes=130)
        field.restart()
    account, prices = room.zone.account, evening_peak()
    bill = sum(prices[slot_at(m.when) % 96] / 30 for m in room.log if m.is_heating)
    assert account.energy_kwh == pytest.approx(room.heated_minutes() / 30, rel=0.02)
    assert account.cost == pytest.approx(bill, rel=0.02)
    assert (account.is_measured, account.saving) == (False, 0)
    days = account.days(field.now)
    assert [day.date for day in days] == [date(2026, 1, 7 + back) for back in range(7)]
    assert days[-1].energy_kwh == pytest.approx(room.heated_minutes(at(23)) / 30, abs=0.1)
    assert sum(day.cost for day in days) == pytest.approx(account.cost)


def test_a_meter_overrules_the_rating():
    field, room = one_room(Faults(metered_kw=1.5), at(9, day=5), room_c=12.0)
    field.run(minutes=121)
    assert room.zone.account.is_measured
    assert room.zone.account.energy_kwh == pytest.approx(3)


def test_time_that_a_clock_goes_over_again_counts_once():
    field, room = one_room(start=at(9, day=5), room_c=12.0, trusted=True)
    field.run(minutes=61)
    counted = room.zone.account.energy_kwh, room.zone.account.saving
    field.restart()
    field.clock_error = timedelta(minutes=-50)
    field.run(minutes=50)
    assert (room.zone.account.energy_kwh, room.zone.account.saving) == counted


def test_steering_prices_are_not_billed():
    rig = Rig(at(18), 12.0, trusted=False, priced=False)
    curve, demand_kw = CostCurve(1000, 12, 0.1), np.full(8, 120)
    rig.home.outlook.set_signal(slot_at(rig.now), curve.signal(demand_kw))
    rig.run(hours=1)
    assert rig.zone.account.cost == pytest.approx(4 * curve.generation_prices(demand_kw)[0])


@pytest.mark.parametrize("is_misled", [False, True])
def test_the_running_saving_is_near_the_truth_and_may_be_a_loss(is_misled):
    smart, plain = Rig(room_c=18.5), Rig(room_c=18.5, priced=False)
    billed = 0.5 - evening_peak() if is_misled else evening_peak()
    smart.home.outlook.set_signal(slot_at(at(0)), PriceSignal(evening_peak(), billed=billed))
    for rig in (smart, plain):
        rig.run(hours=48)
    account, truth = smart.zone.account, 1 - true_bill(smart, billed) / true_bill(plain, billed)
    assert (account.saving < 0) == (truth < 0) == is_misled
    assert account.saving / account.thermostat_cost == pytest.approx(truth, abs=0.04)


def test_plan_only_mode_claims_no_saving():
    rig = Rig(plan_only=True)
    rig.run(hours=8)
    assert rig.zone.account.saving == 0
