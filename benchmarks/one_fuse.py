"""Homes of several rooms under a limit, in closed loop, in rooms unlike the model.

`comfort` gives five rooms a share of their rated power. `capacity` bills their highest hour.
`speed` plans twelve zones with a hub's own planner.
"""

import argparse
import time
from typing import Any

import numpy as np

from benchmarks.houses import add_bench_option, load_bench, show, spread
from heatshift.control import CapacityLimit, HomeController
from heatshift_sim.kernels.planners import CompiledPlanner

DAYS = 12


def draw_home(bench: Any, seed: int, count: int) -> Any:
    """Rooms with shut doors, whose panel heaters are sized for 35-45 K of lift."""
    rng = np.random.default_rng([seed, 20])
    areas = rng.permutation(np.geomspace(35, 8, count))
    rooms = [
        bench.Room(area, rng.uniform(1.2, 2.2), rng.uniform(50e3, 180e3), 0.02 * area)
        for area in areas
    ]
    units = [
        bench.Unit("panel", n, round(room.area * room.loss * rng.uniform(35, 45), -1))
        for n, room in enumerate(rooms)
    ]
    return bench.Home(tuple(rooms), tuple(units))


def draw_house(bench: Any, seed: int, climate: str) -> Any:
    return bench.House(draw_home(bench, seed, 5), bench.World(climate, "agile", DAYS, seed), {})


def rated_kw(house: Any) -> float:
    return float(sum(heater.rated_kw for heater in house.heaters))


class ColdestFirst:
    """Holds every room at its waking target day and night, as far as the limit allows."""

    def __init__(self, house: Any, limit_kw: float) -> None:
        self._house = house
        self._limit_kw = limit_kw
        self._target_c = float(house.routines[0][2].max())

    def before(self, step: int) -> None:
        if step % 5:
            return
        left_kw = self._limit_kw
        read_c = [self._house.read(n, step) for n in range(len(self._house.heaters))]
        for n in np.argsort(read_c):
            heater = self._house.heaters[n]
            heater.running = read_c[n] < self._target_c and heater.rated_kw <= left_kw
            left_kw -= heater.running * heater.rated_kw

    def after(self, step: int) -> None:
        """Nothing follows a heater's start or stop."""


def controlled(bench: Any, house: Any, home: HomeController) -> tuple[dict[str, float], Any, Any]:
    """Return the scores, the hub, and the heaters' kW in each scored step."""
    scores, hub, trace = bench.run(house, lambda: bench.Hub(house, home, {}))
    return scores, hub, scored_kw(bench, house, trace)


def scored_kw(bench: Any, house: Any, trace: Any) -> Any:
    return trace[len(house.heaters) :: 3, bench.UNSCORED :].sum(axis=0)


def comfort(bench: Any, options: argparse.Namespace) -> None:
    show(
        *("Home", "Worst shortfall, K: coldest first", "Heatshift", "Cold share"),
        *("Saving on coldest first", "Steps over the limit", "Repairs"),
    )
    show(*["---"] * 7)
    for seed in range(options.first, options.first + options.homes):
        house = draw_house(bench, seed, options.climate)
        limit_kw = options.share * rated_kw(house)
        plain = bench.run(house, lambda: ColdestFirst(house, limit_kw))[0]  # noqa: B023
        home = HomeController(planner=CompiledPlanner)
        home.set_limit(limit_kw)
        ours, hub, kw = controlled(bench, house, home)
        show(
            *(seed, f"{plain['worst_k']:.2f}", f"{ours['worst_k']:.2f}", f"{ours['cold']:.1%}"),
            *(f"{1 - ours['bill'] / plain['bill']:.1%}", int((kw > limit_kw + 1e-6).sum())),
            ", ".join(sorted(hub.problems)) or "none",
        )


def capacity(bench: Any, options: argparse.Namespace) -> None:
    found: dict[str, list[tuple[float, float, float]]] = {}
    for seed in range(options.homes):
        house = draw_house(bench, seed, options.climate)
        plain, _, trace = bench.run(house, lambda: bench.Rival(house, "plain"))  # noqa: B023
        runs = {"Thermostats": (plain, scored_kw(bench, house, trace))}
        for case, share in (("No limit", None), ("Capacity limit", options.share)):
            home = HomeController(planner=CompiledPlanner)
            home.set_capacity_limit(share and CapacityLimit(share * rated_kw(house)))
            runs[case] = controlled(bench, house, home)[::2]
        for case, (scores, kw) in runs.items():
            peak = kw.reshape(-1, bench.HOUR).mean(axis=1).max() / rated_kw(house)
            saving = 1 - scores["bill"] / plain["bill"]
            found.setdefault(case, []).append((peak, saving, scores["cold"]))
    show("Case", "Highest hour, of rated power", "Saving on energy", "Worst cold share")
    show(*["---"] * 4)
    for case, rows in found.items():
        peaks, savings, cold = np.array(rows).T
        show(case, spread(peaks, ".0%"), spread(savings, ".1%"), f"{cold.max():.1%}")


def speed(bench: Any, options: argparse.Namespace) -> None:
    """Learn for five days, and then time plans from the same stored state."""
    house = bench.House(draw_home(bench, 0, 12), bench.World("nordic", "agile", 8, 0), {})
    hub = bench.Hub(house, HomeController(planner=CompiledPlanner), {})
    end = 4 * bench.DAY + 17 * bench.HOUR
    for step in range(end):
        hub.before(step)
        house.fire(step)
        house.advance(step)
    show("Case", "Zones planned", "Processor time, s")
    show(*["---"] * 3)
    for case, share in (("No limit", None), ("Limit", options.share)):
        home = HomeController(hub.home.outlook)
        home.set_limit(share and share * rated_kw(house))
        hub.zones = [
            (group, home.add_zone(str(n), zone.settings, zone.dump()))
            for n, (group, zone) in enumerate(hub.zones)
        ]
        hub.act(end)
        began = time.process_time()
        job = home.job(house.world.times[end])
        plans = job.run().plans if job else {}
        show(case, len(plans), f"{time.process_time() - began:.2f}")


def main() -> None:
    tables = {"comfort": comfort, "capacity": capacity, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--homes", type=int, default=8)
    parser.add_argument("--first", type=int, default=0, help="The first home's seed.")
    parser.add_argument("--climate", default="nordic")
    parser.add_argument("--share", type=float, default=0.7, help="The limit, of rated power.")
    add_bench_option(parser, "homes")
    options = parser.parse_args()
    tables[options.table](load_bench(options.bench), options)


if __name__ == "__main__":
    main()
