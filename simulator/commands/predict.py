"""`heatshift-sim predict`: the indoor temperature of a log's last rows."""

import csv
import sys
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from heatshift.errors import InputError

from .file_options import Files, Logs, reads_files


@reads_files("logs")
def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL.json", help="A model from identify.")],
    logs: Logs,
    *,
    files: Files,
) -> None:
    """Print, as CSV, the indoor temperature of a log's last rows, where it is left blank."""
    from heatshift.learning.home_model import HomeModel
    from heatshift.learning.predict import predict_rows

    home = HomeModel.load(model)
    if not home.is_fitted:
        raise InputError(f"{model} holds no fitted model. {home.verdict.message}")
    log = files.logs(logs)
    readings = np.flatnonzero(np.isfinite(log.indoor_c))
    if not len(readings):
        raise InputError("the log has no indoor temperature to start from")
    first_row = int(readings[-1]) + 1
    if first_row == len(log):
        raise InputError(
            "there is nothing to predict: end the log with rows that have heat and outdoor "
            "values but a blank indoor_c"
        )
    indoor_c = predict_rows(home, log, first_row, len(log))
    if not home.verdict.trusted:
        typer.echo(f"Warning: {model} is not trusted. {home.verdict.message}", err=True)
    output = csv.writer(sys.stdout, lineterminator="\n")
    output.writerow(("time", "indoor_c"))
    output.writerows(
        (log.time_text(row), f"{value:.3f}") for row, value in enumerate(indoor_c, first_row)
    )
