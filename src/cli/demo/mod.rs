//! `heatgate demo`.

mod broker;
mod town;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::failure::Failure;
use super::output::print;
use super::signals::{Signal, Signals};
use crate::config::Config;
use crate::gateway::Gateway;
use crate::link::Tracer;
use town::{METERS, Town};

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

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let mut signals = Signals::listen()?;
    let folder = TemporaryFolder::new()?;
    let mqtt_port = broker::start(args.mqtt_port)
        .await
        .map_err(with_advice_on_ports)?;
    let mut town = Town::build().await.map_err(Failure::failed)?;

    let config_path = folder.0.join("heatgate.yaml");
    let config_text = town.configuration() + &output_sections(&args, mqtt_port);
    std::fs::write(&config_path, config_text).map_err(Failure::failed)?;
    let config = Config::load(&config_path).map_err(Failure::failed)?;
    let gateway = Gateway::start(config, tracer)
        .await
        .map_err(with_advice_on_ports)?;
    town.let_meters_call(&gateway)
        .await
        .map_err(Failure::failed)?;

    print(welcome(&gateway, mqtt_port, &config_path))?;
    // The demo has nothing to reload.
    while signals.next().await != Signal::Stop {}
    gateway.stop().await;
    Ok(())
}

fn with_advice_on_ports(error: impl Display) -> Failure {
    Failure::failed(format!(
        "{error}\nChoose other ports with --modbus-port, --mqtt-port and --http-port; \
         0 takes a free one."
    ))
}

fn output_sections(args: &Args, mqtt_port: u16) -> String {
    let modbus_port = args.modbus_port;
    let http_port = args.http_port;
    let token = fastrand::u128(..);
    format!(
        "modbus: {{listen: \"127.0.0.1:{modbus_port}\"}}\n\
         mqtt: {{url: \"mqtt://127.0.0.1:{mqtt_port}\"}}\n\
         http: {{listen: \"127.0.0.1:{http_port}\"}}\n\
         control: {{enabled: true, token: \"{token:032x}\"}}\n"
    )
}

fn welcome(gateway: &Gateway, mqtt: u16, config: &Path) -> String {
    let http = gateway.http_address().map_or(0, |address| address.port());
    let modbus = gateway.modbus_address().map_or(0, |address| address.port());
    format!(
        "heatgate runs with simulated meters of every family. Ctrl-C stops it.

  Browser     http://127.0.0.1:{http}/
              curl http://127.0.0.1:{http}/metrics
  Modbus-TCP  127.0.0.1:{modbus}, unit ids 1 to {METERS}; the supply and return temperatures of unit 1:
              mbpoll -1 -p {modbus} -a 1 -0 -r 160 -c 2 -t 4:float -B 127.0.0.1
  MQTT        127.0.0.1:{mqtt}
              mosquitto_sub -h 127.0.0.1 -p {mqtt} -v -t 'heatgate/demo/+/state'
  Commands    heatgate read -c {} --meter house-12

",
        config.display()
    )
}

/// Removed when dropped.
struct TemporaryFolder(PathBuf);

impl TemporaryFolder {
    fn new() -> Result<Self, Failure> {
        let name = format!("heatgate-demo-{:08x}", fastrand::u32(..));
        let path = std::env::temp_dir().join(name);
        std::fs::create_dir(&path)
            .map_err(|error| Failure::failed(format!("cannot make {}: {error}", path.display())))?;
        Ok(Self(path))
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        // What stays behind is simulated data, among the system's temporary files.
        let _ = std::fs::remove_dir_all(&self.0);
    }
}
