"""The options that `run` and `live` share, and the study that they describe."""

from dataclasses import replace
from datetime import date
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from heatshift.errors import InputError
from heatshift.planner import Strategy

from .. import scenarios
from ..fleet import MAX_HOMES, Fleet
from ..study.question import Study
from .log_options import show_notes

_FLEET, _METHOD = "The fleet and its grid", "The method"

Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Where to write the summary, schedules and report.")
]
Scenario = Annotated[
    scenarios.Scenario | None, typer.Option(help="A built-in fleet.", rich_help_panel=_FLEET)
]
Homes = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="A scenario's homes; 200,000 if not given.", rich_help_panel=_FLEET
    ),
]
Seed = Annotated[
    int, typer.Option(metavar="S", help="The seed for everything random.", rich_help_panel=_FLEET)
]
FleetFile = Annotated[
    Path | None,
    typer.Option(
        "--fleet", metavar="FILE.npz", help="A fleet of your own.", rich_help_panel=_FLEET
    ),
]
Models = Annotated[
    list[Path] | None,
    typer.Option(
        "--model",
        metavar="MODEL.json",
        help="Add a home learned by `identify`. Repeatable.",
        rich_help_panel=_FLEET,
    ),
]
NetDemand = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Take the shape of net demand from a plain, NESO or ENTSO-E file.",
        rich_help_panel=_FLEET,
    ),
]
Date = Annotated[
    str | None,
    typer.Option(
        metavar="YYYY-MM-DD", help="The day to take from that file.", rich_help_panel=_FLEET
    ),
]
Strategies = Annotated[
    str,
    typer.Option(
        "--strategy",
        metavar="A,B",
        help=f"Any of {', '.join(Strategy)}. The baseline always runs.",
        rich_help_panel=_METHOD,
    ),
]
Allowance = Annotated[
    float,
    typer.Option(
        metavar="K",
        help="How much further from its target than a thermostat `optimal` may keep a home.",
        rich_help_panel=_METHOD,
    ),
]
PeakLimit = Annotated[
    float | None,
    typer.Option(metavar="MW", help="Steer total demand under this.", rich_help_panel=_METHOD),
]
Bound = Annotated[
    bool,
    typer.Option(
        "--bound",
        help="Work out the true lower bound on cost even above 10,000 homes, which is slow.",
        rich_help_panel=_METHOD,
    ),
]


def make_study(
    *,
    scenario: scenarios.Scenario | None,
    homes: int | None,
    seed: int,
    fleet_file: Path | None,
    models: list[Path] | None,
    net_demand: Path | None,
    date: str | None,
    strategies: str,
    allowance: float,
    peak_limit: float | None,
    bound: bool = False,
    timezone: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
) -> Study:
    """Check the options and read the files that they name."""
    from heatshift.formats.demand import read_demand
    from heatshift.formats.spelling import Spelling

    from ..real_inputs import with_demand_shape, with_learned_homes

    chosen = _parse_strategies(strategies)
    if not 0 <= allowance < inf:
        raise InputError(f"--allowance must be 0 K or more, not {allowance}")
    if (net_demand is None) != (date is None):
        raise InputError("--net-demand and --date go together: give both or neither")
    fleet, source = _make_fleet(scenario, homes, seed, fleet_file)
    if net_demand and date is not None:
        day = parse_date(date, "--date")
        demand = read_demand(net_demand, timezone, Spelling(date_order, decimal))
        show_notes(demand.notes)
        fleet = with_demand_shape(fleet, demand, day)
        source += f", with the shape of net demand on {day} in {net_demand.name}"
    fleet = with_learned_homes(fleet, models or [])
    fleet = replace(fleet, curve=replace(fleet.curve, peak_limit_mw=peak_limit))
    return Study(fleet, source, chosen, allowance, seed, bound)


def _make_fleet(
    scenario: scenarios.Scenario | None, homes: int | None, seed: int, fleet_file: Path | None
) -> tuple[Fleet, str]:
    from ..fleet_file import read_fleet

    check_seed(seed)
    if scenario and not fleet_file:
        homes = scenarios.FULL_SIZE if homes is None else homes
        if not 1 <= homes <= MAX_HOMES:
            raise InputError(f"--homes must be from 1 to {MAX_HOMES:,}, not {homes:,}")
        return scenarios.make_fleet(scenario, homes, seed), f"the {scenario} scenario, seed {seed}"
    if scenario or not fleet_file:
        raise InputError("give either --scenario paper|masonry or --fleet FILE.npz")
    if homes is not None:
        raise InputError("--homes goes with --scenario; a fleet file has its own homes")
    return read_fleet(fleet_file), fleet_file.name


def _parse_strategies(text: str) -> tuple[Strategy, ...]:
    names = [name.strip().lower() for name in text.split(",") if name.strip()]
    for name in names or [text]:
        if name not in list(Strategy):
            raise InputError(f"--strategy has no {name!r}; choose from {', '.join(Strategy)}")
    return tuple(dict.fromkeys([Strategy.BASELINE, *map(Strategy, names)]))


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError(f"--seed must be 0 or more, not {seed}")


def parse_date(text: str, option: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option} must be a real day as YYYY-MM-DD, not {text!r}") from None
    if not 1970 <= day.year < 2200:
        raise InputError(f"{option} must be from 1970 to 2199, not {day}")
    return day
