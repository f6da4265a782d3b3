"""A whole season: every case, shared between this process and two helpers."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from .appliances import HeaterMix
from .cases import Case, Traces, prices_paid, run_heatshift, run_thermostats, run_uncoordinated
from .conditions import Conditions
from .houses import make_house
from .scores import COOLER_K, Season


def run_season(
    conditions: Conditions,
    homes: int,
    seed: int,
    on_day: Callable[[], object] | None = None,
    mix: HeaterMix | None = None,
) -> Season:
    """Run every case. `on_day` follows Heatshift's own, which is most of the work."""
    mix = mix or HeaterMix()
    equipment = zip(mix.kinds(homes, seed), mix.have_tanks(homes, seed), strict=True)
    houses = [
        make_house(conditions, seed, number, kind, has_tank=has_tank)
        for number, (kind, has_tank) in enumerate(equipment)
    ]
    # The helpers inherit this. Their matrices are small, so more threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        thermostats = pool.submit(run_thermostats, houses, conditions)
        timers = pool.submit(run_thermostats, houses, conditions, has_timer=True)
        cooler = pool.submit(run_thermostats, houses, conditions, offset_k=-COOLER_K)
        perfect = pool.submit(run_heatshift, houses, conditions, knows_all=True)
        heatshift = run_heatshift(houses, conditions, on_day=on_day, pool=pool)

        # Uncoordinated homes do not affect each other, so two processes take half each.
        prices = prices_paid(conditions, thermostats.result().heating_kw)
        half, models = homes // 2, heatshift.models
        theirs = pool.submit(run_uncoordinated, houses[:half], conditions, prices, models[:half])
        ours = run_uncoordinated(houses[half:], conditions, prices, models[half:])
        traces = {
            Case.THERMOSTAT: thermostats.result(),
            Case.TIMER: timers.result(),
            Case.UNCOORDINATED: Traces(np.array([*theirs.result().values, *ours.values])),
            Case.HEATSHIFT: heatshift,
            Case.PERFECT_KNOWLEDGE: perfect.result(),
        }
    return Season(seed, houses, conditions, traces, cooler.result())
