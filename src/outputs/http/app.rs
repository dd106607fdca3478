//! What every route works with.

use std::net::SocketAddr;
use std::sync::Arc;

use super::problem::Problem;
use crate::live::{Live, LiveMeter};
use crate::model::command::Operator;
use crate::model::{Secret, Units};
use crate::outputs::tls::KeyPair;
use crate::store::{Consumer, Store};

#[derive(Clone, Debug, PartialEq)]
pub struct HttpSettings {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// `None` allows any.
    pub hosts: Option<Vec<String>>,
    pub tls: Option<KeyPair>,
    pub control_token: Option<Secret>,
    pub control_enabled: bool,
    pub units: Units,

    // What the page and the metrics tell of the gateway and its other outputs.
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

pub type AppState = axum::extract::State<Arc<App>>;

impl App {
    pub(super) fn meter(&self, name: &str) -> Result<Arc<LiveMeter>, Problem> {
        let fleet = self.live.fleet();
        if let Some(meter) = fleet.named(name) {
            return Ok(meter.clone());
        }
        let why = if fleet.elsewhere.contains(name) {
            format!("meter `{name}` is served by another shard")
        } else {
            format!("there is no meter `{name}`")
        };
        Err(Problem::not_found(why))
    }
}
