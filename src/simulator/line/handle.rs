//! Starts a line, and lets its operator watch and disturb it.

use std::io;
use std::sync::Arc;

use tokio::sync::mpsc::{self, UnboundedSender};

use super::bus::Bus;
use super::caller::{CallCommand, Caller};
use super::counters::{Calls, Traffic};
use super::faults::Faults;
use super::serial::Symlink;
use super::url::{LinkUrl, Transport};
use super::{gprs, modem, network, serial};
use crate::simulator::Meter;

/// Meters on one bus, running until this is dropped.
pub struct Line {
    url: String,
    bus: Arc<Bus>,
    /// Only where the meters call in.
    commands: Option<UnboundedSender<CallCommand>>,
    _symlink: Option<Symlink>,
}

/// Waits for a gateway at `url`.
pub async fn serve(url: &str, meters: Vec<Meter>, faults: Faults) -> Result<Line, String> {
    let mut link: LinkUrl = url.parse()?;
    let bus = Bus::new(meters, faults);
    let with_url = |cause: io::Error| format!("{url}: {cause}");
    let mut symlink = None;
    link.place = match link.transport {
        Transport::Tcp => network::serve_tcp(&link, &bus).await.map_err(with_url)?,
        Transport::Udp => network::serve_udp(&link, &bus).await.map_err(with_url)?,
        Transport::Serial => {
            let port = serial::serve(&link, &bus).map_err(with_url)?;
            symlink = port.symlink;
            port.path
        }
        Transport::Gprs | Transport::Modem => {
            return Err(format!("{url}: on this link the meters call in"));
        }
    };
    Ok(Line {
        url: link.to_string(),
        bus,
        commands: None,
        _symlink: symlink,
    })
}

/// Calls in to the gateway that listens at `url`, which need not be up yet.
pub async fn call(
    url: &str,
    meters: Vec<Meter>,
    caller: Caller,
    faults: Faults,
) -> Result<Line, String> {
    let link: LinkUrl = url.parse()?;
    let bus = Bus::new(meters, faults);
    let (sender, commands) = mpsc::unbounded_channel();
    let started = match link.transport {
        Transport::Gprs => gprs::start(&link, caller, &bus, commands).await,
        Transport::Modem => modem::start(&link, caller, &bus, commands).await,
        Transport::Serial | Transport::Tcp | Transport::Udp => {
            return Err(format!("{url}: on this link the meters wait to be asked"));
        }
    };
    started.map_err(|cause| format!("{url}: {cause}"))?;
    Ok(Line {
        url: url.into(),
        bus,
        commands: Some(sender),
        _symlink: None,
    })
}

impl Line {
    /// What a gateway must be given, with the real port or path.
    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn faults(&self) -> Faults {
        self.bus.lock().faults.clone()
    }

    /// Replaces all faults, and starts their random numbers again from the seed.
    pub fn set_faults(&self, faults: Faults) {
        self.bus.lock().set_faults(faults);
    }

    pub fn traffic(&self) -> Traffic {
        self.bus.lock().traffic
    }

    pub fn calls(&self) -> Calls {
        self.bus.lock().calls
    }

    /// Calls without waiting for the schedule, or after the call in progress. Only GPRS sends
    /// `reasons`.
    pub fn call_now(&self, reasons: u8) {
        self.command(CallCommand::CallNow { reasons });
    }

    /// Calls again from a new port, leaving the old connection open and silent.
    pub fn redial(&self) {
        self.command(CallCommand::Redial);
    }

    fn command(&self, command: CallCommand) {
        if let Some(commands) = &self.commands {
            // The caller's task listens for as long as this line lives.
            commands.send(command).ok();
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.bus.stop();
    }
}
