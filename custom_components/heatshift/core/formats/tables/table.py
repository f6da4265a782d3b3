"""The one place where text becomes a table: separator, header, rows and footer."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from ...errors import InputError
from ..spelling import FileOptions, Spelling
from .dates import looks_like_time

# Beyond any real export's, and small enough that a file which is no table is refused quickly.
MAX_TITLE_LINES = 100
MAX_FOOTER_ROWS = 20
MAX_LINE_LENGTH = 20_000

_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)', re.IGNORECASE)
_WRAPPED_LINE = re.compile(r'"(?:[^"\n]|"")*+"$', re.MULTILINE)
_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UNIT_SUFFIXES = {"c", "f", "deg", "degc", "degf", "celsius", "fahrenheit", "utc"}
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+$)")  # Not a spreadsheet's #N/A, #REF! or ####.
# A number or a date, but not the digit in a unit such as W/m2, UTC+1 or hh24.
_NUMERAL = re.compile(r"(?<![a-zA-Z\d^+:-])[+-]?\d|^[a-zA-Z]{3,9}-\d")
_PADDING = " \t\xa0\u202f\u200b'"


def words(heading: str) -> list[str]:
    """Split a heading into lower-case ASCII words."""
    return re.findall(r"[a-z0-9]+", heading.lower())


def stem(heading: str) -> str:
    """Reduce a heading to its name: `Indoor (°C)`, `INDOOR_C` and `indoor` are all `indoor`."""
    parts = words(_BRACKETS.sub(" ", heading))
    while len(parts) > 1 and parts[-1] in _UNIT_SUFFIXES:
        parts.pop()
    return "".join(parts)


def contains_words(text: str, part: str) -> bool:
    """Say whether some whole words of a text are `part`, as `DE-LU` is of `BZN|DE-LU`."""
    whole, wanted = (" ".join(re.findall(r"[^\W_]+", each.casefold())) for each in (text, part))
    return bool(wanted) and f" {wanted} " in f" {whole} "


def quote(text: str) -> str:
    """Quote a user's text for a message, keeping it short and on one line."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Collection[str], most: int = 12) -> str:
    """Quote the first few of some names for a message."""
    return ", ".join(map(quote, islice(names, most))) + (", ..." if len(names) > most else "")


