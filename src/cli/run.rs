//! `heatgate run`.

use super::signals::{Phase, Signal, Signals, announce};
use super::{ConfigFile, Failure};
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
    let mut gateway = Gateway::start(args.file.load()?, tracer)
        .await
        .map_err(Failure::failed)?;
    tracing::info!(
        "heatgate {} is ready, with {} meters",
        env!("CARGO_PKG_VERSION"),
        gateway.live().fleet().meters.len()
    );
    announce(Phase::Ready);
    while signals.next().await == Signal::Reload {
        announce(Phase::Reloading);
        match gateway
            .reload(Config::load(&args.file.config).map_err(|problems| problems.to_string()))
            .await
        {
            Ok(()) => tracing::info!(
                "reloaded, with {} meters",
                gateway.live().fleet().meters.len()
            ),
            Err(error) => tracing::error!(
                "the reload was refused, and the gateway runs on as it was: {error}"
            ),
        }
        announce(Phase::Ready);
    }
    announce(Phase::Stopping);
    gateway.stop().await;
    tracing::info!("stopped");
    Ok(())
}
