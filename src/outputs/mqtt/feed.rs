//! The live side of a connection: every meter's snapshot once, and then the news as it comes.

use std::sync::Arc;

use tokio::sync::broadcast::{self, error::RecvError, error::TryRecvError};
use tokio::sync::watch;

use crate::live::{Fleet, Live, LiveMeter, News};

pub struct Feed {
    news: broadcast::Receiver<News>,
    fleets: watch::Receiver<Arc<Fleet>>,
    pub fleet: Arc<Fleet>,
    /// What is left of a pass over all snapshots, in reverse.
    pass: Vec<Arc<LiveMeter>>,
    held: Option<News>,
}

impl Feed {
    pub fn new(live: &Live) -> Self {
        let mut feed = Self {
            news: live.news(),
            fleets: live.fleet_changes(),
            fleet: live.fleet(),
            pass: Vec::new(),
            held: None,
        };
        feed.start_over();
        feed
    }

    /// Passes over all snapshots again. News from before that would only take a meter back in time.
    pub fn start_over(&mut self) {
        (self.news, self.held) = (self.news.resubscribe(), None);
        self.pass = self.fleet.meters.iter().rev().cloned().collect();
    }

    pub fn next(&mut self) -> Option<News> {
        loop {
            // News goes first, so that a snapshot is never followed by something older.
            let news = match self.held.take().map_or_else(|| self.news.try_recv(), Ok) {
                Ok(news) => news,
                Err(TryRecvError::Lagged(_)) => {
                    self.catch_up();
                    continue;
                }
                Err(_) => {
                    let meter = self.pass.pop()?;
                    (meter.clone(), meter.snapshot())
                }
            };
            if self.fleets.borrow().named(&news.0.info.name).is_some() {
                return Some(news);
            }
        }
    }

    fn catch_up(&mut self) {
        tracing::debug!("the broker is slower than the polls, so some readings are passed over");
        self.start_over();
    }

    /// Waits until there may be something to take, if `hungry`. True if the fleet has changed.
    pub async fn wait(&mut self, hungry: bool) -> bool {
        tokio::select! {
            biased;
            Ok(()) = self.fleets.changed() => {
                self.fleet = self.fleets.borrow_and_update().clone();
                return true;
            }
            news = self.news.recv(), if hungry && self.held.is_none() => match news {
                Err(RecvError::Lagged(_)) => self.catch_up(),
                news => self.held = news.ok(),
            },
            else => std::future::pending().await,
        }
        false
    }
}
