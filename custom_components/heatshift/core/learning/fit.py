"""Finding the parameters with the least multi-step error, within physical limits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..heat_pump import MAX_PART_LOAD, MAX_PER_KELVIN
from ..slots import SLOT_HOURS
from . import parameters as p
from .cleaning import CleanHistory
from .hindcasts import NUDGE
from .home_model import MAX_LAG_SLOTS
from .sample import Sample
from .signals import low_pass


def _log_rate(hours: float) -> float:
    return float(np.log(SLOT_HOURS / hours))


# For each parameter: its limits, and a weak expectation with its spread, which decides only what
# the data leaves open.
_LOWER, _UPPER, _EXPECTED, _SPREAD = np.array(
    [
        (SLOT_HOURS / 500, 0.3, 0, 1),  # Loss
        (1e-4, 20, 0, 10),  # Gamma
        # People and sun only warm. A few days can pass off the loss to outdoors as a steady chill.
        (0, 10, 0, 5),  # Gain
        *[(-5, 5, 0, 0.1)] * 4,  # The daily pattern
        (0, 20, 0, 2),  # Sun
        *[(-20, 20, 0, 0.3)] * 2,  # The way that the windows face
        (1e-5, 0.5, 0, 0.3),  # Mass coupling
        (_log_rate(100), _log_rate(1), _log_rate(24), 1),  # The mass's rate
        (0, MAX_LAG_SLOTS, 0, 3),  # Lag
        # Cold raises the loss as it lowers the COP, so only strong evidence may move the curve.
        (0, MAX_PER_KELVIN, p.USUAL_SHAPE[1], 0.005),
        (0, MAX_PART_LOAD, p.USUAL_SHAPE[2], 0.15),
    ]
).T
_SLOWEST_USUAL_H = 200
"""About a passive house's time constant. Each doubling beyond it counts as one spread."""
_EVIDENCE_PER_HOUR = 1 / 3
"""Neighbouring predictions overlap, so an hour of them is worth less than one observation."""

_FIRST_MASS_COUPLING = 0.03
_SMOOTHINGS = (0.0, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.96, 0.98)
_MAX_ITERATIONS = 30
_TOLERANCE = 5e-4
_MAX_REFIT_ITERATIONS = 3
_REFIT_TOLERANCE = 0.02
_DAMPINGS = (1e-7, 1e-4, 3e-3, 0.1, 3.0)


class Point(NamedTuple):
    """Parameters, and the errors of the predictions that they make."""

    parameters: FloatArray
    errors: FloatArray


@dataclass(frozen=True)
class Structure:
    """Which parts of the model are in use."""

    mass: bool = False
    pattern: bool = True
    heater: bool = True
    sun: bool = False
    lag: bool = False
    cop: bool = False

    @property
    def free(self) -> BoolArray:
        """Which parameters a fit may move."""
        gains = [True, *[self.pattern] * 4, *[self.sun] * 3]
        shape = [self.heater and part for part in (self.lag, self.cop, self.cop)]
        return np.array([True, self.heater, *gains, self.mass, self.mass, *shape])

    def start_from(self, parameters: FloatArray) -> FloatArray:
        """Adapt another structure's parameters as this one's first guess."""
        start = np.where(self.free, parameters, _EXPECTED)
        if self.mass and not start[p.MASS_COUPLING]:
            # With the mass split off, the air is lighter and answers faster to everything.
            start[p.LINEAR] *= 1.5
            start[p.MASS_COUPLING] = _FIRST_MASS_COUPLING
        return np.where(self.free, start.clip(_LOWER, _UPPER), start)


def first_guess(record: CleanHistory) -> tuple[FloatArray, float]:
    """Return a one-step fit to start from, and the share of a surprise that is sensor noise.

    Noise in one reading is undone by the next. Smoothing every term by the right share removes
    that pattern, and leaves the least squared error. Fitting the share to long leads instead
    would let it hide the model's own faults.
    """
    series = np.vstack((p.input_terms(record)[: p.GAIN + 1], p.warming(record)))[:, record.usable]
    # Where readings are sparse, a step runs from one to the next.
    readings = np.union1d(0, np.flatnonzero(np.isfinite(record.measured_c[:-1][record.usable])))
    by_reading = np.add.reduceat(series, readings, axis=1)
    fits = []
    for smoothing in _SMOOTHINGS:
        *terms, target = (low_pass(row, 1 - smoothing) / (1 - smoothing) for row in by_reading)
        # The first reading's own error also fades through the filter.
        design = np.column_stack((*terms, smoothing ** np.arange(len(target))))
        weights = np.linalg.lstsq(design, target)[0]
        fits.append((np.sum((target - design @ weights) ** 2), smoothing, weights[: p.GAIN]))
    _, smoothing, rates = min(fits, key=lambda found: found[0])
    guess = _EXPECTED.copy()
    guess[: p.GAIN] = rates.clip(_LOWER[: p.GAIN], _UPPER[: p.GAIN])
    guess[p.GAIN] = np.mean(series[-1] - guess[: p.GAIN] @ series[: p.GAIN])
    return guess, float(smoothing ** (len(readings) / series.shape[1]))


