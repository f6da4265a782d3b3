"""Heating bills in rooms unlike the model, on real Agile prices and weather.

`named` runs the bench's own seven houses on three dates. `varied` draws eight rooms, each with its
own three weeks, and heats every one with each kind of heater.
"""

import argparse
import sys
from dataclasses import replace
from datetime import date, datetime, timedelta
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from heatshift.control import HomeController, HomeJob
from heatshift_sim.kernels.planners import CompiledPlanner

DAYS, LEARNING_DAYS = 21, 7
OTHER_DATES = (date(2025, 1, 6), date(2025, 2, 17))
FIRST_START, LAST_START = date(2025, 1, 2), date(2025, 3, 6)
HEATERS: dict[str, dict[str, Any]] = {
    "Panel heater on a relay": {},
    "Radiator that lags": {"lag": 40, "radiant": 0.35, "soak": 5},
    "Heater whose thermostat reads warm": {"device": "warm_sensor"},
    "Heat pump with a meter": {"radiant": 0, "device": "pump"},
    "Heat pump with no meter": {"radiant": 0, "device": "pump_always"},
}


class Audited(HomeController):
    """Notes what a home's own account says once the days of learning are over."""

    def __init__(self, scored_from: datetime) -> None:
        super().__init__(planner=CompiledPlanner)
        self._scored_from, self._opening = scored_from, np.zeros(3)

    def job(self, now: datetime) -> HomeJob | None:
        if now == self._scored_from:
            self._opening = self._totals()
        return super().job(now)

    def _totals(self) -> Any:
        accounts = [zone.account for zone in self.zones.values()]
        return np.sum([(each.saving, each.cost, each.energy_kwh) for each in accounts], axis=0)

    def scored(self) -> tuple[float, float]:
        """Return its estimate of the saving as a share, and the kWh that it has counted."""
        saving, cost, energy_kwh = self._totals() - self._opening
        return saving / (saving + cost), energy_kwh


def audit(bench: Any, room: Any, start: date, seed: int) -> dict[str, Any]:
    world = bench.World(start, DAYS, seed)
    home = Audited(world.begin + timedelta(days=LEARNING_DAYS))
    result: dict[str, Any] = bench.audit([bench.Zone(room, world, 0)], home)
    ours, (estimated, energy_kwh) = result["heatshift"], home.scored()
    return {**result, **ours, "estimated": estimated, "energy_error": energy_kwh / ours["kwh"] - 1}


def show(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def named(bench: Any, only: list[str]) -> None:
    show(
        *("House", "From", "Saving", "Timer", "At equal temperature", "Own estimate"),
        *("Energy error", "Extra deviation, K", "Cold share", "Starts a day", "Repairs"),
    )
    show(*["---"] * 11)
    for house in only or bench.HOUSES:
        usual = date(2025, 3, 3) if house == "sunny" else date(2025, 1, 27)
        for start in (usual, *OTHER_DATES):
            found = audit(bench, bench.HOUSES[house][0], start, 0)
            shares = ("saving", "timer_saving", "saving_equal_home_c", "estimated", "energy_error")
            show(
                *(f"`{house}`", f"{start.day} {start:%b}", *(f"{found[k]:.1%}" for k in shares)),
                *(f"{found['extra_deviation']:.2f}", f"{found['cold']:.1%}"),
                *(f"{found['starts']:.1f}", ", ".join(found["problems"]) or "none"),
            )


def draw_room(bench: Any, seed: int) -> Any:
    """From a light, tight flat to a heavy, leaky room, with a heater sized for 30-45 K of lift."""
    rng = np.random.default_rng([seed, 12])
    area, loss = rng.uniform(20, 80), rng.uniform(1.0, 3.0)
    structure, glass = rng.uniform(60e3, 210e3), rng.uniform(0.01, 0.06)
    return bench.Room(area, loss, structure, glass * area, area * loss * rng.uniform(30, 45))


def varied(bench: Any, rooms: int, only: list[str]) -> None:
    show(
        *("Heater", "Saving", "Timer", "At equal temperature", "Beats the timer"),
        *("Extra deviation, K", "Worst cold share"),
    )
    show(*["---"] * 7)
    starts = [
        FIRST_START + (LAST_START - FIRST_START) * n / max(rooms - 1, 1) for n in range(rooms)
    ]
    for heater, changes in HEATERS.items():
        if only and not any(word in heater for word in only):
            continue
        found = [
            audit(bench, replace(draw_room(bench, seed), **changes), start, seed)
            for seed, start in enumerate(starts)
        ]
        ours, timer, equal, extra_k, cold = (
            np.array([each[key] for each in found])
            for key in ("saving", "timer_saving", "saving_equal_home_c", "extra_deviation", "cold")
        )
        show(
            *(heater, *(spread(shares, ".1%") for shares in (ours, timer, equal))),
            *(f"{(ours > timer).sum()} of {rooms}", spread(extra_k, ".2f"), f"{cold.max():.1%}"),
        )


def spread(values: Any, style: str) -> str:
    return f"{np.median(values):{style}} ({values.min():{style}} to {values.max():{style}})"


def add_bench_option(parser: argparse.ArgumentParser, name: str = "bench") -> None:
    parser.add_argument("--bench", type=Path, default=Path(f"../shared/houses/{name}.py"))


def load_bench(path: Path) -> Any:
    if not path.is_file():
        sys.exit(f"Error: {path} is missing; name the bench with --bench")
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True
    return import_module(path.stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("named", "varied"))
    parser.add_argument("only", nargs="*", help="Houses' names, or words of heaters' names.")
    parser.add_argument("--rooms", type=int, default=8)
    add_bench_option(parser)
    options = parser.parse_args()
    bench = load_bench(options.bench)
    if options.table == "named":
        named(bench, options.only)
    else:
        varied(bench, options.rooms, options.only)


if __name__ == "__main__":
    main()
