"""Results in the terminal."""

from collections.abc import Sequence
from itertools import accumulate

from rich.box import SIMPLE_HEAD
from rich.console import Console
from rich.table import Table

_PADDING = 3


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table whose first column has the labels, in parts if it is too wide for one."""
    console = Console(markup=False, highlight=False, emoji=False)
    # A heading may wrap between its words, but a figure must not.
    labels, *widths = (
        max(map(len, [*heading.split(), *cells])) + _PADDING
        for heading, *cells in zip(headings, *rows, strict=True)
    )
    first = 1
    while first < len(headings):
        fitting = sum(labels + width <= console.width for width in accumulate(widths[first - 1 :]))
        shown = slice(first, first := first + max(fitting, 1))
        table = Table(box=SIMPLE_HEAD, pad_edge=False, show_edge=False)
        table.add_column(headings[0], width=labels - _PADDING)
        for heading, width in zip(headings[shown], widths[shown.start - 1 :], strict=False):
            table.add_column(heading, justify="right", width=width - _PADDING)
        for row in rows:
            table.add_row(row[0], *row[shown])
        console.print(table, "")
