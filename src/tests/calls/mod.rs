//! Meters and modems that call in.

mod gprs;
mod modems;
mod rejections;

use std::net::SocketAddr;
use std::time::Duration;

use serde_json::Value;

use super::rig::Rig;
use crate::simulator::{self, Caller, Line, Meter};

/// A gateway with one listening link, named `in`.
async fn listening(scheme: &str, link_keys: &str, meter_entries: &str) -> Rig {
    let text = format!(
        "http: {{listen: \"127.0.0.1:0\"}}\n\
         links:\n  in: {{url: \"{scheme}://127.0.0.1:0\", pause: 0ms, {link_keys}}}\n\
         meters:\n{meter_entries}"
    );
    Rig::start(&text).await
}

fn link_address(rig: &Rig) -> SocketAddr {
    rig.gateway.link_address("in").unwrap()
}

/// The link as the API shows it.
async fn link_json(rig: &Rig) -> Value {
    rig.json("/api/v1/links").await["links"][0].clone()
}

fn caller_named(identity: &str) -> Caller {
    Caller {
        identity: identity.into(),
        reconnect_after: Duration::from_millis(50),
        ..Caller::default()
    }
}

/// The caller keeps calling until the line is dropped.
async fn call(rig: &Rig, scheme: &str, meters: &[Meter], caller: Caller, faults: &str) -> Line {
    let url = format!("{scheme}://{}", link_address(rig));
    simulator::call(&url, meters.to_vec(), caller, faults.parse().unwrap())
        .await
        .unwrap()
}
