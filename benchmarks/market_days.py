"""`masonry` on three days of Agile prices: the spread, feeders and an event, offline or live."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from heatshift.formats.prices import read_prices
from heatshift.planner import Strategy
from heatshift.prices import KW_PER_MW
from heatshift.slots import SLOTS_PER_HOUR
from heatshift_sim.fleet import Fleet
from heatshift_sim.live.circumstances import Circumstances, Planning
from heatshift_sim.live.drive import LiveRunner
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario
from heatshift_sim.study.assessment import Assessment, assess, figures
from heatshift_sim.study.inputs import StudyInputs, Variant
from heatshift_sim.study.question import Study
from heatshift_sim.study.strategy_run import StrategyRun
from heatshift_sim.terms import FleetTerms

from .live_broker import mosquitto
from .market_bound import least_bill, promises_broken

DAYS = date(2025, 1, 8), date(2025, 1, 15), date(2025, 2, 12)
KW_A_HOME = 4
BOUND_HOMES = 200
HEADINGS = (
    *("Day", "Case", "Bill", "Of the saving", "Peak", "Largest step", "Slots over", "Worst, kW"),
    *("Promises broken", "Rounds", "Of the programme's saving"),
)
Run = Callable[[Fleet, Strategy, float], StrategyRun]


def cases(inputs: StudyInputs, day: date, run: Run) -> Iterator[tuple[str, Study, Assessment]]:
    """Yield each case's name, study and result, starting with thermostats and price-chasers."""

    def assessed(study: Study, runner: Run, strategy: Strategy = Strategy.OPTIMAL) -> Assessment:
        return assess(study.fleet, runner(study.fleet, strategy, study.allowance_k), study.feeders)

    def on_feeders(size: int, spread: float | None = None) -> Study:
        return inputs.study(Variant(day, terms=FleetTerms(spread, None, size, KW_A_HOME * size)))

    yield "Thermostats", on_feeders(50), assessed(on_feeders(50), run_offline, Strategy.BASELINE)
    free, usual = (inputs.study(Variant(day, terms=FleetTerms(spread))) for spread in (0, None))
    yield "No spread, no limits", free, assessed(free, run_offline)
    yield "Default spread", usual, (planned := assessed(usual, run))
    for name, study in {
        "Feeders of 50": on_feeders(50),
        "Feeders of 50, no spread": on_feeders(50, 0),
        "Feeders of 10": on_feeders(10),
    }.items():
        yield name, study, assessed(study, run)
    by_hour = planned.heating_mw.reshape(-1, SLOTS_PER_HOUR).mean(axis=1)
    busiest = int(by_hour.argmax())
    for hour in (17, busiest):
        limit_mw = np.full((24, SLOTS_PER_HOUR), np.inf)
        limit_mw[hour] = by_hour[hour] / 2
        study = replace(usual, fleet=replace(usual.fleet, fleet_limit_mw=limit_mw.ravel()))
        name = f"Event at {hour}:00, {by_hour[hour] / 2 * KW_PER_MW:,.0f} kW"
        yield name, study, assessed(study, run)


def share_of_bound(study: Study, result: Assessment, plain: Assessment) -> float:
    """Return our saving on the first feeders, as a share of the most that any plan could save."""
    fleet, schedules = study.fleet, plain.outcome.schedules
    assert fleet.feeder is not None
    feeders = range(int(fleet.feeder[min(BOUND_HOMES, fleet.homes) - 1]) + 1)
    least = sum(least_bill(fleet, feeder, schedules, study.allowance_k) for feeder in feeders)
    ours, before = (each.bills[fleet.feeder < len(feeders)].sum() for each in (result, plain))
    return float((before - ours) / (before - least))


def rows(inputs: StudyInputs, day: date, run: Run, with_bound: bool) -> Iterator[list[str]]:
    """Yield a day's rows of the table."""
    found = list(cases(inputs, day, run))
    plain, free = found[0][2], found[1][2]
    for name, study, result in found:
        entry, rated_mw = (
            figures(study.fleet, result, plain),
            study.fleet.power_kw.sum() / KW_PER_MW,
        )
        limit = next((each.figures() for each in result.loadings.values()), None)
        schedules = result.outcome.schedules, plain.outcome.schedules
        is_bounded = with_bound and name.startswith("Feeders")
        yield [
            f"{day:%d %b}",
            name,
            f"{entry['cost_change']:+.1%}",
            f"{(plain.cost - result.cost) / (plain.cost - free.cost):.1%}",
            *(f"{entry[key] / rated_mw:.2f}" for key in ("peak_mw", "largest_step_mw")),
            f"{limit['slots_over']:,}" if limit else "",
            f"{limit['limit_excess_kw']:.1f}" if limit else "",
            str(promises_broken(study.fleet, *schedules, study.allowance_k)),
            str(entry["rounds"]),
            f"{share_of_bound(study, result, plain):.1%}" if is_bounded else "",
        ]


def live(fleet: Fleet, strategy: Strategy, allowance_k: float) -> StrategyRun:
    """Run through Mosquitto and the real aggregator, with the adaptive window."""
    with mosquitto() as broker:
        network = Circumstances(broker, connections=1, planning=Planning.COMPILED)
        return LiveRunner(network)(fleet, strategy, allowance_k)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--homes", type=int, default=1000)
    parser.add_argument("--days", type=date.fromisoformat, nargs="+", default=DAYS)
    parser.add_argument("--live", action="store_true")
    parser.add_argument("--bound", action="store_true", help="solve the linear programmes too")
    options = parser.parse_args()
    prices = read_prices(options.data / "grid" / "agile_2025.csv", "Europe/London")
    inputs = StudyInputs(Scenario.MASONRY, (), options.homes, series=prices, is_market=True)
    print(f"| {' | '.join(HEADINGS)} |\n" + "|---" * len(HEADINGS) + "|")
    for day in options.days:
        for row in rows(inputs, day, live if options.live else run_offline, options.bound):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
