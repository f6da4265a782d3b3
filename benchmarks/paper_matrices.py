"""The paper's household step in NumPy, over the on and off slots only: the yardstick for speed."""

import numpy as np

from heatshift.arrays import Schedule
from heatshift.comfort import ROUNDING_K
from heatshift.paper_step import COMFORT_ROUNDING
from heatshift.prices import PriceSignal
from heatshift.problem import HeatingProblem


def matrix_step(problem: HeatingProblem, epsilon: Schedule, signal: PriceSignal) -> Schedule | None:
    """One turn of `paper`, for positive prices with no peak limit."""
    comfort, p, own_effect = problem.comfort, signal.prices, signal.slope * problem.power_kw
    gamma, air = problem.dynamics.gamma_matrix(problem.slots), problem.temperatures(epsilon)
    room_down = np.minimum(comfort.lower_c - air, 0) - ROUNDING_K
    room_up = np.maximum(comfort.upper_c - air, 0) + ROUNDING_K

    on, off = np.flatnonzero(epsilon), np.flatnonzero(~epsilon)
    change = gamma.T[off] - gamma.T[on, None]  # [t1, t2, tau]
    price_gaps = p[on, None] - p[off]
    sigma_b = ((change >= room_down) & (change <= room_up)).all(axis=2)
    savings = price_gaps * (sigma_b & (price_gaps >= 2 * own_effect))
    if not savings.any():
        return None
    best = np.unravel_index(savings.argmax(), savings.shape)
    t1, t2 = on[best[0]], off[best[1]]
    shifted, p = epsilon.copy(), p.copy()
    shifted[t1], shifted[t2] = False, True
    p[t1] -= own_effect
    p[t2] += own_effect

    error = (air + change[best] - comfort.reference_c)[:, None]
    gain = comfort.weight @ (np.abs(error) - np.abs(error + gamma))
    theta = ~shifted & (gamma <= (room_up - change[best])[:, None]).all(0)
    theta &= (p + own_effect / 2 < savings[best] - own_effect) & (gain > COMFORT_ROUNDING)
    if theta.any():
        shifted[np.argmax(theta * gain / p)] = True
    return shifted
