"""One simulated home on the real Agile prices and weather of January to March 2025."""

import argparse
from pathlib import Path

from heatshift.formats.prices import read_prices
from heatshift.formats.weather import read_weather
from heatshift_sim.report.season_page import results_table
from heatshift_sim.season.all_cases import run_season
from heatshift_sim.season.conditions import make_conditions

DAYS = 90


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    conditions = make_conditions(
        1,
        DAYS,
        options.seed,
        weather=read_weather(options.data / "grid" / "uk_weather_2025.csv"),
        market=read_prices(options.data / "grid" / "agile_2025.csv"),
        timezone="Europe/London",
    )
    headings, rows = results_table(run_season(conditions, 1, options.seed))
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
