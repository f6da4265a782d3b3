"""Which of several files each of the user's chosen columns is meant for."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from ...errors import InputError
from ..spelling import FileOptions
from ..tables.table import Table, listing, stem
from ..tables.times import TIME_NAMES
from .history_download import is_history
from .rows import LogOptions


class LogFileOptions(FileOptions):
    """A log's options, among which a series is chosen as the `device`."""

    def hint(self, choice: str, *values: str) -> str:
        """Spell out a choice as the user would give it."""
        if choice == "series":
            return super().hint("column", *(f"device={value}" for value in values))
        return super().hint(choice, *values)


def options_by_table(tables: Sequence[Table], options: LogOptions) -> dict[Table, LogOptions]:
    """Keep each choice from the files that lack it, where another file has it.

    A choice may also be a file's name, for its only column of values, or `FILE:HEADING`.
    """
    columns: dict[Table, dict[str, str]] = {table: {} for table in tables}
    by_file = {
        role: {table: own for table in tables if (own := _in_named_file(table, name))}
        for role, name in options.columns.items()
    }
    taken = {pair for found in by_file.values() for pair in found.items()}
    for role, name in options.columns.items():
        found = by_file[role] or {
            table: name for table in tables if (table, name) not in taken and _has(table, name)
        }
        # Each reader knows best what to say of a missing room or heater, but these are optional.
        if not found and role in ("outdoor", "sun", "power"):
            raise tables[-1].lacks(f"column or entity {name!r}")
        for table in tables:
            if table in found or not found or role == "device" or is_history(table):
                columns[table][role] = found.get(table, name)
    return {table: replace(options, columns=chosen) for table, chosen in columns.items()}


def _has(table: Table, name: str) -> bool:
    if is_history(table):
        entity = rf"(?<![\w.]){re.escape(name.strip())}(?![\w.])"
        return re.search(entity, table.text, re.IGNORECASE) is not None
    parts = name.split("+")
    return table.named(name) is not None or all(table.named(part) is not None for part in parts)


def _in_named_file(table: Table, name: str) -> str | None:
    for file in (table.source, PurePath(table.source).name):
        if name.startswith(f"{file}:"):
            return table.headings[table.chosen(name.removeprefix(f"{file}:"))]
        if name == file:
            values = [each for each in table.headings if each and stem(each) not in TIME_NAMES]
            if len(values) != 1:
                raise InputError(f"{file} has columns {listing(values)}; give {file}:HEADING")
            return values[0]
    return None
