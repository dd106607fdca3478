//! `--config`, and the store that a configuration names.

use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;

use super::failure::Failure;
use crate::config::Config;
use crate::store::{Lock, Store};

#[derive(clap::Args)]
pub struct ConfigFile {
    /// The configuration file
    #[arg(short, long, value_name = "FILE", env = "HEATGATE_CONFIG")]
    config: PathBuf,
}

impl ConfigFile {
    pub fn path(&self) -> &Path {
        &self.config
    }

    pub fn load(&self) -> Result<Config, Failure> {
        load_config(&self.config)
    }
}

pub fn load_config(path: &Path) -> Result<Config, Failure> {
    Config::load(path).map_err(Failure::usage)
}

/// A command that only reads must not make a store, least of all one that the gateway's user
/// cannot write.
pub async fn existing_store(config: &Config) -> Result<Store, Failure> {
    if !Store::exists_in(&config.data_dir) {
        return Err(Failure::failed(format!(
            "there is no store in {} yet; the gateway makes it when it first runs",
            config.data_dir.display()
        )));
    }
    let store = Store::open_quietly(&config.data_dir);
    // This brings an older format up to date. Where nothing can be written, reading may still
    // work, and gives its own error if it does not.
    let _ = store.flush().await;
    Ok(store)
}

/// After a command has changed a meter's history. A gateway does this itself, and shows the verdicts.
pub async fn review_unless_gateway_runs(
    config: &Config,
    store: &Store,
    name: &str,
) -> Result<(), Failure> {
    if Lock::holder(&config.data_dir).is_some() {
        return Ok(());
    }
    store.review_all_of(name).await.map_err(Failure::failed)
}

/// A meter that has left the configuration still has its history, and the zone that it was read in.
pub async fn zone_of_history(
    config: &Config,
    store: &Store,
    name: &str,
) -> Result<TimeZone, Failure> {
    match config.meter(name) {
        Ok((_, meter)) => Ok(meter.info.zone.clone()),
        Err(unknown_meter) => {
            let stored = store.zone_of(name).await.map_err(Failure::failed)?;
            stored.ok_or(Failure::Usage(unknown_meter))
        }
    }
}
