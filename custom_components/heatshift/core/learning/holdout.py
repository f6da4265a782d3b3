"""Testing a model's structure on days that its fit has not seen."""

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray
from ..slots import SLOTS_PER_DAY
from .cleaning import CleanHistory
from .fit import Structure, fit, refit
from .sample import Sample

FOLDS = 5
_LONGEST_BLOCK_SLOTS = 2 * SLOTS_PER_DAY


@dataclass(frozen=True, eq=False)
class Candidate:
    """A structure fitted to everything, and again with each fold of days held out."""

    structure: Structure
    parameters: FloatArray
    fitted_errors: FloatArray
    fold_parameters: list[FloatArray]
    held_out_errors: FloatArray


class Trial:
    """Puts each structure to the same folds."""

    def __init__(self, whole: Sample) -> None:
        self.whole, hindcasts = whole, whole.hindcasts
        fold_of_step = _folds(hindcasts.record)
        self._fold_predicted = fold_of_step[hindcasts.ends - 1]
        self._without_fold = [
            Sample(hindcasts, discount_chance=whole.discounts_chance, left_out=fold_of_step == fold)
            for fold in range(FOLDS)
        ]

    def run(self, structure: Structure, start: FloatArray) -> Candidate:
        """Fit a structure, and predict every reading with a fit that leaves out its fold."""
        fitted = fit(self.whole, structure, start)
        refits = refit(self._without_fold, structure, fitted)
        return Candidate(
            structure,
            fitted.parameters,
            fitted.errors,
            [point.parameters for point in refits],
            np.choose(self._fold_predicted, [point.errors for point in refits]),
        )


def _folds(record: CleanHistory) -> IntArray:
    """Deal blocks of up to two days to the folds in turn, so each meets all kinds of weather."""
    usable_so_far = np.cumsum(record.usable)
    rounds = -(-usable_so_far[-1] // (FOLDS * _LONGEST_BLOCK_SLOTS))
    folds: IntArray = usable_so_far * rounds * FOLDS // (usable_so_far[-1] + 1) % FOLDS
    return folds
