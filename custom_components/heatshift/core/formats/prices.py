"""Price files: plain `time,price` and Octopus Agile."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from .grid.series import Series, series_from_rows
from .spelling import DETECT, FileOptions, Spelling
from .tables.dates import split_time
from .tables.numbers import MISSING, Size, read_numbers
from .tables.table import TableColumn, find_table, words
from .tables.text import FilePath, read_text
from .tables.times import TIME_NAMES, read_timed, read_times

_AGILE_NAME = "valueincvat"
_PRICE_NAMES = (_AGILE_NAME, "price", "priceperkwh", "pricekwh", "pricepermwh", "pricemwh")
_END_NAMES = ("validto", "end", "endtime", "intervalend", "to")
_HUNDREDTHS = {"p", "pence", "c", "ct", "cent", "cents", "ore", "re"}  # `øre` loses its ø.


def read_prices(path: FilePath, timezone: str | None = None, spelling: Spelling = DETECT) -> Series:
    """Return prices per kWh in whole currency units, so Agile's pence become pounds."""
    known = {*TIME_NAMES, *_PRICE_NAMES, *_END_NAMES}
    options = FileOptions.of(spelling, "--prices-")
    table = find_table(str(path), read_text(path), known, options)
    chosen = {r: table.chosen(n) for r, n in options.columns(("price", "time", "end")).items()}
    if (price := chosen.get("price")) is None:
        price = table.require(*_PRICE_NAMES, wanted="price or value_inc_vat column")
    end = chosen.get("end", table.find(*_END_NAMES))
    times, columns = read_timed(table, price, end, time=chosen.get("time"))
    is_agile = price == table.find(_AGILE_NAME)
    unit = divisor(options.unit or ("p" if is_agile else table.headings[price]))
    values = read_numbers(columns[price], Size.ANY if unit >= 1000 else Size.SMALL) / unit
    starts = times.moments(timezone, needed=~np.isnan(values))
    ends = None if end is None else _ends(columns[end], times.wall, starts, timezone)
    series = series_from_rows(columns[price], values, starts, ends, timezone)
    return replace(series, currency="GBP" if is_agile else None)


def divisor(unit: str) -> float:
    """Return what divides a price in a unit such as `EUR/MWh` into currency per kWh."""
    parts = set(words(unit))
    energy = 1000 if "mwh" in parts else 0.001 if "wh" in parts else 1
    return energy * (100 if parts & _HUNDREDTHS or "¢" in unit else 1)


def _has_date(cell: str) -> bool:
    return cell.lower() not in MISSING and bool(split_time(cell)[0])


def _ends(
    column: TableColumn, wall: FloatArray, starts: FloatArray, timezone: str | None
) -> FloatArray:
    rows = [row for row, cell in enumerate(column.cells) if _has_date(cell)]
    stated = read_times(column.take(rows))
    ends = np.full(len(starts), np.nan)
    ends[rows] = stated.moments(timezone, needed=np.zeros(len(rows), bool))
    # A local end in the doubled hour could be either; the start of the next row says which.
    unsure = np.abs((ends - starts)[rows] - (stated.wall - wall[rows])) > 0
    ends[np.array(rows, int)[unsure & np.isnan(stated.offset)]] = np.nan
    return ends
