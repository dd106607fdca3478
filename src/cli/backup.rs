//! `heatgate backup`.

use std::path::PathBuf;

use super::{ConfigFile, Failure};
use crate::config::Config;
use crate::store::Store;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The file to make; it must not exist yet
    destination: PathBuf,
}

/// A command that only reads must not make a store, least of all one that the gateway's user cannot write.
pub async fn existing_store(config: &Config) -> Result<Store, Failure> {
    if !Store::exists_in(&config.data_dir) {
        return Err(Failure::failed(format!(
            "there is no store in {} yet; the gateway makes it when it first runs",
            config.data_dir.display()
        )));
    }
    let store = Store::open(&config.data_dir);
    // This brings an older format up to date. Where nothing can be written, reading may still work.
    let _ = store.flush().await;
    Ok(store)
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let store = existing_store(&args.file.load()?).await?;
    let (destination, shown) = (&args.destination, args.destination.display());
    if destination.exists() {
        return Err(Failure::usage(format!(
            "{shown} exists already; choose another name"
        )));
    }
    // Only a whole copy gets the name.
    let partial = destination.with_added_extension("partial");
    let _ = std::fs::remove_file(&partial);
    store
        .back_up(partial.clone())
        .await
        .map_err(|error| Failure::failed(format!("cannot copy to {shown}: {error}")))?;
    let synced = std::fs::File::options()
        .write(true)
        .open(&partial)
        .and_then(|file| file.sync_all());
    synced
        .and_then(|()| std::fs::rename(&partial, destination))
        .map_err(|error| Failure::failed(format!("cannot write {shown}: {error}")))?;
    eprintln!("the store was copied to {shown}");
    Ok(())
}
