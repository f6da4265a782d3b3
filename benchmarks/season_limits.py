"""Real load against a feeder's limit in closed loop, on Agile prices, as headroom is added."""

import argparse
from dataclasses import replace
from datetime import date
from pathlib import Path

from heatshift.formats.prices import read_prices
from heatshift.formats.weather import read_weather
from heatshift_sim.season.cases import Case, Traces, run_heatshift, run_thermostats
from heatshift_sim.season.conditions import make_conditions
from heatshift_sim.season.houses import make_house
from heatshift_sim.season.scores import Season
from heatshift_sim.terms import FleetTerms

HEADINGS = "Homes", "Feeder-slots over", "Worst, kW over", "Highest load", "Saving", "Cold share"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--homes", type=int, default=20)
    parser.add_argument("--feeder-size", type=int, default=10)
    parser.add_argument("--kw-a-home", type=float, default=4)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--start", type=date.fromisoformat, default=date(2025, 1, 27))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--headroom", type=float, nargs="+", default=[0, 0.1])
    parser.add_argument("--tanks", action="store_true", help="Give every home a hot-water tank.")
    options = parser.parse_args()
    size, grid = options.feeder_size, options.data / "grid"
    conditions = make_conditions(
        options.homes,
        options.days,
        options.seed,
        weather=read_weather(grid / "uk_weather_2025.csv"),
        market=read_prices(grid / "agile_2025.csv"),
        start=options.start,
        timezone="Europe/London",
        terms=FleetTerms(feeder_size=size, feeder_limit_kw=size * options.kw_a_home),
    )
    houses = [
        make_house(conditions, options.seed, number, has_tank=options.tanks)
        for number in range(options.homes)
    ]
    plain = run_thermostats(houses, conditions)

    def show(name: str, traces: Traces) -> None:
        cases = {Case.THERMOSTAT: plain, Case.TIMER: plain, Case.HEATSHIFT: traces}
        season = Season(options.seed, houses, conditions, cases, cooler=plain)
        found = season.loadings(Case.HEATSHIFT)["feeder"].figures()
        print(
            f"| {name} | {found['share_over']:.2%} | {found['limit_excess_kw']:.1f} "
            f"| {found['peak_loading']:.0%} | {season.saving(Case.HEATSHIFT):.1%} "
            f"| {season.scores[Case.HEATSHIFT].cold_share:.2%} |"
            + (
                f" {season.hot_water['cold_share'][Case.HEATSHIFT]:.2%} |"
                if season.hot_water
                else ""
            ),
            flush=True,
        )

    headings = [*HEADINGS, "Water too cold"] if options.tanks else HEADINGS
    print(f"| {' | '.join(headings)} |\n" + "|---" * len(headings) + "|")
    show("Thermostats", plain)
    for headroom in options.headroom:
        traces = run_heatshift(houses, replace(conditions, headroom=headroom))
        show(f"Heatshift, {headroom:.0%} headroom", traces)


if __name__ == "__main__":
    main()
