"""Print the Python names that the manual of the release given lists, and every option."""

import dataclasses
import enum
import importlib
import inspect
import json
import sys

import pydantic
import typer.main

from heatshift_aggregator.cli import app as aggregator
from heatshift_sim.cli import app as simulator

FIRST_NAMES = {
    "model": "Dynamics",
    "comfort": "Comfort",
    "problem": "HeatingProblem RunLimits",
    "planner": "Strategy Planner",
    "prices": "PriceSignal CostCurve",
    "slots": "slot_at slot_start",
    "errors": "HeatshiftError InputError",
    "formats.logs": "read_logs",
    "formats.log": "ThermalLog",
    "formats.prices": "read_prices",
    "formats.demand": "read_demand",
    "formats.weather": "read_weather",
    "formats.comfort_file": "read_comfort",
    "formats.spelling": "Spelling",
    "learning.history": "History",
    "learning.learn": "learn",
    "learning.home_model": "HomeModel",
    "learning.verdict": "Verdict Reason",
    "learning.state": "estimate_state",
    "learning.compare": "better_model",
    "learning.predict": "predict_rows",
    "protocol.join_code": "JoinCode",
    "protocol.broker": "Broker",
    "protocol.plan": "Plan",
    "protocol.participant": "Participant",
    "protocol.client": "HomeClient Connected Disconnected check_connection",
    "protocol.session": "BrokerError UnreachableError CertificateError CredentialsError",
    "protocol.messages": "Message Zone Schedules Declaration Proposal Pass Quote Turn Prices "
    "Verdict Presence Fault BadMessageError",
    "control": "Band Block Cause Column DayTimes Decision Figures FitJob HeaterReading "
    "HomeController HomeJob Outlook PeakHours Period Plan Preset Problem Readings SensorReading "
    "Status Write ZoneController ZoneSettings",
}
ADDED_IN_0_2 = {
    "problem": "Levels",
    "heat_pump": "CopCurve",
    "formats.spelling": "FileOptions",
    "learning.state": "project",
    "protocol.usage": "UsageReporter",
    "protocol.client": "leave",
    "protocol.messages": "Report QuotedWall Receipt",
    "control": "Account DayAccount OtherHeater Progress",
}
NAMES = {
    "0.1.0": [*FIRST_NAMES.items()],
    "0.2.0": [*FIRST_NAMES.items(), *ADDED_IN_0_2.items()],
}
# The manual names these classes' public members one by one, and leaves these out.
UNLISTED = {"model.Dynamics.as_floats", "prices.CostCurve.cost_change"}


def parameters(function):
    """Return each parameter's name, whether it can go by position, and whether it is required."""
    return [
        [name, each.kind is not each.KEYWORD_ONLY, each.default is each.empty]
        for name, each in inspect.signature(function).parameters.items()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def members(path, kind):
    if issubclass(kind, enum.Enum):
        return {f"{path}.{each.name}={each.value}": None for each in kind}
    found = {path: None if issubclass(kind, Exception) else parameters(kind)}
    if dataclasses.is_dataclass(kind):
        found |= {f"{path}.{each.name}": None for each in dataclasses.fields(kind)}
    if issubclass(kind, pydantic.BaseModel):
        found |= {f"{path}.{name}": None for name in kind.model_fields}
    for base in kind.__mro__:
        for name in vars(base) if base.__module__.startswith("heatshift") else ():
            if not name.startswith(("_", "model_")):
                member = getattr(kind, name, None)
                found[f"{path}.{name}"] = (
                    parameters(member) if inspect.isroutine(member) and callable(member) else None
                )
    return {
        name: value for name, value in found.items() if "._" not in name and name not in UNLISTED
    }


def python_names(release):
    found = {}
    for module, names in NAMES[release]:
        for name in names.split():
            path, value = (
                f"{module}.{name}",
                getattr(importlib.import_module(f"heatshift.{module}"), name),
            )
            found |= members(path, value) if inspect.isclass(value) else {path: parameters(value)}
    return found


def options():
    return {
        f"{name} {option}": parameter.required
        for app in (simulator, aggregator)
        for name, command in typer.main.get_command(app).commands.items()
        for parameter in command.params
        for option in parameter.opts
        if option.startswith("-")
    }


json.dump({"python": python_names(sys.argv[1]), "options": options()}, sys.stdout)
