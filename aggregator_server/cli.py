"""The heatshift-aggregator command."""

import io
import logging
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from heatshift.errors import HeatshiftError

from . import home_commands
from .access import backups
from .access.brokers import kind_of, mosquitto
from .access.folder import Folder, find_folder, require_folder
from .access.setup import homes_of_another_broker, initialise
from .config import BrokerConfig, is_loopback
from .home_commands import FolderOption, count_of_homes

app = typer.Typer(
    help="Coordinate electrically heated homes, so that cheap hours do not become new peaks.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    # A decorated traceback can show local variables, and some of those are secrets.
    pretty_exceptions_enable=False,
)

DataOption = Annotated[Path | None, typer.Option(metavar="DIR", help="Where the ledger is.")]


@app.command()
def serve(
    directory: FolderOption = None,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="mqtt://host:1883 or mqtts://host:8883."),
    ] = None,
    net_demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A forecast of net demand.")
    ] = None,
    data: DataOption = None,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="HTTP's address; by default loopback.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="HTTP's port; by default 8080 if free."),
    ] = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Market prices, in place of the cost curve.")
    ] = None,
    spread: Annotated[
        float | None,
        typer.Option(metavar="S", help="How firmly homes on a market are kept apart; 0 for not."),
    ] = None,
    fleet_limit: Annotated[
        float | None, typer.Option(metavar="MW", help="The room for all the homes' heating.")
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Use made-up prices, feeders and history. Keep nothing.")
    ] = False,
) -> None:
    """Run the aggregator, its API and its dashboard.

    With no config and no --broker, it starts a broker of its own on loopback.
    """
    from .serving import serve, serve_demo
    from .start_settings import Overrides

    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    overrides = Overrides(broker, data, net_demand, host, port, prices, spread, fleet_limit)
    if demo:
        serve_demo(overrides)
    else:
        serve(find_folder(directory), overrides)


@app.command()
def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR")],
    host: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The name at which homes reach the broker [localhost]."),
    ] = None,
    port: Annotated[int | None, typer.Option(metavar="N", help="The broker's port [8883].")] = None,
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="Such as Europe/London [UTC].")
    ] = None,
    node: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST[:PORT]", help="Give three, for a cluster of NATS servers."),
    ] = None,
) -> None:
    """Write a config, certificates and the broker's config into DIR.

    Run it again after changing the broker's settings or moving DIR. It never replaces a secret.
    """
    folder = Folder(directory)
    existed = folder.config.exists()
    broker = initialise(folder, host, port, timezone, node or ())
    name = kind_of(broker).NAME
    if existed:
        print(f"Kept the config, secrets and homes in {folder.path}, and renewed {name}'s files.")
        print(f"If {name} is running, restart it.")
    else:
        print(_next_steps(folder, broker))
    if stranded := homes_of_another_broker(folder, broker):
        print(
            f"{name} cannot check the secrets of {count_of_homes(stranded)} enrolled for another "
            "broker. Give them new codes:\n\n"
            "  heatshift-aggregator homes > homes.csv\n"
            "  heatshift-aggregator enroll --from homes.csv --replace --out codes.csv"
        )


for _command in (
    home_commands.enroll,
    home_commands.move,
    home_commands.revoke,
    home_commands.homes,
):
    app.command()(_command)


@app.command()
def backup(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="A new zip file.")],
    directory: FolderOption = None,
    data: DataOption = None,
) -> None:
    """Save the config, secrets, homes and ledger in one file. This is safe while serving."""
    folder = require_folder(directory)
    backups.back_up(folder, out, data)
    print(f"Saved {folder.path} in {out}. It holds every secret: keep it safe.")


@app.command()
def restore(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="What backup wrote.")],
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")],
) -> None:
    """Make an aggregator's folder from a backup. Homes keep their join codes."""
    folder = Folder(directory)
    backups.restore(source, folder)
    print(f"Restored {folder.path}. Start the broker and 'serve' there.")
    print("A home that was revoked after the backup is enrolled again: revoke it once more.")
    if (outside := folder.path / backups.OUTSIDE).exists():
        print(f"Files that the config names outside the folder have copies in {outside}.")


def _next_steps(folder: Folder, broker: BrokerConfig) -> str:
    lines = [
        f"Made {folder.path}. Set your prices and limits in its {folder.config.name}, then:",
        "",
        f"  cd {shlex.quote(str(folder.path))}",
        *(f"  {command} &" for command in kind_of(broker).start_commands(folder, broker)),
        '  heatshift-aggregator enroll "1 High Street" --max-kw 9',
        "  heatshift-aggregator serve",
    ]
    if all(is_loopback(host) for host, _ in broker.addresses()):
        lines += [
            "",
            "Only this machine can reach the broker. Before you enrol real homes, set its public",
            f"name as the host under [broker] in {folder.config.name}, and run init again.",
        ]
    elif broker.nodes:
        lines += ["", "Each node runs on its own machine, with a copy of ca.crt and broker/."]
    if not broker.nodes and mosquitto.broker_user(folder) == "root":
        lines += [
            "",
            "Mosquitto will stay root, since it has no account that can enter this folder.",
            "For a public broker, run init as an ordinary user.",
        ]
    return "\n".join(lines)


def main() -> None:
    """Run the command, and give any failure as one line."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A home's name may have letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except HeatshiftError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"Error: {place}{error.strerror or error}")
