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
    _file: Option<File>,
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
        let file = open_lock_file(folder).ok();
        for _ in 0..TRIES {
            let is_taken = matches!(
                file.as_ref().map(File::try_lock),
                Some(Err(TryLockError::WouldBlock))
            );
            if !is_taken {
                return Ok(Self {
                    folder: folder.to_owned(),
                    _file: file,
                });
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Err(format!(
            "another gateway is using the folder `{}`; \
             stop it, or give this one its own `data_dir`",
            folder.display()
        ))
    }

    pub fn publish_address(&self, http: Option<SocketAddr>) {
        let text = http.map(|address| address.to_string()).unwrap_or_default();
        // The store reports a folder that cannot be written, and commands say that they find no
        // API.
        let _ = std::fs::write(self.folder.join(ADDRESS), text);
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

fn open_lock_file(folder: &Path) -> std::io::Result<File> {
    std::fs::create_dir_all(folder)?;
    File::options()
        .create(true)
        .append(true)
        .open(folder.join(LOCK))
}
