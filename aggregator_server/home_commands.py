"""The commands that enrol, move, revoke and list homes."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from heatshift.errors import InputError

from .access import enrolment, home_lists
from .access.applicants import Applicant, clean_feeder, clean_name
from .access.brokers import kind_of
from .access.folder import Folder, require_folder
from .access.registry import EnrolledHome, Registry
from .access.setup import read_broker_config
from .csv_output import csv_lines

FolderOption = Annotated[
    Path | None,
    typer.Option(
        "--dir",
        envvar="HEATSHIFT_DIR",
        metavar="DIR",
        help="The folder that init made. By default, the one that you are in or just above.",
    ),
]
ListOption = Annotated[
    Path | None,
    typer.Option("--from", metavar="FILE", help="A CSV file of homes, for many at once."),
]
NamesArgument = Annotated[
    list[str] | None, typer.Argument(metavar="[NAME]...", help="Homes' names or ids.")
]


def enroll(
    name: Annotated[str | None, typer.Argument(help="Your own label for the home.")] = None,
    max_kw: Annotated[
        float | None, typer.Option(metavar="P", help="The most that its heaters draw together.")
    ] = None,
    feeder: Annotated[
        str | None, typer.Option(metavar="NAME", help="The feeder that supplies it.")
    ] = None,
    source: ListOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new CSV file for the join codes.")
    ] = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Give an enrolled home a new code, ending its old one."),
    ] = False,
    directory: FolderOption = None,
) -> None:
    """Enrol a home and print its join code.

    For many homes, give --from a CSV file with the columns name, max_kw and feeder, and --out.
    """
    folder = require_folder(directory)
    applicants = _applicants(name, max_kw, _feeder(feeder), source)
    if out is not None:
        enrolment.enrol_to_file(folder, applicants, out, replace=replace)
        _reload_broker(folder)
        enrolled = count_of_homes(len(applicants))
        print(f"Enrolled {enrolled}. The join codes are in {out}: keep it secret.")
    elif source is not None:
        raise InputError("--from needs --out FILE, to hold the join codes")
    else:
        code = enrolment.enrol(folder, applicants[0], replace=replace)
        _reload_broker(folder)
        print(code)


def move(
    names: NamesArgument = None,
    feeder: Annotated[
        str | None, typer.Option(metavar="NAME", help='The new feeder, or "" for none.')
    ] = None,
    source: ListOption = None,
    directory: FolderOption = None,
) -> None:
    """Put homes on another feeder. They keep their join codes.

    For many feeders, give --from a CSV file with the columns name and feeder.
    """
    folder = require_folder(directory)
    if feeder is None and source is not None and not names:
        feeders = home_lists.read_moves(source)
    else:
        chosen = _chosen(names, source)
        if feeder is None:
            raise InputError('--feeder is needed: the new feeder, or "" for none')
        feeders = dict.fromkeys(chosen, _feeder(feeder))
    with Registry(folder.registry) as registry:
        moved = enrolment.move(registry, feeders)
    places = {home.feeder or "no feeder" for home in moved}
    print(f"Moved {_named(moved)}{f' to {places.pop()}' if len(places) == 1 else ''}.")


def revoke(
    names: NamesArgument = None, source: ListOption = None, directory: FolderOption = None
) -> None:
    """Cut homes off, and take their schedules out of the ledger."""
    folder = require_folder(directory)
    revoked = enrolment.revoke(folder, _chosen(names, source))
    _reload_broker(folder)
    print(f"Revoked {_named(revoked)}.")


def homes(directory: FolderOption = None) -> None:
    """Print the enrolled homes as CSV, with their feeders if any has one."""
    with Registry(require_folder(directory).registry) as registry:
        header = ("name", "id", "max_kw", *(["feeder"] if registry.feeders() else []))
        rows = ([getattr(home, column) for column in header] for home in registry.by_name())
        sys.stdout.writelines(csv_lines(header, rows))


def count_of_homes(number: int) -> str:
    """Return "1 home" or "1,200 homes"."""
    return "1 home" if number == 1 else f"{number:,} homes"


def _applicants(
    name: str | None, max_kw: float | None, feeder: str | None, source: Path | None
) -> list[Applicant]:
    if source is not None and name is None:
        return home_lists.read_applicants(source, max_kw, feeder)
    if name is None or source is not None:
        raise InputError("give either a home's name, or --from FILE")
    if max_kw is None:
        raise InputError("--max-kw is needed: the most that the home's heaters draw together")
    return [Applicant(clean_name(name), max_kw, feeder)]


def _chosen(names: list[str] | None, source: Path | None) -> list[str]:
    if bool(names) == bool(source):
        raise InputError("give either the names of homes, or --from FILE")
    return home_lists.read_names(source) if source else names or []


def _feeder(option: str | None) -> str | None:
    return clean_feeder(option) if option and option.strip() else None


def _named(homes: list[EnrolledHome]) -> str:
    return homes[0].name if len(homes) == 1 else count_of_homes(len(homes))


def _reload_broker(folder: Folder) -> None:
    broker = read_broker_config(folder)
    if left_to_do := kind_of(broker).reload(folder, broker):
        print(f"Note: {left_to_do}", file=sys.stderr)
