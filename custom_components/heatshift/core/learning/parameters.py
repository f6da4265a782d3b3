"""A model as a vector for the optimiser, and the terms of one step that its entries multiply."""

import numpy as np

from ..arrays import FloatArray
from ..heat_pump import CopCurve, pumped_heat
from ..slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from .cleaning import CleanHistory
from .home_model import HomeModel, daily_harmonics, sun_terms
from .signals import lagged

LOSS, GAMMA, GAIN = 0, 1, 2
"""LOSS is 1 - psi."""
PATTERN = slice(3, 7)
SUN = slice(7, 10)
MASS_COUPLING, LOG_MASS_RATE = 10, 11
LAG, PER_KELVIN, PART_LOAD = 12, 13, 14
COUNT = 15
LINEAR = slice(0, LOG_MASS_RATE)
DECAY = (LOSS, MASS_COUPLING, LOG_MASS_RATE)
"""These decide how the room cools."""
HEATER_SHAPE = slice(LAG, COUNT)
"""These decide what gamma multiplies."""
USUAL_SHAPE = (0.0, CopCurve().per_kelvin, CopCurve().part_load)


def of_model(model: HomeModel) -> FloatArray:
    """Return a model's parameters."""
    log_rate, cop = np.log(max(model.mass_rate, 1e-12)), model.cop or CopCurve()
    rates = (1 - model.psi, model.gamma, model.gain_k)
    gains, shape = model.daily_gain_k + model.sun_gain_k, (cop.per_kelvin, cop.part_load)
    return np.array([*rates, *gains, model.mass_coupling, log_rate, model.lag_slots, *shape])


def emitted(record: CleanHistory, shape: tuple[float, ...]) -> FloatArray:
    """Return the heat that reaches the room in each step, for the `HEATER_SHAPE` parameters."""
    lag_slots, per_kelvin, part_load = shape
    heat = record.heat[:-1]
    if record.is_heat_pump:
        heat = pumped_heat(
            heat, record.outdoor_c[:-1], per_kelvin, part_load * record.gains_at_part_load
        )
    return lagged(np.nan_to_num(heat), lag_slots)


def shape_of(parameters: FloatArray) -> tuple[float, ...]:
    """Return the `HEATER_SHAPE` parameters."""
    return tuple(parameters[HEATER_SHAPE].tolist())


def input_terms(record: CleanHistory, shape: tuple[float, ...] = USUAL_SHAPE) -> FloatArray:
    """Return, for each parameter before the mass's, what it multiplies in each step."""
    steps = len(record.usable)
    terms = np.vstack(
        (
            (record.outdoor_c - record.indoor_c)[:-1],
            emitted(record, shape),
            np.ones(steps),
            daily_harmonics(record.first_slot, steps),
            sun_terms(record.first_slot, record.sun_kw_m2[:-1]),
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
    inputs = input_terms(record, shape_of(parameters))
    terms = np.vstack((inputs, mass_term(record, parameters[LOG_MASS_RATE])))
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


def time_constant_h(parameters: FloatArray) -> float:
    """Return that of the first-order home which cools as far in a day without heat.

    With a mass state, the slowest mode would be an extrapolation far beyond what was tested.
    """
    return float(-24 / np.log(free_decay(parameters, mass_k=1.0)[-1]))


def heater_effect_k(parameters: FloatArray) -> float:
    """Return how much warmer six hours of full heat leave the room."""
    heat = lagged(np.ones(6 * SLOTS_PER_HOUR), parameters[LAG])
    return float(parameters[GAMMA] * free_decay(parameters)[: len(heat)] @ heat[::-1])
