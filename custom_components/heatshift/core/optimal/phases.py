"""Minimum on and off times as a small state machine that the solver can carry."""

import numpy as np

from ..arrays import IntArray
from ..problem import RunLimits

FORBIDDEN = -1


def phase_table(limits: RunLimits) -> IntArray:
    """Return the next phase for [off or on, phase]. The last phase is the one at the start."""
    if limits.min_on == limits.min_off == 1:
        phases = [(False, 0)]
    else:
        phases = [(on, locked) for on in (False, True) for locked in range(limits.minimum(on))]

    def follow(is_on: bool, locked: int, on: bool) -> int:
        if on != is_on and locked > 0:
            return FORBIDDEN
        if len(phases) == 1:
            return 0
        return phases.index((on, max(locked - 1, 0) if on == is_on else limits.minimum(on) - 1))

    every = [*phases, (limits.is_on, limits.locked)]
    return np.array([[follow(*phase, on) for phase in every] for on in (False, True)], np.int64)
