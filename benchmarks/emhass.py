"""Heatshift's NumPy planner beside EMHASS, on the same single-home days at real Agile prices.

Both have the first-order model, on/off heating and bounds only. Half of the homes come from each
scenario, and the days are every fourth from 2 January 2025.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heatshift.arrays import FloatArray
from heatshift.formats.prices import read_prices
from heatshift.formats.weather import read_weather
from heatshift.planner import Planner, Strategy
from heatshift.problem import HeatingProblem
from heatshift.slots import SLOT_HOURS, SLOTS_PER_DAY, slot_at
from heatshift_sim.scenarios import OUTDOOR_C, Scenario, make_fleet

from .season_peers import Peer, environment, peer


class Result(NamedTuple):
    bill: float
    violation_k: float
    seconds: float


def days(data: Path, count: int, seed: int) -> Iterator[tuple[str, HeatingProblem, FloatArray]]:
    prices = read_prices(data / "grid" / "agile_2025.csv")
    weather = read_weather(data / "grid" / "uk_weather_2025.csv")
    fleets = [(scenario, make_fleet(scenario, count, seed)) for scenario in Scenario]
    for number in range(count):
        midnight = datetime(2025, 1, 2, tzinfo=UTC) + timedelta(days=4 * number)
        scenario, fleet = fleets[number % len(fleets)]
        problem = fleet.problem(number, 0.0)
        warmer_k = weather.over(slot_at(midnight), SLOTS_PER_DAY) - OUTDOOR_C
        problem = replace(problem, upsilon=problem.upsilon + (1 - problem.dynamics.psi) * warmer_k)
        yield (
            f"{midnight:%d %b}, {scenario}",
            problem,
            prices.over(slot_at(midnight), SLOTS_PER_DAY),
        )


def judged(problem: HeatingProblem, prices: FloatArray, heat: FloatArray, seconds: float) -> Result:
    air_c, _ = problem.dynamics.simulate(*problem.initial_state, heat, problem.upsilon)
    bill = float(heat @ prices) * problem.power_kw * SLOT_HOURS
    return Result(bill, float(problem.comfort.violation(air_c).max()), seconds)


def ours(problem: HeatingProblem, prices: FloatArray) -> Result:
    began = time.perf_counter()
    on = Planner(problem, Strategy.UNCOORDINATED).cheapest(prices)
    return judged(problem, prices, on.astype(float), time.perf_counter() - began)


def theirs(emhass: Peer, problem: HeatingProblem, prices: FloatArray) -> tuple[Result, float, str]:
    dynamics = problem.dynamics
    reply = emhass.ask(
        psi=dynamics.psi,
        gamma=dynamics.gamma,
        power_kw=problem.power_kw,
        initial_c=problem.initial_c,
        outdoor_c=(problem.upsilon / (1 - dynamics.psi)).tolist(),
        lower_c=problem.comfort.lower_c.tolist(),
        upper_c=problem.comfort.upper_c.tolist(),
        prices=prices.tolist(),
    )
    heat = np.array(reply["heat"])
    air_c, _ = dynamics.simulate(*problem.initial_state, heat, problem.upsilon)
    if not np.allclose(air_c, reply["air_c"], atol=0.01):
        sys.exit("Error: EMHASS's temperatures are not those of the same model")
    is_on_off = np.allclose(heat, heat.round(), atol=1e-4)
    status = reply["status"] + ("" if is_on_off else ", not on/off")
    return judged(problem, prices, heat, reply["seconds"]), reply["solver_seconds"], status


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--days", type=int, default=20, choices=range(1, 23), metavar="1-22")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    pairs, solver_seconds = [], 0.0
    print("| Day | Bill | EMHASS's | Seconds | EMHASS's | Its status |\n|---|---|---|---|---|---|")
    with peer(environment("emhass", "emhass==0.18.7"), "emhass_side.py") as emhass:
        for name, problem, prices in days(options.data, options.days, options.seed):
            mine, (other, solving, status) = ours(problem, prices), theirs(emhass, problem, prices)
            pairs.append((mine, other))
            solver_seconds += solving
            print(
                f"| {name} | {mine.bill:.3f} | {other.bill:.3f} | {mine.seconds:.3f} "
                f"| {other.seconds:.2f} | {status} |",
                flush=True,
            )
    bills, violations, seconds = np.transpose(pairs, (2, 1, 0))
    gaps, ratios = (bills[0] - bills[1]) / abs(bills[1]), seconds[0] / seconds[1]
    print(f"\nOur bill against EMHASS's: mean {gaps.mean():+.2%}, worst {gaps.max():+.2%}")
    print(f"Worst violation: {violations[0].max():.2g} K; EMHASS's {violations[1].max():.2g} K")
    print(
        f"Our share of its time: {seconds[0].sum() / seconds[1].sum():.2%} in all, "
        f"{np.median(ratios):.2%} on the median day, {ratios.max():.2%} on the worst; "
        f"{seconds[0].sum() / solver_seconds:.2%} of its solver's time alone"
    )


if __name__ == "__main__":
    main()
