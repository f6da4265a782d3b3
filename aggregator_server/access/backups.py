"""One file that holds all of an aggregator, and making a folder from it again.

It is a zip archive, so that it can be opened without Heatshift. Files that `init` writes from the
others are left out.
"""

import json
import shutil
import sqlite3
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath

from heatshift.errors import InputError

from ..config import read_config
from .brokers import mosquitto
from .folder import CONFIG_NAME, Folder
from .private_files import PRIVATE, PUBLIC, make_private_folder, whole_file
from .setup import check_registry, initialise

BACKUP_VERSION = 1
# Where a restore puts files that the config named outside its folder.
OUTSIDE = "outside"
# Several times the ledger and registry of a million homes.
MAX_UNPACKED_BYTES = 20 << 30
_MANIFEST = "heatshift-backup.json"
_DATABASES = (".db", ".sqlite3")
# SQLite's own copy takes in its side files, and the others belong to a running process.
_PASSING = ("-wal", "-shm", "-journal", ".lock", ".tmp")


def back_up(folder: Folder, out: Path, data: Path | None = None) -> None:
    """Write a new backup, safely even while serving. `data` is where the ledger is."""
    if out.exists():
        raise InputError(f"{out} exists; name a new file")
    if not (data or folder.data).is_dir():
        raise InputError(f"{data or folder.data} is not a folder; name the ledger's with --data")
    if read_config(folder.config).broker:
        check_registry(folder)
    members = dict(_members(folder, data or folder.data))
    with (
        whole_file(out) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
        tempfile.TemporaryDirectory(dir=out.parent) as scratch,
    ):
        archive.writestr(_MANIFEST, json.dumps({"version": BACKUP_VERSION}))
        for name, path in members.items():
            archive.write(_at_rest(path, Path(scratch) / "copy"), name)


def restore(backup: Path, folder: Folder) -> None:
    """Make an aggregator's folder from a backup. Nothing that is there already is replaced."""
    try:
        with zipfile.ZipFile(backup) as archive:
            names = _checked_names(archive, backup)
            _refuse_to_overwrite(folder, names)
            folder.path.mkdir(0o755, parents=True, exist_ok=True)
            _unpack(archive, names, folder)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{backup} is damaged, or is not a Heatshift backup") from error
    if read_config(folder.config).broker:
        initialise(folder)


def _members(folder: Folder, data: Path) -> Iterator[tuple[str, Path]]:
    """Yield each file to keep, with its name in the archive."""
    own = [folder.config, folder.authority, folder.broker_certificate, folder.broker_key]
    own += [folder.route_certificate, folder.route_key]
    own += [*_files_in(folder.secrets), *_files_in(folder.broker_extras)]
    own += map(folder.named_file, read_config(folder.config).files())
    for number, path in enumerate(filter(Path.is_file, own)):
        if path.is_relative_to(folder.path) and ".." not in path.parts:
            yield path.relative_to(folder.path).as_posix(), path
        else:
            yield f"{OUTSIDE}/{number}-{path.name}", path
    for path in _files_in(data):
        yield f"{folder.data.name}/{path.relative_to(data).as_posix()}", path


def _files_in(place: Path) -> list[Path]:
    found = sorted(place.rglob("*"))
    return [path for path in found if path.is_file() and not path.name.endswith(_PASSING)]


def _at_rest(path: Path, copy: Path) -> Path:
    """Return a file itself, or for a database a copy of it as of one moment."""
    if path.suffix not in _DATABASES:
        return path
    copy.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(path)) as live, closing(sqlite3.connect(copy)) as still:
            live.backup(still)
            [verdict] = still.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        verdict = str(error)
    if verdict != "ok":
        raise InputError(f"cannot back up {path}: {' '.join(verdict.split())}")
    return copy


def _checked_names(archive: zipfile.ZipFile, backup: Path) -> list[str]:
    files = [member for member in archive.infolist() if not member.is_dir()]
    names = [member.filename for member in files if member.filename != _MANIFEST]
    try:
        with archive.open(_MANIFEST) as manifest:
            version = int(json.loads(manifest.read(1000))["version"])
    except (KeyError, TypeError, ValueError):
        raise zipfile.BadZipFile from None
    if version > BACKUP_VERSION:
        raise InputError(f"{backup} was made by a newer Heatshift: upgrade Heatshift")
    paths = map(PurePosixPath, names)
    if CONFIG_NAME not in names or any(p.is_absolute() or ".." in p.parts for p in paths):
        raise zipfile.BadZipFile
    if sum(member.file_size for member in files) > MAX_UNPACKED_BYTES:
        raise InputError(f"{backup} holds over {MAX_UNPACKED_BYTES >> 30} GiB, the limit")
    return names


def _refuse_to_overwrite(folder: Folder, names: list[str]) -> None:
    for top in (CONFIG_NAME, *(PurePosixPath(name).parts[0] for name in names)):
        if (folder.path / top).exists():
            raise InputError(
                f"{folder.path} already has {top}; restore into a new folder, or move that aside"
            )


def _unpack(archive: zipfile.ZipFile, names: list[str], folder: Folder) -> None:
    """Read it all before writing, so that a damaged backup leaves nothing behind."""
    if archive.testzip() is not None:
        raise zipfile.BadZipFile
    if folder.route_key.relative_to(folder.path).as_posix() not in names:
        mosquitto.make_broker_folder(folder)
    public = (folder.config, folder.authority, folder.broker_certificate, folder.route_certificate)
    # The config comes last, since commands take any folder that has one to be whole.
    for name in sorted(names, key=lambda name: name == CONFIG_NAME):
        path = folder.path / name
        for parent in reversed(path.parents):
            make_private_folder(parent)
        mode = PUBLIC if path in public else PRIVATE
        with archive.open(name) as source, whole_file(path, mode=mode) as file:
            shutil.copyfileobj(source, file)
