"""The options that say how to read users' files, shared by every command that takes one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from heatshift.errors import InputError
from heatshift.formats.comfort_file import ComfortPeriods, read_comfort
from heatshift.formats.demand import Demand, read_demand
from heatshift.formats.grid.series import Series
from heatshift.formats.log import ThermalLog
from heatshift.formats.logs import read_logs
from heatshift.formats.prices import read_prices
from heatshift.formats.spelling import FileOptions, Spelling
from heatshift.formats.weather import Weather, read_weather

from .option_groups import Decorator, with_options
from .workbooks import opened

Logs = Annotated[
    list[Path],
    typer.Argument(
        metavar="LOG...",
        help="One room's logs: plain CSV, Home Assistant history, ecobee or Nest.",
        show_default=False,
    ),
]

_Read = TypeVar("_Read", Series, Demand, Weather, ComfortPeriods, ThermalLog)

# For each kind of file: what its column holds, the units it may be in, and the other columns.
_KINDS = {
    "prices": ("prices", "EUR/MWh|p/kWh|...", "time or end"),
    "net-demand": ("demand", "kW|MW|GW|MWh", "time or end"),
    "weather": ("temperature", "C|F", "time or sun"),
    "outdoor": ("temperature", "C|F", "time or sun"),
    "comfort": ("lower bound", "C|F", "time, upper, target or occupied"),
}


@dataclass(frozen=True)
class Files:
    """Reads files as a command's options say, and shows what the readers assumed."""

    given: Mapping[str, Any]

    @property
    def timezone(self) -> str | None:
        """The zone of times with no offset, in files that have no zone of their own."""
        return self.given.get("timezone")

    @property
    def outdoor(self) -> Path | None:
        """The weather file that goes with the logs."""
        return self.given.get("outdoor")

    def options(self, kind: str) -> FileOptions:
        """Return the choices for the file that `--KIND` names."""
        own = {
            choice: self.given.get(f"{kind.replace('-', '_')}_{choice}")
            for choice in ("column", "series", "unit", "timezone")
        }
        return FileOptions(**vars(self._spelling), **own, prefix=f"--{kind}-")

    def prices(self, path: Path) -> Series:
        """Read the file that `--prices` names."""
        return _shown(read_prices(opened(path), self.timezone, self.options("prices")))

    def demand(self, path: Path) -> Demand:
        """Read the file that `--net-demand` names."""
        return _shown(read_demand(opened(path), self.timezone, self.options("net-demand")))

    def weather(self, path: Path) -> Weather:
        """Read the file that `--weather` or `--outdoor` names, whichever the command has."""
        options = self.options("weather" if "weather_unit" in self.given else "outdoor")
        return _shown(read_weather(opened(path), self.timezone, options))

    def comfort(self, path: Path) -> ComfortPeriods:
        """Read the file that `--comfort` names."""
        return _shown(read_comfort(opened(path), self.timezone, self.options("comfort")))

    def logs(self, paths: Sequence[Path]) -> ThermalLog:
        """Read one room's logs, with any `--outdoor` file."""
        log = read_logs(
            [opened(path) for path in paths],
            outdoor=self.outdoor and opened(self.outdoor),
            timezone=self.timezone,
            unit=self.given.get("unit"),
            columns=parse_columns(self.given.get("column") or []),
            heat_max=self.given.get("heat_max"),
            spelling=FileOptions(**vars(self._spelling), timezone=self.given.get("log_timezone")),
            outdoor_options=self.options("outdoor"),
        )
        return _shown(log)

    @property
    def _spelling(self) -> Spelling:
        return Spelling(self.given.get("date_order"), self.given.get("decimal"))


def reads_files(*kinds: str) -> Decorator:
    """Give a command the options for some kinds of file, gathered in its `files` parameter."""
    options = [*_shared_options()]
    for kind in kinds:
        options += _log_options() if kind == "logs" else _options_of(kind)
    return with_options("files", lambda **given: Files(given), options)


def parse_columns(pairs: list[str]) -> dict[str, str]:
    """Turn `indoor=Living room` into a role and a name; `indoor_c=` and the like also do."""
    columns: dict[str, str] = {}
    for pair in pairs:
        role, _, name = (part.strip() for part in pair.partition("="))
        role = role.lower().partition("_")[0]
        if not name:
            raise InputError(f"--column takes ROLE=NAME, such as indoor=Lounge, not {pair!r}")
        if columns.setdefault(role, name) != name:
            raise InputError(f"--column gives {role} twice: {columns[role]!r} and {name!r}")
    return columns


def show_notes(notes: Iterable[str]) -> None:
    """Print each different note on standard error."""
    for note in dict.fromkeys(notes):
        typer.echo(f"Note: {note}", err=True)


def _shown(result: _Read) -> _Read:
    show_notes(result.notes)
    return result


def _option(flags: str, metavar: str, help_text: str, kind: Any = str) -> Parameter:
    names = flags.split()
    option = typer.Option(*names, metavar=metavar, help=help_text, rich_help_panel="Reading files")
    name = names[0].removeprefix("--").replace("-", "_")
    annotation = Annotated[kind | None, option]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _shared_options() -> Iterator[Parameter]:
    yield _option(
        "--timezone",
        "ZONE",
        "The zone of times that have no offset, such as Europe/London. UTC if not given.",
    )
    yield _option(
        "--date-order", "dmy|mdy|ymd", "How to read 01/02/2024, if the file does not show it."
    )
    yield _option(
        "--decimal", "point|comma", "The decimal mark, if the file does not show what 1.234 means."
    )


def _log_options() -> Iterator[Parameter]:
    yield _option("--unit", "C|F", "The log's temperature unit, if it does not say.")
    yield _option(
        "--column --entity",
        "ROLE=NAME",
        "The heading, column number or entity for time, indoor, outdoor, heat, sun or power. "
        "Repeatable.",
        list[str],
    )
    yield _option(
        "--heat-max",
        "VALUE",
        "The heat column's value at full heat, if it is a power or another signal.",
        float,
    )
    yield _option("--log-timezone", "ZONE", "The zone of the logs' times, whatever a heading says.")
    yield _option("--outdoor", "FILE", "Outdoor temperature and sun from a weather file.", Path)
    yield from _options_of("outdoor")


def _options_of(kind: str) -> Iterator[Parameter]:
    values, units, others = _KINDS[kind]
    yield _option(
        f"--{kind}-column",
        "[ROLE=]NAME",
        f"The heading or number of its {values}, or of its {others}. Repeatable.",
        list[str],
    )
    yield _option(f"--{kind}-series", "NAME", "The area or place, if that file has several.")
    yield _option(f"--{kind}-unit", units, f"The unit of its {values}.")
    yield _option(f"--{kind}-timezone", "ZONE", "The zone of that file's times alone.")