def lines_of(text: str) -> Iterator[str]:
    """Yield lines one at a time, so that a large file is not held twice."""
    return (match.group() for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


@dataclass(frozen=True, eq=False)
class TableColumn:
    """The trimmed cells under one heading, and the line of the file that each came from."""

    table: "Table"
    heading: str
    cells: Sequence[str]
    lines: Sequence[int]

    def error(self, row: int, problem: str) -> InputError:
        """Return an error that names the file, line, value and column."""
        place = f"{self.table.source}, line {self.lines[row]}"
        return InputError(f"{place}: {quote(self.cells[row])} in {quote(self.heading)} {problem}")

    def take(self, rows: Sequence[int]) -> "TableColumn":
        """Return the column with only these rows."""
        cells, lines = [self.cells[row] for row in rows], [self.lines[row] for row in rows]
        return TableColumn(self.table, self.heading, cells, lines)


@dataclass(frozen=True, eq=False)
class Table:
    """A file whose header has been found. `notes` gathers what its readers assume or skip.

    `header_line` is 0 if the file has no header. `only` keeps the rows with these values.
    """

    source: str
    text: str
    separator: str
    header_line: int
    headings: list[str]
    spelling: Spelling
    notes: list[str] = field(default_factory=list)
    only: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def options(self) -> FileOptions:
        """The user's choices for this file, and the names by which messages suggest them."""
        return FileOptions.of(self.spelling)

    def find_all(self, name: str) -> list[int]:
        """Return the position of each column whose heading has this stem."""
        return [index for index, heading in enumerate(self.headings) if stem(heading) == name]

    def find(self, *names: str) -> int | None:
        """Return the position of the first of these stems that the table has."""
        for name in names:
            if found := self.find_all(name):
                if len({self.headings[index].lower() for index in found}) < len(found):
                    twice = quote(self.headings[found[0]])
                    raise InputError(f"{self.source} has two columns named {twice}; remove one")
                return found[0]
        return None

    def require(self, *names: str, wanted: str) -> int:
        """As `find`, but say what is `wanted` if the table has none of them."""
        found = self.find(*names)
        if found is None:
            raise self.lacks(wanted)
        return found

    def named(self, name: str) -> int | None:
        """Return the position of the column that a user gave by heading, or by number from 1."""
        for simplify in (str.strip, str.casefold, words, stem):
            wanted = simplify(name)
            found = [i for i, heading in enumerate(self.headings) if simplify(heading) == wanted]
            if wanted and len(found) == 1:
                return found[0]
            if wanted and found:
                raise InputError(
                    f"{self.source}: {quote(name)} could be column {found[0] + 1} or "
                    f"{found[1] + 1}; give the column's number instead"
                )
        return int(name) - 1 if name in map(str, range(1, len(self.headings) + 1)) else None

    def like(self, name: str) -> int | None:
        """As `named`, but a part of a heading will do if no other heading has it."""
        found = [i for i, heading in enumerate(self.headings) if contains_words(heading, name)]
        named = self.named(name)
        return found[0] if named is None and len(found) == 1 else named

    def chosen(self, name: str) -> int:
        """As `like`, but the column must be there."""
        if (found := self.like(name)) is None:
            raise self.lacks(f"one column {quote(name)}")
        return found

    def lacks(self, wanted: str, fix: str = "") -> InputError:
        """Return an error that says what is `wanted`, beside the headings that there are."""
        found = f"line {self.header_line} has {listing(self.headings)}"
        return InputError(f"{self.source} has no {wanted} ({found}){fix and '; '}{fix}")

    def note(self, text: str) -> None:
        """Tell the user something about this file."""
        self.notes.append(f"{self.source}: {text}")

    def title(self) -> list[str]:
        """Return the lines above the header."""
        return [line.strip() for line in islice(lines_of(self.text), max(self.header_line - 1, 0))]

    def read(self, time: int, *others: int | None) -> dict[int, TableColumn]:
        """Return the time column and the others by position, without a footer.

        A row of units under the header becomes part of each heading.
        """
        cells: dict[int, list[str]] = {index: [] for index in (time, *others) if index is not None}
        places, lines, name = {index: index for index in cells}, [], self.headings[time]
        for line, row in self.rows():
            stamp = row[places.get(time, time)].strip()
            if not stamp[:1].isdigit():  # Most rows need no closer look.
                if name and name in (stamp, *row) and not _has_date(row):
                    places = self._places_under(line, row, cells)
                    continue
                if not any(row[place].strip() for place in places.values()):
                    continue
            if places:
                lines.append(line)
                for index, place in places.items():
                    cells[index].append(row[place].strip(_PADDING))
        if not lines:
            raise InputError(f"{self.source} has a header but no rows")
        body = self._body(cells, time, lines)
        lines, columns = lines[body], {}
        for index, cut in cells.items():
            unit = _tidy(cut[0]).strip("()[]") if body.start else ""
            heading = f"{self.headings[index]} ({unit})" if unit else self.headings[index]
            columns[index] = TableColumn(self, heading, cut[body], lines)
        return columns

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row below the header with its line, as wide as the header."""
        skipped = max(self.header_line - 1, 0)
        lines = islice(lines_of(self.text), skipped, None)
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True)
        line = self.header_line
        try:
            header = next(reader) if self.header_line else self.headings
            width = len(header)
            for row in reader:
                line, first = skipped + reader.line_num, line + 1
                if line > first and any(cell.count(self.separator) >= width - 1 for cell in row):
                    raise InputError(f"{self.source}, line {first}: a quote is never closed")
                if not row or _COMMENT.match(row[0]):
                    continue
                if len(row) < width:
                    row += [""] * (width - len(row))
                elif len(row) > width and "".join(row[width:]).strip():
                    if row[0] and row[0] == header[0]:  # A wider table follows.
                        width = len(row)
                    else:
                        self._refuse_if_data(line, row)
                if not self.only or self._is_kept(row, header):
                    yield line, row
        except csv.Error as error:
            raise InputError(
                f"{self.source}, line {line + 1}: a quote is never closed, or a cell is too long"
            ) from error

    def _is_kept(self, row: list[str], header: list[str]) -> bool:
        return all(row[i].strip() in (name, "", header[i]) for i, name in self.only.items())

    def _places_under(self, line: int, row: list[str], wanted: Collection[int]) -> dict[int, int]:
        """Follow the columns into a later header. Open-Meteo adds a table of days to its hours."""
        headings = [_tidy(cell) for cell in row]
        if all(headings[index] == self.headings[index] for index in wanted):
            return {index: index for index in wanted}
        if all(self.headings[index] in headings for index in wanted):
            return {index: headings.index(self.headings[index]) for index in wanted}
        self.note(f"left out the table that begins on line {line}, which has other columns")
        return {}

    def _refuse_if_data(self, line: int, row: list[str]) -> None:
        if any(map(looks_like_time, row)):
            raise InputError(
                f"{self.source}, line {line}: {len(row)} values under {len(self.headings)} "
                f"headings; a value that contains {self.separator!r} needs quotes"
            )

    def _body(self, cells: dict[int, list[str]], time: int, lines: list[int]) -> slice:
        has_units_row = not any(_NUMERAL.search(column[0]) for column in cells.values())
        start, stop = int(has_units_row), len(lines)
        while stop > start and not looks_like_time(cells[time][stop - 1]):
            stop -= 1
        if stop == start or len(lines) - stop > MAX_FOOTER_ROWS:
            return slice(None)  # These are bad times, and reading them will name the first.
        if stop < len(lines):
            self.note(f"left out line {lines[stop]} and any after it as a footer, with no time")
        return slice(start, stop)


def find_table(source: str, text: str, known: Collection[str], spelling: Spelling) -> Table:
    """Take as header the early line, and the separator, that give the most `known` stems."""
    if re.match(r"\s*[<{]|\s*\[\s*[{\[]", text):
        raise InputError(f"{source} is JSON, XML or a web page, not a table; export it as CSV")
    text = _unwrapped(text)
    declared = _DECLARED_SEPARATOR.match(text)
    separators = declared[1] if declared and declared[1] != '"' else _SEPARATORS
    choices = FileOptions.of(spelling).column_choices
    known = {*known, *(stem(choice.rpartition("=")[2]) for choice in choices)} - {""}

    def likeness(table: Table) -> tuple[bool, int, bool, int]:
        recognised = sum(stem(heading) in known for heading in table.headings)
        is_data = any(map(looks_like_time, table.headings))
        return len(table.headings) > 1, recognised, not is_data, len(table.headings)

    def best_between(first: int, last: int) -> Table | None:
        candidates = (
            Table(source, text, separator, number, _headings(line, separator), spelling)
            for number, line in islice(enumerate(lines_of(text), start=1), first, last)
            for separator in separators
            if len(line) <= MAX_LINE_LENGTH
        )
        return max(candidates, key=likeness, default=None)

    if (table := best_between(0, MAX_TITLE_LINES)) is None:
        raise InputError(f"{source} is not a table: its lines are too long")
    if likeness(table)[:2] < (True, 1):
        later = best_between(MAX_TITLE_LINES, 10 * MAX_TITLE_LINES)
        if later and likeness(later)[:2] > likeness(table)[:2]:
            raise InputError(
                f"{source} has no header in its first {MAX_TITLE_LINES} lines; "
                f"remove the lines above line {later.header_line}"
            )
    return table


def _unwrapped(text: str) -> str:
    """Undo what a spreadsheet does to a file it took for one column: each line in quotes."""
    if not _WRAPPED_LINE.match(text[:MAX_LINE_LENGTH]) or not all(
        _WRAPPED_LINE.match(line) for line in islice(lines_of(text), 10) if line.strip()
    ):
        return text
    lines = (line.strip() for line in lines_of(text))
    return "\n".join(line.removeprefix('"').removesuffix('"').replace('""', '"') for line in lines)


def _headings(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
    headings = [_tidy(cell) for cell in cells]
    while headings and not headings[-1]:
        headings.pop()
    return headings


def _tidy(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading.replace("º", "°")).strip(_PADDING)


def _has_date(row: list[str]) -> bool:
    return any(cell.strip()[:1].isdigit() and looks_like_time(cell) for cell in row)
