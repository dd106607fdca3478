//! `heatgate history resend`.

use jiff::Timestamp;

use crate::cli::config_file::{ConfigFile, existing_store, zone_of_history};
use crate::cli::failure::Failure;
use crate::cli::output::print;
use crate::cli::selection::parse_range;
use crate::store::RowCounts;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The meter's name [default: every meter in the store]
    #[arg(long, value_name = "NAME")]
    meter: Option<String>,
    /// As in 2026-01-15 or 2026-01-15T11:00; in each meter's zone unless it has an offset
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The first moment that is left out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    if config.mqtt.is_none() {
        return Err(Failure::usage(
            "this configuration has no `mqtt` section, so there is nobody to send to",
        ));
    }
    let store = existing_store(&config).await?;
    let names = match args.meter {
        Some(name) => vec![name],
        None => store.meter_names().await.map_err(Failure::failed)?,
    };
    // All is checked before anything is changed.
    let mut ranges = Vec::new();
    for name in &names {
        let zone = zone_of_history(&config, &store, name).await?;
        ranges.push(parse_range(
            args.from.as_deref(),
            args.to.as_deref(),
            &zone,
        )?);
    }

    let mut has_found_any = false;
    for (name, range) in names.iter().zip(ranges) {
        let resent = store.resend(name, range, Timestamp::now()).await;
        let counts @ RowCounts { records, events } = resent.map_err(Failure::failed)?;
        if !counts.is_empty() {
            print(format!(
                "{name}: {records} records and {events} events will be sent again\n"
            ))?;
            has_found_any = true;
        }
    }
    if !has_found_any {
        return Err(Failure::failed(
            "the store has nothing in that time; nothing was changed",
        ));
    }
    Ok(())
}
