"""The ledger, the runs, the operator's changes and what was delivered, in SQLite."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import TypeAdapter

from heatshift.errors import HeatshiftError, InputError
from heatshift.slots import MAX_HORIZON_SLOTS, SLOTS_PER_DAY

from .delivery import DeliveryBook
from .events import DispatchEvent
from .ledger import Entry
from .limits import SlotLimits
from .run_record import Run
from .service_status import Delivery
from .store_schema import ADD_REPORTS, NOTE_PLAN, READ_DELIVERY, SCHEMA_VERSION, STEPS

LEDGER_FILE = "ledger.sqlite3"
RUNS_KEPT = 1000
# A whole heating season, and the same weeks of the one before.
HISTORY_DAYS = 400

_Value = TypeVar("_Value")
_EVENT = TypeAdapter(DispatchEvent)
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
        """Return every home's schedules."""
        with self._explaining("read"):
            rows = self._db.execute("SELECT home, revision, first_slot, zones, load FROM homes")
            return {
                home: Entry(revision, first_slot, _ZONES.validate_json(zones), load)
                for home, revision, first_slot, zones, load in rows
            }

    def home_ids(self, after: str, limit: int) -> list[str]:
        """Return a page of the ids of homes that have schedules."""
        query = "SELECT home FROM homes WHERE home > ? AND zones != '[]' ORDER BY home LIMIT ?"
        return [home for (home,) in self._rows(query, after, limit)]

    def runs(self, limit: int) -> list[Run]:
        """Return the latest runs, newest first."""
        with self._explaining("read"):
            rows = self._rows("SELECT record FROM runs ORDER BY id DESC LIMIT ?", limit)
            return [_RUN.validate_json(record) for (record,) in rows]

    def settings(self) -> dict[str, Any]:
        """Return all that `save_setting` has stored."""
        with self._explaining("read"):
            rows = self._rows("SELECT name, value FROM settings")
            return {name: json.loads(value) for name, value in rows}

    def save_setting(self, name: str, value: object) -> None:
        """Store a value as JSON."""
        self._write("REPLACE INTO settings VALUES (?, ?)", [(name, json.dumps(value))])

    def holding(self, name: str, configured: _Value) -> _Value:
        """Return a setting saved as `[configured, set]`, which holds until the config changes."""
        saved = self.settings().get(name)
        if saved and saved[0] != configured:
            self.save_setting(name, None)
            return configured
        value: _Value = saved[1] if saved else configured
        return value

    def feeders(self) -> dict[str, str | None]:
        """Return the feeders that homes were put on while serving."""
        return {home: feeder or None for home, feeder in self._rows("SELECT * FROM placements")}

    def save_feeders(self, feeders: Mapping[str, str | None]) -> None:
        """Store homes' feeders."""
        rows = ((home, feeder or "") for home, feeder in feeders.items())
        self._write("REPLACE INTO placements VALUES (?, ?)", rows)

    def standing_limits(
        self, configured_kw: Mapping[str | None, float | None]
    ) -> dict[str | None, float | None]:
        """Return the limits set while serving, forgetting any whose configured one has changed."""
        rows = self._rows("SELECT * FROM standing_limits")
        held = {name: kw for name, was_kw, kw in rows if was_kw == configured_kw.get(name or None)}
        outdated = [(name,) for name, *_ in rows if name not in held]
        self._write("DELETE FROM standing_limits WHERE feeder = ?", outdated)
        return {name or None: kw for name, kw in held.items()}

    def save_standing_limit(
        self, feeder: str | None, configured_kw: float | None, kw: float | None
    ) -> None:
        """Store a limit beside the configured one that it overrules."""
        row = feeder or "", configured_kw, kw
        self._write("REPLACE INTO standing_limits VALUES (?, ?, ?)", [row])

    def slot_limits(self, slot_now: int) -> dict[str | None, SlotLimits]:
        """Return the limits by slot that have not all elapsed."""
        query = "SELECT * FROM slot_limits WHERE first_slot + length(kw) / 8 > ?"
        with self._explaining("read"):
            return {
                feeder or None: SlotLimits(first_slot, np.frombuffer(kw, "<f8"))
                for feeder, first_slot, kw in self._rows(query, slot_now)
            }

    def save_slot_limits(self, limits: Mapping[str | None, SlotLimits]) -> None:
        """Replace these groups' limits by slot."""
        rows = (
            (feeder or "", first_slot, kw.astype("<f8").tobytes())
            for feeder, (first_slot, kw) in limits.items()
        )
        self._write("REPLACE INTO slot_limits VALUES (?, ?, ?)", rows)

    def events(self, limit: int) -> list[DispatchEvent]:
        """Return the events that start latest."""
        return self._events("ORDER BY first_slot DESC, id LIMIT ?", limit)

    def event(self, event_id: str) -> list[DispatchEvent]:
        """Return the one event with this id, or none."""
        return self._events("WHERE id = ?", event_id)

    def events_since(self, slot: int) -> list[DispatchEvent]:
        """Return the events that, with their rebound, last beyond a slot."""
        return self._events("WHERE release_slot > ?", slot)

    def save_events(self, events: Iterable[DispatchEvent]) -> None:
        """Add or replace events, all or none."""
        with self._explaining("write to"), self._db:
            self._put_events(events)

    def reported_until(self) -> dict[str, int]:
        """Return, for each home that reports its use, the first slot that it has yet to."""
        return dict(self._rows("SELECT * FROM reported"))

    def delivery(self, first_slot: int, slots: int, feeder: str | None) -> Delivery:
        """Return what was planned and reported for a group."""
        if not 0 < slots <= HISTORY_DAYS * SLOTS_PER_DAY:
            raise InputError(f"delivery is given for at most {HISTORY_DAYS} days at a time")
        table = np.tile([np.nan, 0, np.nan, 0, 0, 0, 0], (slots, 1))
        for slot, *row in self._rows(READ_DELIVERY, first_slot, first_slot + slots, feeder or ""):
            table[slot - first_slot] = np.array(row, float)
        return Delivery(first_slot, *table.T)

    def commit(
        self,
        entries: Mapping[str, Entry | None],
        runs: Mapping[int, Run],
        events: Iterable[DispatchEvent] = (),
        delivery: DeliveryBook | None = None,
    ) -> None:
        """Store all of it on the disk itself, or none of it. None removes a home."""
        kept = [
            (home, *entry[:2], _ZONES.dump_json(entry.zones).decode(), entry.load)
            for home, entry in entries.items()
            if entry is not None
        ]
        gone = [(home,) for home, entry in entries.items() if entry is None]
        with self._explaining("write to"), self._db as db:
            db.executemany("REPLACE INTO homes VALUES (?, ?, ?, ?, ?)", kept)
            db.executemany("DELETE FROM homes WHERE home = ?", gone)
            for run in runs.values():
                db.execute(
                    "REPLACE INTO runs VALUES (?, ?)", (run.id, _RUN.dump_json(run).decode())
                )
                db.execute("DELETE FROM runs WHERE id <= ?", (run.id - RUNS_KEPT,))
            self._put_events(events)
            if delivery is not None and delivery.has_unstored:
                self._put_delivery(delivery)

    def _prepare(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > SCHEMA_VERSION:
            raise StorageError(f"{self._path} was written by a newer version of Heatshift")
        self._db.execute("PRAGMA journal_mode = WAL")
        # With anything less, a power cut could lose a schedule whose verdict has been sent.
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute(f"PRAGMA journal_size_limit = {64 << 20}")
        self._db.execute("PRAGMA cache_size = -65536")
        if steps := "".join(STEPS[version:]):
            self._db.executescript(f"BEGIN; {steps} PRAGMA user_version = {SCHEMA_VERSION}; COMMIT")

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._explaining("read"):
            return self._db.execute(query, values).fetchall()

    def _write(self, statement: str, rows: Iterable[tuple[object, ...]]) -> None:
        with self._explaining("write to"), self._db:
            self._db.executemany(statement, rows)

    def _events(self, clause: str, *values: object) -> list[DispatchEvent]:
        with self._explaining("read"):
            rows = self._rows(f"SELECT record FROM events {clause}", *values)
            return [_EVENT.validate_json(record) for (record,) in rows]

    def _put_events(self, events: Iterable[DispatchEvent]) -> None:
        rows = [
            (event.id, event.first_slot, event.release_slot, _EVENT.dump_json(event).decode())
            for event in events
        ]
        self._db.executemany("REPLACE INTO events VALUES (?, ?, ?, ?)", rows)

    def _put_delivery(self, book: DeliveryBook) -> None:
        db, plans = self._db, book.unstored_plans
        for statement, unstored in (NOTE_PLAN, plans), (ADD_REPORTS, book.unstored_sums):
            rows = [(slot, feeder or "", *row) for (feeder, slot), row in unstored.items()]
            db.executemany(statement, rows)
        db.executemany("REPLACE INTO reported VALUES (?, ?)", book.unstored_homes.items())
        for slot in {slot for _, slot in plans}:
            # Only the slots that have just grown too old, so that a wrong clock loses little.
            oldest = slot - HISTORY_DAYS * SLOTS_PER_DAY
            expired = oldest - MAX_HORIZON_SLOTS, oldest
            db.execute("DELETE FROM delivery WHERE slot >= ? AND slot < ?", expired)
            db.execute("DELETE FROM events WHERE first_slot >= ? AND first_slot < ?", expired)
            db.execute("DELETE FROM reported WHERE until_slot >= ? AND until_slot < ?", expired)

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
