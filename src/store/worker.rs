//! Keeps SQLite off the async threads: one thread writes, and reads borrow a connection from a small pool.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rusqlite::Connection;
use thiserror::Error;
use tokio::sync::{Semaphore, oneshot, watch};

use super::schema;

#[derive(Clone, Debug, PartialEq, Error)]
#[error("{0}")]
pub struct StoreError(String);

impl StoreError {
    pub(super) fn new(cause: impl Display) -> Self {
        Self(cause.to_string())
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        let advice = match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DiskFull | rusqlite::ErrorCode::SystemIoFailure) => {
                "; check the free space on its disk"
            }
            Some(rusqlite::ErrorCode::DatabaseCorrupt | rusqlite::ErrorCode::NotADatabase) => {
                "; the file is damaged: stop the gateway, then restore a backup or move the file away"
            }
            _ => "",
        };
        Self(format!("{error}{advice}"))
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self(format!("a row is damaged: {error}"))
    }
}

pub(super) type Result<T> = std::result::Result<T, StoreError>;

/// Runs inside the transaction, and gives what to do once its fate is known.
type Job = Box<dyn FnOnce(Result<&Connection>) -> (Result<()>, Settle) + Send>;
type Settle = Box<dyn FnOnce(Result<()>) + Send>;

/// Jobs that wait together share a transaction, and so one flush of the disk.
const JOBS_IN_A_TRANSACTION: usize = 64;
/// Only events and buffered readings are sent without waiting, so only they can fill this.
const JOBS_WAITING: usize = 32_768;
const READERS: usize = 4;
const REOPEN_AFTER: Duration = Duration::from_secs(5);

/// A handle to the store. One that cannot be opened fails each call with the cause, and keeps trying.
#[derive(Clone)]
pub struct Store {
    jobs: mpsc::SyncSender<Job>,
    shared: Arc<Shared>,
}

struct Shared {
    /// `None` for a store in memory.
    folder: Option<PathBuf>,
    readers: Mutex<Vec<Connection>>,
    reading: Semaphore,
    changed: watch::Sender<()>,
    fault: Mutex<Option<StoreError>>,
}

impl Shared {
    fn name(&self, error: StoreError) -> StoreError {
        let Some(folder) = &self.folder else {
            return error;
        };
        StoreError(format!(
            "the store {}: {error}",
            folder.join(schema::FILE).display()
        ))
    }

    fn note(&self, outcome: &Result<()>) {
        let now = outcome.clone().err().map(|error| self.name(error));
        let before = std::mem::replace(&mut *self.fault.lock(), now.clone());
        match (before, now) {
            (None, Some(error)) => {
                tracing::error!("{error}. Archives wait in the meters, and live values still flow")
            }
            (Some(_), None) => tracing::info!("the store works again"),
            _ => {}
        }
    }
}

impl Store {
    pub fn open(folder: &Path) -> Self {
        Self::start(Some(folder.to_owned()))
    }

    pub fn in_memory() -> Self {
        Self::start(None)
    }

    fn start(folder: Option<PathBuf>) -> Self {
        let (jobs, queue) = mpsc::sync_channel(JOBS_WAITING);
        let shared = Arc::new(Shared {
            folder,
            readers: Mutex::default(),
            reading: Semaphore::new(READERS),
            changed: watch::Sender::default(),
            fault: Mutex::default(),
        });
        let for_thread = shared.clone();
        if let Err(error) = std::thread::Builder::new()
            .name("store".into())
            .spawn(move || serve(&queue, &for_thread))
        {
            shared.note(&Err(StoreError::new(error)));
        }
        Self { jobs, shared }
    }

    pub fn exists_in(folder: &Path) -> bool {
        folder.join(schema::FILE).exists()
    }

    /// Returns once the store is open and everything sent to it before is on disk.
    pub async fn flush(&self) -> Result<()> {
        self.write(|_| Ok(())).await
    }

    /// Why the last write failed, if it did.
    pub fn fault(&self) -> Option<StoreError> {
        self.shared.fault.lock().clone()
    }

