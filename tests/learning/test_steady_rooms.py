"""A room that is held still cannot show a model wrong."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.learning_homes import FIRST_SLOT, hold_home, time_constant_h
from heatshift.learning.home_model import HomeModel, Training
from heatshift.learning.learn import learn
from heatshift.learning.trust import next_model, replaces
from heatshift.learning.verdict import Reason
from tests.learning.homes import TRUSTED, edited

EITHER_THERMOSTAT = pytest.mark.parametrize("relay", [False, True], ids=["modulating", "relay"])
KEPT_DAYS = 60


def kept_on(day, history):
    return history.between(0, FIRST_SLOT + 96 * day).last_days(KEPT_DAYS)


def after_daily_fit(model, history):
    new = next_model(model, history, history, heat_pump=False)
    return new if replaces(new, model) else model


def as_released(model, history):
    """Return the model as version 0.2.0 stored one that it trusted."""
    training = Training(first_slot=history.first_slot, end_slot=history.end_slot)
    verdict = TRUSTED.model_copy(update={"days": len(history) / 96})
    return model.changed(verdict=verdict, training=training)


@EITHER_THERMOSTAT
@pytest.mark.parametrize("noise_k", [0, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_four_weeks_at_one_set_point_are_not_trusted(relay, noise_k, seed):
    history = hold_home(seed, 28, relay=relay).history
    noisy_c = history.indoor_c + np.random.default_rng(seed).normal(0, noise_k, len(history))
    verdict = learn(replace(history, indoor_c=noisy_c)).verdict
    assert (verdict.trusted, verdict.reason) == (False, Reason.TOO_STEADY)
    assert "cooler nights" in verdict.message


def test_cooling_that_is_not_learned_from_is_no_movement():
    history = hold_home(0, 28).history
    is_airing = np.arange(len(history)) % 96 < 8
    aired = replace(history, indoor_c=history.indoor_c - 2.5 * is_airing)
    assert learn(edited(aired, "heat", is_airing, np.nan)).verdict.reason is Reason.TOO_STEADY


@EITHER_THERMOSTAT
def test_three_cool_nights_after_two_steady_months_earn_trust_with_plausible_figures(relay):
    ratios = []
    for seed in range(7):
        home = hold_home(seed, KEPT_DAYS, cool_nights=(57, 58, 59), relay=relay)
        verdict = learn(home.history).verdict
        assert verdict.trusted, verdict.message
        true = time_constant_h(home.dynamics), home.dynamics.response(24).sum()
        ratios.append(np.divide((verdict.time_constant_h, verdict.heater_effect_k), true))
    assert np.median(np.abs(np.log(ratios)), axis=0).max() < np.log(1.5)


def test_only_a_file_with_this_reason_needs_version_3(tmp_path):
    steady = learn(hold_home(0, 7).history)
    steady.save(tmp_path / "model.json")
    assert HomeModel.load(tmp_path / "model.json") == steady
    assert steady.version == 3
    assert steady.changed(verdict=TRUSTED, lag_slots=1).version == 2
    assert steady.changed(verdict=TRUSTED, lag_slots=0).version == 1


@pytest.mark.parametrize("days_since", [1, 10])
def test_a_released_model_of_a_steady_room_loses_trust_until_the_room_moves(days_since):
    history = hold_home(0, 80, cool_nights=(77, 78, 79)).history
    model = as_released(learn(kept_on(60, history)), kept_on(60, history))
    model = after_daily_fit(model, kept_on(60 + days_since, history))
    assert model.verdict.reason is Reason.TOO_STEADY
    assert after_daily_fit(model, kept_on(80, history)).verdict.trusted


@pytest.mark.parametrize("is_released", [False, True])
def test_trust_that_was_earned_outlasts_months_at_one_set_point(is_released):
    history = hold_home(0, 130, cool_nights=(1, 2, 3)).history
    earned = learn(kept_on(30, history))
    model = as_released(earned, kept_on(30, history)) if is_released else earned
    # From day 67, the history has most of the days that were fitted, but none of the cool nights.
    for day in (31, 67, 130):
        model = after_daily_fit(model, kept_on(day, history))
        assert model.verdict.trusted
    assert learn(kept_on(67, history)).verdict.reason is Reason.TOO_STEADY


def test_a_released_model_keeps_trust_if_its_days_are_no_longer_known():
    history = hold_home(0, 90, cool_nights=(1, 2, 3)).history
    model = as_released(learn(kept_on(30, history)), kept_on(30, history))
    assert after_daily_fit(model, kept_on(85, history)).verdict.trusted
