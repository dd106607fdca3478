//! `heatgate demo`.

mod broker;
mod town;

use std::path::{Path, PathBuf};

use super::Failure;
use super::output::print;
use super::signals::{Signal, Signals};
use crate::config::Config;
use crate::gateway::Gateway;
use crate::link::Tracer;
use town::Town;

#[derive(clap::Args)]
pub struct Args {
    /// 0 takes a free port, as for the other two
    #[arg(long, value_name = "PORT", default_value_t = 5020)]
    modbus_port: u16,
    #[arg(long, value_name = "PORT", default_value_t = 1883)]
    mqtt_port: u16,
    #[arg(long, value_name = "PORT", default_value_t = 8080)]
    http_port: u16,
}

/// Removed when dropped.
struct Scratch(PathBuf);

impl Scratch {
    fn new() -> Result<Self, Failure> {
        let path = std::env::temp_dir().join(format!("heatgate-demo-{:08x}", fastrand::u32(..)));
        std::fs::create_dir(&path)
            .map(|()| Self(path.clone()))
            .map_err(|error| Failure::failed(format!("cannot make {}: {error}", path.display())))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.0);
    }
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let busy = |error: String| {
        Failure::failed(format!(
            "{error}\nChoose other ports with --modbus-port, --mqtt-port and --http-port; 0 takes a free one."
        ))
    };
    let mut signals = Signals::listen()?;
    let scratch = Scratch::new()?;
    let mqtt_port = broker::start(args.mqtt_port).await.map_err(busy)?;
    let mut town = Town::build().await.map_err(Failure::failed)?;
    let outputs = format!(
        "modbus: {{listen: \"127.0.0.1:{}\"}}\nmqtt: {{url: \"mqtt://127.0.0.1:{mqtt_port}\"}}\nhttp: {{listen: \"127.0.0.1:{}\"}}\n\
         control: {{enabled: true, token: \"{:032x}\"}}\n",
        args.modbus_port,
        args.http_port,
        fastrand::u128(..)
    );
    let path = scratch.0.join("heatgate.yaml");
    std::fs::write(&path, town.configuration() + &outputs).map_err(Failure::failed)?;
    let gateway = Gateway::start(Config::load(&path).map_err(Failure::failed)?, tracer)
        .await
        .map_err(busy)?;
    town.let_meters_call(&gateway)
        .await
        .map_err(Failure::failed)?;

    let port = |address: Option<std::net::SocketAddr>| address.map_or(0, |address| address.port());
    print(welcome(
        port(gateway.http_address()),
        port(gateway.modbus_address()),
        mqtt_port,
        &path,
    ))?;
    while signals.next().await != Signal::Stop {}
    gateway.stop().await;
    Ok(())
}

fn welcome(http: u16, modbus: u16, mqtt: u16, config: &Path) -> String {
    format!(
        "heatgate runs with simulated meters of all five families. Ctrl-C stops it.

  Browser     http://127.0.0.1:{http}/
              curl http://127.0.0.1:{http}/metrics
  Modbus-TCP  127.0.0.1:{modbus}, unit ids 1 to 8; the supply and return temperatures of unit 1:
              mbpoll -1 -p {modbus} -a 1 -0 -r 160 -c 2 -t 4:float -B 127.0.0.1
  MQTT        127.0.0.1:{mqtt}
              mosquitto_sub -h 127.0.0.1 -p {mqtt} -v -t 'heatgate/demo/+/state'
  Commands    heatgate read -c {} --meter house-12

",
        config.display()
    )
}
