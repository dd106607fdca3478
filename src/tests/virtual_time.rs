//! Lets a test with real sockets run on tokio's paused clock.
//!
//! A paused clock jumps to the next timer whenever the runtime has nothing to run, even while a
//! reply is on its way through a socket. With a timer due every millisecond, no jump is longer
//! than that. The store's thread holds the clock still while it works.
//!
//! A pseudo-terminal passes its bytes on through the kernel's own threads, which take real time.
//! Once a test has opened one, its clock runs no more than ten times as fast as the real one.

use std::cell::Cell;
use std::time::Duration;

use tokio::task::JoinHandle;

const STEP: Duration = Duration::from_millis(1);

thread_local! {
    /// Each test has a thread of its own.
    static USES_TERMINAL: Cell<bool> = const { Cell::new(false) };
}

pub fn slow_down_for_terminal() {
    USES_TERMINAL.set(true);
}

/// Keeps the clock's steps short until it is dropped.
pub struct SmallSteps(JoinHandle<()>);

impl SmallSteps {
    pub fn start() -> Self {
        Self(tokio::spawn(async {
            loop {
                tokio::time::sleep(STEP).await;
                if USES_TERMINAL.get() {
                    std::thread::sleep(STEP / 10);
                }
            }
        }))
    }
}

impl Drop for SmallSteps {
    fn drop(&mut self) {
        self.0.abort();
    }
}
