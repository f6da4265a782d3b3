import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.prices import CostCurve, exact_kw
from heatshift.stopping import Stopping

from .cases import for_many_seeds


@for_many_seeds(100)
def test_a_home_can_work_out_its_exact_effect_from_the_signal_alone(rng):
    curve = CostCurve(rng.uniform(1, 500), rng.uniform(-20, 20), rng.choice([None, 0.1]))
    demand, power = rng.uniform(80, 120, 12), rng.uniform(1, 15)
    current, proposed = rng.random((2, 12)) < 0.5
    change, signal = power * (proposed.astype(float) - current), curve.signal(demand)
    expected = curve.cost(demand + change) - curve.cost(demand)
    assert signal.heating_prices(current, power) @ change / 4 == pytest.approx(expected, abs=1e-9)
    assert signal.after(change).prices == pytest.approx(curve.signal(demand + change).prices)


def test_price_is_a_times_demand_plus_b_and_doubles_at_the_limit():
    demand_kw = np.array([500e3, 1000e3])
    assert CostCurve(0.03, 12).signal(demand_kw).prices == pytest.approx([0.027, 0.042])
    assert CostCurve(0.03, 12, 1000).signal(demand_kw).prices == pytest.approx([0.027, 0.084])


def test_rounded_powers_add_up_alike_in_any_order():
    power = exact_kw(np.random.default_rng(0).uniform(1, 21, 200_000))
    assert np.cumsum(power)[-1] == np.cumsum(power[::-1])[-1] == power.sum()


@pytest.mark.parametrize("values", [(-1, 12), (np.nan, 12), (1, np.inf), (1, 1, 0), (0, 12, 5)])
def test_a_curve_that_cannot_steer_is_refused(values):
    with pytest.raises(InputError):
        CostCurve(*values)


def test_stopping():
    assert not Stopping(0.01).is_over([100])
    assert not Stopping(0.01).is_over([100, 90, 89.5])
    assert Stopping(0.01).is_over([100, 90, 89.95])
    assert not Stopping(0).is_over([100, 90, 89.95])
    assert Stopping(0).is_over([100, 90, 90])
    assert Stopping(0, max_rounds=2).is_over([100, 90, 80])
