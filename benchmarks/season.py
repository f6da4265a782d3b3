"""Closed-loop savings on three seeds, and on January 2025's real weather and demand."""

import argparse
import time
from pathlib import Path

from heatshift.formats.demand import read_demand
from heatshift.formats.weather import read_weather
from heatshift.slots import SLOTS_PER_HOUR
from heatshift_sim.season.all_cases import run_season
from heatshift_sim.season.cases import Case
from heatshift_sim.season.conditions import PowerSystem, make_conditions
from heatshift_sim.season.scores import Season

HEADINGS = (
    *("Season", "Saving", "Timer", "With perfect knowledge", "Cold share"),
    *(
        "Peak, kW",
        "Uncoordinated",
        "Thermostat",
        "Extra deviation, K",
        "Saving on hourly means",
        "Seconds",
    ),
)


def hourly_cost(season: Season, case: Case) -> float:
    """Cost without the chance spikes that a few heaters make and a large fleet would not."""
    grid = season.conditions.market
    assert isinstance(grid, PowerSystem)
    demand_kw = season.demand_kw(case)[season.conditions.scored]
    return grid.curve.generation_cost(demand_kw.reshape(-1, SLOTS_PER_HOUR).mean(axis=1), 1.0)


def row(name: str, season: Season, seconds: float) -> list[str]:
    """Return one season's cells."""
    saving, perfect = season.saving(Case.HEATSHIFT), season.saving(Case.PERFECT_KNOWLEDGE)
    cases = Case.HEATSHIFT, Case.UNCOORDINATED, Case.THERMOSTAT
    heatshift, _, thermostat = scores = [season.scores[case] for case in cases]
    return [
        name,
        *(f"{saving:.1%}", f"{season.saving(Case.TIMER):.1%}", f"{perfect:.1%}"),
        f"{heatshift.cold_share:.2%}",
        *(f"{score.peak_mw * 1000:.0f}" for score in scores),
        f"{heatshift.deviation_k - thermostat.deviation_k:.2f}",
        f"{1 - hourly_cost(season, Case.HEATSHIFT) / hourly_cost(season, Case.THERMOSTAT):.1%}",
        f"{seconds:.0f}",
    ]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--homes", type=int, default=20)
    parser.add_argument("--seeds", type=int, nargs="*", default=[1, 2, 3])
    options = parser.parse_args()
    homes, grid = options.homes, options.data / "grid"
    seasons = [(f"Seed {seed}", seed, make_conditions(homes, 21, seed)) for seed in options.seeds]
    weather = read_weather(grid / "uk_weather_2025.csv")
    demand = read_demand(grid / "demanddata_2025.csv")
    seasons.append(
        ("January 2025", 0, make_conditions(homes, 31, 0, weather=weather, market=demand))
    )
    print(f"| {' | '.join(HEADINGS)} |\n" + "|---" * len(HEADINGS) + "|")
    for name, seed, conditions in seasons:
        began = time.perf_counter()
        season = run_season(conditions, homes, seed)
        print(f"| {' | '.join(row(name, season, time.perf_counter() - began))} |", flush=True)


if __name__ == "__main__":
    main()
