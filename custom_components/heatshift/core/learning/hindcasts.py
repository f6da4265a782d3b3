"""The errors of predictions up to a day ahead, made from all through a record at once.

The model is linear, so a prediction's error is a weighted sum of the one-step surprises between
its start and its end, less the corrections that `estimate_state` makes at its start. All of them
together are therefore one matrix product, and nothing is simulated slot by slot.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import BoolArray, FloatArray, IntArray
from ..slots import SLOTS_PER_DAY, SLOTS_PER_HOUR
from . import parameters as p
from .cleaning import CleanHistory
from .home_model import drift_fade
from .state import corrections

LEADS = np.array([1, 2, 4, 8, 12, 16, 24, 32, 48, 64, 80, SLOTS_PER_DAY])
"""How many slots ahead predictions are checked."""
ENOUGH_STARTS = 12
"""With fewer predictions than this, a lead's error could be fitted away."""
NOISE_FLOOR_K2 = 1e-6
"""Keeps logarithms finite on perfect data."""

_LAGS = LEADS - 1 - np.arange(SLOTS_PER_DAY)[:, None]
_FADE = drift_fade(SLOTS_PER_DAY)
NUDGE = 1e-6
_PLENTY_OF_DAYS = 8
"""From here on, half as many starts say as much, in half the time."""


class Hindcasts:
    """Arrays are indexed by start, then lead. Only the entries marked `valid` mean anything."""

    def __init__(self, record: CleanHistory, smoothing: float) -> None:
        self.record = record
        self.smoothing = smoothing
        self.spacing_h = 1 if record.days < _PLENTY_OF_DAYS else 2
        self.starts = _spaced_readings(record, self.spacing_h)
        self.ends: IntArray = np.minimum(self.starts[:, None] + LEADS, len(record.usable))
        self.valid: BoolArray = (self.count_steps(record.usable) == LEADS) & np.isfinite(
            record.measured_c[self.ends]
        )
        self._warming = self._windows(p.warming(record))
        self._inputs = np.stack([self._windows(term) for term in p.input_terms(record)])
        self._last_mass = (np.nan, self._warming)
        self._shape: tuple[float, ...] = p.USUAL_SHAPE

    def count_steps(self, steps: BoolArray) -> IntArray:
        """Count the marked steps that each prediction passes through."""
        before: IntArray = np.r_[0, np.cumsum(steps)]
        return before[self.ends] - before[self.starts, None]

    def errors(self, parameters: FloatArray) -> FloatArray:
        """Return measured less predicted temperature."""
        return self._surprises(parameters) @ _influence(parameters)

    def errors_if_unchanged(self) -> FloatArray:
        """Return the errors of assuming that the temperature stays as it is."""
        measured_c = self.record.measured_c
        return np.nan_to_num(measured_c[self.ends] - measured_c[self.starts, None])

    def slopes(self, parameters: FloatArray, free: BoolArray) -> FloatArray:
        """Return the derivative of the errors by each free parameter."""
        influence, surprises = _influence(parameters), self._surprises(parameters)
        slopes = np.zeros((p.COUNT, *self.valid.shape))
        for index in np.flatnonzero(free[: p.MASS_COUPLING]).tolist():
            slopes[index] = self._inputs[index] @ -influence
        for index in range(p.LAG, p.COUNT):
            if free[index]:
                shape = p.shape_of(parameters + NUDGE * (np.arange(p.COUNT) == index))
                change = (self._inputs[p.GAMMA] - self._heat(shape)) @ influence
                slopes[index] = parameters[p.GAMMA] * change / NUDGE
        if free[p.MASS_COUPLING]:
            coupling, log_rate = parameters[[p.MASS_COUPLING, p.LOG_MASS_RATE]]
            mass = self._mass(log_rate) @ influence
            nudged = self._windows(p.mass_term(self.record, log_rate + NUDGE)) @ influence
            slopes[p.MASS_COUPLING] = -mass
            slopes[p.LOG_MASS_RATE] = coupling * (mass - nudged) / NUDGE
        for index in p.DECAY:
            if free[index]:
                nudged = _influence(parameters + NUDGE * (np.arange(p.COUNT) == index))
                slopes[index] += surprises @ ((nudged - influence) / NUDGE)
        return slopes[free]

    def _surprises(self, parameters: FloatArray) -> FloatArray:
        if (shape := p.shape_of(parameters)) != self._shape:
            self._shape, self._inputs[p.GAMMA] = shape, self._heat(shape)
        explained = parameters[: p.MASS_COUPLING] @ self._inputs.reshape(p.MASS_COUPLING, -1)
        explained = explained.reshape(self._warming.shape)
        if coupling := parameters[p.MASS_COUPLING]:
            explained += coupling * self._mass(parameters[p.LOG_MASS_RATE])
        return self._warming - explained

    def _heat(self, shape: tuple[float, ...]) -> FloatArray:
        return self._windows(p.emitted(self.record, shape) * self.record.usable)

    def _mass(self, log_rate: float) -> FloatArray:
        if log_rate != self._last_mass[0]:
            self._last_mass = log_rate, self._windows(p.mass_term(self.record, log_rate))
        return self._last_mass[1]

    def _windows(self, steps: FloatArray) -> FloatArray:
        """For each start, the sensor error and drift that these steps imply, then the next day."""
        padded = np.concatenate((steps, np.zeros(SLOTS_PER_DAY)))
        windows = np.empty((len(self.starts), 2 + SLOTS_PER_DAY))
        windows[:, 0], windows[:, 1] = (x[self.starts] for x in corrections(steps, self.smoothing))
        windows[:, 2:] = sliding_window_view(padded, SLOTS_PER_DAY)[self.starts]
        return windows


def _spaced_readings(record: CleanHistory, hours: int) -> IntArray:
    """Return the first reading in each period that a prediction can start from."""
    readings = np.flatnonzero(np.isfinite(record.measured_c[:-1]) & record.usable)
    periods = (record.first_slot + readings) // (hours * SLOTS_PER_HOUR)
    return readings[np.unique(periods, return_index=True)[1]]


def _influence(parameters: FloatArray) -> FloatArray:
    """Return how each entry of a window adds to the error at each lead."""
    decay = p.free_decay(parameters)
    steps = np.where(_LAGS >= 0, decay[_LAGS], 0.0)
    return np.vstack((decay[LEADS], -_FADE @ steps, steps))
