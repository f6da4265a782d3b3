"""A year's hot water in the bench's seven homes, beside the best fixed rule for each tariff."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.houses import add_bench_option, load_bench, show, spread

START, DAYS = date(2025, 1, 1), 328
RULES = ("night_timer", "two_timers", "cheapest_4h", "cheapest_twice", "guarded")


class Case(NamedTuple):
    sees: str
    tariff: str
    kwp: float = 0.0


CASES = {
    "agile": Case("meter", "agile"),
    "high_sensor": Case("high", "agile"),
    "economy7": Case("meter", "economy7"),
    "solar": Case("meter", "flat", 4.5),
}


class Found(NamedTuple):
    """The saving is against leaving it on, and cold washes are by the year."""

    saving: float
    cold_washes: float
    unclean_days: float
    overclaim: float = 0.0
    plan_s: float = 0.0


def hosted(bench: Any, home: Any, case: Case) -> Any:
    """Return the bench's host for Heatshift, made to note its account and its plans' times."""

    class Host(bench.Heatshift):  # type: ignore[misc]
        ticks = 0
        plans_s: list[float] = []  # noqa: RUF012

        def step(self, reading: Any) -> bool:
            if self.ticks == bench.UNSCORED:
                self.opening = self.tank.account.saving, self.tank.account.cost
            self.ticks += 1
            plan, began = self.tank.plan, time.process_time()
            is_on: bool = super().step(reading)
            if self.tank.plan is not plan:
                self.plans_s.append(time.process_time() - began)
            return is_on

    return Host(home, has_solar=case.kwp > 0)


def audit(path: Path, case: Case, days: int, seed: int, name: str) -> dict[str, Found]:
    bench = load_bench(path)
    home, world = bench.HOMES[name], bench.World(START, days, seed, case.tariff, case.kwp)
    host = hosted(bench, home, case)
    # With a sensor alone, the tariff and so the rules' results are the first case's.
    rules = ("always_on", *(RULES if case.sees == "meter" else ()))
    runs = {rule: bench.run(home, world, bench.RIVALS[rule](), "middle") for rule in rules}
    runs["Heatshift"] = bench.run(home, world, host, case.sees)
    found = {
        rule: Found(
            1 - run["bill"] / runs["always_on"]["bill"], run["cold_washes"], run["unclean_days"]
        )
        for rule, run in runs.items()
    }
    saved, cost = np.subtract((host.tank.account.saving, host.tank.account.cost), host.opening)
    overclaim = saved / (saved + cost) - found["Heatshift"].saving
    found["Heatshift"] = found["Heatshift"]._replace(
        overclaim=overclaim, plan_s=float(np.percentile(host.plans_s, 99))
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--days", type=int, default=DAYS)
    parser.add_argument("--seed", type=int, default=0)
    add_bench_option(parser, "tank")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    names = list(load_bench(options.bench).HOMES)
    show(
        *("Case", "Control", "Mean saving", "Median and range", "Cold washes a year"),
        *("Most days between fills", "Claimed over true, points", "99% of plans within, s"),
    )
    show(*["---"] * 8)
    with ProcessPoolExecutor() as pool:
        for case in options.cases:
            one_home = partial(audit, options.bench, CASES[case], options.days, options.seed)
            homes = list(pool.map(one_home, names))
            for control in homes[0]:
                found = Found(*np.array([home[control] for home in homes]).T)
                own = spread(100 * found.overclaim, ".1f"), f"{np.max(found.plan_s):.3f}"
                show(
                    *(f"`{case}`", control, f"{np.mean(found.saving):.1%}"),
                    spread(found.saving, ".1%"),
                    f"{np.mean(found.cold_washes):.1f} (most {np.max(found.cold_washes):.0f})",
                    f"{np.max(found.unclean_days):.1f}",
                    *(own if control == "Heatshift" else ("", "")),
                )


if __name__ == "__main__":
    main()
