"""Bills in whole homes, on six tariffs and with two routines, and how honestly they are claimed."""

import argparse
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.houses import add_bench_option, load_bench, show, spread
from heatshift.control import HomeController
from heatshift_sim.kernels.planners import CompiledPlanner

DAYS = 14


class Case(NamedTuple):
    home: str
    tariff: str = "agile"
    climate: str = "winter"
    routine: str = "working"
    seed: int = 0


class Found(NamedTuple):
    """Savings are against a programmer with optimum start, and deviation is beyond that one's."""

    saving: float
    timer_saving: float
    overclaim: float
    extra_k: float
    cold: float
    plain_cold: float


MIXED = (
    Case("mixed", "finnish", "nordic"),
    Case("mixed"),
    Case("mixed_small", "finnish", "arctic"),
)


def audit(path: Path, case: Case, days: int = DAYS) -> Found:
    bench = load_bench(path)
    world = bench.World(case.climate, case.tariff, days, case.seed)
    house = bench.House(bench.HOMES[case.home], world, bench.ROUTINES[case.routine])
    plain = bench.run(house, lambda: bench.Rival(house, "plain"))[0]
    timer = bench.run(house, lambda: bench.Rival(house, "timer"))[0]
    home = HomeController(planner=CompiledPlanner)
    ours, hub, _ = bench.run(house, lambda: bench.Hub(house, home, {}))
    saved, cost = hub.account() - hub.opening
    saving = 1 - ours["bill"] / plain["bill"]
    return Found(
        saving,
        1 - timer["bill"] / plain["bill"],
        saved / (saved + cost) - saving,
        ours["deviation"] - plain["deviation"],
        ours["cold"],
        plain["cold"],
    )


def show_summary(title: str, groups: dict[str, list[Found]]) -> None:
    show(
        *(title, "Saving", "Timer", "Claimed over true, points"),
        *("Most extra deviation, K", "Worst cold share", "The programmer's"),
    )
    show(*["---"] * 7)
    for name, rows in groups.items():
        found = Found(*np.array(rows).T)
        show(
            *(name, spread(found.saving, ".1%"), spread(found.timer_saving, ".1%")),
            *(spread(100 * found.overclaim, ".1f"), f"{np.max(found.extra_k):.2f}"),
            *(f"{np.max(found.cold):.1%}", f"{np.max(found.plain_cold):.1%}"),
        )
    print()


def grouped(results: Iterable[tuple[Case, Found]], *fields: str) -> dict[str, list[Found]]:
    groups: dict[str, list[Found]] = {}
    for case, found in results:
        name = ", ".join(f"`{getattr(case, field)}`" for field in fields)
        groups.setdefault(name, []).append(found)
    return groups


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("mixed", "all"))
    parser.add_argument("only", nargs="*", help="Homes' names.")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--each", action="store_true", help="Print every run too.")
    add_bench_option(parser, "homes")
    options = parser.parse_args()
    bench = load_bench(options.bench)
    homes = options.only or [name for name in bench.HOMES if name != "mixed_two_zones"]
    kinds = [Case(*each) for each in product(homes, bench.TIMERS, ["winter"], bench.ROUTINES)]
    chosen = MIXED if options.table == "mixed" else kinds
    cases = [case._replace(seed=seed) for seed in range(options.seeds) for case in chosen]
    results = []
    with ProcessPoolExecutor() as pool:
        for case, found in zip(cases, pool.map(partial(audit, options.bench), cases), strict=True):
            results.append((case, found))
            if options.each:
                print(*case, *np.round(found, 4), flush=True)
    if options.table == "mixed":
        show_summary("Case", grouped(results, "home", "tariff", "climate"))
        return
    working = [each for each in results if each[0].routine == "working"]
    show_summary("Home", grouped(working, "home"))
    show_summary("Tariff", grouped(working, "tariff"))
    show_summary("Routine", grouped(results, "routine"))


if __name__ == "__main__":
    main()
