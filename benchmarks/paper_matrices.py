"""The paper's household step with every matrix written out in full: the yardstick for speed."""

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

    change = gamma[:, None, :] - gamma[:, :, None]  # [tau, t1, t2]
    price_gaps = p[:, None] - p
    sigma_a = epsilon[:, None] & ~epsilon
    sigma_b = ((change >= room_down[:, None, None]) & (change <= room_up[:, None, None])).all(0)
    sigma_c = price_gaps >= 2 * own_effect
    savings = price_gaps * (sigma_a & sigma_b & sigma_c)
    if not savings.any():
        return None
    t1, t2 = np.unravel_index(savings.argmax(), savings.shape)
    shifted, p = epsilon.copy(), p.copy()
    shifted[t1], shifted[t2] = False, True
    p[t1] -= own_effect
    p[t2] += own_effect

    error = (air + change[:, t1, t2] - comfort.reference_c)[:, None]
    gain = comfort.weight @ (np.abs(error) - np.abs(error + gamma))
    theta = ~shifted & (gamma <= (room_up - change[:, t1, t2])[:, None]).all(0)
    theta &= (p + own_effect / 2 < savings[t1, t2] - own_effect) & (gain > COMFORT_ROUNDING)
    if theta.any():
        shifted[np.argmax(theta * gain / p)] = True
    return shifted
