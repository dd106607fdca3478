//! The web page, the API, the probes and `/metrics`.

mod access;
mod control;
mod history;
mod links;
mod meters;
mod metrics;
mod page;
mod problem;
mod routes;
mod server;

use std::net::SocketAddr;
use std::sync::Arc;

use super::tls::KeyPair;
use crate::live::{Live, LiveMeter};
use crate::model::command::Operator;
use crate::model::{Secret, Units};
use crate::store::{Consumer, Store};
use problem::Problem;
pub use server::serve;

#[derive(Clone, Debug, PartialEq)]
pub struct HttpSettings {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    pub tls: Option<KeyPair>,
    pub control_token: Option<Secret>,
    pub control_enabled: bool,
    pub units: Units,
    /// What the page tells of the gateway and its other outputs.
    pub gateway: Option<String>,
    pub shard: Option<u32>,
    pub modbus_port: Option<u16>,
    pub topic_root: Option<String>,
    pub consumers: Vec<Consumer>,
}

pub struct App {
    pub settings: HttpSettings,
    pub live: Arc<Live>,
    pub store: Store,
    pub operator: Arc<dyn Operator>,
}

type State = axum::extract::State<Arc<App>>;

impl App {
    fn meter(&self, name: &str) -> Result<Arc<LiveMeter>, Problem> {
        let fleet = self.live.fleet();
        let found = fleet.named(name).cloned();
        found.ok_or_else(|| match fleet.elsewhere.contains(name) {
            true => Problem::not_found(format!("meter `{name}` is served by another shard")),
            false => Problem::not_found(format!("there is no meter `{name}`")),
        })
    }
}
