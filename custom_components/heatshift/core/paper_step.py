"""One household's turn in Algorithm 1: a demand shift, then thermal comfort compensation.

From Dong, Zhang and Strbac, "Values of Coordinated Residential Space Heating in Demand Response
Provision". Gamma, sigma, theta, t0, t1 and t2 are the paper's names; `docs/method.md` lists where
we read it differently.
"""

import numpy as np

from .arrays import BoolArray, FloatArray, Schedule
from .comfort import ROUNDING_K
from .prices import PriceSignal
from .problem import HeatingProblem

PRICE_ROUNDING = 1e-14
"""Prices per kWh this close are equal."""
COMFORT_ROUNDING = 1e-9
"""A comfort gain this small is none, and gains this close in ratio are a tie."""


def household_step(
    problem: HeatingProblem,
    schedule: Schedule,
    signal: PriceSignal,
    comfort_weight: FloatArray | None,
) -> Schedule | None:
    """Return the schedule after one turn, or None if no shift saves anything.

    With no `comfort_weight` there is no compensation.
    """
    heat_effect = problem.dynamics.gamma_matrix(problem.slots).T
    air = problem.temperatures(schedule)
    # A home that is already outside its bounds may not go further out.
    lower = np.minimum(problem.comfort.lower_c, air) - ROUNDING_K
    upper = np.maximum(problem.comfort.upper_c, air) + ROUNDING_K

    shift = _demand_shift(problem, schedule, signal, heat_effect, lower - air, upper - air)
    if shift is None:
        return None
    t1, t2 = shift
    shifted = _toggled(schedule, t1, t2)
    if comfort_weight is None:
        return shifted

    air = air + heat_effect[t2] - heat_effect[t1]
    heating_prices = signal.heating_prices(schedule, problem.power_kw)
    signal = signal.after(problem.power_kw * (shifted.astype(float) - schedule))
    theta_a = ~shifted
    theta_b = (heat_effect <= upper - air).all(axis=1)
    still_saves = (
        signal.heating_prices(shifted, problem.power_kw)
        < heating_prices[t1] - heating_prices[t2] - PRICE_ROUNDING
    )
    error = air - problem.comfort.reference_c
    comfort_gain = (np.abs(error) - np.abs(error + heat_effect)) @ comfort_weight
    theta = theta_a & theta_b & still_saves & (comfort_gain > COMFORT_ROUNDING)
    for t0 in np.flatnonzero(theta).tolist():
        theta[t0] = problem.limits.allow(_toggled(shifted, t0))
    if not theta.any():
        return shifted
    return _toggled(shifted, _best_compensation(theta, comfort_gain, signal.prices))


def _demand_shift(
    problem: HeatingProblem,
    schedule: Schedule,
    signal: PriceSignal,
    heat_effect: FloatArray,
    least_change: FloatArray,
    most_change: FloatArray,
) -> tuple[int, int] | None:
    """Return the feasible move of one slot of heat, from t1 to t2, that saves the most."""
    power = np.full(problem.slots, problem.power_kw)
    price_gap = signal.prices[:, None] - signal.prices
    gap_afterwards = signal.after(-power).prices[:, None] - signal.after(power).prices
    sigma_a = schedule[:, None] & ~schedule
    sigma_c = (price_gap > PRICE_ROUNDING) & (gap_afterwards >= -PRICE_ROUNDING)

    t1, t2 = np.nonzero(sigma_a & sigma_c)
    change = heat_effect[t2] - heat_effect[t1]
    sigma_b = ((least_change <= change) & (change <= most_change)).all(axis=1)
    t1, t2 = t1[sigma_b], t2[sigma_b]

    for pair in np.argsort(-price_gap[t1, t2], kind="stable"):
        if problem.limits.allow(_toggled(schedule, t1[pair], t2[pair])):
            return int(t1[pair]), int(t2[pair])
    return None


def _best_compensation(theta: BoolArray, comfort_gain: FloatArray, prices: FloatArray) -> int:
    """Return the t0 with the most comfort for its price; heat that is free comes first."""
    free = theta & (prices <= 0)
    candidates = np.flatnonzero(free if free.any() else theta)
    merit = comfort_gain[candidates] / (1.0 if free.any() else prices[candidates])
    return int(candidates[np.argmax(merit >= merit.max() * (1 - COMFORT_ROUNDING))])


def _toggled(schedule: Schedule, *slots: int) -> Schedule:
    changed = schedule.copy()
    changed[list(slots)] ^= True
    return changed
