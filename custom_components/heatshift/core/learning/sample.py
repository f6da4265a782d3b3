"""The predictions that a fit answers for, and how much of their error it is blamed for.

A thermostat answers unlogged sun with less heat, and a draught with more. A fit that is shown the
heat to come learns that reflex, and concludes that heating does little. A one-step regression with
a long memory has no such bias, since it sees only the past, and what it leaves over is chance.
Discounting the errors that chance explains removes most of the bias from the multi-step fit.
"""

import numpy as np

from ..arrays import BoolArray, FloatArray
from . import parameters as p
from .cleaning import CleanHistory
from .hindcasts import ENOUGH_STARTS, LEADS, NOISE_FLOOR_K2, Hindcasts
from .signals import low_pass

_MEMORY_RATES = (1.0, 0.5, 0.2, 0.06, 0.015)
_ECHO_RATES = (1.0, 0.12, 0.015)
_DISCOUNT = 0.9
"""Short histories cannot tell chance from error cleanly, so some of it still counts."""


class Sample:
    """Every valid prediction that stays clear of the steps `left_out`."""

    def __init__(
        self, hindcasts: Hindcasts, *, discount_chance: bool, left_out: BoolArray | None = None
    ) -> None:
        self.hindcasts, self.discounts_chance = hindcasts, discount_chance
        steps, chosen = hindcasts.record.usable, hindcasts.valid
        if left_out is not None:
            steps, chosen = steps & ~left_out, chosen & (hindcasts.count_steps(left_out) == 0)
        counts = chosen.sum(axis=0)
        self.hours = int(chosen.any(axis=1).sum()) * hindcasts.spacing_h
        self.shares: FloatArray = chosen / np.maximum(counts, 1)
        # Long leads count most, as plans rest on them; short ones pin gamma down.
        weights = np.sqrt(LEADS) * np.minimum(counts / ENOUGH_STARTS, 1) ** 2
        self.lead_weights: FloatArray = weights / (weights.sum() or 1.0)
        self._chance = _chance_patterns(hindcasts, steps, chosen) if discount_chance else None

    def faults(self, errors: FloatArray) -> FloatArray:
        """Return the part of some errors, or of a stack of their derivatives, that is blamed."""
        if self._chance is None:
            return errors
        by_lead = errors.reshape(-1, *self.shares.shape).T
        explained = self._chance @ (self._chance.mT @ by_lead)
        return errors - _DISCOUNT * explained.T.reshape(errors.shape)

    def mean_squares(self, faults: FloatArray) -> FloatArray:
        """Return the mean squared fault at each lead."""
        squares: FloatArray = np.einsum("sl,sl->l", faults**2, self.shares)
        return squares + NOISE_FLOOR_K2

    def typical(self, faults: FloatArray) -> float:
        """Return the measure that is fitted and compared: a geometric mean of RMS over leads."""
        return float(np.exp(self.lead_weights @ np.log(self.mean_squares(faults)) / 2))

    def ratio(self, errors: FloatArray, others: FloatArray) -> float:
        """Return one set of errors' typical fault over another's."""
        return self.typical(self.faults(errors)) / self.typical(self.faults(others))


def _chance_patterns(hindcasts: Hindcasts, steps: BoolArray, chosen: BoolArray) -> FloatArray:
    """Return, for each lead, an orthonormal basis of the errors that chance could have caused."""
    innovations = _innovations(hindcasts.record, steps)
    echoes = [low_pass(innovations, rate) for rate in _ECHO_RATES]
    moments = (hindcasts.ends, hindcasts.starts[:, None])
    patterns = np.array([echo[moment] * chosen for echo in echoes for moment in moments])
    basis, sizes, _ = np.linalg.svd(patterns.T, full_matrices=False)
    significant: FloatArray = basis * (sizes > 1e-9)[:, None, :]
    return significant


def _innovations(record: CleanHistory, steps: BoolArray) -> FloatArray:
    """Return what is left of each step's change once all that came before it is accounted for."""
    terms, warming = p.input_terms(record), p.warming(record)
    drivers = [(row - row[record.usable].mean()) * record.usable for row in terms[: p.GAIN]]
    memories = [low_pass(row, rate)[:-1] for row in (warming, *drivers) for rate in _MEMORY_RATES]
    design = np.vstack((terms, memories)) * record.usable
    weights = np.linalg.lstsq(design.T[steps], warming[steps])[0]
    innovations: FloatArray = warming - weights @ design
    return innovations