    /// Wakes when this process has written something.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.shared.changed.subscribe()
    }

    pub fn size(&self) -> u64 {
        let files = self.shared.folder.iter().flat_map(|folder| {
            ["", "-wal"].map(|end| folder.join(format!("{}{end}", schema::FILE)))
        });
        files
            .filter_map(|file| file.metadata().ok())
            .map(|file| file.len())
            .sum()
    }

    /// All of `change` happens or none of it. It is queued at once, whether or not the result is awaited.
    pub(super) fn write<T: Send + 'static, F: FnOnce(&Connection) -> Result<T> + Send + 'static>(
        &self,
        change: F,
    ) -> impl Future<Output = Result<T>> + use<T, F> {
        let (reply, result) = oneshot::channel();
        let job: Job = Box::new(move |db| {
            let outcome = db.and_then(|db| in_savepoint(db, change));
            let ran = outcome.as_ref().map(drop).map_err(Clone::clone);
            (
                ran,
                Box::new(move |committed| {
                    _ = reply.send(outcome.and_then(|value| committed.map(|()| value)))
                }),
            )
        });
        let _ = self.jobs.try_send(job);
        let shared = self.shared.clone();
        async move {
            let result = outcome_of(result)
                .await
                .unwrap_or(Err(StoreError::new("it cannot keep up")));
            result.map_err(|error| shared.name(error))
        }
    }

    /// `query` sees one moment of the store, and holds up no writer.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Some(folder) = self.shared.folder.clone() else {
            return self.write(query).await;
        };
        let _turn = self.shared.reading.acquire().await;
        let shared = self.shared.clone();
        let task = tokio::task::spawn_blocking(move || {
            let pooled = shared.readers.lock().pop();
            let mut db = pooled.map_or_else(|| schema::open_for_reading(&folder), Ok)?;
            let value = query(&*db.transaction()?)?;
            shared.readers.lock().push(db);
            Ok(value)
        });
        task.await
            .map_err(StoreError::new)
            .flatten()
            .map_err(|error| self.shared.name(error))
    }

    /// A consistent copy, made while the gateway runs.
    pub async fn back_up(&self, to: PathBuf) -> Result<()> {
        let folder = self.shared.folder.clone().unwrap_or_default();
        let copy = move || {
            Ok(schema::open_for_reading(&folder)?
                .execute("VACUUM INTO ?1", [to.to_string_lossy()])
                .map(drop)?)
        };
        tokio::task::spawn_blocking(copy)
            .await
            .map_err(StoreError::new)
            .flatten()
            .map_err(|error| self.shared.name(error))
    }
}

#[cfg(not(test))]
async fn outcome_of<T>(job: oneshot::Receiver<T>) -> Option<T> {
    job.await.ok()
}

/// A test's paused clock stands still while a blocking task runs, so the disk takes no time.
#[cfg(test)]
async fn outcome_of<T: Send + 'static>(job: oneshot::Receiver<T>) -> Option<T> {
    let waiting = tokio::task::spawn_blocking(|| job.blocking_recv());
    waiting.await.ok()?.ok()
}

fn in_savepoint<T>(db: &Connection, change: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
    // A full disk can end the whole transaction, and a savepoint outside one would commit by itself.
    if db.is_autocommit() {
        return Err(StoreError::new("an earlier write failed"));
    }
    db.execute_batch("SAVEPOINT job")?;
    let outcome = change(db);
    let ended = db.execute_batch(if outcome.is_ok() {
        "RELEASE job"
    } else {
        "ROLLBACK TO job; RELEASE job"
    });
    outcome.and_then(|value| Ok(ended.map(|()| value)?))
}

fn serve(queue: &mpsc::Receiver<Job>, shared: &Shared) {
    let open = || {
        (
            schema::open_for_writing(shared.folder.as_deref()),
            Instant::now(),
        )
    };
    let (mut db, mut opened) = open();
    shared.note(&db.as_ref().map(drop).map_err(Clone::clone));
    while let Ok(first) = queue.recv() {
        if db.is_err() && opened.elapsed() > REOPEN_AFTER {
            (db, opened) = open();
        }
        let begun = db
            .as_ref()
            .map_err(Clone::clone)
            .and_then(|db| Ok(db.execute_batch("BEGIN IMMEDIATE").map(|()| db)?));
        let changes = || begun.as_ref().map_or(0, |db| db.total_changes());
        let before = changes();
        let jobs = std::iter::once(first)
            .chain(queue.try_iter())
            .take(JOBS_IN_A_TRANSACTION);
        let (outcomes, settles): (Vec<_>, Vec<_>) = jobs.map(|job| job(begun.clone())).unzip();
        let wrote = changes() != before;
        let committed = begun.and_then(|db| {
            let committed = db.execute_batch("COMMIT");
            if !db.is_autocommit() {
                let _ = db.execute_batch("ROLLBACK");
            }
            Ok(committed?)
        });
        // A transaction that wrote nothing says nothing of the disk.
        let outcome = outcomes
            .into_iter()
            .collect::<Result<()>>()
            .and(committed.clone());
        if wrote || outcome.is_err() {
            shared.note(&outcome);
        }
        settles
            .into_iter()
            .for_each(|settle| settle(committed.clone()));
        if wrote {
            shared.changed.send_replace(());
        }
    }
}
