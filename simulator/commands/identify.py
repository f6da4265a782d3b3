"""`heatshift-sim identify`: a home's model from its thermostat logs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from heatshift.errors import HeatshiftError, InputError
from heatshift.files import write_atomically

from .file_options import Files, Logs, reads_files

if TYPE_CHECKING:
    from heatshift.formats.log import ThermalLog
    from heatshift.learning.home_model import HomeModel

_STANDBY_SHARE = 0.02
# A heat pump's very highest readings are defrosting and backup heat.
_FULL_LOAD_QUANTILE = 0.9


@reads_files("logs")
def identify(
    logs: Logs,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="Where to save the model.")],
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also plot prediction against measurement."),
    ] = None,
    heat_pump: Annotated[
        bool,
        typer.Option(
            "--heat-pump", help="Learn from the power drawn, or else run time, with a COP curve."
        ),
    ] = False,
    rated_kw: Annotated[
        float | None,
        typer.Option(metavar="KW", help="Learn from the power column, with this as full power."),
    ] = None,
    *,
    files: Files,
) -> None:
    """Learn a home's model from its logs. If it cannot be trusted, say why and exit non-zero."""
    from heatshift.learning.history import History
    from heatshift.learning.learn import learn

    from ..report.model_page import figures_of, fit_report

    inputs = [*logs, files.outdoor] if files.outdoor else logs
    _check_outputs([out, report] if report else [out], inputs)
    log = files.logs(logs)
    rated_kw = _rated_kw(log, rated_kw, heat_pump)
    history = History.from_log(log).with_metered_heat(rated_kw)
    model = learn(history, heat_pump=heat_pump).changed(rated_kw=rated_kw)
    if report:
        report.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(report, fit_report(model, log, ", ".join(path.name for path in logs)))
    saved = _save(model, out)
    if model.is_fitted:
        typer.echo("\n".join(f"{name:<28}{value}" for name, value in figures_of(model)))
    if report:
        typer.echo(f"The report is in {report}.")
    if not model.verdict.trusted:
        raise HeatshiftError(f"Not trusted. {model.verdict.message} {saved}")
    typer.echo(f"Trusted. {model.verdict.message}\n{saved}")


def _rated_kw(log: "ThermalLog", given_kw: float | None, heat_pump: bool) -> float | None:
    """Return the power that counts as full, or None if heat is not learned from a meter."""
    if given_kw is not None and not 0 < given_kw < np.inf:
        raise InputError(f"--rated-kw must be above 0, not {given_kw:g}")
    if log.power_kw is None:
        if given_kw is not None:
            raise InputError("--rated-kw needs a power column: name it with --column power=NAME")
        return None
    most_kw = float(np.nanmax(log.power_kw, initial=0.0))
    if given_kw is not None or not most_kw:
        return given_kw
    if heat_pump:
        running_kw = log.power_kw[log.power_kw > _STANDBY_SHARE * most_kw]
        return float(np.quantile(running_kw, _FULL_LOAD_QUANTILE))
    # Heat that the reader made from power has this log's scale, which `predict` must use too.
    is_from_power = np.allclose(log.heat * most_kw, log.power_kw, equal_nan=True)
    return most_kw if is_from_power else None


def _check_outputs(outputs: list[Path], inputs: list[Path]) -> None:
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and writing it would destroy the other use")
        taken.add(path.resolve())


def _save(model: "HomeModel", out: Path) -> str:
    """Save a model unless that could lose something better, and say what was done."""
    if not model.is_fitted:
        return "No model was saved."
    if not model.verdict.trusted and out.exists() and not _holds_untrusted_model(out):
        return f"{out} was left as it was."
    out.parent.mkdir(parents=True, exist_ok=True)
    model.save(out)
    return f"The model is in {out}{'' if model.verdict.trusted else ', marked as not trusted'}."


def _holds_untrusted_model(path: Path) -> bool:
    from heatshift.learning.home_model import HomeModel

    try:
        return not HomeModel.load(path).verdict.trusted
    except InputError:
        return False
