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

impl Lock {
    /// Fails only when another gateway has the folder. One that cannot be written is the store's to report.
    pub async fn take(folder: &Path) -> Result<Self, String> {
        // A command that asks whether a gateway runs holds the lock for a moment.
        const TRIES: usize = 10;
        let open = || {
            File::options()
                .create(true)
                .append(true)
                .open(folder.join(LOCK))
        };
        let file = std::fs::create_dir_all(folder).and_then(|()| open()).ok();
        for _ in 0..TRIES {
            if !matches!(
                file.as_ref().map(File::try_lock),
                Some(Err(TryLockError::WouldBlock))
            ) {
                return Ok(Self {
                    folder: folder.to_owned(),
                    _file: file,
                });
            }
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
        Err(format!(
            "another gateway is using the folder `{}`; stop it, or give this one its own `data_dir`",
            folder.display()
        ))
    }

    pub fn publish_address(&self, http: Option<SocketAddr>) {
        let _ = std::fs::write(
            self.folder.join(ADDRESS),
            http.map(|address| address.to_string()).unwrap_or_default(),
        );
    }

    /// `Some` while a gateway runs on this folder, with the address of its API if it has one.
    pub fn holder(folder: &Path) -> Option<Option<SocketAddr>> {
        let held = matches!(
            File::open(folder.join(LOCK)).ok()?.try_lock_shared(),
            Err(TryLockError::WouldBlock)
        );
        held.then(|| {
            std::fs::read_to_string(folder.join(ADDRESS))
                .ok()?
                .parse()
                .ok()
        })
    }
}
