//! What the process is told by signals, and what it tells systemd.

pub use platform::{Signals, announce};

#[derive(PartialEq)]
pub enum Signal {
    Reload,
    Stop,
}

pub enum Phase {
    Ready,
    Reloading,
    Stopping,
}

#[cfg(unix)]
mod platform {
    use sd_notify::NotifyState;
    use tokio::signal::unix::{self, SignalKind};
    use tokio::time::Interval;

    use super::{Phase, Signal};
    use crate::cli::failure::Failure;

    /// How often systemd hears from the process within its watchdog's limit.
    const NOTICES_PER_LIMIT: u32 = 3;

    pub struct Signals {
        hangup: unix::Signal,
        terminate: unix::Signal,
        interrupt: unix::Signal,
        /// `None` unless systemd watches the process.
        watchdog: Option<Interval>,
    }

    impl Signals {
        pub fn listen() -> Result<Self, Failure> {
            let listen = |kind| unix::signal(kind).map_err(Failure::failed);
            let limit = sd_notify::watchdog_enabled().filter(|limit| !limit.is_zero());
            Ok(Self {
                hangup: listen(SignalKind::hangup())?,
                terminate: listen(SignalKind::terminate())?,
                interrupt: listen(SignalKind::interrupt())?,
                watchdog: limit.map(|limit| tokio::time::interval(limit / NOTICES_PER_LIMIT)),
            })
        }

        /// Answers systemd's watchdog meanwhile.
        pub async fn next(&mut self) -> Signal {
            loop {
                tokio::select! {
                    _ = self.hangup.recv() => return Signal::Reload,
                    _ = self.terminate.recv() => return Signal::Stop,
                    _ = self.interrupt.recv() => return Signal::Stop,
                    () = tick_of(&mut self.watchdog) => {
                        // From a task, so that systemd also notices when the workers are stuck.
                        tokio::spawn(async { notify(&[NotifyState::Watchdog]) });
                    }
                }
            }
        }
    }

    /// Without a watchdog it never comes.
    async fn tick_of(watchdog: &mut Option<Interval>) {
        let Some(interval) = watchdog else {
            return std::future::pending().await;
        };
        interval.tick().await;
    }

    pub fn announce(phase: Phase) {
        match phase {
            Phase::Ready => notify(&[NotifyState::Ready]),
            Phase::Reloading => match NotifyState::monotonic_usec_now() {
                Ok(now) => notify(&[NotifyState::Reloading, now]),
                Err(_) => notify(&[NotifyState::Reloading]),
            },
            Phase::Stopping => notify(&[NotifyState::Stopping]),
        }
    }

    fn notify(states: &[NotifyState]) {
        // Systemd itself reports a notice that it waits for in vain.
        let _ = sd_notify::notify(states);
    }
}

#[cfg(not(unix))]
mod platform {
    use super::{Phase, Signal};
    use crate::cli::failure::Failure;

    pub struct Signals;

    impl Signals {
        pub fn listen() -> Result<Self, Failure> {
            Ok(Self)
        }

        pub async fn next(&mut self) -> Signal {
            // A process that cannot listen for Ctrl-C stops as if it had come.
            let _ = tokio::signal::ctrl_c().await;
            Signal::Stop
        }
    }

    pub fn announce(_: Phase) {}
}
