"""From a zone's history to its model."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from . import parameters as p
from .cleaning import CleanHistory
from .fit import Structure, first_guess, fit
from .hindcasts import Hindcasts
from .history import MAX_DAYS, History
from .holdout import Candidate, Trial
from .home_model import HomeModel, Training
from .judge import judge_fit, judge_gaps, judge_record, lead_errors_k
from .sample import Sample
from .verdict import Verdict

_WORTHWHILE = 0.97
"""An extra part of the model must bring the fitted error below this share of what it was."""
_MUCH_HIDDEN_SHARE = 0.4
_MUCH_HIDDEN_K = 0.75


def learn(history: History) -> HomeModel:
    """Fit a model; a history that cannot support one gives an untrusted model that says why."""
    record = CleanHistory.of(history.last_days(MAX_DAYS))
    if refusal := judge_record(record):
        return _placeholder(refusal)
    guess, smoothing = first_guess(record)
    hindcasts = Hindcasts(record, smoothing)
    if refusal := judge_gaps(hindcasts):
        return _placeholder(refusal)
    sample, richest = _allow_for_feedback(hindcasts, guess)
    trial = Trial(sample)
    chosen = _choose_structure(trial, guess, richest)
    without_heater = trial.run(replace(chosen.structure, heater=False), chosen.parameters)
    return _model(sample, chosen, judge_fit(hindcasts, chosen, without_heater))


def _allow_for_feedback(hindcasts: Hindcasts, guess: FloatArray) -> tuple[Sample, FloatArray]:
    """Discount chance if a thermostat hides much of the heater's effect; also return that fit.

    The discount makes a fit noisier, so where it changes little the plain fit predicts better.
    """
    plain, discounted = (Sample(hindcasts, discount_chance=choice) for choice in (False, True))
    plain_fit = fit(plain, Structure(mass=True), guess).parameters
    discounted_fit = fit(discounted, Structure(mass=True), plain_fit).parameters
    seen_k = p.heater_effect_k(plain_fit)
    hidden_k = p.heater_effect_k(discounted_fit) - seen_k
    if hidden_k > max(_MUCH_HIDDEN_SHARE * seen_k, _MUCH_HIDDEN_K):
        return discounted, discounted_fit
    return plain, plain_fit


def _choose_structure(trial: Trial, guess: FloatArray, richest: FloatArray) -> Candidate:
    air_only = trial.run(Structure(), guess)
    with_mass = trial.run(Structure(mass=True), richest)
    best = _simpler_unless_beaten(air_only, with_mass, trial.whole)
    # Where every day is alike, a needless daily pattern can stand in for the heat loss.
    level_gains = trial.run(replace(best.structure, pattern=False), best.parameters)
    return _simpler_unless_beaten(level_gains, best, trial.whole)


def _simpler_unless_beaten(simple: Candidate, rich: Candidate, sample: Sample) -> Candidate:
    """The richer must win on held-out days, and explain enough that the win is not luck."""
    wins = sample.ratio(rich.held_out_errors, simple.held_out_errors) < 1
    matters = sample.ratio(rich.fitted_errors, simple.fitted_errors) < _WORTHWHILE
    return rich if wins and matters else simple


def _model(sample: Sample, chosen: Candidate, verdict: Verdict) -> HomeModel:
    hindcasts = sample.hindcasts
    values = chosen.parameters
    return HomeModel(
        psi=1 - values[p.LOSS],
        gamma=values[p.GAMMA],
        mass_coupling=values[p.MASS_COUPLING],
        mass_rate=np.exp(values[p.LOG_MASS_RATE]) if chosen.structure.mass else 0.0,
        gain_k=values[p.GAIN],
        daily_gain_k=tuple(values[p.PATTERN]),
        smoothing=hindcasts.smoothing,
        verdict=verdict,
        lead_errors_k=lead_errors_k(hindcasts, chosen.held_out_errors),
        training=Training(
            first_slot=hindcasts.record.first_slot,
            end_slot=hindcasts.record.first_slot + len(hindcasts.record.heat),
            optimism=max(sample.ratio(chosen.held_out_errors, chosen.fitted_errors), 1.0),
        ),
    )


def _placeholder(verdict: Verdict) -> HomeModel:
    """Return a middling home, so that a caller always has valid dynamics beside the refusal."""
    return HomeModel(psi=0.994, gamma=0.25, verdict=verdict)
