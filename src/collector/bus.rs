//! The task that owns a bus. Polling, slow work and an operator's commands take turns on its one line.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::{Mutex, Notify, mpsc};
use tokio::task::JoinHandle;
use tokio::time::Instant;

use super::operator::{self, Orders};
use super::station::Station;
use super::{MeterSettings, background, polling};
use crate::link::{Calls, Line};
use crate::live::{self, Live};
use crate::store::Store;

#[derive(Clone)]
pub struct Context {
    pub live: Arc<Live>,
    pub store: Store,
}

/// Whoever holds this has the turn.
pub(super) struct Turn {
    pub line: Line,
    pub stations: Vec<Station>,
    /// Orders that are being carried out, for which a call must stay open.
    pub orders: usize,
    /// An archive or the settings are being read.
    pub has_slow_work: bool,
}

pub(super) struct Bus {
    /// Turns are given in the order asked for, so a poll waits for one step of slow work at most.
    pub turn: Mutex<Turn>,
    pub wake_polling: Notify,
    pub wake_background: Notify,
    pub context: Context,
}

impl Bus {
    pub fn new(line: Line, stations: Vec<Station>, context: Context) -> Self {
        Self {
            turn: Mutex::new(Turn {
                line,
                stations,
                orders: 0,
                has_slow_work: false,
            }),
            wake_polling: Notify::new(),
            wake_background: Notify::new(),
            context,
        }
    }
}

/// A running bus. It stops when this is dropped.
pub struct BusHandle {
    orders: Orders,
    task: JoinHandle<()>,
}

impl BusHandle {
    pub fn orders(&self) -> Orders {
        self.orders.clone()
    }

    /// Returns once the line is closed.
    pub async fn stop(mut self) {
        self.task.abort();
        let _ = (&mut self.task).await;
    }
}

impl Drop for BusHandle {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Each meter comes with its live state and the time of its first poll.
pub fn start(
    line: Line,
    calls: Option<Calls>,
    meters: Vec<(Arc<MeterSettings>, Arc<live::LiveMeter>, Instant)>,
    context: Context,
) -> BusHandle {
    const WAITING_ORDERS: usize = 8;
    /// A store that is slow to open must not keep live values back.
    const RECALL_TIME: Duration = Duration::from_secs(20);
    let (orders, inbox) = mpsc::channel(WAITING_ORDERS);
    let task = tokio::spawn(async move {
        let recalling = join_all(meters.iter().map(|(settings, ..)| {
            context
                .store
                .recall(&settings.info.name, &settings.info.zone)
        }));
        let recollections = tokio::time::timeout(RECALL_TIME, recalling)
            .await
            .unwrap_or_default();
        let mut stations: Vec<_> = meters
            .into_iter()
            .map(|(settings, live, first_poll)| {
                Station::new(settings, live, context.clone(), first_poll)
            })
            .collect();
        for (station, recollection) in stations.iter_mut().zip(recollections) {
            station.recall(recollection.unwrap_or_default());
        }
        let bus = Bus::new(line, stations, context);
        tokio::join!(
            polling::run(&bus, calls),
            background::run(&bus),
            operator::serve(&bus, inbox)
        );
    });
    BusHandle {
        orders: Orders(orders),
        task,
    }
}
