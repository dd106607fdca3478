-- Format 1.

CREATE TABLE counters (
    name TEXT PRIMARY KEY,
    value INTEGER NOT NULL
) WITHOUT ROWID;
INSERT INTO counters VALUES ('seq', 0);

CREATE TABLE meters (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL UNIQUE,
    zone TEXT NOT NULL,
    memory TEXT
);

CREATE TABLE settings (
    meter INTEGER PRIMARY KEY REFERENCES meters,
    serial TEXT NOT NULL,
    body TEXT NOT NULL
);

CREATE TABLE cursors (
    meter INTEGER NOT NULL REFERENCES meters,
    serial TEXT NOT NULL,
    archive INTEGER NOT NULL,
    body TEXT NOT NULL,
    PRIMARY KEY (meter, serial, archive)
) WITHOUT ROWID;

CREATE TABLE records (
    seq INTEGER PRIMARY KEY,
    meter INTEGER NOT NULL REFERENCES meters,
    serial TEXT NOT NULL,
    archive INTEGER NOT NULL,
    slot INTEGER NOT NULL,
    stamp INTEGER NOT NULL,
    occurrence INTEGER NOT NULL,
    revision INTEGER NOT NULL,
    rule INTEGER NOT NULL,
    wall_start INTEGER NOT NULL,
    wall_end INTEGER NOT NULL,
    start INTEGER NOT NULL,
    end INTEGER NOT NULL,
    consumption_print INTEGER,
    totals_print INTEGER,
    body TEXT NOT NULL
);
CREATE INDEX records_by_slot ON records (meter, archive, slot);

CREATE TABLE events (
    seq INTEGER PRIMARY KEY,
    meter INTEGER NOT NULL REFERENCES meters,
    id TEXT NOT NULL UNIQUE,
    at INTEGER NOT NULL,
    wall_time INTEGER,
    body TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (meter, at);

CREATE TABLE readings (
    seq INTEGER PRIMARY KEY,
    meter TEXT NOT NULL,
    at INTEGER NOT NULL,
    body TEXT NOT NULL
);

CREATE TABLE set_aside (
    consumer TEXT NOT NULL,
    seq INTEGER NOT NULL,
    PRIMARY KEY (consumer, seq)
) WITHOUT ROWID;
