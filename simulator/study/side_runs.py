"""The small offline runs behind two of the report's figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from heatshift.arrays import IntArray
from heatshift.planner import Strategy

from ..fleet import Fleet
from ..kernels.threads import map_in_threads
from ..offline import run_offline
from .assessment import Assessment, assess
from .question import Study

EXACT_UP_TO = 1000
SAMPLE_HOMES = 500
"""Enough for a figure's shape, and few enough to add only a second or so to a large run."""
ALLOWANCES_K = (0.0, 0.1, 0.25, 0.5, 1.0)
CASES = {"A": Strategy.SHIFT_ONLY, "B": Strategy.FLAT_COMFORT, "C": Strategy.PAPER}

Key = TypeVar("Key", str, float)


@dataclass(frozen=True)
class Comparison(Generic[Key]):
    """Results beside their own baseline. From a sample of the fleet, they are estimates."""

    baseline: Assessment
    results: Mapping[Key, Assessment]
    fleet: Fleet
    is_estimate: bool


class SideRuns:
    """Reuses the main results where they answer the question, and a sample where they do not."""

    def __init__(self, study: Study, main: Mapping[Strategy, Assessment]) -> None:
        self._study, self._main = study, main
        self._fleet = fleet = study.fleet
        self._is_sampled = fleet.homes > EXACT_UP_TO + len(fleet.learned)
        if self._is_sampled:
            self._fleet = fleet.sample(_sample(fleet, study.seed))

    def trade_off(self) -> Comparison[float]:
        """Run `optimal` at a range of allowances, 0 and the study's own among them."""
        allowances = sorted({*ALLOWANCES_K, self._study.allowance_k})
        results = map_in_threads(lambda kelvin: self._run(Strategy.OPTIMAL, kelvin), allowances)
        return self._compare(dict(zip(allowances, results, strict=True)))

    def cases(self) -> Comparison[str] | None:
        """Run the paper's Cases A, B and C, if the fleet is of the paper's kind."""
        fleet = self._study.fleet
        beyond = fleet.price_per_kwh, fleet.feeder, fleet.fleet_limit_mw, fleet.heat_pump
        if any(each is not None for each in beyond):
            return None
        if set(CASES.values()) <= set(self._main):
            results = {name: self._main[strategy] for name, strategy in CASES.items()}
            return Comparison(self._main[Strategy.BASELINE], results, fleet, is_estimate=False)
        allowance_k = self._study.allowance_k
        return self._compare({name: self._run(case, allowance_k) for name, case in CASES.items()})

    def _run(self, strategy: Strategy, allowance_k: float) -> Assessment:
        is_main = strategy in self._main and allowance_k == self._study.allowance_k
        if is_main and not self._is_sampled:
            return self._main[strategy]
        return assess(self._fleet, run_offline(self._fleet, strategy, allowance_k))

    def _compare(self, results: Mapping[Key, Assessment]) -> Comparison[Key]:
        baseline = self._run(Strategy.BASELINE, self._study.allowance_k)
        return Comparison(baseline, results, self._fleet, self._is_sampled)


def _sample(fleet: Fleet, seed: int) -> IntArray:
    """Pick homes at random. A limit binds a few homes harder than many, so feeders stay whole."""
    rng = np.random.default_rng(seed)
    if fleet.feeder is None:
        return np.sort(rng.choice(fleet.homes, SAMPLE_HOMES, False))
    place = rng.permutation(fleet.feeder.max() + 1)[fleet.feeder]
    homes = np.flatnonzero(place <= np.sort(place)[SAMPLE_HOMES - 1])
    return homes if len(homes) <= EXACT_UP_TO else np.sort(rng.choice(homes, SAMPLE_HOMES, False))
