//! The tables, and the way from every released version of them to this one.

use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::StoreError;

pub const FILE: &str = "heatgate.db";
/// "HGAT", which tells our database from another program's.
const APPLICATION_ID: i64 = 0x4847_4154;

/// Step n leads from version n to n + 1. A released step is never edited.
///
/// `seq` is one sequence over records, events and buffered readings, in the order stored; a revised record takes a
/// new one. Times are Unix seconds; `stamp`, `slot` and the `wall_` columns count the meter's wall time that way.
const MIGRATIONS: &[&str] = &["
    CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
    INSERT INTO counters VALUES ('seq', 0);
    CREATE TABLE meters (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, zone TEXT NOT NULL, memory TEXT);
    CREATE TABLE settings (meter INTEGER PRIMARY KEY REFERENCES meters, serial TEXT NOT NULL, body TEXT NOT NULL);
    CREATE TABLE cursors (
        meter INTEGER NOT NULL REFERENCES meters, serial TEXT NOT NULL, archive INTEGER NOT NULL, body TEXT NOT NULL,
        PRIMARY KEY (meter, serial, archive)
    ) WITHOUT ROWID;
    CREATE TABLE records (
        seq INTEGER PRIMARY KEY, meter INTEGER NOT NULL REFERENCES meters, serial TEXT NOT NULL,
        archive INTEGER NOT NULL, slot INTEGER NOT NULL, stamp INTEGER NOT NULL, occurrence INTEGER NOT NULL,
        revision INTEGER NOT NULL, rule INTEGER NOT NULL, wall_start INTEGER NOT NULL, wall_end INTEGER NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, consumption_print INTEGER, totals_print INTEGER,
        body TEXT NOT NULL
    );
    CREATE INDEX records_by_slot ON records (meter, archive, slot);
    CREATE TABLE events (
        seq INTEGER PRIMARY KEY, meter INTEGER NOT NULL REFERENCES meters, id TEXT NOT NULL UNIQUE,
        at INTEGER NOT NULL, wall_time INTEGER, body TEXT NOT NULL
    );
    CREATE INDEX events_by_time ON events (meter, at);
    CREATE TABLE readings (seq INTEGER PRIMARY KEY, meter TEXT NOT NULL, at INTEGER NOT NULL, body TEXT NOT NULL);
    CREATE TABLE set_aside (consumer TEXT NOT NULL, seq INTEGER NOT NULL, PRIMARY KEY (consumer, seq)) WITHOUT ROWID;
"];

const VERSION: i64 = MIGRATIONS.len() as i64;
/// For the other process, when an import runs beside the gateway.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

fn pragma(db: &Connection, name: &str) -> rusqlite::Result<i64> {
    db.pragma_query_value(None, name, |row| row.get(0))
}

/// Refuses what is not ours, or is newer than we are, before anything is written.
fn version_of(db: &Connection) -> Result<i64, StoreError> {
    let (version, application) = (pragma(db, "user_version")?, pragma(db, "application_id")?);
    if version > VERSION {
        Err(StoreError::new(format!(
            "it has format {version}, and this heatgate knows up to {VERSION}; run a newer heatgate"
        )))
    } else if application != APPLICATION_ID && pragma(db, "schema_version")? != 0 {
        Err(StoreError::new(
            "it is another program's database; choose another `data_dir`",
        ))
    } else {
        Ok(version)
    }
}

pub fn open_for_writing(folder: Option<&Path>) -> Result<Connection, StoreError> {
    let mut db = match folder {
        Some(folder) => {
            std::fs::create_dir_all(folder).map_err(StoreError::new)?;
            Connection::open(folder.join(FILE))?
        }
        None => Connection::open_in_memory()?,
    };
    db.busy_timeout(BUSY_TIMEOUT)?;
    let version = version_of(&db)?;
    db.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA journal_size_limit = 16777216")?;
    db.set_prepared_statement_cache_capacity(64);
    if version < VERSION {
        let change = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        for step in MIGRATIONS.iter().skip(version_of(&change)? as usize) {
            change.execute_batch(step)?;
        }
        change.pragma_update(None, "user_version", VERSION)?;
        change.pragma_update(None, "application_id", APPLICATION_ID)?;
        change.commit()?;
    }
    Ok(db)
}

pub fn open_for_reading(folder: &Path) -> Result<Connection, StoreError> {
    let db = Connection::open_with_flags(
        folder.join(FILE),
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )?;
    db.busy_timeout(BUSY_TIMEOUT)?;
    match version_of(&db)? {
        VERSION => Ok(db),
        _ => Err(StoreError::new(
            "it has not been brought to this version's format yet",
        )),
    }
}
