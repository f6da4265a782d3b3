"""Time cells that hold a whole period, such as `00:00-01:00`."""

import re
from dataclasses import replace

from .dates import split_time
from .table import TableColumn

_SPACED = re.compile(r"(.{1,60}?)\s+(?:[-\u2013]|to|bis)\s+(.+)", re.IGNORECASE)
_CLOCKS = re.compile(r"(|.*[\sT])(\d{1,2}(?::\d\d)?)(\s*[-\u2013]\s*)(\d{1,2}(?::\d\d)?)")
# Enough to see every time of day, without searching all of a large file that has no ranges.
_SAMPLE_ROWS = 2000


def split_ranges(column: TableColumn) -> tuple[TableColumn, TableColumn | None]:
    """Return the column's starts, and its ends if it holds ranges. An end may lack its date."""
    sample = column.cells[:_SAMPLE_ROWS]
    if _are_clock_ranges(list(filter(None, map(_CLOCKS.fullmatch, sample)))):
        pairs = [_split_clocks(cell) for cell in column.cells]
    elif _split_spaced(sample[0])[1]:
        pairs = [_split_spaced(cell) for cell in column.cells]
    else:
        return column, None
    starts, ends = zip(*pairs, strict=True)
    return replace(column, cells=starts), replace(column, cells=ends)


def _are_clock_ranges(matches: list[re.Match[str]]) -> bool:
    """`00:00-01:00` could be a time and its offset, but an offset does not follow the clock."""
    starts, ends = ({match[part] for match in matches} for part in (2, 4))
    if any(match[3] != "-" for match in matches):
        return any(not match[1] or ":" in match[2] or ":" not in match[4] for match in matches)
    # Each start has an end of its own, but for a few at clock changes.
    pairs = {(match[2], match[4]) for match in matches}
    return min(len(starts), len(ends)) > max(1, 0.9 * len(pairs)) and bool(starts & ends)


def _split_clocks(cell: str) -> tuple[str, str]:
    if not (match := _CLOCKS.fullmatch(cell)):
        return cell, ""
    start, end = (clock if ":" in clock else f"{clock}:00" for clock in (match[2], match[4]))
    return match[1] + start, end


def _split_spaced(cell: str) -> tuple[str, str]:
    match = _SPACED.fullmatch(cell)
    return (match[1], match[2]) if match and split_time(match[1])[1] else (cell, "")
