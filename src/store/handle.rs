//! Keeps SQLite off the async threads: one thread writes, and reads borrow a connection from a
//! small pool.

use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use parking_lot::Mutex;
use rusqlite::Connection;
use tokio::sync::{Semaphore, oneshot, watch};

use super::error::{Result, StoreError};
use super::schema;
use super::writer::{self, Job, StoreState};

/// Only events and buffered readings are sent without waiting, so only they can fill this.
const JOBS_WAITING: usize = 32_768;
const READERS: usize = 4;

/// A handle to the store. One that cannot be opened fails each call with the cause, and keeps
/// trying.
#[derive(Clone)]
pub struct Store {
    jobs: mpsc::SyncSender<Job>,
    state: Arc<StoreState>,
    readers: Arc<Readers>,
}

struct Readers {
    idle: Mutex<Vec<Connection>>,
    permits: Semaphore,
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
        let state = Arc::new(StoreState {
            folder,
            changed: watch::Sender::default(),
            fault: Mutex::default(),
        });
        let writer_state = state.clone();
        let spawned = std::thread::Builder::new()
            .name("store".into())
            .spawn(move || writer::serve(&queue, &writer_state));
        if let Err(error) = spawned {
            state.note(Err(StoreError::new(error)));
        }
        let readers = Arc::new(Readers {
            idle: Mutex::default(),
            permits: Semaphore::new(READERS),
        });
        Self {
            jobs,
            state,
            readers,
        }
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
        self.state.fault.lock().clone()
    }

    /// Wakes when this process has written something.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.state.changed.subscribe()
    }

    /// In bytes, with the write-ahead log while there is one.
    pub fn size(&self) -> u64 {
        let Some(folder) = &self.state.folder else {
            return 0;
        };
        let size_of = |name: &str| folder.join(name).metadata().map_or(0, |file| file.len());
        size_of(schema::FILE) + size_of(&format!("{}-wal", schema::FILE))
    }

    /// All of `change` happens or none of it. It is queued at once, whether or not the result is
    /// awaited.
    pub(super) fn write<T, F>(&self, change: F) -> impl Future<Output = Result<T>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce(&Connection) -> Result<T> + Send + 'static,
    {
        let (caller, reply) = oneshot::channel();
        // A job that finds the queue full is dropped, and its caller is told so below.
        let _ = self.jobs.try_send(writer::job(change, caller));
        let state = self.state.clone();
        async move {
            let dropped = || Err(StoreError::new("it cannot keep up"));
            let result = receive(reply).await.unwrap_or_else(dropped);
            result.map_err(|error| state.with_path(error))
        }
    }

    /// `query` sees one moment of the store, and holds up no writer.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Some(folder) = self.state.folder.clone() else {
            return self.write(query).await;
        };
        let _permit = self.readers.permits.acquire().await;
        let readers = self.readers.clone();
        self.blocking(move || {
            let idle = readers.idle.lock().pop();
            let mut db = match idle {
                Some(db) => db,
                None => schema::open_for_reading(&folder)?,
            };
            let value = query(&*db.transaction()?)?;
            readers.idle.lock().push(db);
            Ok(value)
        })
        .await
    }

    /// A consistent copy, made while the gateway runs.
    pub async fn back_up(&self, to: PathBuf) -> Result<()> {
        let folder = self.state.folder.clone().unwrap_or_default();
        self.blocking(move || {
            let db = schema::open_for_reading(&folder)?;
            db.execute("VACUUM INTO ?1", [to.to_string_lossy()])?;
            Ok(())
        })
        .await
    }

    pub(super) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let joined = tokio::task::spawn_blocking(work).await;
        let result = joined.map_err(StoreError::new).flatten();
        result.map_err(|error| self.state.with_path(error))
    }
}

#[cfg(not(test))]
async fn receive<T>(reply: oneshot::Receiver<T>) -> Option<T> {
    reply.await.ok()
}

/// A test's paused clock stands still while a blocking task runs, so the disk takes no time.
#[cfg(test)]
async fn receive<T: Send + 'static>(reply: oneshot::Receiver<T>) -> Option<T> {
    let waiting = tokio::task::spawn_blocking(|| reply.blocking_recv());
    waiting.await.ok()?.ok()
}
