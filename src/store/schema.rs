//! The tables, and the way from every released version of them to this one.

use std::path::Path;
use std::time::Duration;

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use rusqlite::{Connection, MAIN_DB, OpenFlags, TransactionBehavior};

use super::error::{Kind, StoreError};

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
/// For another process that is changing the format, or recovering the log.
const WAIT_AT_OPENING: Duration = Duration::from_secs(30);
/// After this the writer reports the lock, and waits on.
const WAIT_FOR_LOCK: Duration = Duration::from_secs(5);

/// How a connection reads.
#[derive(Clone, Copy, PartialEq)]
pub enum ReadAccess {
    /// Beside a writer, whose changes it sees.
    Shared,
    /// From a folder that may not be written. It takes the file to be unchanging.
    Frozen,
}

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
    if db.is_readonly(MAIN_DB)? {
        return Err(StoreError::of_kind(
            Kind::ReadOnly,
            "it is read-only; check that this user may write to the file and its folder",
        ));
    }
    db.busy_timeout(WAIT_AT_OPENING)?;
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
    db.busy_timeout(WAIT_FOR_LOCK)?;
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

pub fn open_for_reading(folder: &Path) -> Result<(Connection, ReadAccess), StoreError> {
    let (db, access) = open_any_format(folder)?;
    if version_of(&db)? != VERSION {
        return Err(StoreError::new(
            "it has not been brought to this version's format yet, which needs the right to write",
        ));
    }
    Ok((db, access))
}

/// For reading only.
pub fn open_any_format(folder: &Path) -> Result<(Connection, ReadAccess), StoreError> {
    let file = folder.join(FILE);
    let error = match open_read_only(&file) {
        Ok(db) => return Ok((db, ReadAccess::Shared)),
        Err(error) => error,
    };
    // A reader must be able to make the log. Where there is none, no one has the file open, and
    // all is in it.
    let has_log = folder.join(format!("{FILE}-wal")).exists();
    if error.kind != Kind::ReadOnly || has_log {
        return Err(error);
    }
    let name = file.to_string_lossy();
    let uri = format!(
        "file:{}?immutable=1",
        utf8_percent_encode(&name, NON_ALPHANUMERIC)
    );
    Ok((open_read_only(Path::new(&uri))?, ReadAccess::Frozen))
}

fn open_read_only(file: &Path) -> Result<Connection, StoreError> {
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_NO_MUTEX
        | OpenFlags::SQLITE_OPEN_URI;
    let db = Connection::open_with_flags(file, flags)?;
    db.busy_timeout(WAIT_AT_OPENING)?;
    // Nothing is really opened before the first read.
    version_of(&db)?;
    Ok(db)
}
