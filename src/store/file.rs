//! The writer's connection, and what happens to its file behind its back.

use std::fs::Metadata;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::Connection;

use super::error::{Kind, Result, StoreError};
use super::schema;
use super::state::StoreState;

pub const RETRY_AFTER: Duration = Duration::from_secs(5);

pub struct StoreFile {
    db: Result<Connection>,
    /// Which file the connection has open.
    identity: Option<u64>,
    /// When it was last opened or rescued, whatever came of that.
    tried: Instant,
    /// Its contents are gone. The numbers of new rows would lie behind every consumer's cursor, so
    /// nothing is written until a restart.
    is_lost: bool,
}

/// What is found under the file's name.
enum Found {
    Same,
    Nothing,
    Other,
}

impl StoreFile {
    pub fn open(folder: Option<&Path>) -> Self {
        let db = schema::open_for_writing(folder);
        // A file that cannot be looked at is not watched.
        let metadata = folder.and_then(|folder| folder.join(schema::FILE).metadata().ok());
        Self {
            db,
            identity: metadata.as_ref().map(identity_of),
            tried: Instant::now(),
            is_lost: false,
        }
    }

    pub fn status(&self) -> Result<()> {
        self.db.as_ref().map(drop).map_err(StoreError::clone)
    }

    /// The connection, if what is written through it will be found again.
    pub fn connection(&mut self, state: &StoreState) -> Result<&Connection> {
        if let Some(folder) = &state.folder {
            self.check(folder, state)?;
        }
        self.db.as_ref().map_err(StoreError::clone)
    }

    /// A connection that was refused a write stays read-only, so it is closed.
    pub fn write_failed(&mut self, error: &StoreError) {
        if error.kind == Kind::ReadOnly {
            self.db = Err(error.clone());
        }
    }

    fn check(&mut self, folder: &Path, state: &StoreState) -> Result<()> {
        if self.is_lost {
            return Ok(());
        }
        if self.db.is_err() {
            if self.tried.elapsed() >= RETRY_AFTER {
                self.reopen(folder, state);
            }
            return Ok(());
        }
        match self.look_in(folder) {
            Found::Same => {}
            Found::Nothing => self.rescue(folder, state)?,
            Found::Other => self.give_up(state),
        }
        Ok(())
    }

    fn look_in(&self, folder: &Path) -> Found {
        let Some(identity) = self.identity else {
            return Found::Same;
        };
        match folder.join(schema::FILE).metadata() {
            Ok(file) if file.len() == 0 || identity_of(&file) != identity => Found::Other,
            Err(error) if error.kind() == ErrorKind::NotFound => Found::Nothing,
            // Any other failure of the disk fails the write too.
            Ok(_) | Err(_) => Found::Same,
        }
    }

    fn reopen(&mut self, folder: &Path, state: &StoreState) {
        // The connections of a process share one view of the log, which may be read-only.
        state.readers.close_all();
        *self = Self::open(Some(folder));
    }

    /// A deleted file lives on while it is open, so it is copied back whole.
    fn rescue(&mut self, folder: &Path, state: &StoreState) -> Result<()> {
        const DELETED: &str = "it was deleted or moved while in use";
        let has_just_failed = state.has_passing_fault() && self.tried.elapsed() < RETRY_AFTER;
        if has_just_failed {
            return Err(StoreError::new(DELETED));
        }
        self.tried = Instant::now();
        let db = self.db.as_ref().map_err(StoreError::clone)?;
        copy_back(db, folder).map_err(|error| {
            StoreError::new(format!("{DELETED}, and cannot be written back: {error}"))
        })?;
        let event = state.with_path(StoreError::new(DELETED));
        tracing::error!("{event}; it has been written back, and nothing is lost");
        self.db = Err(event);
        self.reopen(folder, state);
        Ok(())
    }

    fn give_up(&mut self, state: &StoreState) {
        state.readers.close_all();
        // The log belongs to the old file, and must not be played into the new one.
        if let Ok(db) = &self.db
            && let Err(error) = empty_log(db)
        {
            tracing::error!("delete {}-wal before the restart: {error}", schema::FILE);
        }
        self.is_lost = true;
        self.db = Err(StoreError::new(
            "it was emptied or replaced while in use; stop the gateway, \
             restore a backup or move the file away, and start it again",
        ));
    }
}

fn empty_log(db: &Connection) -> Result<()> {
    let is_busy: bool = db.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))?;
    if is_busy {
        return Err(StoreError::new("a reader still has the log"));
    }
    Ok(())
}

fn copy_back(db: &Connection, folder: &Path) -> Result<()> {
    let named = |suffix: &str| -> PathBuf { folder.join(format!("{}{suffix}", schema::FILE)) };
    let copy = named(".rescued");
    remove_if_there(&copy)?;
    // A file that was only moved takes its last changes with it.
    empty_log(db)?;
    db.execute("VACUUM INTO ?1", [copy.to_string_lossy()])?;
    let written = std::fs::File::options().write(true).open(&copy);
    written
        .and_then(|file| file.sync_all())
        .map_err(StoreError::new)?;
    remove_if_there(&named("-wal"))?;
    remove_if_there(&named("-shm"))?;
    std::fs::rename(copy, named("")).map_err(StoreError::new)
}

fn remove_if_there(file: &Path) -> Result<()> {
    match std::fs::remove_file(file) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(StoreError::new(error)),
        _ => Ok(()),
    }
}

#[cfg(unix)]
fn identity_of(file: &Metadata) -> u64 {
    std::os::unix::fs::MetadataExt::ino(file)
}

/// Elsewhere an open file cannot be replaced.
#[cfg(not(unix))]
fn identity_of(_: &Metadata) -> u64 {
    0
}
