//! The live side of a connection: every meter's snapshot once, and then the news as it comes.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::broadcast::error::{RecvError, TryRecvError};
use tokio::sync::{broadcast, watch};

use crate::live::{Fleet, Live, LiveMeter, News};
use crate::model::seldom::Seldom;

/// What the caller of [`Feed::wait`] can take at present.
#[derive(Clone, Copy, PartialEq)]
pub enum Interest {
    FleetOnly,
    FleetAndNews,
}

#[derive(PartialEq)]
pub enum Change {
    Fleet,
    News,
}

pub struct Feed {
    news: broadcast::Receiver<News>,
    /// What ended a wait, and comes before the rest of `news`.
    first_news: Option<News>,
    fleets: watch::Receiver<Arc<Fleet>>,
    fleet: Arc<Fleet>,
    /// What is left of a pass over all snapshots, in reverse.
    pass: Vec<Arc<LiveMeter>>,
    warning: Seldom,
}

impl Feed {
    pub fn new(live: &Live) -> Self {
        let mut feed = Self {
            news: live.news(),
            first_news: None,
            fleets: live.fleet_changes(),
            fleet: live.fleet(),
            pass: Vec::new(),
            warning: Seldom::default(),
        };
        feed.start_over();
        feed
    }

    /// As of the last [`Change::Fleet`].
    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    /// Passes over all snapshots again. News from before that would only take a meter back in time.
    pub fn start_over(&mut self) {
        self.news = self.news.resubscribe();
        self.first_news = None;
        self.pass = self.fleet.meters.iter().rev().cloned().collect();
    }

    /// Gives this meter's snapshot once more.
    pub fn repeat(&mut self, meter: Arc<LiveMeter>) {
        self.pass.push(meter);
    }

    /// Leaves out the meters that are in the fleet no more.
    pub fn next(&mut self) -> Option<News> {
        loop {
            let (meter, snapshot) = self.next_of_any_meter()?;
            if self.fleets.borrow().named(&meter.info.name).is_some() {
                return Some((meter, snapshot));
            }
        }
    }

    /// Waits until the fleet has changed, or there may be news. Dropping the future loses nothing.
    pub async fn wait(&mut self, interest: Interest) -> Change {
        let wants_news = interest == Interest::FleetAndNews && self.first_news.is_none();
        tokio::select! {
            biased;
            Ok(()) = self.fleets.changed() => {
                self.fleet = self.fleets.borrow_and_update().clone();
                Change::Fleet
            }
            received = self.news.recv(), if wants_news => {
                match received {
                    Ok(news) => self.first_news = Some(news),
                    Err(RecvError::Lagged(_)) => self.catch_up(),
                    Err(RecvError::Closed) => {}
                }
                Change::News
            }
            else => std::future::pending().await,
        }
    }

    /// News goes first, so that a snapshot is never followed by something older.
    fn next_of_any_meter(&mut self) -> Option<News> {
        if self.first_news.is_some() {
            return self.first_news.take();
        }
        loop {
            match self.news.try_recv() {
                Ok(news) => return Some(news),
                Err(TryRecvError::Lagged(_)) => self.catch_up(),
                Err(TryRecvError::Empty | TryRecvError::Closed) => break,
            }
        }
        let meter = self.pass.pop()?;
        let snapshot = meter.snapshot();
        Some((meter, snapshot))
    }

    fn catch_up(&mut self) {
        if self.warning.is_due(Instant::now()) {
            tracing::warn!("the broker is slower than the polls, so some readings are passed over");
        }
        self.start_over();
    }
}
