"""The one place where a user's file becomes text."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from ...errors import InputError

FilePath: TypeAlias = str | PathLike[str]

# Ten years of five-minute rows fit, and reading them stays within a hub's memory.
MAX_BYTES = 128_000_000
MAX_LINES = 2_000_000
MAX_FILES = 200

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF; export the data as CSV",
    b"SQLite format": "a database; export the data as CSV",
}
_SNIFF = 4096


@dataclass(frozen=True)
class LoadedText:
    """Text that stands in for a file, such as a workbook's sheet. Any reader takes it as a path."""

    source: str
    text: str

    def __fspath__(self) -> str:
        return self.source

    def __str__(self) -> str:
        return self.source


def read_text(path: FilePath) -> str:
    """Return a file's text with plain line ends, whatever its encoding."""
    name = str(path)
    text = path.text if isinstance(path, LoadedText) else _decode(_read_bytes(Path(path)), name)
    # Joined files carry a byte-order mark at each seam, and DOS tools end with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if sum(char < "\t" or "\r" < char < " " for char in text[:_SNIFF]) > len(text[:_SNIFF]) / 50:
        raise InputError(f"{path} is not a text file; export the data as CSV")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path} has over {MAX_LINES:,} lines, the limit; use a shorter period")
    return text


def require_modest_total(paths: Sequence[FilePath]) -> None:
    """Hold files that are read together to the size limit of one, before any is opened."""
    if len(paths) > MAX_FILES:
        raise InputError(f"{len(paths)} files is over the limit of {MAX_FILES}")
    sizes = [path.stat().st_size for path in map(Path, paths) if path.is_file()]
    if len(sizes) > 1 and sum(sizes) > MAX_BYTES:
        raise InputError(f"the files together are over {MAX_BYTES // 10**6} MB, the limit")


def _read_bytes(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) <= MAX_BYTES:
            with path.open("rb") as file:
                data = file.read(size if path.is_file() else MAX_BYTES + 1)  # Pipes have no size.
            if len(data) <= MAX_BYTES:
                return data
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    raise InputError(f"{path} is over {MAX_BYTES // 10**6} MB, the limit; use a shorter period")


def _decode(data: bytes, name: str) -> str:
    for signature, advice in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{name} is {advice}")
    if encoding := _wide_encoding(data):
        return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Digits and separators are alike in every code page, so this choice changes no value.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SNIFF:2], data[1:_SNIFF:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
