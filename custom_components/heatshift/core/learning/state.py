"""What recent history says about a zone's present state."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from . import parameters
from .cleaning import CleanHistory
from .history import History
from .home_model import HomeModel
from .signals import lagged, low_pass

MEMORY_DAYS = 21
"""Readings older than this have no say in the state, even of the slowest mass."""
# Wind and visitors last some hours, and less than half of what they add goes on.
_DRIFT_MEMORY_SLOTS = 8 * SLOTS_PER_HOUR
_DRIFT_SHARE = 0.4
_FIRST_MASS_SPREAD_K = 2.0
_RANDOM_WALK_HOURS = 6


@dataclass(frozen=True)
class State:
    """A zone at the start of a slot. `drift_k` is the warming per slot that the model misses.

    `emitted` is the heat that reached the room in the slot before, as a share of gamma.
    """

    slot: int
    air_c: float
    mass_c: float
    drift_k: float
    emitted: float = 0.0


def corrections(surprises: FloatArray, smoothing: float) -> tuple[FloatArray, FloatArray]:
    """Split one-step surprises into each reading's error, and a drift that is expected to last.

    The first is the steady-state Kalman filter for noisy readings. What it leaves is real warming
    that the model missed, such as wind or visitors, and some of its recent mean will go on.
    """
    real = low_pass(surprises, 1 - smoothing) if smoothing else np.append(0.0, surprises)
    drift = _DRIFT_SHARE * low_pass(real[1:], 1 / _DRIFT_MEMORY_SLOTS)
    return real * smoothing / (1 - smoothing), drift


def estimate_state(model: HomeModel, history: History) -> State | None:
    """Return the state at the history's last credible indoor reading, or None if it has none."""
    readings = np.flatnonzero(np.isfinite(history.indoor_c))
    if not len(readings):
        return None
    end_slot = history.first_slot + int(readings[-1]) + 1
    remembered = history.between(end_slot - MEMORY_DAYS * SLOTS_PER_DAY, end_slot)
    record = CleanHistory.for_model(model, remembered)
    credible = np.flatnonzero(np.isfinite(record.measured_c))
    if not len(credible):
        return None
    last = int(credible[-1])
    values = parameters.of_model(model)
    surprises = parameters.surprises(record, values)
    mass_error_k = _first_mass_error(model, record, surprises)
    surprises -= model.mass_coupling * mass_error_k[:-1] * record.usable
    sensor_error, drift = corrections(surprises, model.smoothing)
    air_c = float(record.measured_c[last] - sensor_error[last])
    mass_c = air_c
    if model.dynamics.has_mass:
        mass_c = float((record.mass_c(model.mass_rate) + mass_error_k)[last])
    emitted = parameters.emitted(record, parameters.shape_of(values))[last - 1] if last else 0.0
    return State(record.first_slot + last, air_c, mass_c, float(drift[last]), float(emitted))


def project(model: HomeModel, state: State, ahead: History) -> FloatArray:
    """Return the air temperature at each slot's end, for the heat and weather after a state."""
    upsilon = model.upsilon(state.slot, ahead.outdoor_c, state.drift_k, ahead.sun_w_m2)
    heat = lagged(model.heat_given(ahead.heat, ahead.outdoor_c), model.lag_slots, state.emitted)
    return model.dynamics.simulate(state.air_c, state.mass_c, heat, upsilon)[0]


def _first_mass_error(model: HomeModel, record: CleanHistory, surprises: FloatArray) -> FloatArray:
    """Return what is left, in each slot, of the error in the guess at the first mass temperature.

    A slow mass outlasts a short history, but gives itself away by warming or cooling the air.
    """
    left = (1 - model.mass_rate) ** np.arange(len(record.heat), dtype=float)
    warming = model.mass_coupling * left[:-1] * record.usable
    variance = model.error_k(_RANDOM_WALK_HOURS) ** 2 / (_RANDOM_WALK_HOURS * SLOTS_PER_HOUR)
    doubt = (variance + 1e-9) / _FIRST_MASS_SPREAD_K**2
    return left * float(warming @ surprises / (warming @ warming + doubt))
