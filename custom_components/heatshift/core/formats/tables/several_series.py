"""Tables whose rows are for several areas, places or providers, told apart by a column."""

import re
from dataclasses import replace

from ...errors import InputError
from .dates import looks_like_time
from .numbers import MISSING
from .table import Table, contains_words, listing, quote, stem

# Columns that name a series with a number. Any column of text may name one too.
_NUMBERED = re.compile(r".*id|.*station|location|sequence|area|zone|region|site|room|device")
_NAME = re.compile(r".*[^\W\d_]{2}.*|[^\W\d_]\d*")
_STATES = {"on", "off", "yes", "no", "true", "false", "home", "away", "heating", "idle", *MISSING}
# More different values than any market has areas: the column holds remarks.
_MOST_SERIES = 500


def with_chosen_series(table: Table) -> Table | None:
    """Keep the rows of the series that the options choose; None if no cell has that name.

    A choice is a value, `HEADING=VALUE`, or several of those joined by `+`.
    """
    choice = table.options.series
    if choice is None:
        return table
    names = _names_by_column(table)
    for parts in ([choice], choice.split("+")):
        found = [_find(table, names, part.strip()) for part in parts]
        if all(found):
            return replace(table, only=dict(filter(None, found)))
    return None


def no_such_series(table: Table) -> InputError:
    """Return the error for a choice of series that the table does not hold."""
    names = _names_by_column(table)
    known = [name for column in names.values() if len(column) > 1 for name in column]
    choice = quote(table.options.series or "")
    if not known:
        return table.lacks(f"series or column {choice}")
    return InputError(f"{table.source} has no series {choice}; it has {listing(known)}")


def several_series(table: Table, first_line: int, second_line: int) -> InputError | None:
    """Explain two lines with one time and different values, if a column tells them apart."""
    if table.text.lstrip().startswith(("{", "[", '"{')):
        return None  # Nest's JSON has no columns.
    pair = [row for line, row in table.rows() if line in (first_line, second_line)]
    first, second = ([cell.strip() for cell in row] for row in (pair[0], pair[-1]))
    for index, names in _names_by_column(table).items():
        if first[index] != second[index] and {first[index], second[index]} <= set(names):
            heading, options = table.headings[index], table.options
            name = f"{heading}={names[0]}" if names[0].isdigit() else names[0]
            example = options.hint("series", "+".join(filter(None, (options.series, name))))
            return InputError(
                f"{table.source} holds several series by {quote(heading)}: {listing(names)}; "
                f"keep one with {example}"
            )
    return None


def _names_by_column(table: Table) -> dict[int, list[str]]:
    cells: dict[int, dict[str, None]] = {index: {} for index in range(len(table.headings))}
    for _, row in table.rows():
        for index, seen in cells.items():
            if len(seen) <= _MOST_SERIES:
                seen[row[index].strip()] = None
    names = {
        index: [cell for cell in seen if _is_name(table.headings[index], cell)]
        for index, seen in cells.items()
        if len(seen) <= _MOST_SERIES
    }
    # A column of numbers may hold a word or two, such as `n/e`, and names nothing.
    return {i: found for i, found in names.items() if len(found) > len(cells[i].keys() - {""}) / 2}


def _is_name(heading: str, cell: str) -> bool:
    if cell and _NUMBERED.fullmatch(stem(heading)):
        return True
    is_time = len(cell) > 7 and looks_like_time(cell)
    is_state = cell.lower() in _STATES and cell != "NO"  # Norway.
    return _NAME.fullmatch(cell) is not None and not is_time and not is_state


def _find(table: Table, names: dict[int, list[str]], choice: str) -> tuple[int, str] | None:
    heading, _, value = choice.partition("=")
    if value and (index := table.named(heading)) is not None:
        names, choice = {index: names.get(index, [])}, value.strip()
    cells = [(index, name) for index, column in names.items() for name in column]
    exact = [(index, name) for index, name in cells if name.casefold() == choice.casefold()]
    near = [(index, name) for index, name in cells if contains_words(name, choice)]
    return exact[0] if exact else near[0] if len(near) == 1 else None
