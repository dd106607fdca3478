//! Keeps a second gateway out of a data folder, and tells commands how to reach the first.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

const LOCK: &str = "gateway.lock";
const ADDRESS: &str = "gateway.address";

/// Held until it is dropped, or the process ends in any way.
pub struct Lock {
    folder: PathBuf,
    /// `None` while the folder cannot be written, and has no such file.
    file: Option<File>,
}

/// A gateway that runs on a folder.
pub struct Holder {
    /// Of its API, if it has one.
    pub address: Option<SocketAddr>,
}

impl Lock {
    /// Fails only when another gateway has the folder. One that cannot be written is the store's
    /// to report.
    pub async fn take(folder: &Path) -> Result<Self, String> {
        // A command that asks whether a gateway runs holds the lock for a moment.
        const TRIES: usize = 10;
        let mut lock = Self {
            folder: folder.to_owned(),
            file: None,
        };
        // The store reports a folder that cannot be made.
        let _ = std::fs::create_dir_all(folder);
        for _ in 1..TRIES {
            if lock.renew().is_ok() {
                return Ok(lock);
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        lock.renew()?;
        Ok(lock)
    }

    /// Takes the lock if its file could not be made before, or has been deleted.
    pub fn renew(&mut self) -> Result<(), String> {
        let path = self.folder.join(LOCK);
        if self.file.is_some() && path.exists() {
            return Ok(());
        }
        self.file = None;
        let made = File::options().create(true).append(true).open(&path);
        // On a read-only disk, the file of an earlier run can still be locked.
        let Ok(file) = made.or_else(|_| File::open(&path)) else {
            return Ok(());
        };
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(format!(
                "another gateway is using the folder `{}`; \
                 stop it, or give this one its own `data_dir`",
                self.folder.display()
            ));
        }
        self.file = Some(file);
        Ok(())
    }

    /// It writes only if the file says something else.
    pub fn publish_address(&self, http: Option<SocketAddr>) {
        let path = self.folder.join(ADDRESS);
        let text = http.map(|address| address.to_string()).unwrap_or_default();
        let is_published = std::fs::read_to_string(&path).is_ok_and(|found| found == text);
        if self.file.is_some() && !is_published {
            // The store reports a folder that cannot be written, and the gateway tries again.
            let _ = std::fs::write(path, text);
        }
    }

    /// `None` unless a gateway runs on this folder.
    pub fn holder(folder: &Path) -> Option<Holder> {
        // A folder on which no gateway has ever run has no such file.
        let file = File::open(folder.join(LOCK)).ok()?;
        let Err(TryLockError::WouldBlock) = file.try_lock_shared() else {
            return None;
        };
        let text = std::fs::read_to_string(folder.join(ADDRESS)).unwrap_or_default();
        Some(Holder {
            address: text.parse().ok(),
        })
    }
}