def fit(sample: Sample, structure: Structure, start: FloatArray) -> Point:
    """Minimise a sample's typical fault by Levenberg-Marquardt steps."""
    objective, hindcasts = _Objective(sample, structure.free), sample.hindcasts
    parameters = structure.start_from(start)
    point = Point(parameters, hindcasts.errors(parameters))
    for _ in range(_MAX_ITERATIONS):
        slopes = sample.faults(hindcasts.slopes(point.parameters, structure.free))
        point, gain = objective.improve(point, slopes)
        if gain < _TOLERANCE:
            break
    return point


def refit(samples: list[Sample], structure: Structure, fitted: Point) -> list[Point]:
    """Fit parts of the same predictions. Their optima lie near, so they share one Jacobian."""
    shared_slopes = samples[0].hindcasts.slopes(fitted.parameters, structure.free)
    points = []
    for sample in samples:
        objective, point = _Objective(sample, structure.free), fitted
        slopes = sample.faults(shared_slopes)
        for _ in range(_MAX_REFIT_ITERATIONS):
            point, gain = objective.improve(point, slopes)
            if gain < _REFIT_TOLERANCE:
                break
        points.append(point)
    return points


class _Objective:
    """The logarithm of the squared typical fault, plus a penalty for unexpected parameters."""

    def __init__(self, sample: Sample, free: BoolArray) -> None:
        self._sample, self._free = sample, free
        self._evidence = max(_EVIDENCE_PER_HOUR * sample.hours, 1)
        self._penalty = 1 / (self._evidence * _SPREAD[free] ** 2)

    def improve(self, point: Point, slopes: FloatArray) -> tuple[Point, float]:
        """Return a better point and the fall in cost, or the same point if no step helps."""
        sample, slopes = self._sample, slopes.reshape(len(slopes), -1)
        cost, faults, squares = self._cost(point)
        weighted = slopes * (sample.shares * (sample.lead_weights / squares)).ravel()
        pull = self._penalty * (point.parameters - _EXPECTED)[self._free]
        gradient = weighted @ faults.ravel() + pull
        curvature = weighted @ slopes.T + np.diag(self._penalty)
        if slowness := _slowness(point.parameters):
            rise = _slowness_slopes(point.parameters, slowness)[self._free]
            gradient += slowness * rise / self._evidence
            curvature += np.outer(rise, rise) / self._evidence
        for damping in _DAMPINGS:
            parameters = _step(point.parameters, self._free, gradient, curvature, damping)
            trial = Point(parameters, sample.hindcasts.errors(parameters))
            if (gain := cost - self._cost(trial)[0]) > -_TOLERANCE:
                return trial, gain
        return point, 0.0

    def _cost(self, point: Point) -> tuple[float, FloatArray, FloatArray]:
        faults = self._sample.faults(point.errors)
        squares = self._sample.mean_squares(faults)
        penalty = self._penalty @ (point.parameters - _EXPECTED)[self._free] ** 2
        penalty += _slowness(point.parameters) ** 2 / self._evidence
        return float(self._sample.lead_weights @ np.log(squares) + penalty), faults, squares


def _slowness(parameters: FloatArray) -> float:
    """Return how many doublings a time constant is beyond what is usual.

    No limit on one parameter can do this: over a few days, a vast mass can stand in for all loss.
    """
    return max(float(np.log2(p.time_constant_h(parameters) / _SLOWEST_USUAL_H)), 0.0)


def _slowness_slopes(parameters: FloatArray, slowness: float) -> FloatArray:
    slopes = np.zeros(p.COUNT)
    for index in p.DECAY:
        nudged = parameters + NUDGE * (np.arange(p.COUNT) == index)
        slopes[index] = (_slowness(nudged) - slowness) / NUDGE
    return slopes


def _step(
    parameters: FloatArray,
    free: BoolArray,
    gradient: FloatArray,
    curvature: FloatArray,
    damping: float,
) -> FloatArray:
    """Take a damped Newton step, stopping at its limit any parameter that would pass it."""
    now, lower, upper = parameters[free], _LOWER[free], _UPPER[free]
    damped = curvature + damping * np.diag(np.diag(curvature))
    move = -np.linalg.solve(damped, gradient)
    loose = np.ones(len(now), bool)
    while (stopped := loose & ((move < lower - now) | (move > upper - now))).any():
        move = move.clip(lower - now, upper - now)
        loose &= ~stopped
        rows = damped[loose]
        pull = gradient[loose] + rows[:, ~loose] @ move[~loose]
        move[loose] = -np.linalg.solve(rows[:, loose], pull)
    stepped = parameters.copy()
    stepped[free] = (now + move).clip(lower, upper)
    return stepped
