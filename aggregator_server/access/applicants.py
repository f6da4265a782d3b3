"""What an operator must say of a home to enrol it."""

import unicodedata
from dataclasses import dataclass

from heatshift.errors import InputError
from heatshift.formats.tables.table import quote

MAX_NAME_LENGTH = 200
MAX_HOME_KW = 1000.0
_UNPRINTABLE = {"Cc", "Cs"}


@dataclass(frozen=True, slots=True)
class Applicant:
    """A home to enrol. Its name is only the operator's label, and never leaves this machine."""

    name: str
    max_kw: float

    def __post_init__(self) -> None:
        if not 0 < self.max_kw <= MAX_HOME_KW:
            raise InputError(
                f"a home's power must be above 0 and at most {MAX_HOME_KW:g} kW, "
                f"not {self.max_kw:g}"
            )


def clean_name(text: str) -> str:
    """Return a name with its spacing tidied, or say why it cannot be one."""
    name = unicodedata.normalize("NFC", " ".join(text.split()))
    if not 0 < len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"a home's name must have 1 to {MAX_NAME_LENGTH} characters")
    if not name.isprintable() and any(unicodedata.category(c) in _UNPRINTABLE for c in name):
        raise InputError(f"the name {quote(name)} has a character that cannot be shown")
    return name
