//! Everything between a simulated meter and the wire.
//!
//! `bus` decides what a request brings about and when; the transports only move those bytes on time.

mod bus;
mod caller;
mod datagrams;
mod faults;
mod framing;
mod gprs;
mod modem;
mod network;
mod noise;
mod serial;
mod stream;
#[cfg(test)]
mod tests;
mod url;

use std::sync::Arc;

use tokio::sync::mpsc;

use super::Meter;
use bus::Bus;
pub use bus::Traffic;
use caller::Order;
pub use caller::{Caller, Calls, Greeting, InnerCrc};
pub use faults::{Delay, Echo, Faults};
pub use url::LinkUrl;
use url::Transport;

/// Meters on one bus, running until this is dropped.
pub struct Line {
    url: String,
    bus: Arc<Bus>,
    orders: Option<mpsc::UnboundedSender<Order>>,
    _symlink: Option<serial::Symlink>,
}

/// Waits for a gateway at `url`.
pub async fn serve(url: &str, meters: Vec<Meter>, faults: Faults) -> Result<Line, String> {
    let mut link: LinkUrl = url.parse()?;
    let bus = Bus::new(meters, faults);
    let opened = match link.transport {
        Transport::Tcp => network::serve_tcp(&link, &bus)
            .await
            .map(|address| (address, None)),
        Transport::Udp => network::serve_udp(&link, &bus)
            .await
            .map(|address| (address, None)),
        Transport::Serial => serial::serve(&link, &bus),
        Transport::Gprs | Transport::Modem => {
            return Err(format!("{url}: on this link the meters call in"));
        }
    };
    let (place, symlink) = opened.map_err(|cause| format!("{url}: {cause}"))?;
    link.place = place;
    Ok(Line {
        url: link.to_string(),
        bus,
        orders: None,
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
    let (orders, inbox) = mpsc::unbounded_channel();
    let started = match link.transport {
        Transport::Gprs => gprs::start(&link, caller, &bus, inbox).await,
        Transport::Modem => modem::start(&link, caller, &bus, inbox).await,
        _ => return Err(format!("{url}: on this link the meters wait to be asked")),
    };
    started.map_err(|cause| format!("{url}: {cause}"))?;
    Ok(Line {
        url: url.into(),
        bus,
        orders: Some(orders),
        _symlink: None,
    })
}

impl Line {
    /// What a gateway must be given, with the real port or path.
    pub fn url(&self) -> &str {
        &self.url
    }

    pub fn faults(&self) -> Faults {
        self.bus.faults()
    }

    /// Replaces all faults, and starts their dice again from the seed.
    pub fn set_faults(&self, faults: Faults) {
        self.bus.set_faults(faults);
    }

    pub fn traffic(&self) -> Traffic {
        self.bus.lock().traffic
    }

    pub fn calls(&self) -> Calls {
        self.bus.lock().calls
    }

    /// Calls without waiting for the schedule, or after the call in progress. Only GPRS sends `reasons`.
    pub fn call_now(&self, reasons: u8) {
        self.order(Order::Call { reasons });
    }

    /// Calls again from a new port, leaving the old connection open and silent.
    pub fn redial(&self) {
        self.order(Order::Redial);
    }

    fn order(&self, order: Order) {
        if let Some(orders) = &self.orders {
            orders.send(order).ok();
        }
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        self.bus.stop();
    }
}
