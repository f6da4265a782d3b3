"""heatshift.toml: what an operator may set, with its limits and defaults."""

import difflib
import ipaddress
import re
import tomllib
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from heatshift.errors import InputError
from heatshift.formats.tables.text import read_text
from heatshift.formats.tables.time_zones import find_zone
from heatshift.prices import CostCurve
from heatshift.protocol.broker import Broker
from heatshift.stopping import Stopping

from .coordination.service_settings import Settings
from .coordination.turn_rules import Rules

CONFIG_VERSION = 1
MAX_CONFIG_CHARACTERS = 100_000
DEFAULT_HTTP_PORT = 8080
DEFAULT_BROKER_PORT = 8883

_HOST_NAME = re.compile(r"(?=.{1,253}$)((?!-)[a-z0-9-]{1,63}(?<!-)(\.|$))+")

_TEMPLATE = """\
# Heatshift's aggregator. Restart it after a change. A line that starts with # shows an option.
version = {version}
# For run times, for the dashboard, and for a net demand file whose times have no offset.
timezone = "{timezone}"

[cost]
# The price of a MWh is a * D + b, where D is total demand in MW. Fit both to your system.
a = {config.cost.a}
b = {config.cost.b}
currency = "{config.cost.currency}"
# peak_limit_mw = 900

[net_demand]
# Everything but these homes' heating, as CSV: time,net_demand_mw. It can also come by the API.
# file = "net-demand.csv"

[runs]
# Either every so many minutes, or at local times.
# every_minutes = {config.runs.every_minutes:g}
# at = ["04:00", "16:00"]
# horizon_hours = {config.runs.horizon_hours:g}
# deadline_minutes = {config.runs.deadline_minutes:g}
# turn_deadline_seconds = {config.runs.turn_deadline_seconds:g}

[http]
host = "{config.http.host}"
# port = {http_port}

[broker]
# Where homes connect. After a change, run 'heatshift-aggregator init' on this folder again.
host = "{broker.host}"
port = {broker.port}
# Where the aggregator connects, if the broker is not on this machine.
# url = "mqtts://broker.internal:8883"
"""


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _host(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text.strip().strip("[]")))
    except ValueError:
        name = text.strip().removesuffix(".").lower()
    if not _HOST_NAME.fullmatch(name) or name.rpartition(".")[2].isdecimal():
        raise ValueError("should be a host name or an IP address, with no scheme or port")
    return name


def _reachable_host(text: str) -> str:
    if (host := _host(text)) in ("0.0.0.0", "::") or "%" in host:
        raise ValueError("should be the name or address at which homes reach this machine")
    return host


def _time_of_day(value: object) -> time:
    if isinstance(value, time):
        return value
    if match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(value).strip()):
        return time(int(match[1]), int(match[2]))
    raise ValueError('should be a time of day such as "16:30"')


def _zone(name: str) -> str:
    find_zone(name)
    return name.strip()


