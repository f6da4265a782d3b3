"""A spring month's heating in homes with 4.5 kWp, a flat import price, and export at a fifth of it.

The cost of heating is the home's net bill, less that with the heaters off.
"""

import argparse
from datetime import date
from typing import Any

import numpy as np

from benchmarks.houses import add_bench_option, load_bench, show
from heatshift.control import HomeController
from heatshift.slots import MAX_HORIZON_SLOTS, slot_at
from heatshift_sim.kernels.planners import CompiledPlanner

START, DAYS = date(2025, 3, 3), 35
PEAK_KW, EXPORT_SHARE = 4.5, 0.2
HOMES = ("panel", "timber", "air", "timber_air", "radiators")
# The simple alternative sets the thermostat this far up while the home has this much to spare.
BOOST_K, BOOST_FROM_KW = 1.0, 1.0


class Roof:
    """The generation, and the rest of the home's use, at every step."""

    def __init__(self, world: Any) -> None:
        rng = np.random.default_rng([world.seed, 45])
        slots = len(world.times) // 5 + 1
        clouds = rng.lognormal(0, 0.2, slots).repeat(5)[: len(world.times)]
        self.clear_kw = PEAK_KW * world.sun / 1000
        self.solar_kw = np.minimum(self.clear_kw * clouds, PEAK_KW)
        self.other_kw = 0.25 + world.by_clock([(7, 8, 0.5), (17.5, 19, 1.2), (19, 22, 0.3)])
        self._world = world

    def heating_cost(self, kw: Any, first_step: int) -> float:
        steps = slice(first_step, len(kw))
        bare_kw = (self.other_kw - self.solar_kw)[steps]
        paid = [np.maximum(net, EXPORT_SHARE * net) for net in (bare_kw + kw[steps], bare_kw)]
        return float(((paid[0] - paid[1]) * self._world.price[steps]).sum() / 20)


def solar_hub(bench: Any, house: Any, roof: Roof) -> Any:
    """Return a hub that has the meters, and a forecast that is 30% out."""
    hub = bench.Hub(house, HomeController(planner=CompiledPlanner), {})
    world, home, control = house.world, hub.home, hub.before
    rng = np.random.default_rng([world.seed, 46])

    def before(step: int) -> None:
        now = world.times[step]
        if step % (6 * bench.HOUR) == 0:
            ahead = slice(step, step + 2 * bench.DAY, bench.HOUR)
            told_kw = roof.clear_kw[ahead] * rng.lognormal(0, 0.3, 8).repeat(6)
            home.outlook.set_solar_forecast(zip(world.times[ahead], told_kw, strict=True))
            earned = np.full(MAX_HORIZON_SLOTS, EXPORT_SHARE * world.price[step])
            home.outlook.set_export_prices(slot_at(now), earned)
        heating_kw = sum(heater.kw for heater in house.heaters)
        home.observe_solar(now, roof.solar_kw[step])
        home.observe_load(now, heating_kw + roof.other_kw[step] - roof.solar_kw[step])
        control(step)

    hub.before = before
    return hub


def boosted(bench: Any, house: Any, roof: Roof) -> Any:
    rival = bench.Rival(house, "plain")
    timer = BOOST_K * (roof.solar_kw - roof.other_kw > BOOST_FROM_KW)
    rival.programmers = [bench.Programmer(house.routines[0], timer, rival.awake_c[0])]
    return rival


def compare(bench: Any, name: str, seed: int) -> None:
    house = bench.House(bench.HOMES[name], bench.World("march", "flat", DAYS, seed), {})
    roof = Roof(house.world)
    controls = (
        lambda: bench.Rival(house, "plain"),
        lambda: boosted(bench, house, roof),
        lambda: bench.Hub(house, HomeController(planner=CompiledPlanner), {}),
        lambda: solar_hub(bench, house, roof),
    )
    runs = [bench.run(house, control) for control in controls]
    costs = [roof.heating_cost(trace[1], bench.UNSCORED) for _, _, trace in runs]
    scores, hub, _ = runs[-1]
    saved, cost = hub.account() - hub.opening
    show(
        *(f"`{name}`", *(f"{each:.2f}" for each in costs), f"{1 - costs[3] / costs[2]:.1%}"),
        *(f"{1 - costs[3] / costs[0]:.1%}", f"{saved / (saved + cost):.1%}"),
        *(f"{cost / costs[3] - 1:.1%}", f"{scores['cold']:.1%}"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="Homes' names.")
    parser.add_argument("--seed", type=int, default=0)
    add_bench_option(parser, "homes")
    options = parser.parse_args()
    bench = load_bench(options.bench)
    bench.CLIMATES["march"] = START, 0.0, 1.0
    show(
        *("Home", "Programmer", "With a solar boost", "Planned without the sun", "With it"),
        *("Saving from the sun", "On the programmer", "Own estimate", "Cost error", "Cold share"),
    )
    show(*["---"] * 10)
    for name in options.only or HOMES:
        compare(bench, name, options.seed)


if __name__ == "__main__":
    main()
