//! Keeps SQLite off the async threads: one thread writes, and reads borrow a connection from a
//! small pool.

use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use rusqlite::Connection;
use tokio::sync::{Semaphore, oneshot, watch};

use super::error::{Result, StoreError};
use super::schema;
use super::state::{Reporter, StoreState};
use super::writer::{self, Job};

/// Callers wait for their writes, so this is several for each meter of a large fleet.
const JOBS_WAITING: usize = 32_768;
const READERS: usize = 4;
const LONG_READERS: usize = 8;

/// A handle to the store. One that cannot be opened fails each call with the cause, and keeps
/// trying.
#[derive(Clone)]
pub struct Store {
    jobs: mpsc::SyncSender<Job>,
    pub(super) state: Arc<StoreState>,
    read_permits: Arc<Semaphore>,
    long_read_permits: Arc<Semaphore>,
}

impl Store {
    /// For a gateway. It logs when it begins to fail, and when it works again.
    pub fn open(folder: &Path) -> Self {
        Self::start(StoreState::new(Some(folder.to_owned()), Reporter::Log))
    }

    /// For a command, which may have no need to write.
    pub fn open_quietly(folder: &Path) -> Self {
        Self::start(StoreState::new(Some(folder.to_owned()), Reporter::Caller))
    }

    pub fn in_memory() -> Self {
        Self::start(StoreState::new(None, Reporter::Log))
    }

    fn start(state: StoreState) -> Self {
        let (jobs, queue) = mpsc::sync_channel(JOBS_WAITING);
        let state = Arc::new(state);
        let writer_state = state.clone();
        let spawned = std::thread::Builder::new()
            .name("store".into())
            .spawn(move || writer::serve(&queue, &writer_state));
        if let Err(error) = spawned {
            state.note_failure(StoreError::new(error));
        }
        Self {
            jobs,
            state,
            read_permits: Arc::new(Semaphore::new(READERS)),
            long_read_permits: Arc::new(Semaphore::new(LONG_READERS)),
        }
    }

    pub fn exists_in(folder: &Path) -> bool {
        folder.join(schema::FILE).exists()
    }

    /// Returns once the store is open and everything sent to it before is on disk.
    pub async fn flush(&self) -> Result<()> {
        self.write(|_| Ok(())).await
    }

    /// Why the last write failed, or what was found damaged.
    pub fn fault(&self) -> Option<StoreError> {
        self.state.fault()
    }

    /// Writes to the disk, for a caller that must not act unless it can record what it did.
    pub async fn prove_writable(&self) -> Result<()> {
        self.write(writer::probe).await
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
        self.read_with(&self.read_permits, query).await
    }

    /// For a `query` that waits for others, and so must not take the turn of a short one.
    pub(super) async fn read_at_length<T: Send + 'static>(
        &self,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.read_with(&self.long_read_permits, query).await
    }

    async fn read_with<T: Send + 'static>(
        &self,
        permits: &Arc<Semaphore>,
        query: impl FnOnce(&Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Some(folder) = self.state.folder.clone() else {
            return self.write(query).await;
        };
        let permit = permits.clone().acquire_owned().await;
        let state = self.state.clone();
        self.blocking(move || {
            // The read goes on when its caller has left.
            let _permit = permit;
            let result = state.readers.read(&folder, query);
            result.inspect_err(|error| state.note_failed_read(error))
        })
        .await
    }

    /// A consistent copy, made while the gateway runs.
    pub async fn back_up(&self, to: PathBuf) -> Result<()> {
        let folder = self.state.folder.clone().unwrap_or_default();
        self.blocking(move || {
            let (db, _) = schema::open_any_format(&folder)?;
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
