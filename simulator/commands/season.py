"""`heatshift-sim season`: weeks of closed-loop control, from knowing nothing."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatshift.errors import InputError
from heatshift.files import write_atomically

from . import log_options as lo
from .options import check_seed, parse_date

if TYPE_CHECKING:
    from ..season.conditions import Conditions
    from ..season.scores import Season

FEWEST_DAYS, MOST_DAYS = 8, 366
MOST_HOME_DAYS = 20_000


def season(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results.")],
    homes: Annotated[int, typer.Option(metavar="N", help="How many houses.")] = 20,
    days: Annotated[
        int, typer.Option(metavar="D", help="How long; the first week is not scored.")
    ] = 21,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed for everything random.")] = 0,
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Real outdoor temperature and sunshine.")
    ] = None,
    net_demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the shape of net demand from this.")
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Follow this tariff, with no aggregator.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="The first day; by default the files' first."),
    ] = None,
    timezone: lo.Timezone = None,
    date_order: lo.DateOrder = None,
    decimal: lo.Decimal = None,
) -> None:
    """Run the controller and learner for weeks, on houses that they do not know."""
    from heatshift.formats.demand import read_demand
    from heatshift.formats.prices import read_prices
    from heatshift.formats.spelling import Spelling
    from heatshift.formats.weather import read_weather

    from ..season.conditions import make_conditions
    from ..study.carry_out import check_writable

    _check_size(homes, days)
    check_seed(seed)
    if net_demand and prices:
        raise InputError("give either --net-demand or --prices, not both")
    first_day = None if start is None else parse_date(start, "--start")
    reading = timezone, Spelling(date_order, decimal)
    outdoors = read_weather(weather, *reading) if weather else None
    tariff = read_prices(prices, *reading) if prices else None
    market = read_demand(net_demand, *reading) if net_demand else tariff
    lo.show_notes(note for file in (outdoors, market) if file for note in file.notes)
    conditions = make_conditions(
        homes, days, seed, weather=outdoors, market=market, start=first_day, timezone=timezone
    )
    check_writable(out)
    _present(_run(conditions, homes, days, seed), out)


def _check_size(homes: int, days: int) -> None:
    if not FEWEST_DAYS <= days <= MOST_DAYS:
        raise InputError(
            f"--days must be from {FEWEST_DAYS} to {MOST_DAYS}, not {days}: "
            "the first week is for learning and is not scored"
        )
    if not 1 <= homes <= MOST_HOME_DAYS // days:
        most = MOST_HOME_DAYS // days
        raise InputError(f"--homes must be from 1 to {most:,} for {days} days, not {homes:,}")


def _run(conditions: "Conditions", homes: int, days: int, seed: int) -> "Season":
    from rich.console import Console
    from rich.progress import Progress

    from ..season.all_cases import run_season

    with Progress(console=Console(stderr=True), transient=True) as progress:
        # One step more than the days, for the cases that run once Heatshift's has finished.
        task = progress.add_task("Simulating days", total=days + 1)
        return run_season(conditions, homes, seed, lambda: progress.advance(task))


def _present(result: "Season", out: Path) -> None:
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Table

    from ..report.season_page import results_table, season_report, warnings

    report = season_report(result)
    write_atomically(out / "summary.json", json.dumps(result.summary(), indent=2) + "\n")
    write_atomically(out / "report.html", report)
    (_, *cases), rows = results_table(result)
    table = Table("", box=SIMPLE_HEAD, pad_edge=False)
    for case in cases:
        table.add_column(case, justify="right")
    for row in rows:
        table.add_row(*row)
    Console().print(table)
    lo.show_notes(warnings(result))
    typer.echo(f"Report: {out / 'report.html'}")
