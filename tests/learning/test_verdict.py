from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatshift.learning.compare import better_model
from heatshift.learning.history import History
from heatshift.learning.home_model import HomeModel
from heatshift.learning.learn import learn
from heatshift.learning.signals import low_pass
from heatshift.learning.state import estimate_state
from heatshift.learning.verdict import Reason
from heatshift_sim.scenarios import Scenario
from tests.learning.homes import edited, home, learned

EVERYWHERE = slice(None)


def assert_untrusted(history, reason, words):
    verdict = learn(history).verdict
    assert (verdict.trusted, verdict.reason) == (False, reason)
    assert words in verdict.message


def test_a_trusted_verdict_has_its_figures():
    verdict = learned().verdict
    assert (verdict.trusted, verdict.reason) == (True, Reason.TRUSTED)
    assert 0.04 < verdict.error_6h_k < 0.1
    assert 0.04 < verdict.error_24h_k < 0.1


@pytest.mark.parametrize("days", [0, 1, 2])
def test_too_little_data(days):
    assert_untrusted(home().history.last_days(days), Reason.TOO_LITTLE_DATA, "at least 3")


def test_data_in_scraps_is_too_little():
    scraps = edited(home().history, "heat", np.arange(960) % 16 < 4, np.nan)
    assert_untrusted(scraps, Reason.TOO_LITTLE_DATA, "unbroken")


def test_a_window_opened_every_morning_does_not_prevent_trust():
    verdict = learn(edited(home().history, "heat", np.arange(960) % 96 < 4, np.nan)).verdict
    assert verdict.trusted
    assert verdict.error_24h_k is None


def test_no_outdoor_temperature():
    history = edited(home().history, "outdoor_c", slice(50, None), np.nan)
    assert_untrusted(history, Reason.NO_OUTDOOR_TEMPERATURE, "outdoor")


@pytest.mark.parametrize(("heat", "words"), [(0, "hardly ran"), (np.nan, "no record")])
def test_heater_hardly_ran(heat, words):
    history = edited(home().history, "heat", slice(0 if heat else 8, None), heat)
    assert_untrusted(history, Reason.HEATER_HARDLY_RAN, words)


def test_a_low_error_with_a_heater_that_does_nothing_is_not_trusted():
    history = home().history
    other_room = replace(history, indoor_c=low_pass(history.outdoor_c + 12, 0.01, 16)[:-1].round(1))
    assert learn(other_room).verdict.error_24h_k < 0.1
    assert_untrusted(other_room, Reason.HEATER_EFFECT_UNCLEAR, "heater's effect")


@pytest.mark.parametrize("seed", range(4))
def test_an_unrelated_switch_is_not_taken_for_the_heater(seed):
    switch = np.repeat(np.random.default_rng(seed).random(240) < 0.3, 4)
    history = edited(home(seed=seed).history, "heat", EVERYWHERE, switch)
    assert_untrusted(history, Reason.HEATER_EFFECT_UNCLEAR, "heater's effect")


def test_a_heater_that_is_always_on_teaches_nothing():
    history = home().history
    indoor_c = low_pass(history.outdoor_c + 16, 0.01, 20)[:-1].round(1)
    always = replace(history, indoor_c=indoor_c, heat=np.ones(len(history)))
    assert_untrusted(always, Reason.TOO_STEADY, "cooler nights")


def test_a_clear_heater_in_an_unpredictable_room_is_a_poor_prediction():
    simulated, rng = home(days=20, scenario=Scenario.PAPER), np.random.default_rng(1)
    history, psi = simulated.history, simulated.dynamics.psi
    stove = np.repeat(rng.normal(0, 5, len(history) // 24), 24)
    disturbed = replace(history, indoor_c=history.indoor_c + low_pass(stove, 1 - psi)[:-1])
    assert_untrusted(disturbed, Reason.POOR_PREDICTION, "poorly")


@st.composite
def columns(draw, slots, usual):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    shapes = {
        "usual": usual[:slots],
        "level": np.full(slots, draw(st.sampled_from([0.0, 1.0, 20.0]))),
        "noise": rng.normal(usual.mean(), draw(st.sampled_from([1e-9, 0.5, 10])), slots),
        "ramp": np.linspace(*rng.uniform(-15, 50, 2), slots),
    }
    column = shapes[draw(st.sampled_from(list(shapes)))].copy()
    spoilt = rng.random(slots) < draw(st.sampled_from([0, 0, 0.05, 0.4]))
    column[spoilt] = draw(st.sampled_from([np.nan, np.inf, -1e300]))
    return column


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.data(), st.sampled_from([400, 400, 300, 400, 0, 1, 6]))
def test_any_history_gives_a_model_that_can_be_stored_and_used(data, slots):
    usual = home().history
    parts = (usual.indoor_c, usual.outdoor_c, usual.heat)
    history = History(7, *(data.draw(columns(slots, part)) for part in parts))
    model = learn(history)
    assert HomeModel.model_validate_json(model.model_dump_json()) == model
    assert model.verdict.trusted == (model.verdict.reason is Reason.TRUSTED)
    assert better_model(learned(), model, history).verdict.trusted
    if state := estimate_state(model, history):
        assert np.isfinite([state.air_c, state.mass_c, state.drift_k]).all()
