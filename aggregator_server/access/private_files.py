"""Files that hold secrets: never readable by others, and never seen half written."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from heatshift.errors import InputError

PUBLIC = 0o644
PRIVATE = 0o600
# An operator may write a token of their own, and nothing slows down guesses at it.
MIN_SECRET_LENGTH = 16


def _give_to_folder_owner(target: Path | int, folder: Path) -> None:
    """Keep a command run under sudo from locking the service out of its own files."""
    if os.geteuid() == 0:
        owner = folder.stat()
        os.chown(target, owner.st_uid, owner.st_gid)


def make_private_folder(path: Path) -> None:
    """Make a folder that only its owner can enter, unless it exists."""
    if not path.is_dir():
        path.mkdir(mode=0o700, parents=True)
        _give_to_folder_owner(path, path.parent)


@contextlib.contextmanager
def whole_file(path: Path, *, mode: int = PRIVATE, replace: bool = False) -> Iterator[BinaryIO]:
    """Yield a file that appears only if the block ends well.

    Raise FileExistsError rather than replace one unasked.
    """
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, PRIVATE)
        with os.fdopen(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fchmod(descriptor, mode)
            _give_to_folder_owner(descriptor, path.parent)
            os.fsync(descriptor)
        (os.replace if replace else os.link)(draft, path)
    except OSError as error:
        if error.filename not in (None, str(draft), draft):
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def write_file(
    path: Path, lines: Iterable[str], *, mode: int = PRIVATE, replace: bool = False
) -> None:
    """Write a whole text file or none of it."""
    with whole_file(path, mode=mode, replace=replace) as file:
        file.writelines(line.encode() for line in lines)


def new_secret() -> str:
    """Return 192 random bits as text."""
    return secrets.token_urlsafe(24)


def read_secret(path: Path) -> str:
    """Return the secret in a file, or say why it will not do."""
    secret = path.read_text(encoding="utf-8-sig", errors="replace").strip()
    if len(secret) < MIN_SECRET_LENGTH or not (secret.isascii() and secret.isprintable()):
        raise InputError(
            f"{path} must hold one line of at least {MIN_SECRET_LENGTH} ASCII characters"
        )
    return secret


def ensure_secret(path: Path) -> str:
    """Return the secret in a file, first making one if there is no file."""
    if not path.exists():
        with contextlib.suppress(FileExistsError):
            write_file(path, [new_secret(), "\n"])
    return read_secret(path)
