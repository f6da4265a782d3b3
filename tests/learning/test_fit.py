from dataclasses import replace

import numpy as np
import pytest

from benchmarks.learning_homes import LIVED_IN, Conditions, time_constant_h
from heatshift.learning import parameters, state
from heatshift.learning.cleaning import CleanHistory
from heatshift.learning.hindcasts import LEADS, Hindcasts
from heatshift.learning.history import History
from heatshift.learning.learn import learn
from heatshift_sim.scenarios import Scenario
from tests.learning.homes import WITH_MASS, edited, given, home, learned

MASSIVE = given(
    mass_coupling=0.08, mass_rate=0.02, gain_k=0.05, daily_gain_k=(0.02, -0.01, 0.01, 0.03)
)


def assert_recovers(model, dynamics, tolerance=0.05):
    assert model.verdict.trusted, model.verdict.message
    assert model.gamma == pytest.approx(dynamics.gamma, rel=tolerance)
    assert model.verdict.time_constant_h == pytest.approx(time_constant_h(dynamics), rel=tolerance)


@pytest.mark.parametrize("scenario", Scenario)
def test_thermostat_homes_are_recovered_from_a_fortnight_and_given_no_mass(scenario):
    errors = []
    for seed in range(7):
        case = (Conditions(noise_k=0.1), 14, seed, scenario)
        model, truth = learned(*case), home(*case).dynamics
        assert model.verdict.trusted
        assert not model.dynamics.has_mass
        ratios = (model.gamma / truth.gamma, model.verdict.time_constant_h / time_constant_h(truth))
        errors.append(np.abs(np.subtract(ratios, 1)))
    assert np.median(errors, axis=0).max() < 0.1


def test_a_real_mass_is_found():
    model, truth = learned(WITH_MASS), home(WITH_MASS).dynamics
    assert_recovers(model, truth)
    assert model.mass_coupling == pytest.approx(truth.mass_coupling, rel=0.1)
    assert model.mass_rate == pytest.approx(truth.mass_rate, rel=0.1)


def test_a_thermostat_answering_unlogged_sun_does_not_hide_the_heater():
    cases = [(LIVED_IN, 14, seed) for seed in range(5)]
    found = [
        learned(*case).verdict.heater_effect_k / home(*case).dynamics.response(24).sum()
        for case in cases
    ]
    assert 0.8 < np.median(found) < 1.1


def test_five_days_in_a_lived_in_home_earn_trust():
    assert sum(learned(LIVED_IN, 5, seed).verdict.trusted for seed in range(5)) >= 4


def test_a_daily_pattern_of_gains_is_found_at_the_right_hours():
    history = home().history
    upsilon = MASSIVE.upsilon(history.first_slot, history.outdoor_c)
    air_c, _ = MASSIVE.dynamics.simulate(20, 20, history.heat, upsilon)
    later = replace(history, indoor_c=np.r_[20, air_c[:-1]].round(1))
    model = learn(later.between(history.first_slot + 130, history.end_slot))
    assert model.daily_gain_k == pytest.approx(MASSIVE.daily_gain_k, abs=0.006)


def test_a_half_degree_sensor_is_enough():
    coarse = Conditions(weather_k=3.0, resolution_k=0.5)
    assert_recovers(learned(coarse), home(coarse).dynamics)


def test_hourly_rows_are_enough():
    log = home(days=14).log
    hourly = History.from_rows(
        log.time[::4], log.indoor_c[::4], log.outdoor_c[::4], log.heat.reshape(-1, 4).mean(axis=1)
    )
    assert_recovers(learn(hourly), home(days=14).dynamics, 0.1)


def test_spikes_and_scattered_gaps_change_little():
    history, rng = home().history, np.random.default_rng(0)
    history = edited(history, "indoor_c", rng.random(len(history)) < 0.2, np.nan)
    history = edited(history, "indoor_c", [50, 300, 301, 600, 700], [85, -127, -127, 0, 31])
    history = edited(history, "outdoor_c", [80, 500], [-127, 40])
    assert_recovers(learn(history), home().dynamics)


def test_nothing_stands_in_for_a_day_of_missing_outdoor_temperature():
    history = edited(home().history, "outdoor_c", slice(300, 396), np.nan)
    model = learn(history)
    assert model.verdict.days == pytest.approx(9, abs=0.02)
    assert_recovers(model, home().dynamics)


def test_a_blanked_stretch_is_not_learned_from():
    history = home().history
    aired = edited(history, "indoor_c", slice(401, 403), history.indoor_c[401:403] - 2)
    assert_recovers(learn(edited(aired, "heat", slice(400, 403), np.nan)), home().dynamics)


def test_hours_of_heating_while_the_room_cools_are_not_learned_from():
    history, truth = home().history, home().dynamics
    failed = slice(400, 448)
    delivered = edited(history, "heat", failed, 0).heat
    air_c, _ = truth.simulate(20, 20, delivered, (1 - truth.psi) * (history.outdoor_c + 2))
    logged = edited(replace(history, indoor_c=np.r_[20, air_c[:-1]].round(1)), "heat", failed, 1)
    assert_recovers(learn(logged), truth)


def test_the_fitted_errors_are_those_of_plain_simulation(monkeypatch):
    # The fit leaves the first mass temperature as guessed.
    monkeypatch.setattr(state, "_FIRST_MASS_SPREAD_K", 1e-12)
    model, history = MASSIVE.model_copy(update={"smoothing": 0.4}), home(WITH_MASS).history
    hindcasts = Hindcasts(CleanHistory.of(history), model.smoothing)
    row = 100
    start = hindcasts.starts[row]
    now = state.estimate_state(model, history.between(0, history.first_slot + start + 1))
    day = history.between(now.slot, now.slot + 96)
    upsilon = model.upsilon(now.slot, day.outdoor_c, now.drift_k)
    air_c, _ = model.dynamics.simulate(now.air_c, now.mass_c, day.heat, upsilon)
    expected = history.indoor_c[start + LEADS] - air_c[LEADS - 1]
    assert hindcasts.errors(parameters.of_model(model))[row] == pytest.approx(expected, abs=1e-9)


def test_slopes_agree_with_finite_differences():
    history = home(WITH_MASS).history
    rng = np.random.default_rng(0)
    shares, sun_w_m2 = rng.random((2, len(history))) * [[1], [500]]
    varied = replace(history, heat=history.heat * shares, sun_w_m2=sun_w_m2)
    hindcasts = Hindcasts(CleanHistory.of(varied, is_heat_pump=True), 0.4)
    at = parameters.of_model(MASSIVE.changed(lag_slots=1.5))
    slopes = hindcasts.slopes(at, np.ones(parameters.COUNT, bool))
    for slope, nudge in zip(slopes, 1e-6 * np.eye(parameters.COUNT), strict=True):
        expected = (hindcasts.errors(at + nudge) - hindcasts.errors(at - nudge)) / 2e-6
        assert np.abs(slope - expected).max() < 1e-3 * np.abs(expected).max()


def test_held_out_errors_match_the_errors_on_days_to_come():
    whole = home(LIVED_IN, 28).history
    model = learn(whole.between(0, whole.first_slot + 14 * 96))
    future = Hindcasts(CleanHistory.of(whole.last_days(14)), model.smoothing)
    errors = future.errors(parameters.of_model(model))
    actual = np.sqrt(np.mean(errors**2, axis=0, where=future.valid))
    assert model.error_k(LEADS / 4) == pytest.approx(actual, rel=0.4)
