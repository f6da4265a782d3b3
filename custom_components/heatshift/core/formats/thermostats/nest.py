"""Nest's HvacRuntime.jsonl: a JSON object for each quarter hour, sometimes in CSV quoting."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import InputError
from ..spelling import Spelling
from ..tables.numbers import read_numbers
from ..tables.table import Table, TableColumn, lines_of, listing
from ..tables.time_zones import find_zone
from ..tables.times import read_times
from .ecobee import heat_from_seconds
from .rows import LogOptions, Rows

STEP_SECONDS = 900

_KEYS = (
    *("interval_start", "indoor_temp", "heating_time"),
    *("outdoor_temp", "cooling_time", "device_id", "time_zone"),
)
_REQUIRED_KEYS = _KEYS[:3]
_SIGNATURE = re.compile(r'"interval_start"+\s*:', re.IGNORECASE)


def is_nest(text: str) -> bool:
    """Say whether text is Nest's runtime export."""
    return _SIGNATURE.search(text, 0, 20_000) is not None


def read_nest(table: Table, options: LogOptions) -> Rows:
    """Read the text of a table that has no header."""
    columns = _one_device(_columns(table), options.columns.get("device"))
    heat = heat_from_seconds([columns["heating_time"]], [columns["cooling_time"]], STEP_SECONDS)
    return Rows(
        table.source,
        read_times(columns["interval_start"]).moments("UTC", needed=np.ones(len(heat), bool)),
        read_numbers(columns["indoor_temp"]),
        read_numbers(columns["outdoor_temp"]),
        heat,
        origin=columns["interval_start"],
        step=STEP_SECONDS,
        timezone=_known_zone(columns["time_zone"].cells[-1]),
    )


def as_table(source: str, text: str, spelling: Spelling) -> Table:
    """Wrap the export as a table, whose headings are the keys that are read."""
    return Table(source, text, ",", 0, list(_KEYS), spelling)


def _lines(text: str) -> Iterator[str]:
    """Yield a line for each record, also from a file that was turned into one JSON array."""
    if re.match(r"\s*\[", text):
        with suppress(ValueError, RecursionError):
            return map(json.dumps, json.loads(text))
    return lines_of(text)


def _records(table: Table) -> Iterator[tuple[int, dict[str, Any]]]:
    for number, raw in enumerate(_lines(table.text), start=1):
        line = raw.strip().rstrip(",;")
        if not line or line.startswith(("#", "//", "```")):
            continue
        if line.startswith('"'):
            line = line[1:-1].replace('""', '"')
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            record = None
        if not isinstance(record, dict):
            raise InputError(f"{table.source}, line {number}: not a whole JSON object on one line")
        if "interval_start" not in record:
            record = {key.strip().lower(): value for key, value in record.items()}
        yield number, record


def _columns(table: Table) -> dict[str, TableColumn]:
    cells: dict[str, list[str]] = {key: [] for key in _KEYS}
    lines, absent = [], set(_REQUIRED_KEYS)
    for number, record in _records(table):
        lines.append(number)
        absent = {key for key in absent if key not in record}
        for key, column in cells.items():
            column.append("" if record.get(key) is None else str(record[key]).strip())
    if absent:
        raise InputError(f"{table.source} has no {min(absent)} in any line")
    return {key: TableColumn(table, key, column, lines) for key, column in cells.items()}


def _one_device(columns: dict[str, TableColumn], chosen: str | None) -> dict[str, TableColumn]:
    ids = columns["device_id"]
    devices = sorted(set(ids.cells) - {""})
    if chosen is None and len(devices) <= 1:
        return columns
    if chosen not in devices:
        raise InputError(
            f"{ids.table.source} holds thermostats {listing(devices)}; "
            "choose one with --column device=ID"
        )
    rows = [row for row, device in enumerate(ids.cells) if device == chosen]
    return {key: column.take(rows) for key, column in columns.items()}


def _known_zone(name: str) -> str | None:
    """The rows are in UTC, so a zone that this machine does not know is no reason to stop."""
    try:
        find_zone(name or None)
    except InputError:
        return None
    return name or None
