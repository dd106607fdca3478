//! `heatgate history rename`.

use jiff::Timestamp;

use crate::cli::config_file::{ConfigFile, existing_store};
use crate::cli::failure::Failure;
use crate::cli::output::print;
use crate::model::MeterName;
use crate::model::names::unknown;
use crate::store::{Lock, Renamed, Store};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The name that the history is stored under
    old: String,
    /// The name that it is to have
    new: MeterName,
    /// Go ahead though the new name has the history of another meter
    #[arg(long)]
    merge: bool,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let Args {
        file,
        old,
        new,
        merge,
    } = args;
    let config = file.load()?;
    let store = existing_store(&config).await?;
    let names = store.meter_names().await.map_err(Failure::failed)?;
    if !names.contains(&old) {
        return Err(Failure::usage(unknown(
            "stored meter",
            &old,
            names.iter().map(String::as_str),
        )));
    }
    if old == *new {
        return Err(Failure::usage("the two names are the same"));
    }
    if !merge {
        check_same_meter(&store, &old, &new).await?;
    }
    // A running gateway would go on storing under the old name.
    let Ok(_lock) = Lock::take(&config.data_dir).await else {
        return Err(Failure::failed(
            "the gateway is running; stop it first. Nothing was changed",
        ));
    };

    let renaming = store.rename(&old, &new, Timestamp::now());
    let Renamed { moved, left } = renaming.await.map_err(Failure::failed)?;
    print(format!(
        "{} records and {} events were moved to {new}\n",
        moved.records, moved.events
    ))?;
    if !left.is_empty() {
        print(format!(
            "{} records and {} events that it had already stay under {old} too\n",
            left.records, left.events
        ))?;
    }
    if config.meter(&new).is_err() {
        eprintln!(
            "warning: the configuration has no meter `{new}` yet; \
             rename it there before the next start"
        );
    }
    Ok(())
}

/// A slip of the hand would mix two buildings' histories, and that cannot be undone.
async fn check_same_meter(store: &Store, old: &str, new: &str) -> Result<(), Failure> {
    let moving = serials_under(store, old).await?;
    let present = serials_under(store, new).await?;
    if present.is_empty() || present.iter().any(|serial| moving.contains(serial)) {
        return Ok(());
    }
    Err(Failure::usage(format!(
        "`{new}` has the history of another meter ({}). Nothing was changed; \
         add --merge if both served at the same place",
        present.join(", ")
    )))
}

/// Of the meters that have served there.
async fn serials_under(store: &Store, name: &str) -> Result<Vec<String>, Failure> {
    let Some((_, service)) = store.place(name).await.map_err(Failure::failed)? else {
        return Ok(Vec::new());
    };
    Ok(service
        .periods
        .into_iter()
        .map(|period| period.serial)
        .collect())
}
