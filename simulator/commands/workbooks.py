"""Excel workbooks as the text of one sheet, for readers that must do without openpyxl."""

import csv
import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from heatshift.errors import InputError
from heatshift.formats.tables.dates import looks_like_time
from heatshift.formats.tables.table import MAX_TITLE_LINES, listing
from heatshift.formats.tables.text import MAX_BYTES, MAX_LINES, FilePath, LoadedText


def opened(path: Path) -> FilePath:
    """Return a workbook's sheet as text, and any other file as it is. `FILE#SHEET` picks one."""
    file, sheet = path, None
    if not path.exists() and "#" in path.name:
        name, _, sheet = path.name.partition("#")
        file = path.parent / name
    if not _is_workbook(file):
        return path
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{file} is a workbook; save it as CSV, or install heatshift[workbooks]"
        ) from None
    try:
        with file.open("rb") as content, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            return LoadedText(str(path), _as_csv(_choose(file, book.worksheets, sheet), file))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in any of openpyxl's parsers.
        raise InputError(f"{file} is a damaged workbook ({error}); save it as CSV") from error


def _is_workbook(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, OSError):
        return False
    if "xl/workbook.xml" in sizes and sum(sizes.values()) > MAX_BYTES:
        raise InputError(f"{path} unpacks to over {MAX_BYTES // 10**6} MB, the limit")
    return "xl/workbook.xml" in sizes


def _choose(file: Path, sheets: list[Any], name: str | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs claim that every sheet is one cell.
    if name is None:
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        found = list(filter(_has_times, shown)) or shown[:1]
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if len(found) != 1:
        titles = [sheet.title for sheet in found or sheets]
        raise InputError(
            f"{file} has sheets {listing(titles)}; choose one as {f'{file}#{titles[0]}'!r}"
        )
    return found[0]


def _has_times(sheet: Any) -> bool:
    """A cover sheet may hold a date or two, but not in two rows running."""
    timed = [
        any(_is_time(value) for value in row)
        for row in islice(sheet.iter_rows(values_only=True), MAX_TITLE_LINES + 2)
    ]
    return any(map(all, pairwise(timed)))


def _is_time(value: object) -> bool:
    return isinstance(value, date | time) or (isinstance(value, str) and looks_like_time(value))


def _as_csv(sheet: Any, file: Path) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = [_as_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        writer.writerow(cells)
        if number > MAX_LINES or text.tell() > MAX_BYTES:
            raise InputError(f"{file} is over the limit on rows or size; use a shorter period")
    return text.getvalue()


def _as_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime):
        # A time that was filled down a column has drifted by a fraction of a second.
        return str((value + timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        is_share = "%" in cell.number_format.split('"')[0]
        digits = f"{value * 100 if is_share else value:.15g}"
        # With a fourth decimal, 1.234 cannot be taken for thousands.
        padding = "0" if len(digits.partition(".")[2]) == 3 else ""
        return digits + padding + "%" * is_share
    return "" if value is None else " ".join(str(value).split("\n"))
