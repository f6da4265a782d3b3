"""A whole season: every case, shared between this process and two helpers."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from .cases import Case, Traces, prices_paid, run_heatshift, run_thermostats, run_uncoordinated
from .conditions import Conditions
from .houses import make_house
from .scores import Season


def run_season(
    conditions: Conditions, homes: int, seed: int, on_day: Callable[[], object] | None = None
) -> Season:
    """Run the four cases. `on_day` follows Heatshift's own, which is most of the work."""
    houses = [make_house(conditions, seed, number) for number in range(homes)]
    # The helpers inherit this. Their matrices are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        thermostats = pool.submit(run_thermostats, houses, conditions)
        perfect = pool.submit(run_heatshift, houses, conditions, knows_all=True)
        heatshift = run_heatshift(houses, conditions, on_day=on_day, pool=pool)

        # Uncoordinated homes do not affect each other, so two processes take half each.
        prices = prices_paid(conditions, thermostats.result().heating_kw(houses))
        half, models = homes // 2, heatshift.models
        theirs = pool.submit(run_uncoordinated, houses[:half], conditions, prices, models[:half])
        ours = run_uncoordinated(houses[half:], conditions, prices, models[half:])
        traces = {
            Case.THERMOSTAT: thermostats.result(),
            Case.UNCOORDINATED: Traces(np.array([*theirs.result().values, *ours.values])),
            Case.HEATSHIFT: heatshift,
            Case.PERFECT_KNOWLEDGE: perfect.result(),
        }
    return Season(seed, houses, conditions, traces)
