"""`heatshift-sim season`: weeks of closed-loop control, from knowing nothing."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatshift.errors import InputError
from heatshift.files import write_atomically

from ..scenarios import check_seed
from ..season.conditions import DEFAULT_HEADROOM
from ..terms import FleetTerms
from .file_options import Files, reads_files, show_notes
from .option_groups import with_options
from .options import FLEET, MARKET, HeatPumps, NetDemand, Out, Seed, option, parse_date, terms_of

if TYPE_CHECKING:
    from ..season.appliances import HeaterMix
    from ..season.conditions import Conditions
    from ..season.scores import Season

FEWEST_DAYS, MOST_DAYS = 8, 366
MOST_HOME_DAYS = 20_000
"""Each case keeps every house's every step, and this many take under two gigabytes."""


@with_options("terms", terms_of)
@reads_files("weather", "net-demand", "prices")
def season(
    *,
    out: Out,
    homes: Annotated[int, option(FLEET, "N", "How many houses.")] = 20,
    days: Annotated[int, option(FLEET, "D", "How long; the first week is not scored.")] = 21,
    seed: Seed = 0,
    heat_pumps: HeatPumps = 0.0,
    radiators: Annotated[
        float, option(FLEET, "SHARE", "The homes whose radiators take time to warm and cool.")
    ] = 0.0,
    tanks: Annotated[float, option(FLEET, "SHARE", "The homes with a hot-water tank.")] = 0.0,
    weather: Annotated[
        Path | None, option(FLEET, "FILE", "Real outdoor temperature and sunshine.")
    ] = None,
    start: Annotated[
        str | None,
        option(FLEET, "YYYY-MM-DD", "The first day; by default the files'.", "--start", "--date"),
    ] = None,
    net_demand: NetDemand = None,
    prices: Annotated[
        Path | None,
        option(MARKET, "FILE", "Follow this tariff: alone, or in turns given a spread or a limit."),
    ] = None,
    terms: FleetTerms,
    headroom: Annotated[
        float, option(MARKET, "SHARE", "How much of each limit to keep back for the unforeseen.")
    ] = DEFAULT_HEADROOM,
    files: Files,
) -> None:
    """Run the controller and learner for weeks, on houses that they do not know."""
    from heatshift_aggregator.coordination.limits import MAX_HEADROOM

    from ..season.appliances import HeaterMix
    from ..season.conditions import make_conditions
    from ..study.carry_out import check_writable

    _check_size(homes, days)
    check_seed(seed)
    mix = HeaterMix(heat_pumps, radiators, tanks)
    if net_demand and prices:
        raise InputError("give either --net-demand or --prices, not both")
    terms.check_market(prices is not None)
    if not 0 <= headroom <= MAX_HEADROOM:
        raise InputError(f"--headroom is a share from 0 to {MAX_HEADROOM}, not {headroom:g}")
    first_day = None if start is None else parse_date(start, "--start")
    conditions = make_conditions(
        homes,
        days,
        seed,
        weather=files.weather(weather) if weather else None,
        market=files.prices(prices) if prices else files.demand(net_demand) if net_demand else None,
        start=first_day,
        timezone=files.timezone,
        terms=None if terms == FleetTerms() else terms,
        headroom=headroom,
    )
    check_writable(out)
    _present(_run(conditions, homes, days, seed, mix), out)


def _check_size(homes: int, days: int) -> None:
    if not FEWEST_DAYS <= days <= MOST_DAYS:
        raise InputError(
            f"--days must be from {FEWEST_DAYS} to {MOST_DAYS}, not {days}: "
            "the first week is for learning and is not scored"
        )
    if not 1 <= homes <= MOST_HOME_DAYS // days:
        most = MOST_HOME_DAYS // days
        raise InputError(f"--homes must be from 1 to {most:,} for {days} days, not {homes:,}")


def _run(conditions: "Conditions", homes: int, days: int, seed: int, mix: "HeaterMix") -> "Season":
    from rich.console import Console
    from rich.progress import Progress

    from ..season.all_cases import run_season

    with Progress(console=Console(stderr=True), transient=True) as progress:
        # One step more than the days, for the cases that run once Heatshift's has finished.
        task = progress.add_task("Simulating days", total=days + 1)
        return run_season(conditions, homes, seed, lambda: progress.advance(task), mix)


def _present(result: "Season", out: Path) -> None:
    from ..report.season_page import heaters_table, results_table, season_report, warnings
    from ..report.terminal import show_table

    report = season_report(result)
    write_atomically(out / "summary.json", json.dumps(result.summary(), indent=2) + "\n")
    write_atomically(out / "report.html", report)
    show_table(*results_table(result))
    show_table(*heaters_table(result))
    show_notes(warnings(result))
    typer.echo(f"Report: {out / 'report.html'}")
