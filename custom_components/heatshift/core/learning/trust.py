"""Withdrawing trust from a model when its home may have changed, and giving it back."""

from dataclasses import replace

import numpy as np

from ..slots import SLOT_HOURS, SLOTS_PER_DAY
from . import parameters
from .cleaning import CleanHistory
from .compare import better_model
from .hindcasts import Hindcasts
from .history import History
from .home_model import HomeModel
from .judge import MIN_HEATING_HOURS, lead_errors_k
from .learn import learn
from .movement import moving_slots
from .verdict import Reason, Verdict

_TEST_DAYS = 2
# The heater's work shows best this far ahead: past the sensor's noise, and short of the weather's.
_TEST_HOURS = (2.0, 3.0, 4.0, 6.0)
# Each pair is a multiple of the model's own held-out error, and a floor in kelvin. Stormy or
# sunny days can double that error, so it takes more to lose trust than to keep from regaining it.
_CONFIRMED_WITHIN = (1.5, 0.25)
_CONTRADICTED_PAST = (3.0, 0.6)
# More than an overcast winter noon gives.
_BRIGHT_W_M2 = 150.0
_DOUBT = (
    "The heater, the sensor or the room may have changed. Planning goes on once "
    f"{_TEST_DAYS} new days agree with the model, or a new one has been learned from them."
)
_CONFIRMATION = "New days agree with the model, so it is trusted again."


def doubted(model: HomeModel | None, slot: int) -> HomeModel:
    """Return a model that is not trusted until the days from a slot on confirm it."""
    doubts = 1 + (model.training.doubts if model else 0)
    if model is None or not (model.verdict.trusted or _is_doubted(model)):
        blank = learn(History(slot, *np.empty((3, 0))))
        return _with_training(blank, valid_from_slot=slot, doubts=doubts)
    doubt = _with_verdict(model, Reason.UNCONFIRMED, _DOUBT)
    return _with_training(doubt, doubted_from_slot=slot, doubts=doubts)


def replaces(new: HomeModel, old: HomeModel | None) -> bool:
    """Say whether a fit's result may be adopted, given the model in use when it arrives."""
    if old is None:
        return True
    # A fit that was under way when trust was withdrawn knows nothing of it.
    if new.training.doubts != old.training.doubts:
        return new.training.doubts > old.training.doubts
    return new.verdict.trusted or _is_doubted(new) or not old.verdict.trusted


def next_model(
    old: HomeModel | None, history: History, recent: History, *, heat_pump: bool
) -> HomeModel:
    """Learn from a history, and return the model to use, as tested on the `recent` days."""
    if old is None:
        return learn(history, heat_pump=heat_pump)
    # A doubt that lies in the future was dated by a wrong clock.
    since = min(_believed_from(old), recent.end_slot)
    history, recent = (each.between(since, each.end_slot) for each in (history, recent))
    new = learn(history, heat_pump=heat_pump)
    new = _with_training(new, valid_from_slot=since, doubts=old.training.doubts)
    if _is_doubted(old):
        if _is_confirmed(old.for_heater(heat_pump), recent):
            return _with_verdict(old, Reason.TRUSTED, _CONFIRMATION)
        return new if new.is_fitted else _with_training(old, doubted_from_slot=since)
    if old.verdict.trusted and (fitted_days := _unchecked_days(old, history)):
        if not moving_slots(fitted_days).any():
            return _with_training(new, doubts=old.training.doubts + 1)
        # Those days will leave the history, and what they showed must not.
        old = _with_training(old, has_moved=True)
    old = old.for_heater(heat_pump) if old.verdict.trusted else old
    best = better_model(old, new, recent)
    if old.verdict.trusted and _is_contradicted(best, old, recent.last_days(_TEST_DAYS)):
        return doubted(old, recent.end_slot - SLOTS_PER_DAY)
    return best


def _is_doubted(model: HomeModel) -> bool:
    return model.verdict.reason is Reason.UNCONFIRMED


def _believed_from(model: HomeModel) -> int:
    training = model.training
    return training.doubted_from_slot if _is_doubted(model) else training.valid_from_slot


def _unchecked_days(model: HomeModel, history: History) -> CleanHistory | None:
    """Return the days of a fit that never looked for movement, if most of them are still known."""
    training = model.training
    if training.has_moved:
        return None
    days = CleanHistory.of(history.between(training.first_slot, training.end_slot))
    return days if days.days > model.verdict.days / 2 else None


def _is_confirmed(model: HomeModel, days: History) -> bool:
    # A fit comes once a day, and the last hours of the second should not put it off to a third.
    has_days = np.isfinite(days.heat + days.indoor_c).sum() >= 0.9 * _TEST_DAYS * SLOTS_PER_DAY
    if not has_days or np.nansum(days.heat) * SLOT_HOURS < MIN_HEATING_HOURS:
        return False
    error_k = _error_k(model, days)
    return error_k is not None and error_k <= _threshold_k(model, *_CONFIRMED_WITHIN)


def _is_contradicted(best: HomeModel, old: HomeModel, days: History) -> bool:
    """Judge by what the old model promised: a fit to two homes at once expects to be poor."""
    error_k, threshold_k = _error_k(best, days), _threshold_k(old, *_CONTRADICTED_PAST)
    if error_k is None or error_k <= threshold_k:
        return False
    if days.sun_w_m2 is None:
        return True
    # The first bright days surprise a model from dull ones. Another heater shows at night too.
    unlit = replace(days, heat=np.where(days.sun_w_m2 > _BRIGHT_W_M2, np.nan, days.heat))
    unlit_error_k = _error_k(best, unlit)
    return unlit_error_k is None or unlit_error_k > threshold_k


def _threshold_k(model: HomeModel, multiple: float, floor_k: float) -> float:
    return max(multiple * float(model.error_k(_TEST_HOURS).mean()), floor_k)


def _error_k(model: HomeModel, days: History) -> float | None:
    if not np.isfinite(days.indoor_c).any():
        return None
    record = CleanHistory.for_model(model, days)
    if not record.usable.any():
        return None
    hindcasts = Hindcasts(record, model.smoothing)
    errors_k = lead_errors_k(hindcasts, hindcasts.errors(parameters.of_model(model)))
    tested = [errors_k[hours] for hours in _TEST_HOURS if hours in errors_k]
    return float(np.mean(tested)) if len(tested) == len(_TEST_HOURS) else None


def _with_verdict(model: HomeModel, reason: Reason, message: str) -> HomeModel:
    judged = {"trusted": reason is Reason.TRUSTED, "reason": reason, "message": message}
    return model.changed(verdict=Verdict.model_validate(dict(model.verdict) | judged))


def _with_training(model: HomeModel, **fields: int) -> HomeModel:
    return model.changed(training=model.training.model_copy(update=fields))
