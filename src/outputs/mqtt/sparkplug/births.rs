//! What the broker has made of each device's birth. A host discards the data of a device that was
//! never born, so its history counts as delivered only after that.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use tokio::time::Instant;

/// Each refused message leaves a hole in `seq`, on which a host asks for every birth again.
const RETRY_AFTER: Duration = Duration::from_secs(300);

#[derive(Default)]
pub struct Births {
    /// The broker has sent these back, so it passes them on.
    echoed: HashSet<String>,
    refused: HashMap<String, Refusal>,
}

struct Refusal {
    reason: String,
    at: Instant,
}

impl Births {
    pub fn note_echo(&mut self, device: &str) {
        self.echoed.insert(device.to_owned());
    }

    /// It has neither come back nor been refused.
    pub fn is_unseen(&self, device: &str) -> bool {
        !self.echoed.contains(device) && !self.refused.contains_key(device)
    }

    pub fn note_refusal(&mut self, device: &str, reason: String) {
        let at = Instant::now();
        self.refused
            .insert(device.to_owned(), Refusal { reason, at });
    }

    /// Why nothing of this device is sent for the time being.
    pub fn refusal(&self, device: &str) -> Option<&str> {
        let refusal = self.refused.get(device)?;
        (refusal.at.elapsed() < RETRY_AFTER).then_some(&refusal.reason)
    }
}
