"""CSV that is safe to open in a spreadsheet, and to read back."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

# A spreadsheet would run a cell that starts like this as a formula, unless an apostrophe leads.
_LIKE_A_FORMULA = re.compile(r"'*[=+\-@]")


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Yield a header and rows. None is a blank cell."""
    yield ",".join(header) + "\n"
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in rows:
        writer.writerow(map(_escaped, row))
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def unescaped(cell: str) -> str:
    """Return the text that `csv_lines` wrote as this cell."""
    return cell.removeprefix("'") if _LIKE_A_FORMULA.match(cell) else cell


def _escaped(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) else cell
