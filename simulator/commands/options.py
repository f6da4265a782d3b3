"""The options that `run`, `live`, `sweep` and `season` share."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heatshift.cost import DEFAULT_SPREAD
from heatshift.errors import InputError
from heatshift.planner import Strategy
from heatshift.problem import DEFAULT_ALLOWANCE_K

from ..fleet import MAX_HOMES, Fleet
from ..scenarios import FULL_SIZE, Scenario
from ..study.question import Study
from ..terms import FleetTerms
from .file_options import Files, reads_files
from .option_groups import with_options

if TYPE_CHECKING:
    from heatshift.learning.home_model import HomeModel

    from ..study.inputs import StudyInputs

FLEET, MARKET, METHOD = "The fleet", "Prices and limits", "The method"


def option(panel: str, metavar: str | None, help_text: str, *names: str) -> Any:
    """Declare an option in one panel of the help."""
    return typer.Option(*names, metavar=metavar, help=help_text, rich_help_panel=panel)


Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write the results and report.")]
Seed = Annotated[int, option(FLEET, "S", "The seed for everything random.")]
HeatPumps = Annotated[float, option(FLEET, "SHARE", "The homes with a heat pump; 0.3 is 30%.")]
NetDemand = Annotated[
    Path | None, option(MARKET, "FILE", "Take the shape of the grid's net demand from this.")
]
FleetLimit = Annotated[float | None, option(MARKET, "MW", "Keep all the heating under this.")]
FeederSize = Annotated[int | None, option(MARKET, "N", "Put homes on feeders, so many to each.")]
ALLOWANCE_HELP = "How much further from its target than a thermostat `optimal` may keep a home."
SPREAD_HELP = (
    "On a market, how far the fleet's rated power raises the price that steers it, in standard "
    f"deviations of price. {DEFAULT_SPREAD:g} if not given; 0 lets all homes start together."
)
FEEDER_LIMIT_HELP = "The limit for a whole feeder, its homes' other load included."


def terms_of(
    spread: Annotated[float | None, option(MARKET, "S", SPREAD_HELP)] = None,
    fleet_limit: FleetLimit = None,
    feeder_size: FeederSize = None,
    feeder_limit: Annotated[float | None, option(MARKET, "KW", FEEDER_LIMIT_HELP)] = None,
) -> FleetTerms:
    """Gather the options for the spread and the limits."""
    return FleetTerms(spread, fleet_limit, feeder_size, feeder_limit)


@dataclass(frozen=True)
class FleetOptions:
    """The options that stay the same through a sweep."""

    scenario: Annotated[Scenario | None, option(FLEET, None, "A built-in fleet.")] = None
    homes: Annotated[
        int | None, option(FLEET, "N", f"A scenario's homes; {FULL_SIZE:,} if not given.")
    ] = None
    fleet: Annotated[Path | None, option(FLEET, "FILE.npz", "A fleet of your own.")] = None
    model: Annotated[
        list[Path] | None,
        option(FLEET, "MODEL.json", "Add a home learned by `identify`. Repeatable."),
    ] = None
    heat_pumps: HeatPumps = 0.0
    net_demand: NetDemand = None
    prices: Annotated[
        Path | None, option(MARKET, "FILE", "Buy at this market's prices, in place of a grid's.")
    ] = None
    peak_limit: Annotated[
        float | None, option(MARKET, "MW", "Steer a grid's total demand under this.")
    ] = None
    strategy: Annotated[
        str, option(METHOD, "A,B", f"Any of {', '.join(Strategy)}. The baseline always runs.")
    ] = Strategy.OPTIMAL.value
    bound: Annotated[
        bool,
        option(METHOD, None, "Work out the true lower bound above 10,000 homes too.", "--bound"),
    ] = False

    def read(self, files: Files, days_option: str, has_days: bool) -> "StudyInputs":
        """Check the options and read the files that they name. `days_option` picks the day."""
        from ..study.inputs import StudyInputs

        strategies, dated = self._strategies(), self.prices or self.net_demand
        if self.prices and self.net_demand:
            raise InputError("give either --net-demand or --prices, not both")
        if (dated is not None) != has_days:
            name = "--prices" if self.prices else "--net-demand" + " (or --prices)" * has_days
            raise InputError(f"{name} and {days_option} go together: give both or neither")
        if self.homes is not None and not 1 <= self.homes <= MAX_HOMES:
            raise InputError(f"--homes must be from 1 to {MAX_HOMES:,}, not {self.homes:,}")
        return StudyInputs(
            self._origin(),
            strategies,
            self.homes or FULL_SIZE,
            fleet_name=self.fleet.name if self.fleet else "",
            series=(files.prices if self.prices else files.demand)(dated) if dated else None,
            series_name=dated.name if dated else "",
            is_market=self.prices is not None,
            models=tuple((path.stem, _trusted_model(path)) for path in self.model or ()),
            heat_pumps=self.heat_pumps,
            peak_limit_mw=self.peak_limit,
            always_bound=self.bound,
        )

    def _origin(self) -> Scenario | Fleet:
        from ..fleet_file import read_fleet

        if self.scenario and not self.fleet:
            return self.scenario
        if self.scenario or not self.fleet:
            raise InputError("give either --scenario paper|masonry or --fleet FILE.npz")
        if self.homes is not None:
            raise InputError("--homes goes with --scenario; a fleet file has its own homes")
        return read_fleet(self.fleet)

    def _strategies(self) -> tuple[Strategy, ...]:
        names = [name.strip().lower() for name in self.strategy.split(",") if name.strip()]
        if not 0 <= self.heat_pumps <= 1:
            raise InputError(f"--heat-pumps is a share from 0 to 1, not {self.heat_pumps:g}")
        for name in names or [self.strategy]:
            if name not in list(Strategy):
                raise InputError(f"--strategy has no {name!r}; choose from {', '.join(Strategy)}")
            if self.heat_pumps and Strategy(name).is_on_off:
                raise InputError(f"{name} only switches heaters on and off: it has no --heat-pumps")
        return tuple(dict.fromkeys([Strategy.BASELINE, *map(Strategy, names)]))


@with_options("options", FleetOptions)
@with_options("terms", terms_of)
@reads_files("net-demand", "prices")
def make_study(
    *,
    options: FleetOptions,
    seed: Seed = 0,
    date: Annotated[str | None, option(MARKET, "YYYY-MM-DD", "The day in that file.")] = None,
    terms: FleetTerms,
    allowance: Annotated[float, option(METHOD, "K", ALLOWANCE_HELP)] = DEFAULT_ALLOWANCE_K,
    files: Files,
) -> Study:
    """Return the one study that the options of `run` or `live` describe."""
    from ..study.inputs import Variant

    variant = Variant(None if date is None else parse_date(date, "--date"), seed, allowance, terms)
    study = options.read(files, "--date", date is not None).study(variant)
    return replace(study, timezone=files.timezone or "UTC")


def parse_date(text: str, flag: str) -> date:
    """Read the day that an option gives."""
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} must be a real day as YYYY-MM-DD, not {text!r}") from None
    if not 1970 <= day.year < 2200:
        raise InputError(f"{flag} must be from 1970 to 2199, not {day}")
    return day


def _trusted_model(path: Path) -> "HomeModel":
    from heatshift.learning.home_model import HomeModel

    model = HomeModel.load(path)
    if not model.verdict.trusted:
        raise InputError(f"{path} is not a trusted model. {model.verdict.message}")
    return model
