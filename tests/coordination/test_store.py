import sqlite3
from contextlib import closing

import numpy as np
import pytest

from heatshift_aggregator.coordination.ledger import Entry
from heatshift_aggregator.coordination.run_record import Ending, Run
from heatshift_aggregator.coordination.store import LEDGER_FILE, RUNS_KEPT, StorageError, Store

VERSION_1 = """
CREATE TABLE homes (home TEXT PRIMARY KEY, revision INTEGER NOT NULL, first_slot INTEGER NOT NULL,
    zones TEXT NOT NULL) WITHOUT ROWID;
CREATE TABLE runs (id INTEGER PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
INSERT INTO homes VALUES ('a', 7, 2000000, '[[3.0,"01"],[1.5,"11"]]');
INSERT INTO runs VALUES (4, '{"id":4,"opened":1800000000.0,"first_slot":2000000,
    "net_demand_kw":[1.0,2.0],"expected_homes":null,"phase":"closed","closed":1800000009.0,
    "ending":"tolerance","homes":1,"demand_before_kw":[5.5,3.5],"final_prices":{"v":1,"run":4,
    "first_slot":2000000,"prices":[0.1,0.2],"slope":0.001,"steep_above":0.012,"steep_slope":0.0,
    "type":"prices","final":true,"issued":1800000009.0,"declare_by":1800000000.0,"currency":"GBP"},
    "cost_by_round":[2.0,1.0],"saved_this_round":0.0,"accepted":1,"rejected":0,"passed":0,
    "timed_out":0}');
INSERT INTO settings VALUES ('peak_limit_mw', '[null, 5.0]'),
    ('net_demand_mw', '[[2000000, 0.001]]');
PRAGMA user_version = 1;
"""


def write_database(folder, script):
    with closing(sqlite3.connect(folder / LEDGER_FILE)) as db:
        db.executescript(script)


def test_a_version_1_ledger_always_opens(tmp_path):
    write_database(tmp_path, VERSION_1)
    with Store(tmp_path) as store:
        assert store.entries() == {"a": Entry(7, 2_000_000, ((3.0, "01"), (1.5, "11")))}
        (run,) = store.runs(5)
        assert (run.ending, run.final_prices.prices) == (Ending.TOLERANCE, [0.1, 0.2])
        assert store.settings()["peak_limit_mw"] == [None, 5.0]
        pump = Entry(8, 2_000_000, ((2.0, "1"),), np.array([0.5], "<f8").tobytes())
        store.commit({"pump": pump}, {})
    with Store(tmp_path) as store:
        assert (store.entries()["pump"], len(store.entries())) == (pump, 2)
    with closing(sqlite3.connect(tmp_path / LEDGER_FILE)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)


def test_a_migration_that_fails_leaves_the_ledger_as_it_was(tmp_path):
    write_database(tmp_path, VERSION_1 + "CREATE TABLE delivery (in_the_way);")
    with pytest.raises(StorageError, match="already exists"), Store(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / LEDGER_FILE)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (1,)
        assert len(db.execute("SELECT * FROM homes").fetchone()) == 4


def test_a_newer_or_damaged_ledger_is_refused_and_left_alone(tmp_path):
    write_database(tmp_path, "PRAGMA user_version = 3")
    with pytest.raises(StorageError, match="newer version"), Store(tmp_path):
        pass
    (tmp_path / LEDGER_FILE).write_text("rubbish " * 100)
    with pytest.raises(StorageError, match="not a database"), Store(tmp_path):
        pass
    assert (tmp_path / LEDGER_FILE).read_text() == "rubbish " * 100


def test_retention_is_bounded_and_the_journal_is_write_ahead(tmp_path):
    runs = {number: Run(number, 0.0, 0, [0.0]) for number in range(1, RUNS_KEPT + 6)}
    with Store(tmp_path) as store:
        store.commit({"a": Entry(1, 0, ()), "b": Entry(1, 0, ())}, runs)
        store.commit({"a": None}, {})
        assert list(store.entries()) == ["b"]
        assert [run.id for run in store.runs(10**6)] == list(range(RUNS_KEPT + 5, 5, -1))
    with closing(sqlite3.connect(tmp_path / LEDGER_FILE)) as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
