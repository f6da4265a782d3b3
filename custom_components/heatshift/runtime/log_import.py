"""Reading exported logs for the import action."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ServiceValidationError

from ..const import DOMAIN
from ..core.errors import InputError
from ..core.formats.logs import read_logs
from ..core.formats.spelling import Spelling
from ..core.learning.history import History


def read_history(hass: HomeAssistant, data: Mapping[str, Any]) -> tuple[History, list[str]]:
    """Return the history in an action's files, and notes on how they were read. This blocks."""
    try:
        log = read_logs(
            [_allowed(hass, name) for name in data["files"]],
            outdoor=_allowed(hass, data["outdoor"]) if "outdoor" in data else None,
            timezone=data.get("timezone", hass.config.time_zone),
            unit=data.get("unit"),
            outdoor_unit=data.get("outdoor_unit"),
            columns=data.get("columns"),
            heat_max=data.get("heat_max"),
            spelling=Spelling(data.get("date_order"), data.get("decimal")),
        )
        return History.from_log(log), [_naming_fields(note) for note in log.notes]
    except (InputError, OSError) as error:
        raise InputError(_naming_fields(str(error))) from error


def _allowed(hass: HomeAssistant, name: str) -> Path:
    path = hass.config.path(name)
    if "\0" in path or not hass.config.is_allowed_path(path):
        raise ServiceValidationError(
            translation_domain=DOMAIN,
            translation_key="path_not_allowed",
            translation_placeholders={"path": name},
        )
    return Path(path)


def _naming_fields(message: str) -> str:
    """The readers suggest command-line options, and the action has a field for each."""
    message = re.sub(r"(?<=\s)--column (\w+)=", r"columns: \1: ", message)
    return re.sub(
        r"(?<=\s)--([a-z][a-z-]*)", lambda found: found[1].replace("-", "_") + ":", message
    )
