"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Mapping
from enum import Enum, auto

import numpy as np

from ...arrays import FloatArray
from .table import TableColumn

MISSING = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "n/e", "nan", "null", "none"}
    | {"unknown", "unavailable"}
)

_DECORATION = re.compile(r"^=|[\s\"'\u2019£$€]|°\s*[cf]?$|(?<=[\d\s])[cf]$")
_ACCOUNTANTS_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SIMPLE_LINES = re.compile(r"(?:(?:-?[0-9]{1,15}(?:[.,][0-9]+)?)?\n)*+")
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")


class Size(Enum):
    """What is known of a quantity, which settles `1.234` when the rest of its column does not."""

    SMALL = auto()  # Never in the thousands.
    COARSE = auto()  # Never given to three decimals.
    ANY = auto()


def read_numbers(
    column: TableColumn, size: Size = Size.SMALL, named: Mapping[str, float] | None = None
) -> FloatArray:
    """Return a column's values, with NaN for blanks. `named` gives values to words such as `on`."""
    settled = size is Size.SMALL and column.table.spelling.decimal is None
    if (
        settled
        and "" not in (named or {})
        and _SIMPLE_LINES.fullmatch(joined := "\n".join(column.cells) + "\n")
    ):
        simple = joined.replace(",", ".").splitlines()
        if len(simple) == len(column.cells):
            return np.array([float(cell or "nan") for cell in simple])
    return _read_each(column, size, named)


def _read_each(column: TableColumn, size: Size, named: Mapping[str, float] | None) -> FloatArray:
    values: dict[str, float] = {}
    numerals: dict[str, str] = {}
    for cell in dict.fromkeys(column.cells):
        text = cell.lower()
        if named and text in named:
            values[cell] = named[text]
        elif text in MISSING:
            values[cell] = math.nan
        else:
            numerals[cell] = _bare(text)
    mark = _column_mark(column, numerals, size)
    for cell, text in numerals.items():
        value = _value(text, mark)
        if value is None:
            raise column.error(column.cells.index(cell), "is not a number")
        values[cell] = value
    return np.fromiter(map(values.__getitem__, column.cells), float, len(column.cells))


def _bare(text: str) -> str:
    """Strip spaces, currency and degree signs, and write any minus sign as a leading hyphen."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower()
        text = text.replace("\u2212", "-").replace("\u2013", "-")
    text = _DECORATION.sub("", text)
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _column_mark(column: TableColumn, numerals: dict[str, str], size: Size) -> str | None:
    """Return the decimal mark for cells that could be read two ways; None means their own mark."""
    chosen = column.table.spelling.decimal
    if size is Size.SMALL and chosen is None:
        return None
    doubtful = next((c for c, text in numerals.items() if _TWO_READINGS.fullmatch(text)), None)
    if doubtful is None:
        return None
    shown = {_own_mark(text) for text in numerals.values() if not _TWO_READINGS.fullmatch(text)}
    if len(marks := shown - {None}) == 1:
        return marks.pop()  # Before the user's choice, which may be meant for another file.
    if chosen:
        return "." if chosen == "point" else ","
    has_point = "." in numerals[doubtful]
    if size is Size.COARSE:
        return "," if has_point else "."
    if has_point and column.table.separator == ",":
        return "."
    fix = column.table.options.hint("decimal", "point", "comma")
    problem = f"could have a decimal or a thousands mark; add {fix}"
    raise column.error(column.cells.index(doubtful), problem)


def _own_mark(text: str) -> str | None:
    """Return the decimal mark that a numeral implies: its last mark, unless that one repeats."""
    position = max(text.rfind("."), text.rfind(","))
    if position < 0:
        return None
    last = text[position]
    return last if text.count(last) == 1 else last.translate(_SWAP_MARKS)


def _value(text: str, column_mark: str | None) -> float | None:
    scale = 100 if text.endswith("%") else 1
    text = text.removesuffix("%")
    mark = column_mark if column_mark and _TWO_READINGS.fullmatch(text) else _own_mark(text)
    if mark == ",":
        text = text.translate(_SWAP_MARKS)
    if not (_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text)):
        return None
    value = float(text.replace(",", "")) / scale
    return value if math.isfinite(value) else None
