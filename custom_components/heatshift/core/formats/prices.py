"""Price files: plain `time,price`, and the downloads of markets and suppliers."""

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from .grid.downloads import PLAIN
from .grid.price_units import CHEAPEST_EURO_PER_KWH, PriceUnit, in_euros
from .grid.series import Series
from .grid.series_file import SeriesFile, open_table
from .spelling import DETECT, FileOptions, Spelling
from .tables.numbers import MISSING, Size, read_numbers
from .tables.table import TableColumn, listing
from .tables.text import FilePath

_NAMES = ("price", "priceperkwh", "pricekwh", "pricepermwh", "pricemwh")
_UNIT_NAMES = ("unit", "units", "priceunit", "currency")
# Above any usual price of a kWh in euros, dollars or kroner, and below most in cents or per MWh.
_MOST_PER_KWH = 5


def read_prices(path: FilePath, timezone: str | None = None, spelling: Spelling = DETECT) -> Series:
    """Return prices per kWh in whole currency units, so Agile's pence become pounds.

    `timezone` is for a file that has no zone of its own. `spelling` may be `FileOptions`.
    """
    table = open_table(path, FileOptions.of(spelling, "--prices-"), (*_NAMES, "valueincvat"))
    file = SeriesFile.of(table, ("price", "time", "end"))
    patterns = file.download.prices or PLAIN.prices
    price = file.values_column("price", patterns, _NAMES, "price or value_inc_vat column")
    units = [index for name in _UNIT_NAMES for index in table.find_all(name)]
    times, columns = file.read(price, *units)
    column = columns[price]
    unit = _stated_unit(file, column, [columns[index] for index in units])
    values = _read_values(column, unit)
    if table.options.unit is None and not np.isnan(values).all():
        if unit.kwh is None and _is_too_high(values, unit):
            unit = unit.completed_by(_unit_in_title(column))
            values = _read_values(column, unit)
        _query_unit(column, values, unit)
    return replace(file.series(times, column, values, timezone), currency=unit.currency)


def _stated_unit(file: SeriesFile, column: TableColumn, beside: list[TableColumn]) -> PriceUnit:
    """Take each part of the unit from the option, the heading, the source or a column of units."""
    options, unit = column.table.options, PriceUnit()
    if options.unit is not None and (unit := PriceUnit.parse(options.unit)).is_unclear:
        raise InputError(
            f"{options.name('unit')} must be such as EUR/MWh, ct/kWh or kWh, not {options.unit!r}"
        )
    unit = unit.completed_by(PriceUnit.parse(column.heading))
    if file.download.price_unit:
        unit = unit.completed_by(PriceUnit.parse(file.download.price_unit))
        unit = unit.completed_by(_unit_in_title(column))
    for each in beside:
        cells = sorted(cell for cell in set(each.cells) if cell.lower() not in MISSING)
        found = set(map(PriceUnit.parse, cells))
        if len(found) > 1 and options.unit is None:
            raise InputError(
                f"{column.table.source} has prices in {listing(cells)}; "
                f"keep one with {options.hint('series', cells[0])}"
            )
        unit = unit.completed_by(found.pop()) if len(found) == 1 else unit
    return unit


def _unit_in_title(column: TableColumn) -> PriceUnit:
    """A title may say `Elspot Prices in DKK/MWh`, among words that are no units."""
    table = column.table
    title = " ".join(table.title())
    phrases = (word for word in title.replace(table.separator, " ").split() if "/" in word)
    return next((unit for unit in map(PriceUnit.parse, phrases) if unit.kwh), PriceUnit())


def _read_values(column: TableColumn, unit: PriceUnit) -> FloatArray:
    size = Size.ANY if unit.divisor >= 1000 else Size.SMALL
    return read_numbers(column, size) / unit.divisor


def _is_too_high(values: FloatArray, unit: PriceUnit) -> bool:
    usual = float(np.nanmedian(np.abs(values)))
    return (in_euros(usual, unit.currency) or usual) > _MOST_PER_KWH


def _query_unit(column: TableColumn, values: FloatArray, unit: PriceUnit) -> None:
    """Ask for a unit that is in doubt. With no currency, 25 may be right: it is in yen."""
    table, sizes = column.table, np.abs(values)
    money = unit.currency or "EUR"
    fix = table.options.hint("unit", f"{money}/MWh", "ct/kWh", f"{money}/kWh")
    read_as = f"{np.nanmedian(sizes):.4g} {unit.currency or 'units of currency'} per kWh"
    if unit.unknown_money:
        table.note(
            f"the unit {unit.unknown_money!r} is unknown, so prices are about {read_as}; "
            f"if that is wrong, add {fix}"
        )
    elif _is_too_high(values, unit):
        if unit.currency and unit.kwh is None:
            row = int(np.nanargmax(sizes))
            raise column.error(row, f"is too high for a price per kWh; give its unit, as {fix}")
        table.note(f"prices of about {read_as} are very high; give their unit, as {fix}")
    elif unit.divisor > 1 and (np.nanmax(sizes) < CHEAPEST_EURO_PER_KWH):
        table.note(f"prices of about {read_as} are very low; check the series, or add {fix}")
