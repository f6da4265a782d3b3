"""Choices that settle what a file cannot settle by itself."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from shlex import quote
from typing import Self

from ..errors import InputError
from .tables.dates import ORDERS
from .tables.time_zones import find_zone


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


@dataclass(frozen=True, kw_only=True)
class FileOptions(Spelling):
    """A spelling with the choices that are for one file alone. Each overrules the file.

    `column` is the values' heading or number, or a list that may also hold `time=NAME` and the
    like. `series` picks one of several areas or places. `prefix` is how the user's own names for
    these choices begin, such as `--prices-` or `prices_`, so that messages can name them.
    """

    column: str | Sequence[str] | None = None
    series: str | None = None
    unit: str | None = None
    timezone: str | None = None
    prefix: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        find_zone(self.timezone)

    @classmethod
    def of(cls, spelling: Spelling, usual_prefix: str = "--") -> Self:
        """Return any spelling as options, which take `usual_prefix` if they have none."""
        options = spelling if isinstance(spelling, cls) else cls(**vars(spelling))
        return replace(options, prefix=options.prefix or usual_prefix)

    @property
    def column_choices(self) -> Sequence[str]:
        """`column` as a list."""
        return [self.column] if isinstance(self.column, str) else self.column or ()

    def columns(self, roles: Collection[str]) -> dict[str, str]:
        """Return the chosen columns by role. One with no role is for the first of `roles`."""
        chosen: dict[str, str] = {}
        for text in self.column_choices:
            role, _, name = (part.strip() for part in text.partition("="))
            if not name or (role := role.lower()) not in roles:
                role, name = next(iter(roles)), text.strip()
            if chosen.setdefault(role, name) != name:
                raise InputError(
                    f"{self.name('column')} gives {role} twice: {chosen[role]!r} and {name!r}; "
                    f"write ROLE=NAME, where ROLE is one of {', '.join(roles)}"
                )
        return chosen

    def name(self, choice: str) -> str:
        """Return the user's name for one of these choices, such as `--prices-unit`."""
        if not self.prefix.startswith("--"):
            return self.prefix + choice
        # A command has one date order and one decimal mark for all its files.
        shared = choice in ("date_order", "decimal")
        return ("--" if shared else self.prefix) + choice.replace("_", "-")

    def hint(self, choice: str, *values: str) -> str:
        """Spell out a choice as the user would give it, once for each value it might take."""
        name = self.name(choice)
        if name.startswith("--"):
            return " or ".join(f"{name} {quote(value)}" for value in values)
        return " or ".join(f'{name} = "{value}"' for value in values)
