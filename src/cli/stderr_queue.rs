//! Writes to stderr from a thread of its own, so that a reader which stalls holds up no polling.

use std::io::{self, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use crate::live::LOG_LINES_DROPPED;

/// Forty seconds of a log at its rate limit.
const LINES_WAITING: usize = 4096;
const LONGEST_WAIT_AT_EXIT: Duration = Duration::from_secs(1);

enum Item {
    Text(Vec<u8>),
    /// It is answered once all before it is written.
    Mark(SyncSender<()>),
}

#[derive(Clone)]
pub struct StderrQueue(SyncSender<Item>);

impl StderrQueue {
    pub fn start() -> io::Result<Self> {
        let (sender, items) = mpsc::sync_channel(LINES_WAITING);
        let thread = std::thread::Builder::new().name("log".into());
        thread.spawn(move || items.into_iter().for_each(write_out))?;
        Ok(Self(sender))
    }

    /// Waits for what is queued, unless stderr is stalled.
    pub fn drain(&self) {
        let (mark, reached) = mpsc::sync_channel(1);
        if self.0.try_send(Item::Mark(mark)).is_ok() {
            // There is nowhere left to say that stderr takes nothing.
            let _ = reached.recv_timeout(LONGEST_WAIT_AT_EXIT);
        }
    }
}

fn write_out(item: Item) {
    match item {
        Item::Text(text) => {
            if io::stderr().write_all(&text).is_err() {
                LOG_LINES_DROPPED.fetch_add(1, Relaxed);
            }
        }
        // The one who asked may have stopped waiting.
        Item::Mark(mark) => _ = mark.try_send(()),
    }
}

impl Write for StderrQueue {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        if self.0.try_send(Item::Text(text.to_vec())).is_err() {
            LOG_LINES_DROPPED.fetch_add(1, Relaxed);
        }
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
