"""The tests that a history and its model must pass, and the words for those that fail."""

import numpy as np

from ..arrays import FloatArray
from ..slots import SLOT_HOURS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from . import parameters as p
from .cleaning import CleanHistory
from .hindcasts import ENOUGH_STARTS, LEADS, NOISE_FLOOR_K2, Hindcasts
from .holdout import FOLDS, Candidate
from .verdict import Reason, Verdict

MIN_DAYS = 3
MIN_HEATING_HOURS = 3
MIN_EFFECT_K = 1.0
MAX_UNCERTAINTY = 0.5
MIN_SKILL = 0.05
MAX_ERROR_K = 2.5
HARMLESS_ERROR_K = 0.75
"""A thermostat can hold a room so level that no model beats "no change"; this is still good."""

_SIX_HOURS = 6 * SLOTS_PER_HOUR
_SKILL_HOURS = (1, 2, 3, 4, 6)


def judge_record(record: CleanHistory) -> Verdict | None:
    """Return why a record cannot be fitted, naming everything that it lacks; None if it can."""
    checks = [
        (Reason.NO_OUTDOOR_TEMPERATURE, _lack_of_outdoor(record)),
        (Reason.HEATER_HARDLY_RAN, _lack_of_heating(record)),
    ]
    logged_days = np.isfinite(record.indoor_c).sum() / SLOTS_PER_DAY
    others_fail = any(sentence for _, sentence in checks)
    if _is_short(days := logged_days if others_fail else record.days):
        sentence = (
            f"There is too little data: {days:.1f} days of usable readings, "
            f"and learning takes at least {MIN_DAYS}."
        )
        # Waiting cures neither of the other faults, but a few hours cannot establish them.
        checks.insert(0 if logged_days < 1 else len(checks), (Reason.TOO_LITTLE_DATA, sentence))
    faults = {reason: sentence for reason, sentence in checks if sentence}
    if not faults:
        return None
    message = " ".join(faults.values())
    return Verdict(trusted=False, reason=next(iter(faults)), message=message, days=record.days)


def _is_short(days: float) -> bool:
    # A log of whole days has no end to its last step, and should count as those days.
    return days < MIN_DAYS - 0.05


def _lack_of_outdoor(record: CleanHistory) -> str | None:
    missing = np.isnan(record.outdoor_c[np.isfinite(record.indoor_c)])
    if not _is_short(record.days) or missing.sum() <= len(missing) / 2:
        return None
    return (
        "The outdoor temperature is missing, so there is no telling how fast the home loses "
        "heat. Add an outdoor sensor, or weather records for the same days."
    )


def _lack_of_heating(record: CleanHistory) -> str | None:
    if not _is_short(record.days):
        hours = record.heat[:-1][record.complete].sum() * SLOT_HOURS
        if hours >= MIN_HEATING_HOURS:
            return None
        return (
            f"The heating hardly ran: {hours:.1f} hours in {record.days:.0f} days, and learning "
            f"its effect takes at least {MIN_HEATING_HOURS}. Try again in colder weather."
        )
    heat = record.heat[np.isfinite(record.indoor_c)]
    if len(heat) < SLOTS_PER_DAY or np.any(heat > 0):
        return None
    fact = "There is no record of the heating" if np.isnan(heat).all() else "The heating never ran"
    return f"{fact}, so the heater's effect cannot be learned."


def judge_gaps(hindcasts: Hindcasts) -> Verdict | None:
    """Return a refusal if gaps leave too few stretches on which to test a prediction."""
    if hindcasts.valid[:, LEADS >= _SIX_HOURS].sum(axis=0).max() >= ENOUGH_STARTS:
        return None
    record = hindcasts.record
    if record.usable.sum() < record.complete.sum() / 2:
        reason = Reason.HEATER_EFFECT_UNCLEAR
        message = "The room kept cooling while the heating was on. Check that the heater works."
    else:
        reason = Reason.TOO_LITTLE_DATA
        message = "There is too little unbroken data: learning needs stretches of over six hours."
    return Verdict(trusted=False, reason=reason, message=message, days=record.days)


