"""The lists of homes that an operator gives us as CSV."""

import csv
import math
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from heatshift.errors import InputError
from heatshift.formats.spelling import DETECT
from heatshift.formats.tables.numbers import read_numbers
from heatshift.formats.tables.table import Table, TableColumn, find_table, lines_of, stem, words
from heatshift.formats.tables.text import read_text

from ..csv_output import unescaped
from .applicants import Applicant, clean_feeder, clean_name, refuse_code_page
from .registry import name_key

MAX_HOMES_A_FILE = 500_000

_NAME_HEADINGS = ("name", "homename", "home", "household")
_POWER_HEADINGS = ("maxkw", "maxpowerkw", "powerkw", "kw")
_FEEDER_HEADINGS = ("feeder", "feedername", "feederid")
_NO_FEEDER = ("", "-", "n/a", "#n/a", "none", "null")
_FOOTERS = ("total", "totals", "grand total", "sum")


def read_applicants(
    path: Path, default_kw: float | None, default_feeder: str | None = None
) -> list[Applicant]:
    """Read `name,max_kw,feeder` rows. The defaults stand in where the file gives nothing."""
    table = _open(path)
    name_at, power_at = _name_position(table), _power_position(table)
    if power_at is None and default_kw is None:
        raise table.lacks("max_kw column", "add one, or give every home the same with --max-kw")
    columns = _columns(table)
    name_column = columns[name_at]
    names = _names(name_column)
    powers = [math.nan] * len(names) if power_at is None else read_numbers(columns[power_at])
    feeder_at = _feeder_position(table)
    feeders = [None] * len(names) if feeder_at is None else _feeders(columns[feeder_at])
    applicants = []
    for name, power, feeder, line in zip(names, powers, feeders, name_column.lines, strict=True):
        max_kw = default_kw if math.isnan(power) else float(power)
        if max_kw is None:
            raise InputError(f"{path}, line {line}: no max_kw; fill it in, or give --max-kw")
        try:
            applicants.append(Applicant(name, max_kw, feeder or default_feeder))
        except InputError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    return applicants


def read_names(path: Path) -> list[str]:
    """Read a list's names, and nothing else."""
    table = _open(path)
    name_at = _name_position(table)
    return _names(_columns(table)[name_at])


def read_moves(path: Path) -> dict[str, str | None]:
    """Read `name,feeder` rows. A blank feeder takes a home off its own."""
    table = _open(path)
    name_at, feeder_at = _name_position(table), _feeder_position(table)
    if feeder_at is None:
        raise table.lacks("feeder column", "add one, or move every home to one with --feeder")
    columns = _columns(table)
    return dict(zip(_names(columns[name_at]), _feeders(columns[feeder_at]), strict=True))


def _open(path: Path) -> Table:
    text = read_text(path)
    if text.count("\n") > MAX_HOMES_A_FILE + 1:
        raise InputError(f"{path} has over {MAX_HOMES_A_FILE:,} homes, the limit; split it")
    if not text.isascii():
        refuse_code_page(path, "CSV UTF-8")
    first_line = text.partition("\n")[0].strip()
    if stem(first_line) in _NAME_HEADINGS and first_line.strip('"').isalpha():
        # With a single column, a comma or semicolon can only be part of a name.
        return Table(str(path), text, "\x1f", 1, [first_line.strip('"')], DETECT)
    return find_table(
        str(path), text, (*_NAME_HEADINGS, *_POWER_HEADINGS, *_FEEDER_HEADINGS), DETECT
    )


def _name_position(table: Table) -> int:
    return table.require(*_NAME_HEADINGS, wanted="name column")


def _power_position(table: Table) -> int | None:
    if (position := table.find(*_POWER_HEADINGS)) is not None:
        return position
    in_kw = [i for i, heading in enumerate(table.headings) if "kw" in words(heading)]
    if len(in_kw) > 1:
        raise table.lacks("single column in kW", "name the right one max_kw")
    return in_kw[0] if in_kw else None


def _feeder_position(table: Table) -> int | None:
    """A column such as `LV feeder` must not be passed over, or its limits would bind nobody."""
    if (position := table.find(*_FEEDER_HEADINGS)) is not None:
        return position
    alike = [
        position
        for position, heading in enumerate(table.headings)
        if {"feeder", "feeders"} & set(words(heading))
    ]
    if len(alike) > 1 or (alike and {"kw", "limit"} & set(words(table.headings[alike[0]]))):
        raise table.lacks("single feeder column", "name the right one feeder")
    return alike[0] if alike else None


def _feeders(column: TableColumn) -> list[str | None]:
    return [
        None if cell.lower() in _NO_FEEDER else _text(column, row, clean_feeder)
        for row, cell in enumerate(column.cells)
    ]


def _text(column: TableColumn, row: int, clean: Callable[[str], str]) -> str:
    cell = column.cells[row]
    if "\n" in cell:
        raise column.error(row, "runs over several lines; is a quote left open?")
    try:
        return clean(unescaped(cell))
    except InputError as error:
        raise InputError(f"{column.table.source}, line {column.lines[row]}: {error}") from None


def _columns(table: Table) -> list[TableColumn]:
    """Read every row. Unlike in a log, one that starts with # or has no digit may be a home."""
    rows = [(line, row) for line, row in _rows(table) if any(row) and row != table.headings]
    if not rows:
        raise InputError(f"{table.source} has a header but no homes")
    lines = [line for line, _ in rows]
    return [
        TableColumn(table, heading, [row[position] for _, row in rows], lines)
        for position, heading in enumerate(table.headings)
    ]


def _rows(table: Table) -> Iterator[tuple[int, list[str]]]:
    width, line = len(table.headings), table.header_line
    body = islice(lines_of(table.text), table.header_line, None)
    reader = csv.reader(body, delimiter=table.separator, skipinitialspace=True)
    try:
        for row in reader:
            line, first = table.header_line + reader.line_num, line + 1
            cells = [cell.strip() for cell in row] + [""] * (width - len(row))
            if len(row) < width and any("\n" in cell for cell in row):
                raise InputError(f"{table.source}, line {first}: a quote is never closed")
            if any(cells[width:]):
                raise InputError(
                    f"{table.source}, line {first}: {len(row)} values under {width} headings; "
                    f"a value that contains {table.separator!r} needs quotes"
                )
            yield first, cells[:width]
    except csv.Error as error:
        raise InputError(f"{table.source}, line {line + 1}: a quote is never closed") from error


def _names(column: TableColumn) -> list[str]:
    names = []
    first_lines: dict[str, int] = {}
    for row, (cell, line) in enumerate(zip(column.cells, column.lines, strict=True)):
        if cell.lower().removesuffix(":") in _FOOTERS:
            raise column.error(row, "looks like a sum, not a home; remove that row")
        name = _text(column, row, clean_name)
        if (first := first_lines.setdefault(name_key(name), line)) != line:
            raise column.error(row, f"is on line {first} too; each home needs its own name")
        names.append(name)
    return names
