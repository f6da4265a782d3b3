"""Choosing between the model in use and a newly learned one."""

import numpy as np

from . import parameters
from .cleaning import CleanHistory
from .hindcasts import Hindcasts
from .history import History
from .home_model import HomeModel
from .sample import Sample
from .state import MEMORY_DAYS


def better_model(old: HomeModel | None, new: HomeModel, history: History) -> HomeModel:
    """Return the model to use from now on: a trusted one gives way only to one as good."""
    if old is None or not old.verdict.trusted:
        return new
    if not new.verdict.trusted:
        return old
    old_error, new_error = recent_error_k(old, history), recent_error_k(new, history)
    if old_error is None or new_error is None:
        return old
    return new if new_error <= old_error else old


def recent_error_k(model: HomeModel, history: History) -> float | None:
    """Return a model's typical error over the last three weeks; None if they cannot test it.

    A model always looks better on the days that it was fitted to, so errors on those days are
    scaled up by as much as its own held-out test showed. Chance is discounted, or the model that
    had best learned the thermostat's reflexes would win.
    """
    record = CleanHistory.for_model(model, history.last_days(MEMORY_DAYS))
    if not record.usable.any():
        return None
    hindcasts = Hindcasts(record, model.smoothing)
    if not hindcasts.valid.any():
        return None
    training, slots = model.training, record.first_slot + hindcasts.ends
    seen = (slots >= training.first_slot) & (slots < training.end_slot)
    sample = Sample(hindcasts, discount_chance=True)
    faults = sample.faults(hindcasts.errors(parameters.of_model(model)))
    return sample.typical(faults * np.where(seen, training.optimism, 1.0))