def lead_errors_k(hindcasts: Hindcasts, errors: FloatArray) -> dict[float, float]:
    """Return the root-mean-square error by hours ahead, for each lead that was tried enough."""
    tried = hindcasts.valid.sum(axis=0) >= ENOUGH_STARTS
    rms = np.sqrt(np.mean(errors[:, tried] ** 2, axis=0, where=hindcasts.valid[:, tried]))
    return dict(zip((LEADS[tried] * SLOT_HOURS).tolist(), rms.tolist(), strict=True))


def judge_fit(
    hindcasts: Hindcasts, chosen: Candidate, without_heater: Candidate, *, has_moved: bool
) -> Verdict:
    """Judge a fit by its held-out days. `without_heater` is the same fit, blind to the heater."""
    errors = lead_errors_k(hindcasts, chosen.held_out_errors)
    reach = max(errors)
    error_k = _error_up_to(errors, reach)
    unchanged_k = _error_up_to(lead_errors_k(hindcasts, hindcasts.errors_if_unchanged()), reach)
    effect_k = p.heater_effect_k(chosen.parameters)
    # The jackknife's standard error: how much the answer rests on any one fold.
    fold_effects = [p.heater_effect_k(parameters) for parameters in chosen.fold_parameters]
    uncertainty = float(np.sqrt(FOLDS - 1) * np.std(fold_effects)) / effect_k
    skill = _heater_skill(errors, lead_errors_k(hindcasts, without_heater.held_out_errors))
    ahead = "a day" if reach == 24 else f"{reach:g} hours"
    if not has_moved:
        reason = Reason.TOO_STEADY
        message = (
            "The room's temperature has hardly moved, so there is no telling how fast it cools or "
            "warms. Let it have a few cooler nights, with the heating set 2 or 3 °C lower. If it "
            "has them already, check that the sensor is in the room that is heated."
        )
    elif doubt := _doubt_about_heater(effect_k, uncertainty, skill):
        reason = Reason.HEATER_EFFECT_UNCLEAR
        message = (
            f"The heater's effect on this room is not clear: {doubt}. Check that the sensor is in "
            "the room that it heats. Letting the room cool at night makes the effect easier to see."
        )
    elif error_k > min(max(unchanged_k, HARMLESS_ERROR_K), MAX_ERROR_K):
        reason = Reason.POOR_PREDICTION
        message = (
            f"The model predicts this room poorly: up to {ahead} ahead it is typically "
            f"{error_k:.1f} °C out. A stove, open windows or sun on the sensor can cause this."
        )
    else:
        reason = Reason.TRUSTED
        message = (
            f"The heater's effect is clear, and predictions up to {ahead} ahead are typically "
            f"within {max(error_k, 0.1):.1f} °C."
        )
    return Verdict(
        trusted=reason is Reason.TRUSTED,
        reason=reason,
        message=message,
        days=hindcasts.record.days,
        error_1h_k=_error_up_to(errors, 1),
        error_6h_k=_error_up_to(errors, 6),
        error_24h_k=error_k if reach == 24 else None,
        time_constant_h=p.time_constant_h(chosen.parameters),
        heater_effect_k=effect_k,
        heater_uncertainty=uncertainty,
    )


def _doubt_about_heater(effect_k: float, uncertainty: float, skill: float) -> str | None:
    if effect_k < MIN_EFFECT_K:
        return f"six hours of heating seem to add only {effect_k:.1f} °C"
    if skill < MIN_SKILL:
        return "knowing when it ran hardly helps to predict the temperature"
    if uncertainty > MAX_UNCERTAINTY:
        return "different days give very different answers"
    return None


def _heater_skill(errors: dict[float, float], blind_errors: dict[float, float]) -> float:
    """Return the share of error, one to six hours ahead, that knowing about the heater removes.

    Before that a radiator is still warming up; after it a thermostat hides its heater's work.
    """
    seeing, blind = (
        np.interp(_SKILL_HOURS, list(each), np.square(list(each.values()))) + NOISE_FLOOR_K2
        for each in (errors, blind_errors)
    )
    return float(1 - np.exp(np.mean(np.log(seeing / blind)) / 2))


def _error_up_to(errors: dict[float, float], hours: float) -> float:
    """Return the root-mean-square error over every slot up to that far ahead."""
    leads = np.arange(1, hours * SLOTS_PER_HOUR + 1) * SLOT_HOURS
    return float(np.sqrt(np.interp(leads, list(errors), np.square(list(errors.values()))).mean()))
