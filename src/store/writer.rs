//! The one thread that writes.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rusqlite::Connection;
use tokio::sync::oneshot;

use super::error::{Kind, Result, StoreError};
use super::file::{RETRY_AFTER, StoreFile};
use super::state::StoreState;
use super::unsaved::Change;

/// Jobs that wait together share a transaction, and so one flush of the disk.
const JOBS_IN_A_TRANSACTION: usize = 64;
/// For the other process, when an import runs beside the gateway.
const LONGEST_WAIT_FOR_LOCK: Duration = Duration::from_secs(30);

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
    // A caller need not wait. A failure shows as the store's fault all the same.
    job_then(change, |result| drop(caller.send(result)))
}

fn job_then<T: Send + 'static>(
    change: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    then: impl FnOnce(Result<T>) + Send + 'static,
) -> Job {
    Box::new(move |db| {
        let result = db.and_then(|db| in_savepoint(db, change));
        Ran {
            outcome: status_of(&result),
            reply: Box::new(move |committed| {
                then(result.and_then(|value| committed.map(|()| value)));
            }),
        }
    })
}

/// If it fails, the change waits for the next transaction.
fn job_of_unsaved(meter: String, change: Change, state: Arc<StoreState>) -> Job {
    let (saved_meter, saved_change) = (meter.clone(), change.clone());
    job_then(
        move |db| (saved_change.save)(db, &saved_meter, &saved_change),
        move |result| {
            if result.is_err() {
                state.unsaved.put_back(meter, change);
            }
        },
    )
}

/// A write of no meaning, which shows whether the disk takes one.
pub fn probe(db: &Connection) -> Result<()> {
    db.execute_batch(
        "INSERT INTO counters VALUES ('probes', 1) ON CONFLICT DO UPDATE SET value = value + 1",
    )?;
    Ok(())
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

/// Runs until the last handle to the store is dropped.
pub fn serve(queue: &mpsc::Receiver<Job>, state: &Arc<StoreState>) {
    let mut file = StoreFile::open(state.folder.as_deref());
    state.note(file.status());
    let mut probed = Instant::now();
    loop {
        let mut jobs = match queue.recv_timeout(RETRY_AFTER) {
            Ok(job) => vec![job],
            Err(RecvTimeoutError::Timeout) => Vec::new(),
            Err(RecvTimeoutError::Disconnected) => return,
        };
        if state.has_passing_fault() && probed.elapsed() >= RETRY_AFTER {
            probed = Instant::now();
            jobs.push(job_then(probe, drop));
        }
        let db = file.connection(state);
        let has_work = !jobs.is_empty() || !state.unsaved.is_empty();
        let outcome = if has_work {
            run_jobs(db, jobs, queue, state)
        } else {
            db.map(drop)
                .inspect_err(|error| state.note_failure(error.clone()))
        };
        if let Err(error) = outcome {
            file.write_failed(&error);
        }
    }
}

/// Runs `jobs` and those that have come since, after all that was left unsaved before them.
fn run_jobs(
    db: Result<&Connection>,
    mut jobs: Vec<Job>,
    queue: &mpsc::Receiver<Job>,
    state: &Arc<StoreState>,
) -> Result<()> {
    let transaction = db.and_then(|db| begin(db, state));
    jobs.extend(queue.try_iter().take(JOBS_IN_A_TRANSACTION));
    let Ok(db) = transaction else {
        return transact(transaction, jobs, state);
    };
    let unsaved = state.unsaved.take_all().into_iter();
    let unsaved = unsaved.map(|(meter, change)| job_of_unsaved(meter, change, state.clone()));
    let mut jobs = unsaved.chain(jobs);
    if !state.is_damaged() {
        return transact(Ok(db), jobs, state);
    }
    // SQLite commits no transaction that has met a damaged page, so each job gets its own.
    let mut outcome = transact(Ok(db), jobs.next(), state);
    for job in jobs {
        outcome = outcome.and(transact(begin(db, state), [job], state));
    }
    outcome
}

/// Ends a transaction that has begun, or tells the jobs why none has.
fn transact(
    transaction: Result<&Connection>,
    jobs: impl IntoIterator<Item = Job>,
    state: &StoreState,
) -> Result<()> {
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
        state.note(outcome.clone());
    }
    for reply in replies {
        reply(committed.clone());
    }
    if wrote && committed.is_ok() {
        state.changed.send_replace(());
    }
    outcome
}

/// A lock that another process holds shows as a fault long before the wait for it ends.
fn begin<'a>(db: &'a Connection, state: &StoreState) -> Result<&'a Connection> {
    let began = Instant::now();
    loop {
        let Err(error) = db.execute_batch("BEGIN IMMEDIATE") else {
            return Ok(db);
        };
        let error = StoreError::from(error);
        if error.kind != Kind::Locked || began.elapsed() >= LONGEST_WAIT_FOR_LOCK {
            return Err(error);
        }
        state.note_failure(error);
    }
}

fn commit(db: &Connection) -> Result<()> {
    let committed = db.execute_batch("COMMIT");
    if !db.is_autocommit() {
        // The commit has failed, and its error is the one to report.
        let _ = db.execute_batch("ROLLBACK");
    }
    Ok(committed?)
}
