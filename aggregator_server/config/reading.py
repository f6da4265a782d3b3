"""Reading the config, and naming a fault in it in one line."""

import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from heatshift.errors import InputError
from heatshift.formats.tables.text import read_text

from ..access.applicants import refuse_code_page
from .sections import CONFIG_VERSION, Config
from .strict import ConfigSection

# Room for a limit on each of some 20,000 feeders.
MAX_CONFIG_CHARACTERS = 1_000_000


def read_config(path: Path) -> Config:
    """Return the config in a file, or raise an `InputError` that names the setting at fault."""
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
        config = checked(fields)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not all(map(str.isascii, config.limits.feeder_kw)):
        refuse_code_page(path, "UTF-8")
    return config


def checked(fields: dict[str, Any]) -> Config:
    """Return the config that these settings make."""
    try:
        return Config.model_validate(fields)
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0])) from None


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
    known = list(_settings_of(Config))
    key = setting.rpartition(".")[2].lower()
    misplaced = [name for name in known if name.rpartition(".")[2] == key]
    close = difflib.get_close_matches(
        setting.lower(), misplaced or known, 1, 0 if misplaced else 0.7
    )
    return f"; did you mean {close[0]}?" if close else ""


def _settings_of(section: type[ConfigSection], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *get_args(field.annotation)):
            if hasattr(kind, "model_fields"):
                yield from _settings_of(kind, f"{prefix}{name}.")  # type: ignore[arg-type]
