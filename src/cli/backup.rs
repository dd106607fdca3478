//! `heatgate backup`.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::config_file::{ConfigFile, existing_store};
use super::failure::Failure;
use crate::store::Store;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The file to make; it must not exist yet
    destination: PathBuf,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    let store = existing_store(&config).await?;
    let shown = args.destination.display();
    if args.destination.exists() {
        let message = format!("{shown} exists already; choose another name");
        return Err(Failure::Usage(message));
    }
    // Only a whole copy gets the name.
    let partial = args.destination.with_added_extension("partial");
    // Mostly there is none. One that is left over and cannot be removed makes the copy fail.
    let _ = std::fs::remove_file(&partial);
    if let Err(cause) = copy(&store, &partial, &args.destination).await {
        // The copy may have failed before it made the file.
        let _ = std::fs::remove_file(&partial);
        return Err(Failure::failed(format!("cannot copy to {shown}: {cause}")));
    }
    eprintln!("the store was copied to {shown}");
    Ok(())
}

async fn copy(store: &Store, partial: &Path, destination: &Path) -> Result<(), String> {
    let copied = store.back_up(partial.to_owned()).await;
    copied.map_err(|error| error.to_string())?;
    sync_and_rename(partial, destination).map_err(|error| error.to_string())
}

fn sync_and_rename(from: &Path, to: &Path) -> std::io::Result<()> {
    File::options().write(true).open(from)?.sync_all()?;
    std::fs::rename(from, to)
}
