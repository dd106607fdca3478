//! `heatgate backup`.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::config_file::{ConfigFile, existing_store};
use super::failure::Failure;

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
    store
        .back_up(partial.clone())
        .await
        .map_err(|error| Failure::failed(format!("cannot copy to {shown}: {error}")))?;
    sync_and_rename(&partial, &args.destination)
        .map_err(|error| Failure::failed(format!("cannot write {shown}: {error}")))?;
    eprintln!("the store was copied to {shown}");
    Ok(())
}

fn sync_and_rename(from: &Path, to: &Path) -> std::io::Result<()> {
    File::options().write(true).open(from)?.sync_all()?;
    std::fs::rename(from, to)
}
