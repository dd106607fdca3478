//! Keeps the gateway's hold on its data folder, which may be read-only or full at the start.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::running::Running;
use crate::store::Lock;

const RENEW_EVERY: Duration = Duration::from_secs(5);

pub struct Folder {
    lock: Arc<Mutex<Lock>>,
    renewal: Option<Running<()>>,
}

impl Folder {
    pub fn new(lock: Lock) -> Self {
        Self {
            lock: Arc::new(Mutex::new(lock)),
            renewal: None,
        }
    }

    /// Tells commands where the API is.
    pub fn publish(&mut self, http: Option<SocketAddr>) {
        self.lock.lock().publish_address(http);
        // The lock must end with the gateway, not with a task that is still being aborted.
        let lock = Arc::downgrade(&self.lock);
        let renew = async move {
            let mut was_held = true;
            loop {
                tokio::time::sleep(RENEW_EVERY).await;
                let Some(lock) = lock.upgrade() else {
                    return;
                };
                let mut lock = lock.lock();
                let renewed = lock.renew();
                if was_held && let Err(cause) = &renewed {
                    tracing::error!("{cause}");
                }
                was_held = renewed.is_ok();
                lock.publish_address(http);
            }
        };
        self.renewal = Some(Running::spawn((), renew));
    }
}
