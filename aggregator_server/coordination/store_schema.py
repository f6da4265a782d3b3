"""The ledger file's tables, as the steps from each version to the next, and its longer queries."""

STEPS = (
    """
    CREATE TABLE homes (
        home TEXT PRIMARY KEY,
        revision INTEGER NOT NULL,
        first_slot INTEGER NOT NULL,
        zones TEXT NOT NULL
    ) WITHOUT ROWID;
    CREATE TABLE runs (id INTEGER PRIMARY KEY, record TEXT NOT NULL);
    CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
    """,
    # In a column named feeder, the empty text is the whole fleet. Blobs are little-endian doubles.
    """
    ALTER TABLE homes ADD COLUMN load BLOB NOT NULL DEFAULT x'';
    CREATE TABLE placements (home TEXT PRIMARY KEY, feeder TEXT NOT NULL) WITHOUT ROWID;
    CREATE TABLE standing_limits (
        feeder TEXT PRIMARY KEY, configured_kw REAL, kw REAL
    ) WITHOUT ROWID;
    CREATE TABLE slot_limits (
        feeder TEXT PRIMARY KEY, first_slot INTEGER NOT NULL, kw BLOB NOT NULL
    );
    CREATE TABLE events (
        id TEXT PRIMARY KEY,
        first_slot INTEGER NOT NULL,
        release_slot INTEGER NOT NULL,
        record TEXT NOT NULL
    );
    CREATE INDEX events_by_start ON events (first_slot);
    CREATE TABLE reported (home TEXT PRIMARY KEY, until_slot INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE delivery (
        slot INTEGER NOT NULL,
        feeder TEXT NOT NULL,
        planned_kw REAL,
        homes INTEGER NOT NULL DEFAULT 0,
        price REAL,
        reporting INTEGER NOT NULL DEFAULT 0,
        reported_planned_kw REAL NOT NULL DEFAULT 0,
        baseline_kw REAL NOT NULL DEFAULT 0,
        delivered_kw REAL NOT NULL DEFAULT 0,
        PRIMARY KEY (slot, feeder)
    ) WITHOUT ROWID;
    """,
)
SCHEMA_VERSION = len(STEPS)

NOTE_PLAN = """
INSERT INTO delivery (slot, feeder, planned_kw, homes, price) VALUES (?, ?, ?, ?, ?)
ON CONFLICT (slot, feeder) DO UPDATE SET
    planned_kw = coalesce(planned_kw, excluded.planned_kw),
    homes = CASE WHEN planned_kw IS NULL THEN excluded.homes ELSE homes END,
    price = coalesce(price, excluded.price)
"""
ADD_REPORTS = """
INSERT INTO delivery (slot, feeder, reporting, reported_planned_kw, baseline_kw, delivered_kw)
VALUES (?, ?, ?, ?, ?, ?)
ON CONFLICT (slot, feeder) DO UPDATE SET
    reporting = reporting + excluded.reporting,
    reported_planned_kw = reported_planned_kw + excluded.reported_planned_kw,
    baseline_kw = baseline_kw + excluded.baseline_kw,
    delivered_kw = delivered_kw + excluded.delivered_kw
"""
READ_DELIVERY = """
SELECT slot, planned_kw, max(homes, reporting), price,
    reporting, reported_planned_kw, baseline_kw, delivered_kw
FROM delivery WHERE slot >= ? AND slot < ? AND feeder = ?
"""
