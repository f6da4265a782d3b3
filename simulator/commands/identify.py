"""`heatshift-sim identify`: a home's model from its thermostat logs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from heatshift.errors import HeatshiftError, InputError
from heatshift.files import write_atomically

from . import log_options as lo

if TYPE_CHECKING:
    from heatshift.learning.home_model import HomeModel


def identify(
    logs: lo.Logs,
    out: Annotated[Path, typer.Option(metavar="MODEL.json", help="Where to save the model.")],
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Also plot prediction against measurement."),
    ] = None,
    outdoor: lo.Outdoor = None,
    timezone: lo.Timezone = None,
    unit: lo.Unit = None,
    outdoor_unit: lo.OutdoorUnit = None,
    column: lo.Columns = None,
    heat_max: lo.HeatMax = None,
    date_order: lo.DateOrder = None,
    decimal: lo.Decimal = None,
) -> None:
    """Learn a home's model from its logs. If it cannot be trusted, say why and exit non-zero."""
    from heatshift.learning.history import History
    from heatshift.learning.learn import learn

    from ..report.model_page import figures_of, fit_report

    _check_outputs([out, report] if report else [out], [*logs, outdoor] if outdoor else logs)
    log = lo.read(
        logs,
        outdoor=outdoor,
        timezone=timezone,
        unit=unit,
        outdoor_unit=outdoor_unit,
        column=column,
        heat_max=heat_max,
        date_order=date_order,
        decimal=decimal,
    )
    model = learn(History.from_log(log))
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
