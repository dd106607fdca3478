//! Asks the store what it knows of a bus's meters, until it has answered for each.

use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::mpsc;

use super::meter::BusMeter;
use crate::store::{Store, StoredMeter};

const RETRY_AFTER: Duration = Duration::from_secs(5);

/// The meters that one try has brought, each by its place on the bus.
pub type Recalled = Vec<(usize, StoredMeter)>;

/// The first message tells of the first try, even if that brought nothing.
pub fn start(meters: &[BusMeter], store: Store) -> mpsc::UnboundedReceiver<Recalled> {
    let (sender, receiver) = mpsc::unbounded_channel();
    let settings = meters.iter().map(|meter| meter.settings.clone());
    let mut awaited: Vec<_> = settings.enumerate().collect();
    tokio::spawn(async move {
        loop {
            let loading = awaited
                .iter()
                .map(|(_, meter)| store.load_meter(&meter.info.name, &meter.info.zone));
            let results = join_all(loading).await;
            let mut recalled = Vec::new();
            for ((place, meter), result) in std::mem::take(&mut awaited).into_iter().zip(results) {
                match result {
                    Ok(stored) => recalled.push((place, stored)),
                    // The store has reported its fault.
                    Err(_) => awaited.push((place, meter)),
                }
            }
            let has_bus_ended = sender.send(recalled).is_err();
            if has_bus_ended || awaited.is_empty() {
                return;
            }
            tokio::time::sleep(RETRY_AFTER).await;
        }
    });
    receiver
}
