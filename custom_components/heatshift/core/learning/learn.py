"""From a zone's history to its model."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..heat_pump import CopCurve
from . import parameters as p
from .cleaning import CleanHistory
from .fit import Structure, first_guess, fit
from .hindcasts import Hindcasts
from .history import MAX_DAYS, History
from .holdout import Candidate, Trial
from .home_model import HomeModel, Training
from .judge import judge_fit, judge_gaps, judge_record, lead_errors_k
from .movement import moving_slots
from .sample import Sample
from .verdict import Verdict

_WORTHWHILE = 0.97
"""An extra part of the model must bring the fitted error below this share of what it was."""
_MUCH_HIDDEN_SHARE = 0.4
_MUCH_HIDDEN_K = 0.75
_MOSTLY = 0.8


def learn(history: History, *, heat_pump: bool = False) -> HomeModel:
    """Fit a model; a history that cannot support one gives an untrusted model that says why.

    A heat pump gets a COP curve, which is refined if most of its history is metered.
    """
    history = history.last_days(MAX_DAYS)
    record = CleanHistory.of(history, heat_pump)
    if refusal := judge_record(record):
        return _placeholder(refusal)
    record = replace(record, gains_at_part_load=not record.is_single_speed)
    is_moving = moving_slots(record)
    has_moved = bool(is_moving.any())
    if has_moved:
        record = replace(record, heat=np.where(is_moving, record.heat, np.nan))
    guess, smoothing = first_guess(record)
    hindcasts = Hindcasts(record, smoothing)
    if refusal := judge_gaps(hindcasts):
        return _placeholder(refusal)
    rich = Structure(mass=True, sun=bool(record.usual_sun_w_m2))
    sample, rich_fit = _allow_for_feedback(hindcasts, rich, guess)
    trial = Trial(sample)
    chosen = _choose_structure(trial, rich, guess, rich_fit, heat_pump and _is_metered(history))
    without_heater = trial.run(replace(chosen.structure, heater=False), chosen.parameters)
    verdict = judge_fit(hindcasts, chosen, without_heater, has_moved=has_moved)
    return _model(sample, chosen, verdict, has_moved=has_moved)


def _is_metered(history: History) -> bool:
    if history.power_kw is None:
        return False
    return bool(np.isfinite(history.power_kw[np.isfinite(history.heat)]).mean() > _MOSTLY)


def _allow_for_feedback(
    hindcasts: Hindcasts, structure: Structure, guess: FloatArray
) -> tuple[Sample, FloatArray]:
    """Discount chance if a thermostat hides much of the heater's effect; also return that fit.

    The discount makes a fit noisier, so where it changes little the plain fit predicts better.
    """
    plain, discounted = (Sample(hindcasts, discount_chance=choice) for choice in (False, True))
    plain_fit = fit(plain, structure, guess).parameters
    discounted_fit = fit(discounted, structure, plain_fit).parameters
    seen_k = p.heater_effect_k(plain_fit)
    hidden_k = p.heater_effect_k(discounted_fit) - seen_k
    if hidden_k > max(_MUCH_HIDDEN_SHARE * seen_k, _MUCH_HIDDEN_K):
        return discounted, discounted_fit
    return plain, plain_fit


def _choose_structure(
    trial: Trial, rich: Structure, guess: FloatArray, rich_fit: FloatArray, is_metered_pump: bool
) -> Candidate:
    air_only = trial.run(replace(rich, mass=False), guess)
    with_mass = trial.run(rich, rich_fit)
    # A lag hides a mass, and the reverse, so the two are first tried together.
    with_both = trial.run(replace(rich, lag=True), with_mass.parameters)
    best = _simpler_unless_beaten(air_only, with_mass, trial.whole)
    if _simpler_unless_beaten(best, with_both, trial.whole) is with_both:
        best = _without(trial, with_both, mass=False)
    if rich.sun:
        best = _without(trial, best, sun=False)
    # Where every day is alike, a needless daily pattern can stand in for the heat loss.
    best = _without(trial, best, pattern=False)
    if is_metered_pump:
        refined = trial.run(replace(best.structure, cop=True), best.parameters)
        best = _simpler_unless_beaten(best, refined, trial.whole)
    return best


def _without(trial: Trial, rich: Candidate, **part: bool) -> Candidate:
    """Drop a part of the model, unless it earns its place."""
    simple = trial.run(replace(rich.structure, **part), rich.parameters)
    return _simpler_unless_beaten(simple, rich, trial.whole)


def _simpler_unless_beaten(simple: Candidate, rich: Candidate, sample: Sample) -> Candidate:
    """The richer must win on held-out days, and explain enough that the win is not luck."""
    wins = sample.ratio(rich.held_out_errors, simple.held_out_errors) < 1
    matters = sample.ratio(rich.fitted_errors, simple.fitted_errors) < _WORTHWHILE
    return rich if wins and matters else simple


def _model(sample: Sample, chosen: Candidate, verdict: Verdict, *, has_moved: bool) -> HomeModel:
    hindcasts, record, values = sample.hindcasts, sample.hindcasts.record, chosen.parameters
    lag_slots, per_kelvin, part_load = p.shape_of(values)
    cop = CopCurve(per_kelvin, part_load * record.gains_at_part_load)
    return HomeModel(
        psi=1 - values[p.LOSS],
        gamma=values[p.GAMMA],
        mass_coupling=values[p.MASS_COUPLING],
        mass_rate=np.exp(values[p.LOG_MASS_RATE]) if chosen.structure.mass else 0.0,
        gain_k=values[p.GAIN],
        daily_gain_k=tuple(values[p.PATTERN]),
        sun_gain_k=tuple(values[p.SUN]),
        usual_sun_w_m2=record.usual_sun_w_m2 if chosen.structure.sun else (),
        lag_slots=lag_slots,
        cop=cop if record.is_heat_pump else None,
        smoothing=hindcasts.smoothing,
        verdict=verdict,
        lead_errors_k=lead_errors_k(hindcasts, chosen.held_out_errors),
        training=Training(
            first_slot=record.first_slot,
            end_slot=record.first_slot + len(record.heat),
            optimism=max(sample.ratio(chosen.held_out_errors, chosen.fitted_errors), 1.0),
            has_moved=has_moved,
        ),
    )


def _placeholder(verdict: Verdict) -> HomeModel:
    """Return a middling home, so that a caller always has valid dynamics beside the refusal."""
    return HomeModel(psi=0.994, gamma=0.25, verdict=verdict)
