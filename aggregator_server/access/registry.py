"""The enrolled homes, in a SQLite file that commands write while the server reads it."""

import contextlib
import sqlite3
import threading
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from heatshift.errors import HeatshiftError, InputError

from .private_files import write_file

SCHEMA_VERSION = 2
# Long enough to queue behind several bulk enrolments.
LOCK_WAIT_SECONDS = 300

# A revoked home keeps a row with only its id, which is how a running server hears of it.
_SCHEMA = (
    """CREATE TABLE homes (
        id TEXT PRIMARY KEY,
        name TEXT,
        name_key TEXT UNIQUE,
        max_kw REAL,
        password_hash TEXT,
        change INTEGER NOT NULL
    )""",
    "CREATE INDEX homes_by_change ON homes (change)",
    "PRAGMA user_version = 1",
)
# What brings each version to the next. A new registry goes through them too.
_UPGRADES = {1: "ALTER TABLE homes ADD COLUMN feeder TEXT"}
_ENROLLED = "SELECT id, name, max_kw, feeder FROM homes WHERE max_kw IS NOT NULL"


class EnrolledHome(NamedTuple):
    """A home as the operator enrolled it."""

    id: str
    name: str
    max_kw: float
    feeder: str | None = None


def name_key(name: str) -> str:
    """Return what names are compared by, so that "Flat 2" and "flat  2" are one home."""
    return unicodedata.normalize("NFC", " ".join(name.split()).casefold())


class Registry:
    """Safe to share between threads. Secrets are held only as hashes."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"the list of enrolled homes, {path}, is missing: restore it")
        if path.stat().st_size == 0:
            # SQLite would take it for a new database, and delete the log that lies beside it.
            raise InputError(f"the list of enrolled homes, {path}, is empty: restore it")
        self._path = path
        self._lock = threading.RLock()
        with self._plain_errors():
            self._db = sqlite3.connect(
                path, timeout=LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
            )
        try:
            if self._version() < SCHEMA_VERSION:
                self._upgrade()
        except HeatshiftError:
            self.close()
            raise

    @classmethod
    def create(cls, path: Path) -> "Registry":
        """Open the registry, first making an empty one if there is none."""
        if not path.exists() or path.stat().st_size == 0:
            # SQLite gives its side files the mode and owner of this one.
            write_file(path, [], replace=True)
            with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
                db.executescript(";".join(["BEGIN", *_SCHEMA, "COMMIT", "PRAGMA journal_mode=WAL"]))
        return cls(path)

    def close(self) -> None:
        """Let go of the file."""
        self._db.close()

    def __enter__(self) -> "Registry":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextlib.contextmanager
    def changing(self) -> Iterator[None]:
        """Keep other writers out, and keep either all the changes made inside or none."""
        with self._lock, self._plain_errors():
            self._db.execute("PRAGMA cache_size = -131072")
            self._db.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._db.commit()
            finally:
                self._db.rollback()

    def put(self, homes: Iterable[tuple[EnrolledHome, str]]) -> None:
        """Add or replace homes, each with the hash of its secret."""
        change = self._next_change()
        rows = (
            (home.id, home.name, name_key(home.name), home.max_kw, hashed, change, home.feeder)
            for home, hashed in homes
        )
        self._db.executemany("INSERT OR REPLACE INTO homes VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def move(self, feeders: Mapping[str, str | None]) -> None:
        """Put homes, given by id, on other feeders."""
        change = self._next_change()
        self._db.executemany(
            "UPDATE homes SET feeder = ?, change = ? WHERE id = ?",
            ((feeder, change, home_id) for home_id, feeder in feeders.items()),
        )

    def remove(self, home_ids: Iterable[str]) -> None:
        """Revoke homes, keeping only their ids."""
        change = self._next_change()
        self._db.executemany(
            "INSERT OR REPLACE INTO homes (id, change) VALUES (?, ?)",
            ((home_id, change) for home_id in home_ids),
        )

    def named(self, name: str) -> EnrolledHome | None:
        """Return the home with this name, in any case or spacing."""
        return next(iter(self._homes("AND name_key = ?", name_key(name))), None)

    def with_id(self, home_id: str) -> EnrolledHome | None:
        """Return the enrolled home with this id."""
        return next(iter(self._homes("AND id = ?", home_id)), None)

    def by_name(self) -> list[EnrolledHome]:
        """Return every enrolled home, in the order of their names."""
        return self._homes("ORDER BY name_key")

    def search(self, text: str, after: str, limit: int) -> list[EnrolledHome]:
        """Return a page, by id, of the homes whose name contains the text or whose id it is."""
        key = name_key(text)
        # The plus keeps SQLite from walking the index of ids, which is slower than one scan.
        clause = "AND (instr(name_key, ?) OR id = ?) AND +id > ? ORDER BY +id LIMIT ?"
        return self._homes(clause, key, key, after, limit)

    def password_hashes(self) -> Iterator[tuple[str, str]]:
        """Yield each enrolled home's id and hash. Call this inside `changing`."""
        return self._db.execute("SELECT id, password_hash FROM homes WHERE max_kw IS NOT NULL")

    def changes_since(self, change: int) -> list[tuple[str, float | None, str | None, int]]:
        """Return the id, power (None if revoked), feeder and change of homes changed later."""
        return self._rows("SELECT id, max_kw, feeder, change FROM homes WHERE change > ?", change)

    def every_id(self) -> set[str]:
        """Return the ids of all homes, revoked ones too."""
        return {home_id for (home_id,) in self._rows("SELECT id FROM homes")}

    def feeders(self) -> list[str]:
        """Return every feeder that has a home."""
        rows = self._rows("SELECT DISTINCT feeder FROM homes WHERE feeder IS NOT NULL")
        return [feeder for (feeder,) in rows]

    def _next_change(self) -> int:
        return int(self._rows("SELECT coalesce(max(change), 0) + 1 FROM homes")[0][0])

    def _homes(self, clause: str, *values: object) -> list[EnrolledHome]:
        return [EnrolledHome(*row) for row in self._rows(f"{_ENROLLED} {clause}", *values)]

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._lock, self._plain_errors():
            return self._db.execute(query, values).fetchall()

    def _upgrade(self) -> None:
        with self.changing():
            # Another process may have done it while we waited for the lock.
            for version in range(self._version(), SCHEMA_VERSION):
                self._db.execute(_UPGRADES[version])
            self._db.execute(f"PRAGMA user_version = {SCHEMA_VERSION}")

    def _version(self) -> int:
        [(version,)] = self._rows("PRAGMA user_version")
        if version > SCHEMA_VERSION:
            raise InputError(
                f"{self._path} has version {version}, and this Heatshift reads up to version "
                f"{SCHEMA_VERSION}: upgrade Heatshift"
            )
        if version < 1:
            raise InputError(f"{self._path} is not a list of enrolled homes")
        return int(version)

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise HeatshiftError(f"cannot use {self._path}: {error}") from error
