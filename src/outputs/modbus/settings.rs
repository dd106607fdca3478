//! What the configuration says of the Modbus server.

use std::net::SocketAddr;

use ipnet::IpNet;

use crate::model::Units;
use crate::model::names::named;

named! {
    #[derive(Default)]
    pub enum WordOrder {
        #[default]
        HighFirst = "high_first",
        LowFirst = "low_first",
    }
}

named! {
    /// What a client gets for the values of a meter that is not online.
    #[derive(Default)]
    pub enum WhenOffline {
        #[default]
        Exception = "exception",
        Hold = "hold",
        Nan = "nan",
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ModbusSettings {
    pub listen: SocketAddr,
    pub word_order: WordOrder,
    pub offline: WhenOffline,
    pub allow: Vec<IpNet>,
    pub max_clients: usize,
    pub units: Units,
}
