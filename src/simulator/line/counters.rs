//! What has passed on a line.

use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Traffic {
    /// From the gateway.
    pub bytes_in: u64,
    pub bytes_out: u64,
    /// Well-formed ones, answered or not.
    pub requests: u64,
    /// TCP connections accepted, or made by a modem.
    pub connections: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Calls {
    /// Calls begun; a repeated connection request is not another call.
    pub made: u64,
    /// GPRS calls that the gateway accepted, or connections that a modem got.
    pub accepted: u64,
    /// Ended by the gateway after it accepted them or, with a modem, sent a request.
    pub finished: u64,
    /// Ended by the gateway before that, or with the GPRS reject flag.
    pub rejected: u64,
}
