"""A model as a vector for the optimiser, and the terms of one step that its entries multiply."""

import numpy as np

from ..arrays import FloatArray
from ..slots import SLOTS_PER_HOUR
from .cleaning import CleanHistory
from .history import SLOTS_PER_DAY
from .home_model import HomeModel, daily_harmonics

LOSS, GAMMA, GAIN = 0, 1, 2
"""LOSS is 1 - psi."""
PATTERN = slice(3, 7)
MASS_COUPLING, LOG_MASS_RATE = 7, 8
COUNT = 9
LINEAR = slice(0, LOG_MASS_RATE)


def of_model(model: HomeModel) -> FloatArray:
    log_rate = np.log(max(model.mass_rate, 1e-12))
    rates = (1 - model.psi, model.gamma, model.gain_k)
    return np.array([*rates, *model.daily_gain_k, model.mass_coupling, log_rate])


def input_terms(record: CleanHistory) -> FloatArray:
    """Return, for each parameter before the mass's, what it multiplies in each step."""
    steps = len(record.usable)
    terms = np.vstack(
        (
            (record.outdoor_c - record.indoor_c)[:-1],
            record.heat[:-1],
            np.ones(steps),
            daily_harmonics(record.first_slot, steps),
        )
    )
    return np.where(record.usable, terms, 0.0)


def mass_term(record: CleanHistory, log_rate: float) -> FloatArray:
    """Return what the mass coupling multiplies in each step."""
    return np.where(record.usable, (record.mass_c(np.exp(log_rate)) - record.indoor_c)[:-1], 0.0)


def warming(record: CleanHistory) -> FloatArray:
    """Return the measured change in each step."""
    return np.where(record.usable, np.diff(record.indoor_c), 0.0)


def surprises(record: CleanHistory, parameters: FloatArray) -> FloatArray:
    """Return the part of each step's change that a model does not explain."""
    terms = np.vstack((input_terms(record), mass_term(record, parameters[LOG_MASS_RATE])))
    return warming(record) - parameters[LINEAR] @ terms


def free_decay(parameters: FloatArray, mass_k: float = 0.0) -> FloatArray:
    """Return what is left in the air, from now until a day later, of 1 K there and `mass_k`."""
    loss, coupling, log_rate = parameters[[LOSS, MASS_COUPLING, LOG_MASS_RATE]].tolist()
    slots = np.arange(SLOTS_PER_DAY + 1.0)
    if not coupling:
        return np.asarray((1 - loss) ** slots)
    # The two eigenvalues of one step, mixed so that the first step comes out right.
    rate = np.exp(log_rate)
    middle = 1 - (loss + coupling + rate) / 2
    spread = np.sqrt((loss + coupling - rate) ** 2 / 4 + coupling * rate)
    slow, fast = middle + spread, middle - spread
    slow_share = (1 - loss + coupling * (mass_k - 1) - fast) / (slow - fast)
    decay: FloatArray = slow_share * slow**slots + (1 - slow_share) * fast**slots
    return decay


def heater_effect_k(parameters: FloatArray) -> float:
    """Return how much warmer six hours of full heat leave the room."""
    return float(parameters[GAMMA] * free_decay(parameters)[: 6 * SLOTS_PER_HOUR].sum())
