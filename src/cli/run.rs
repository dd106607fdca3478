//! `heatgate run`.

use std::path::Path;

use super::config_file::ConfigFile;
use super::failure::Failure;
use super::signals::{Phase, Signal, Signals, announce};
use crate::config::Config;
use crate::gateway::Gateway;
use crate::link::Tracer;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let mut signals = Signals::listen()?;
    let config = args.file.load()?;
    let mut gateway = Gateway::start(config, tracer)
        .await
        .map_err(Failure::failed)?;
    tracing::info!(
        "heatgate {} is ready, with {} meters",
        env!("CARGO_PKG_VERSION"),
        meter_count(&gateway)
    );
    announce(Phase::Ready);

    while signals.next().await == Signal::Reload {
        announce(Phase::Reloading);
        reload(&mut gateway, args.file.path()).await;
        announce(Phase::Ready);
    }

    announce(Phase::Stopping);
    gateway.stop().await;
    tracing::info!("stopped");
    Ok(())
}

async fn reload(gateway: &mut Gateway, path: &Path) {
    let loaded = Config::load(path).map_err(|problems| problems.to_string());
    match gateway.reload(loaded).await {
        Ok(()) => tracing::info!("reloaded, with {} meters", meter_count(gateway)),
        Err(error) => {
            tracing::error!("the reload was refused, and the gateway runs on as it was: {error}");
        }
    }
}

fn meter_count(gateway: &Gateway) -> usize {
    gateway.live().fleet().meters.len()
}
