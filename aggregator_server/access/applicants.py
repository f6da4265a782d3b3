"""What an operator must say of a home to enrol it."""

import unicodedata
from dataclasses import dataclass
from pathlib import Path

from heatshift.errors import InputError
from heatshift.formats.tables.table import quote

MAX_NAME_LENGTH = 200
MAX_FEEDER_LENGTH = 64
# Room for a block of flats on one hub, while most powers typed in watts are caught.
MAX_HOME_KW = 1000.0
_UNPRINTABLE = {"Cc", "Cs"}


@dataclass(frozen=True, slots=True)
class Applicant:
    """A home to enrol. Its name is only the operator's label, and never leaves this machine."""

    name: str
    max_kw: float
    feeder: str | None = None

    def __post_init__(self) -> None:
        if not 0 < self.max_kw <= MAX_HOME_KW:
            raise InputError(
                f"a home's power must be above 0 and at most {MAX_HOME_KW:g} kW, "
                f"not {self.max_kw:g}"
            )


def clean_name(text: str, of: str = "a home", longest: int = MAX_NAME_LENGTH) -> str:
    """Return a name with its spacing tidied, or say why it cannot be one."""
    name = unicodedata.normalize("NFC", " ".join(text.split()))
    if not 0 < len(name) <= longest:
        raise InputError(f"{of}'s name must have 1 to {longest} characters")
    if not name.isprintable() and any(unicodedata.category(c) in _UNPRINTABLE for c in name):
        raise InputError(f"the name {quote(name)} has a character that cannot be shown")
    return name


def clean_feeder(text: str) -> str:
    """As `clean_name`, for a feeder. Marks that cannot be seen would make two of one feeder."""
    visible = "".join(c for c in text if unicodedata.category(c) != "Cf")
    return clean_name(visible, "a feeder", MAX_FEEDER_LENGTH)


def refuse_code_page(path: Path, save_as: str) -> None:
    """Numbers survive a wrong guess at a file's code page, but names would be garbled for good."""
    data = path.read_bytes() if path.is_file() else b""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        is_wide_unicode = 0 in data[:100]
        if not is_wide_unicode:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: a letter is in an unknown encoding; save as {save_as}"
            ) from None
