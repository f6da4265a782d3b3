"""Three zones and a cooker behind a limit that fits two heaters, in rooms unlike the model."""

import argparse
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from benchmarks.houses import DAYS, add_bench_option, load_bench, show
from heatshift.control import HomeController
from heatshift_sim.kernels.planners import CompiledPlanner

STARTS = (date(2025, 1, 27), date(2025, 1, 6), date(2025, 2, 17))
LIMIT_KW, BASE_KW, COOKER_KW = 6.2, 0.3, 2.5
MINUTES_PER_DAY = 1440


def other_load_kw(minutes: int, seed: int) -> Any:
    """A steady base, a kettle at about 07:00, and a meal of 30-70 minutes at about 18:00."""
    rng, load_kw = np.random.default_rng([seed, 14]), np.full(minutes, BASE_KW)
    for midnight in range(0, minutes, MINUTES_PER_DAY):
        for hour, length in ((7, 4), (18, int(rng.integers(30, 70)))):
            start = midnight + 60 * hour + int(rng.normal(0, 30))
            load_kw[start : start + length] += COOKER_KW
    return load_kw


def drawn_kw(zones: list[Any]) -> Any:
    return np.sum([[kw for _, kw, _ in zone.log] for zone in zones], axis=0)


def longest_run(is_over: Any) -> int:
    edges = np.flatnonzero(np.diff(is_over, prepend=False, append=False))
    return int(np.diff(edges)[::2].max(initial=0))


def compare(bench: Any, start: date, seed: int, device: str) -> None:
    world = bench.World(start, DAYS, seed)
    rooms = *bench.HOUSES["panel"], bench.Room(40, 2.0, 210e3, 0.8, 3000), *bench.HOUSES["sunny"]
    zones = [bench.Zone(replace(room, device=device), world, n) for n, room in enumerate(rooms)]
    other_kw = other_load_kw(world.steps, seed)

    def report(case: str, found: dict[str, float], problems: set[str]) -> None:
        is_over = drawn_kw(zones) + other_kw > LIMIT_KW + 1e-6
        show(
            *(f"{start.day} {start:%b}", case, f"{1 - found['bill'] / plain['bill']:.1%}"),
            *(f"{found['cold']:.1%}", int(is_over.sum()), longest_run(is_over)),
            ", ".join(sorted(problems)) or "none",
        )

    plain = bench.run(zones, [bench.Thermostat(zone).step for zone in zones])
    report("Thermostats", plain, set())
    for case, limit_kw in (("No limit", None), ("Limit", LIMIT_KW)):
        hub = bench.Hub(zones, HomeController(planner=CompiledPlanner))
        hub.home.set_limit(limit_kw)

        def read_meter(step: int, home: HomeController = hub.home) -> None:
            # The meter shows the minute that has just ended.
            if step:
                kw = other_kw[step - 1] + sum(zone.log[-1][1] for zone in zones)
                home.observe_load(world.begin + timedelta(minutes=step), float(kw))

        report(case, bench.run(zones, [read_meter, hub.step]), hub.problems)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_bench_option(parser)
    parser.add_argument("--device", choices=("switch", "warm_sensor"), default="switch")
    parser.add_argument("--dates", type=int, choices=(1, 2, 3), default=3)
    options = parser.parse_args()
    bench = load_bench(options.bench)
    show("From", "Case", "Saving", "Cold share", "Minutes over", "Longest, minutes", "Repairs")
    show(*["---"] * 7)
    for seed, start in enumerate(STARTS[: options.dates]):
        compare(bench, start, seed, options.device)


if __name__ == "__main__":
    main()
