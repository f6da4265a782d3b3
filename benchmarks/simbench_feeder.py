"""`masonry` homes on SimBench's 1-LV-rural2--0-sw, judged by pandapower's power flow in each slot.

Heatshift is told one number a slot: the room for heating that the transformer's rating leaves. It
knows nothing of lines, losses or voltage. Other load and solar panels follow SimBench's profiles
for the same day of its year.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from heatshift.formats.grid.series import Series
from heatshift.formats.prices import read_prices
from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario
from heatshift_sim.study.inputs import StudyInputs, Variant

from .market_bound import promises_broken
from .market_days import DAYS
from .season_peers import Peer, environment, peer

# What an operator would keep back from the rating, for losses and for voltage under nominal.
MARGIN = 0.05
# Heaters are scaled, with their houses' losses, so that thermostats use this share of the room.
MEAN_SHARE_OF_ROOM = 0.6
HEADINGS = (
    *("Day", "Homes", "Bill", "Transformer, highest", "Slots over 100%", "Line, highest"),
    *("Voltage at homes, per unit", "Promises broken", "Mean heater, kW"),
)


def rows(network: Peer, prices: Series, day: date, seed: int) -> Iterator[list[str]]:
    """Yield a day's row for thermostats, price-chasers and coordinated homes."""
    number = day.timetuple().tm_yday - 1
    grid = network.ask(day=number)
    usable_kw = np.sqrt(((1 - MARGIN) * grid["rating_kva"]) ** 2 - np.square(grid["other_kvar"]))
    room_kw = usable_kw - grid["other_kw"]
    inputs = StudyInputs(Scenario.MASONRY, (), grid["homes"], series=prices, is_market=True)
    fleet = inputs.study(Variant(day, seed)).fleet
    day_prices = np.asarray(fleet.price_per_kwh)
    plain = run_offline(fleet, Strategy.BASELINE, DEFAULT_ALLOWANCE_K).schedules
    scale = MEAN_SHARE_OF_ROOM * room_kw.mean() / fleet.heating_kw(plain).mean()
    fleet = replace(fleet, power_kw=fleet.power_kw * scale)
    limited = replace(fleet, feeder=np.zeros(fleet.homes, np.int64), feeder_limit_kw=room_kw[None])
    cases = {"Thermostats": plain}
    for name, each in (("Price-chasers", replace(fleet, spread=0.0)), ("Coordinated", limited)):
        cases[name] = run_offline(each, Strategy.OPTIMAL, DEFAULT_ALLOWANCE_K).schedules
    for name, schedules in cases.items():
        flows = network.ask(day=number, heating_kw=fleet.loads_kw(schedules).T.tolist())
        ours, before = (fleet.heating_kw(each) @ day_prices for each in (schedules, plain))
        yield [
            *(f"{day:%d %b}", name, f"{ours / before - 1:+.1%}"),
            f"{max(flows['transformer']):.0f}%",
            str(sum(percent > 100 for percent in flows["transformer"])),
            f"{max(flows['line']):.0f}%",
            f"{min(flows['lowest']):.3f} to {max(flows['highest']):.3f}",
            str(promises_broken(fleet, schedules, plain, DEFAULT_ALLOWANCE_K)),
            f"{fleet.power_kw.mean():.1f}",
        ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    prices = read_prices(options.data / "grid" / "agile_2025.csv", "Europe/London")
    python = environment("simbench", "simbench==1.6.3", "pandapower==3.5.6")
    print(f"| {' | '.join(HEADINGS)} |\n" + "|---" * len(HEADINGS) + "|")
    with peer(python, "simbench_side.py") as network:
        for day in DAYS:
            for row in rows(network, prices, day, options.seed):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
