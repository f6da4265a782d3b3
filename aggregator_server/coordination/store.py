"""The ledger, the runs and the operator's changes, in SQLite."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter

from heatshift.errors import HeatshiftError

from .ledger import Entry
from .run_record import Run

LEDGER_FILE = "ledger.sqlite3"
SCHEMA_VERSION = 1
RUNS_KEPT = 1000

_SCHEMA = f"""
BEGIN;
CREATE TABLE homes (
    home TEXT PRIMARY KEY,
    revision INTEGER NOT NULL,
    first_slot INTEGER NOT NULL,
    zones TEXT NOT NULL
) WITHOUT ROWID;
CREATE TABLE runs (id INTEGER PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_RUN = TypeAdapter(Run)
_ZONES = TypeAdapter(tuple[tuple[float, str], ...])


class StorageError(HeatshiftError):
    """The data folder cannot be read or written."""


class Store:
    """One server's hold on a data folder, for the length of a `with`."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LEDGER_FILE

    def __enter__(self) -> Self:
        with ExitStack() as stack, self._explaining("open"):
            self._path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            stack.enter_context(_exclusive(self._path.with_name("server.lock")))
            self._db = stack.enter_context(closing(sqlite3.connect(self._path, timeout=1)))
            self._prepare()
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def entries(self) -> dict[str, Entry]:
        with self._explaining("read"):
            rows = self._db.execute("SELECT home, revision, first_slot, zones FROM homes")
            return {
                home: Entry(revision, first_slot, _ZONES.validate_json(zones))
                for home, revision, first_slot, zones in rows
            }

    def home_ids(self, after: str, limit: int) -> list[str]:
        query = "SELECT home FROM homes WHERE home > ? AND zones != '[]' ORDER BY home LIMIT ?"
        with self._explaining("read"):
            return [home for (home,) in self._db.execute(query, (after, limit))]

    def runs(self, limit: int) -> list[Run]:
        """Return the latest runs, newest first."""
        with self._explaining("read"):
            rows = self._db.execute("SELECT record FROM runs ORDER BY id DESC LIMIT ?", (limit,))
            return [_RUN.validate_json(record) for (record,) in rows]

    def settings(self) -> dict[str, Any]:
        with self._explaining("read"):
            rows = self._db.execute("SELECT name, value FROM settings")
            return {name: json.loads(value) for name, value in rows}

    def save_setting(self, name: str, value: object) -> None:
        with self._explaining("write to"), self._db:
            self._db.execute("REPLACE INTO settings VALUES (?, ?)", (name, json.dumps(value)))

    def commit(self, entries: Mapping[str, Entry | None], runs: Mapping[int, Run]) -> None:
        """Store all of it on the disk itself, or none of it. None removes a home."""
        kept = [
            (home, entry.revision, entry.first_slot, _ZONES.dump_json(entry.zones).decode())
            for home, entry in entries.items()
            if entry is not None
        ]
        gone = [(home,) for home, entry in entries.items() if entry is None]
        with self._explaining("write to"), self._db as db:
            db.executemany("REPLACE INTO homes VALUES (?, ?, ?, ?)", kept)
            db.executemany("DELETE FROM homes WHERE home = ?", gone)
            for run in runs.values():
                db.execute(
                    "REPLACE INTO runs VALUES (?, ?)", (run.id, _RUN.dump_json(run).decode())
                )
                db.execute("DELETE FROM runs WHERE id <= ?", (run.id - RUNS_KEPT,))

    def _prepare(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            raise StorageError(f"{self._path} was written by a newer version of Heatshift")
        self._db.execute("PRAGMA journal_mode = WAL")
        # With anything less, a power cut could lose a schedule whose verdict has been sent.
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute(f"PRAGMA journal_size_limit = {64 << 20}")
        self._db.execute("PRAGMA cache_size = -65536")
        if version == 0:
            self._db.executescript(_SCHEMA)

    @contextmanager
    def _explaining(self, action: str) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            reason = getattr(error, "strerror", None) or error
            raise StorageError(f"cannot {action} {self._path}: {reason}") from error
        except ValueError as error:
            raise StorageError(f"cannot {action} {self._path}: a record is damaged") from error


@contextmanager
def _exclusive(path: Path) -> Iterator[None]:
    """Hold a lock that the system frees if we die. SQLite's works on every platform."""
    with closing(sqlite3.connect(path, timeout=0)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise StorageError(f"another aggregator is already using {path.parent}") from None
        yield
