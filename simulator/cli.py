"""The `heatshift-sim` command."""

import sys

import typer

from heatshift.errors import HeatshiftError

from .commands.identify import identify
from .commands.live import live
from .commands.plan import plan
from .commands.predict import predict
from .commands.run import run
from .commands.season import season
from .commands.sweep import sweep

app = typer.Typer(
    help="Learn and plan one home, or simulate a fleet of them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (run, live, sweep, identify, predict, plan, season):
    app.command()(command)


def main() -> None:
    """Run a command, and turn a failure that is not a bug into one line."""
    try:
        app()
    except HeatshiftError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _fail("there is not enough memory; try fewer homes")


def _fail(message: str) -> None:
    sys.exit(f"Error: {' '.join(message.splitlines())}")


if __name__ == "__main__":
    main()
