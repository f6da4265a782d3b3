from dataclasses import replace

import numpy as np
import pytest

from heatshift.learning.learn import learn
from heatshift.learning.trust import doubted, next_model, replaces
from heatshift.learning.verdict import Reason
from tests.learning.homes import home

CHANGE = home().history.first_slot + 10 * 96


def until(days, strength=1.0):
    """A home's days, in which the heater's record is that of another from the tenth on."""
    history = home(days=16).history
    heat = history.heat.copy()
    heat[10 * 96 :] /= strength
    return replace(history, heat=heat).between(0, CHANGE + days * 96)


def refit(model, history):
    return next_model(model, history, history, heat_pump=False)


@pytest.fixture(scope="module")
def before():
    return learn(until(0))


def test_two_days_that_agree_restore_a_doubted_model(before):
    doubt = refit(doubted(before, CHANGE), until(1))
    assert (doubt.verdict.trusted, doubt.verdict.reason) == (False, Reason.UNCONFIRMED)
    restored = refit(doubt, until(2))
    assert restored.verdict.trusted
    assert restored.gamma == before.gamma


def test_a_changed_heater_is_learned_from_the_new_days_alone(before):
    model = refit(doubted(before, CHANGE), until(2, strength=2))
    assert not model.verdict.trusted
    for days in (4, 6):
        model = refit(model, until(days, strength=2))
        assert model.verdict.trusted
        assert model.gamma == pytest.approx(2 * before.gamma, rel=0.1)


@pytest.mark.parametrize(("strength", "is_trusted"), [(1.0, True), (3.0, False)])
def test_days_that_contradict_a_model_withdraw_trust_unasked(before, strength, is_trusted):
    model = refit(before, until(2, strength))
    assert model.verdict.trusted == is_trusted
    assert replaces(model, before)


def with_bright_days(history, model):
    """The last two days are sunny from 10:00 to 15:00, which warms the room as its heater would."""
    slots = history.first_slot + np.arange(len(history))
    is_bright = (slots >= CHANGE) & (slots % 96 >= 40) & (slots % 96 < 60)
    warmth_k = np.convolve(is_bright, np.r_[0, model.dynamics.response(192)])[: len(history)]
    return replace(history, indoor_c=history.indoor_c + warmth_k, sun_w_m2=500.0 * is_bright)


def test_the_first_bright_days_do_not_withdraw_trust_unless_the_nights_differ_too(before):
    sunny = with_bright_days(until(2), before)
    # The fit knows nothing of these days, as when it cannot yet tell what the sun does.
    assert next_model(before, until(0), sunny, heat_pump=False).verdict.trusted
    unexplained = replace(sunny, sun_w_m2=None)
    assert not next_model(before, until(0), unexplained, heat_pump=False).verdict.trusted
    changed = with_bright_days(until(2, strength=3), before)
    assert not next_model(before, until(0), changed, heat_pump=False).verdict.trusted


def test_a_fit_from_before_a_doubt_does_not_end_it(before):
    assert not replaces(before, doubted(before, CHANGE))


def test_a_doubt_dated_by_a_wrong_clock_does_not_last_until_then(before):
    model = refit(doubted(before, CHANGE + 100 * 96), until(0))
    assert refit(model, until(2)).verdict.trusted
