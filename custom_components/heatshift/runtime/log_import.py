"""Reading exported logs, from the hub's disk or from the browser. Both ways block."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from homeassistant.components.file_upload import process_uploaded_file
from homeassistant.core import HomeAssistant

from ..core.errors import InputError
from ..core.formats.logs import read_logs
from ..core.formats.spelling import FileOptions, Spelling
from ..core.learning.history import History
from .lookup import refusal

COLUMN_ROLES = ("time", "indoor", "outdoor", "heat", "sun", "power", "device")


def read_history(hass: HomeAssistant, data: Mapping[str, Any]) -> tuple[History, list[str]]:
    """Return the history in an action's files, and notes on how they were read."""
    outdoor = _allowed(hass, data["outdoor"]) if "outdoor" in data else None
    return _read(hass, [_allowed(hass, name) for name in data["files"]], outdoor, data)


def read_uploaded_history(
    hass: HomeAssistant, data: Mapping[str, Any]
) -> tuple[History, list[str]]:
    """Return the same for a form's uploads, which are deleted afterwards."""
    with ExitStack() as uploads:
        try:
            paths = {
                key: uploads.enter_context(process_uploaded_file(hass, data[key]))
                for key in ("file", "outdoor")
                if data[key]
            }
        except ValueError as error:
            raise InputError("the upload has gone; choose the file again") from error

        def by_name(message: str) -> str:
            for path in paths.values():
                message = message.replace(f"{path.parent}{os.sep}", "")
            return message

        try:
            history, notes = _read(hass, [paths["file"]], paths.get("outdoor"), data)
        except InputError as error:
            raise InputError(by_name(str(error))) from error
        return history, list(map(by_name, notes))


def _read(
    hass: HomeAssistant, files: Sequence[Path], outdoor: Path | None, data: Mapping[str, Any]
) -> tuple[History, list[str]]:
    columns = data.get("columns") or {}
    if not isinstance(columns, Mapping) or not set(columns) <= set(COLUMN_ROLES):
        raise InputError(f"columns takes lines such as indoor: Hall, for {', '.join(COLUMN_ROLES)}")
    try:
        log = read_logs(
            files,
            outdoor=outdoor,
            timezone=data.get("timezone") or hass.config.time_zone,
            unit=data.get("unit"),
            outdoor_unit=data.get("outdoor_unit"),
            columns={role: str(name) for role, name in columns.items()},
            heat_max=data.get("heat_max"),
            spelling=Spelling(data.get("date_order"), data.get("decimal")),
            outdoor_options=FileOptions(
                column=data.get("outdoor_column"),
                series=data.get("outdoor_series"),
                timezone=data.get("outdoor_timezone"),
            ),
        )
        return History.from_log(log), [_naming_fields(note) for note in log.notes]
    except (InputError, OSError) as error:
        raise InputError(_naming_fields(str(error))) from error


def _allowed(hass: HomeAssistant, name: str) -> Path:
    path = hass.config.path(name)
    if "\0" in path or not hass.config.is_allowed_path(path):
        raise refusal("path_not_allowed", path=name)
    return Path(path)


def _naming_fields(message: str) -> str:
    """The readers suggest command-line options, and there is a field for each."""
    message = re.sub(r"(?<=\s)--column (\w+)=", r"columns: \1: ", message)
    return re.sub(
        r"(?<=\s)--([a-z][a-z-]*)", lambda found: found[1].replace("-", "_") + ":", message
    )
