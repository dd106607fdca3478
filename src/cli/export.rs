//! `heatgate export`.

use super::config_file::{ConfigFile, existing_store, zone_of_history};
use super::failure::Failure;
use super::output::Output;
use super::selection::ArchiveSelection;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The meter's name
    #[arg(long, value_name = "NAME")]
    meter: String,
    #[command(flatten)]
    selection: ArchiveSelection,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    args.output.check()?;
    let name = &args.meter;
    let archive = args.selection.kind;
    let config = args.file.load()?;
    let store = existing_store(&config).await?;

    let zone = zone_of_history(&config, &store, name).await?;
    if let Ok((_, meter)) = config.meter(name)
        && !meter.family.archives.contains(&archive)
    {
        eprintln!("a {} meter has no {archive} archive", meter.family.name);
    }

    let count = args
        .selection
        .write(&store, name, &zone, config.units, &args.output)
        .await?;
    if count == 0 {
        eprintln!("the store has nothing of this kind for {name} in that time");
    }
    Ok(())
}
