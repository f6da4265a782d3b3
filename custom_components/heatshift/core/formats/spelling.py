"""Choices that settle what a file cannot settle by itself."""

from dataclasses import dataclass

from ..errors import InputError
from .tables.dates import ORDERS


@dataclass(frozen=True)
class Spelling:
    """How a file writes dates (`dmy`, `mdy` or `ymd`) and decimals (`point` or `comma`).

    None leaves it to the data, and to a message if the data does not show it.
    """

    date_order: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *ORDERS):
            raise InputError(f"the date order must be dmy, mdy or ymd, not {self.date_order!r}")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"the decimal mark must be point or comma, not {self.decimal!r}")


DETECT = Spelling()