def _currency(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError("should be a three-letter code such as GBP")
    return code.upper()


def _url_without_password(url: str) -> str:
    if Broker.from_url(url).password is not None:
        raise ValueError("should hold no password; that belongs in secrets/broker-password")
    return url


Port = Annotated[int, Field(ge=1, le=65535)]
PeakLimit = Annotated[float, Field(ge=0.001, le=1e7)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)


class CostConfig(_Section):
    a: Annotated[float, Field(ge=0, le=1e9)] = 0.03
    b: Annotated[float, Field(ge=-1e9, le=1e9)] = 12.0
    currency: Annotated[str, AfterValidator(_currency)] = Settings.currency
    peak_limit_mw: PeakLimit | None = None

    @model_validator(mode="after")
    def _makes_a_curve(self) -> Self:
        self.curve()
        return self

    def curve(self) -> CostCurve:
        return CostCurve(self.a, self.b, self.peak_limit_mw)


class NetDemandConfig(_Section):
    file: Annotated[str, Field(min_length=1)] | None = None


class RunsConfig(_Section):
    automatic: bool = Settings.automatic_runs
    every_minutes: Annotated[float, Field(ge=1, le=24 * 60)] = Settings.run_every_minutes
    at: list[Annotated[time, BeforeValidator(_time_of_day)]] = []
    horizon_hours: Annotated[float, Field(ge=24, le=48)] = Settings.horizon_hours
    deadline_minutes: Annotated[float, Field(gt=0, le=24 * 60)] = Rules.run_deadline_s / 60
    turn_deadline_seconds: Annotated[float, Field(gt=0, le=3600)] = Rules.turn_deadline_s
    in_flight: Annotated[int, Field(ge=1, le=100_000)] | None = None
    max_in_flight: Annotated[int, Field(ge=1, le=100_000)] = Rules.max_in_flight
    tolerance: Annotated[float, Field(ge=0, lt=1)] = Stopping.tolerance
    max_rounds: Annotated[int, Field(ge=1, le=10_000)] = Stopping.max_rounds

    @model_validator(mode="after")
    def _has_one_timetable(self) -> Self:
        if self.at and "every_minutes" in self.model_fields_set:
            raise ValueError("should have either 'at' or 'every_minutes', not both")
        return self

    def rules(self) -> Rules:
        return Rules(
            stopping=Stopping(self.tolerance, self.max_rounds),
            in_flight=self.in_flight,
            max_in_flight=self.max_in_flight,
            turn_deadline_s=self.turn_deadline_seconds,
            run_deadline_s=self.deadline_minutes * 60,
        )


class HttpConfig(_Section):
    host: Annotated[str, AfterValidator(_host)] = "127.0.0.1"
    port: Port | None = None


class BrokerConfig(_Section):
    host: Annotated[str, AfterValidator(_reachable_host)] = "localhost"
    port: Port = DEFAULT_BROKER_PORT
    url: Annotated[str, AfterValidator(_url_without_password)] | None = None

    @property
    def own_url(self) -> str:
        """Where the aggregator itself connects."""
        return self.url or f"mqtts://127.0.0.1:{self.port}"


class Config(_Section):
    """Without a `broker` section there is no enrolment, and any home may join."""

    version: Literal[1] = 1
    timezone: Annotated[str, AfterValidator(_zone)] = Settings.timezone
    cost: CostConfig = CostConfig()
    net_demand: NetDemandConfig = NetDemandConfig()
    runs: RunsConfig = RunsConfig()
    http: HttpConfig = HttpConfig()
    broker: BrokerConfig | None = None


def read_config(path: Path) -> Config:
    text = read_text(path)
    if len(text) > MAX_CONFIG_CHARACTERS:
        raise InputError(f"{path} has over {MAX_CONFIG_CHARACTERS:,} characters, the limit")
    try:
        fields = tomllib.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    version = fields.get("version", CONFIG_VERSION)
    if isinstance(version, int) and version > CONFIG_VERSION:
        raise InputError(
            f"{path} has version {version}, and this Heatshift reads up to version "
            f"{CONFIG_VERSION}: upgrade Heatshift"
        )
    try:
        return checked(fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def checked(fields: dict[str, Any]) -> Config:
    try:
        return Config.model_validate(fields)
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0])) from None


def first_config_text(broker: BrokerConfig, timezone: str) -> str:
    return _TEMPLATE.format(
        version=CONFIG_VERSION,
        timezone=timezone,
        config=Config(),
        broker=broker,
        http_port=DEFAULT_HTTP_PORT,
    )


def _explain(problem: ErrorDetails) -> str:
    """Name the setting and its fault. The value is left out, since it could be a secret."""
    setting = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "extra_forbidden":
        return f"there is no setting {setting!r}{_suggestion(setting)}"
    if problem["type"] == "model_type":
        return f"{setting} should be a section, headed [{setting}]"
    fault = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(problem["input"], str) and problem["type"] in ("float_type", "int_type"):
        fault += ", without quotes"
    return f"{setting} {fault}" if fault.startswith("should") else f"{setting}: {fault}"


def _suggestion(setting: str) -> str:
    known = list(Config.model_fields)
    for name, field in Config.model_fields.items():
        for section in (field.annotation, *get_args(field.annotation)):
            known += [f"{name}.{key}" for key in getattr(section, "model_fields", ())]
    key = setting.rpartition(".")[2].lower()
    misplaced = [name for name in known if name.rpartition(".")[2] == key]
    close = difflib.get_close_matches(
        setting.lower(), misplaced or known, 1, 0 if misplaced else 0.7
    )
    return f"; did you mean {close[0]}?" if close else ""
