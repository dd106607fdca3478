//! The one thread that writes.

use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rusqlite::Connection;
use tokio::sync::{oneshot, watch};

use super::error::{Result, StoreError};
use super::schema;

/// Jobs that wait together share a transaction, and so one flush of the disk.
const JOBS_IN_A_TRANSACTION: usize = 64;
const REOPEN_AFTER: Duration = Duration::from_secs(5);

/// Runs inside a transaction, or is told why there is none.
pub type Job = Box<dyn FnOnce(Result<&Connection>) -> Ran + Send>;

pub struct Ran {
    outcome: Result<()>,
    /// Answers the caller, once it is known whether the transaction was committed.
    reply: Box<dyn FnOnce(Result<()>) + Send>,
}

/// A job that does all of `change` or none of it.
pub fn job<T: Send + 'static>(
    change: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    caller: oneshot::Sender<Result<T>>,
) -> Job {
    Box::new(move |db| {
        let result = db.and_then(|db| in_savepoint(db, change));
        Ran {
            outcome: status_of(&result),
            reply: Box::new(move |committed| {
                let result = result.and_then(|value| committed.map(|()| value));
                // A caller need not wait. A failure shows as the store's fault all the same.
                let _ = caller.send(result);
            }),
        }
    })
}

fn status_of<T>(result: &Result<T>) -> Result<()> {
    match result {
        Ok(_) => Ok(()),
        Err(error) => Err(error.clone()),
    }
}

fn in_savepoint<T>(db: &Connection, change: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
    // A full disk can end the whole transaction, and a savepoint outside one would commit by
    // itself.
    if db.is_autocommit() {
        return Err(StoreError::new("an earlier write failed"));
    }
    db.execute_batch("SAVEPOINT job")?;
    match change(db) {
        Ok(value) => {
            db.execute_batch("RELEASE job")?;
            Ok(value)
        }
        Err(error) => {
            // This fails only where the whole transaction has been rolled back already.
            let _ = db.execute_batch("ROLLBACK TO job; RELEASE job");
            Err(error)
        }
    }
}

/// What the writer tells of the store.
pub struct StoreState {
    /// `None` for a store in memory.
    pub folder: Option<PathBuf>,
    pub changed: watch::Sender<()>,
    pub fault: Mutex<Option<StoreError>>,
}

impl StoreState {
    pub fn with_path(&self, error: StoreError) -> StoreError {
        let Some(folder) = &self.folder else {
            return error;
        };
        let file = folder.join(schema::FILE);
        StoreError::new(format!("the store {}: {error}", file.display()))
    }

    /// Logs when the store begins to fail, and when it works again.
    pub fn note(&self, outcome: Result<()>) {
        let now = outcome.err().map(|error| self.with_path(error));
        let before = std::mem::replace(&mut *self.fault.lock(), now.clone());
        match (before, now) {
            (None, Some(error)) => {
                tracing::error!("{error}. Archives wait in the meters, and live values still flow");
            }
            (Some(_), None) => tracing::info!("the store works again"),
            _ => {}
        }
    }
}

/// Runs until the last handle to the store is dropped.
pub fn serve(queue: &mpsc::Receiver<Job>, state: &StoreState) {
    let mut db = schema::open_for_writing(state.folder.as_deref());
    let mut opened = Instant::now();
    state.note(status_of(&db));
    while let Ok(first) = queue.recv() {
        if db.is_err() && opened.elapsed() > REOPEN_AFTER {
            db = schema::open_for_writing(state.folder.as_deref());
            opened = Instant::now();
        }
        let jobs = std::iter::once(first).chain(queue.try_iter());
        transact(&db, jobs.take(JOBS_IN_A_TRANSACTION), state);
    }
}

fn transact(db: &Result<Connection>, jobs: impl Iterator<Item = Job>, state: &StoreState) {
    let transaction = begin(db);
    let rows_changed = || transaction.as_ref().map_or(0, |db| db.total_changes());
    let changed_before = rows_changed();
    let mut outcome = Ok(());
    let mut replies = Vec::new();
    for job in jobs {
        let ran = job(transaction.clone());
        outcome = outcome.and(ran.outcome);
        replies.push(ran.reply);
    }
    let wrote = rows_changed() != changed_before;
    let committed = transaction.and_then(commit);
    let outcome = outcome.and(committed.clone());
    // A transaction that wrote nothing says nothing of the disk.
    if wrote || outcome.is_err() {
        state.note(outcome);
    }
    for reply in replies {
        reply(committed.clone());
    }
    if wrote {
        state.changed.send_replace(());
    }
}

fn begin(db: &Result<Connection>) -> Result<&Connection> {
    let db = db.as_ref().map_err(StoreError::clone)?;
    db.execute_batch("BEGIN IMMEDIATE")?;
    Ok(db)
}

fn commit(db: &Connection) -> Result<()> {
    let committed = db.execute_batch("COMMIT");
    if !db.is_autocommit() {
        // The commit has failed, and its error is the one to report.
        let _ = db.execute_batch("ROLLBACK");
    }
    Ok(committed?)
}
