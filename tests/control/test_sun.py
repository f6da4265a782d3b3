import numpy as np
import pytest

from heatshift.control import Outlook
from heatshift.slots import slot_at
from tests.control.rig import Rig, at, model


def clear_day(peak):
    return [(at(hour), peak * max(1 - abs(hour % 24 - 12) / 4, 0)) for hour in range(48)]


def test_a_plan_leaves_to_the_sun_what_the_sun_will_do():
    energy_kwh = []
    for peak in (0, 500):
        rig = Rig(at(7), 20.5, trusted=False)
        rig.zone.adopt_model(model().changed(sun_gain_k=(0.6, 0, 0), usual_sun_w_m2=(0,) * 24))
        rig.zone.outlook.set_sun_forecast(clear_day(peak))
        rig.step()
        energy_kwh.append(rig.zone.plan.load_kw[:48].sum() / 4)
    assert energy_kwh[1] < energy_kwh[0] - 4


def test_the_forecast_is_scaled_to_the_sky_at_first_and_is_blank_beyond_its_end():
    outlook = Outlook()
    outlook.set_sun_forecast([*clear_day(400), (at(12.5), float("nan")), (at(13.5), 9000)])
    outlook.observe_sun(at(12), 100)
    outlook.observe_sun(at(12), 60_000)
    sun = Outlook.restore(outlook.dump()).sun.over(slot_at(at(12)), 160)
    assert (sun[0], sun[96]) == pytest.approx((138, 387), abs=2)
    assert np.isnan(sun[-12:]).all()


def test_the_sun_is_recorded_while_it_is_reported_and_survives_a_restart():
    rig = Rig(at(12), trusted=False)
    rig.zone.outlook.observe_sun(rig.now, 812)
    rig.run(hours=3)
    rig.restart()
    sun = rig.zone.record.history().between(slot_at(at(12)), slot_at(at(15))).sun_w_m2
    assert sun[:4].tolist() == [812] * 4
    assert np.isnan(sun[5:]).all()
