"""The two fixed test fleets. Never adjust one to improve a result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.random import Generator

from heatshift.arrays import FloatArray, IntArray
from heatshift.errors import InputError
from heatshift.prices import KW_PER_MW, CostCurve
from heatshift.slots import SLOT_HOURS, SLOTS_PER_DAY

from .fleet import Fleet

FULL_SIZE = 200_000
_MIDDLE_HOUR = (np.arange(SLOTS_PER_DAY) + 0.5) * SLOT_HOURS
_END_HOUR = (np.arange(SLOTS_PER_DAY) + 1.0) * SLOT_HOURS
_WAKE_LEAVE_RETURN_SLEEP = (6.5, 9.0, 17.0, 22.5)
_ASLEEP, _AWAKE, _AWAY = range(3)
_PERIODS_OF_DAY = np.array([_ASLEEP, _AWAKE, _AWAY, _AWAKE, _ASLEEP], np.int8)


class Scenario(StrEnum):
    """The paper's quick homes, or slow ones as fits to real logs show them."""

    PAPER = "paper"
    MASONRY = "masonry"


def outdoor_c(hours: FloatArray) -> FloatArray:
    """Return the scenarios' outdoor temperature at hours of the day."""
    return np.asarray(4 + 2.5 * np.cos(2 * np.pi * (hours - 15) / 24))


OUTDOOR_C = outdoor_c(_MIDDLE_HOUR)


def _paper_houses(rng: Generator, homes: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    psi = rng.normal(0.94, 0.05, homes)
    while (outside := (psi < 0.90) | (psi > 0.99)).any():
        psi[outside] = rng.normal(0.94, 0.05, outside.sum())
    return psi, rng.normal(2, 0.1, homes), rng.normal(15, 2, homes).clip(9, 21)


def _masonry_houses(rng: Generator, homes: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    time_constant_h = rng.lognormal(np.log(40), 0.4, homes).clip(20, 120)
    psi = np.exp(-SLOT_HOURS / time_constant_h)
    return psi, (1 - psi) * rng.uniform(32, 45, homes), rng.normal(6, 1, homes).clip(3, 9)


@dataclass(frozen=True)
class _Recipe:
    draw_psi_gamma_power: Callable[[Generator, int], tuple[FloatArray, FloatArray, FloatArray]]
    asleep_awake_away_c: Sequence[tuple[float, float]]
    initial_spread_k: float
    demand_scale: float
    a: float
    b: float


_RECIPES = {
    Scenario.PAPER: _Recipe(_paper_houses, ((15, 22), (19, 23), (8, 28)), 1.0, 1, 0.03, 12),
    Scenario.MASONRY: _Recipe(_masonry_houses, ((17.5, 21.5), (19, 22), (14, 23)), 0.3, 3, 0.1, 12),
}


def _net_demand_mw(hours: FloatArray) -> FloatArray:
    def bump(hour: float, width: float) -> FloatArray:
        return np.asarray(np.exp(-(((hours - hour) / width) ** 2)))

    return 90 + 30 * bump(8.5, 2.5) + 30 * bump(13, 4) + 60 * bump(18, 2.8)


def household_load_kw(hours: FloatArray) -> FloatArray:
    """Return what a home draws besides heating, at hours of the day: its share of net demand."""
    return _net_demand_mw(hours) * KW_PER_MW / FULL_SIZE


def check_seed(seed: int) -> None:
    """Refuse a seed that NumPy would."""
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")


def pick_homes(homes: int, share: float, seed: int) -> IntArray:
    """Pick a share of the homes at random. A larger share includes the homes of a smaller."""
    return np.random.default_rng([seed, 2]).permutation(homes)[: int(share * homes + 0.5)]


def make_fleet(scenario: Scenario, homes: int = FULL_SIZE, seed: int = 0) -> Fleet:
    """Draw a fleet, with the grid scaled to its size so that prices stay alike."""
    recipe, rng = _RECIPES[scenario], np.random.default_rng(seed)
    psi, gamma, power_kw = recipe.draw_psi_gamma_power(rng, homes)

    changes = np.sort(rng.normal(_WAKE_LEAVE_RETURN_SLEEP, 1, (homes, 4)), axis=1)
    taste = rng.normal(0, 1, (homes, 1)).clip(-2, 2)
    # Each period lasts for the slots that end in it, so a day is five runs of equal values.
    lengths = np.diff(np.searchsorted(_END_HOUR, changes), prepend=0, append=SLOTS_PER_DAY).ravel()
    lowest, highest = np.array(recipe.asleep_awake_away_c, float)[_PERIODS_OF_DAY].T
    lower_c, upper_c, occupied = (
        np.repeat(by_period.ravel(), lengths).reshape(homes, SLOTS_PER_DAY)
        for by_period in (lowest + taste, highest + taste, np.tile(_PERIODS_OF_DAY != _AWAY, homes))
    )

    upsilon = OUTDOOR_C + rng.normal(2, 1, (homes, 1))
    upsilon *= (1 - psi)[:, None]
    first_reference = (lower_c[:, 0] + upper_c[:, 0]) / 2
    share = homes / FULL_SIZE
    return Fleet(
        psi=psi,
        gamma=gamma,
        mass_coupling=np.zeros(homes),
        mass_rate=np.zeros(homes),
        power_kw=power_kw,
        initial_c=first_reference + rng.uniform(-1, 1, homes) * recipe.initial_spread_k,
        upsilon=upsilon,
        lower_c=lower_c,
        upper_c=upper_c,
        occupied=occupied,
        net_demand_mw=_net_demand_mw(_MIDDLE_HOUR) * recipe.demand_scale * share,
        curve=CostCurve(recipe.a / share, recipe.b),
        step_hours=SLOT_HOURS,
    )
