//! What the process is told by signals, and what it tells systemd.

use super::Failure;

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
pub struct Signals {
    streams: [tokio::signal::unix::Signal; 3],
    watchdog: Option<tokio::time::Interval>,
}

#[cfg(unix)]
impl Signals {
    pub fn listen() -> Result<Self, Failure> {
        use tokio::signal::unix::{SignalKind, signal};
        let listen = |kind| signal(kind).map_err(Failure::failed);
        let streams = [
            listen(SignalKind::hangup())?,
            listen(SignalKind::terminate())?,
            listen(SignalKind::interrupt())?,
        ];
        Ok(Self {
            streams,
            watchdog: sd_notify::watchdog_enabled()
                .filter(|limit| !limit.is_zero())
                .map(|limit| tokio::time::interval(limit / 3)),
        })
    }

    /// Feeds systemd's watchdog meanwhile.
    pub async fn next(&mut self) -> Signal {
        let [hangup, terminate, interrupt] = &mut self.streams;
        loop {
            let tick = async { Some(self.watchdog.as_mut()?.tick().await) };
            tokio::select! {
                _ = hangup.recv() => return Signal::Reload,
                _ = terminate.recv() => return Signal::Stop,
                _ = interrupt.recv() => return Signal::Stop,
                // From a task, so that the dog also barks when the workers are stuck.
                Some(_) = tick => drop(tokio::spawn(async { sd_notify::notify(&[sd_notify::NotifyState::Watchdog]) })),
            }
        }
    }
}

#[cfg(unix)]
pub fn announce(phase: Phase) {
    use sd_notify::NotifyState;
    let states = match phase {
        Phase::Ready => vec![NotifyState::Ready],
        Phase::Reloading => [NotifyState::Reloading]
            .into_iter()
            .chain(NotifyState::monotonic_usec_now())
            .collect(),
        Phase::Stopping => vec![NotifyState::Stopping],
    };
    let _ = sd_notify::notify(&states);
}

#[cfg(not(unix))]
pub struct Signals;

#[cfg(not(unix))]
impl Signals {
    pub fn listen() -> Result<Self, Failure> {
        Ok(Self)
    }

    pub async fn next(&mut self) -> Signal {
        let _ = tokio::signal::ctrl_c().await;
        Signal::Stop
    }
}

#[cfg(not(unix))]
pub fn announce(_: Phase) {}
