//! The tables, and the way from every released version of them to this one.

use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags, TransactionBehavior};

use super::error::StoreError;

pub const FILE: &str = "heatgate.db";
/// "HGAT", which tells our database from another program's.
const APPLICATION_ID: i64 = 0x4847_4154;

/// Step n leads from version n to n + 1. A released step is never edited.
///
/// `seq` is one sequence over records, events and buffered readings, in the order stored; a
/// revised record takes a new one. Times are Unix seconds; `stamp`, `slot` and the `wall_` columns
/// count the meter's wall time that way.
const MIGRATIONS: &[&str] = &[include_str!("formats/1.sql"), include_str!("formats/2.sql")];

const VERSION: i64 = MIGRATIONS.len() as i64;
/// For the other process, when an import runs beside the gateway.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

fn pragma(db: &Connection, name: &str) -> rusqlite::Result<i64> {
    db.pragma_query_value(None, name, |row| row.get(0))
}

/// Refuses what is not ours, or is newer than we are, before anything is written.
fn version_of(db: &Connection) -> Result<i64, StoreError> {
    let version = pragma(db, "user_version")?;
    if version > VERSION {
        return Err(StoreError::new(format!(
            "it has format {version}, and this heatgate knows up to {VERSION}; run a newer heatgate"
        )));
    }
    let is_ours = pragma(db, "application_id")? == APPLICATION_ID;
    let is_empty = pragma(db, "schema_version")? == 0;
    if !is_ours && !is_empty {
        return Err(StoreError::new(
            "it is another program's database; choose another `data_dir`",
        ));
    }
    Ok(version)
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
    db.execute_batch(
        "PRAGMA journal_mode = WAL; \
         PRAGMA synchronous = FULL; \
         PRAGMA journal_size_limit = 16777216",
    )?;
    db.set_prepared_statement_cache_capacity(64);
    if version < VERSION {
        migrate(&mut db)?;
    }
    Ok(db)
}

fn migrate(db: &mut Connection) -> Result<(), StoreError> {
    let change = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
    // Another process may have done it while this one waited for the lock.
    let version = version_of(&change)?;
    for step in MIGRATIONS.iter().skip(version as usize) {
        change.execute_batch(step)?;
    }
    change.pragma_update(None, "user_version", VERSION)?;
    change.pragma_update(None, "application_id", APPLICATION_ID)?;
    Ok(change.commit()?)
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
