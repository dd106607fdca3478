-- Format 2. No row is written anew here, so that a large store opens soon. The bodies of format 1
-- are made compact later.

-- What many records have in common: the names of their vendor values, and their settings.
CREATE TABLE texts (
    id INTEGER PRIMARY KEY,
    text TEXT NOT NULL UNIQUE
);

-- `slot + lead` rises in the meter's own order, whatever its clock did.
ALTER TABLE records ADD COLUMN lead INTEGER NOT NULL DEFAULT 0;
-- 0 in a row of format 1, which has neither of the flags that a query asks for.
ALTER TABLE records ADD COLUMN flags INTEGER NOT NULL DEFAULT 0;
ALTER TABLE records ADD COLUMN own_index INTEGER;
ALTER TABLE records ADD COLUMN vendor_names INTEGER;
ALTER TABLE records ADD COLUMN evidence BLOB;
CREATE INDEX records_in_order ON records (meter, archive, slot + lead);

CREATE INDEX cursors_by_serial ON cursors (serial);

-- The decoding options that its records were last brought in line with.
ALTER TABLE meters ADD COLUMN decoding TEXT NOT NULL DEFAULT '';

-- `month` is its first moment, as wall time. `due` counts the changes since its last review.
CREATE TABLE reviews (
    meter INTEGER NOT NULL REFERENCES meters,
    month INTEGER NOT NULL,
    due INTEGER NOT NULL,
    has_ended INTEGER NOT NULL DEFAULT 0,
    body TEXT,
    PRIMARY KEY (meter, month)
) WITHOUT ROWID;
CREATE INDEX reviews_due ON reviews (month) WHERE due > 0;
INSERT INTO reviews (meter, month, due)
    SELECT DISTINCT meter, unixepoch(slot, 'unixepoch', 'start of month'), 1
    FROM records WHERE archive IN (0, 1);

-- What `history reread` has asked of a running gateway.
CREATE TABLE rereads (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    request TEXT NOT NULL,
    outcome TEXT
);

-- Rows up to this number may have bodies of format 1.
INSERT INTO counters SELECT 'loose_until', value FROM counters WHERE name = 'seq';
