//! What the writer, the readers and the handles of one store share.

use std::path::PathBuf;

use parking_lot::Mutex;
use tokio::sync::watch;

use super::error::{Kind, Result, StoreError};
use super::readers::Readers;
use super::schema;
use super::unsaved::Unsaved;

/// Who tells the user that the store fails.
#[derive(Clone, Copy, PartialEq)]
pub enum Reporter {
    /// The gateway's log, since no one waits for most of its calls.
    Log,
    /// A command, with the error of the call that it could not do without.
    Caller,
}

pub struct StoreState {
    /// `None` for a store in memory.
    pub folder: Option<PathBuf>,
    pub changed: watch::Sender<()>,
    pub readers: Readers,
    pub unsaved: Unsaved,
    reporter: Reporter,
    faults: Mutex<Faults>,
}

#[derive(Default)]
struct Faults {
    /// It ends with the next good write.
    passing: Option<StoreError>,
    /// It lasts, since a write to one page says nothing of another.
    damage: Option<StoreError>,
}

impl StoreState {
    pub fn new(folder: Option<PathBuf>, reporter: Reporter) -> Self {
        Self {
            folder,
            changed: watch::Sender::default(),
            readers: Readers::default(),
            unsaved: Unsaved::default(),
            reporter,
            faults: Mutex::default(),
        }
    }

    pub fn with_path(&self, error: StoreError) -> StoreError {
        let Some(folder) = &self.folder else {
            return error;
        };
        let file = folder.join(schema::FILE);
        StoreError::of_kind(error.kind, format!("the store {}: {error}", file.display()))
    }

    pub fn fault(&self) -> Option<StoreError> {
        let faults = self.faults.lock();
        faults.passing.clone().or_else(|| faults.damage.clone())
    }

    pub fn is_damaged(&self) -> bool {
        self.faults.lock().damage.is_some()
    }

    pub fn has_passing_fault(&self) -> bool {
        self.faults.lock().passing.is_some()
    }

    /// Logs when the store begins to fail, and when it works again.
    pub fn note(&self, outcome: Result<()>) {
        match outcome {
            Ok(()) => self.note_success(),
            Err(error) => self.note_failure(error),
        }
    }

    fn note_success(&self) {
        let had_failed = self.faults.lock().passing.take().is_some();
        if had_failed && self.reporter == Reporter::Log {
            tracing::info!("the store works again");
        }
    }

    /// A read can also fail for what was asked, which is no fault of the store.
    pub fn note_failed_read(&self, error: &StoreError) {
        if matches!(error.kind, Kind::Damage | Kind::Disk) {
            self.note_failure(error.clone());
        }
    }

    pub fn note_failure(&self, error: StoreError) {
        let error = self.with_path(error);
        let mut faults = self.faults.lock();
        let fault = match error.kind {
            Kind::Damage => &mut faults.damage,
            _ => &mut faults.passing,
        };
        let is_new = fault.replace(error.clone()).is_none();
        if is_new && self.reporter == Reporter::Log {
            tracing::error!("{error}. Archives wait in the meters, and live values still flow");
        }
    }
}
