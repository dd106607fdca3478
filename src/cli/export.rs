//! `heatgate export`, and the choice of records that `archive` shares with it.

use jiff::tz::TimeZone;

use super::output::Output;
use super::{ConfigFile, Failure};
use crate::model::period::parse_time;
use crate::model::{Archive, Units};
use crate::store::{Range, Store};
use crate::tables;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The meter's name
    #[arg(long, value_name = "NAME")]
    meter: String,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    output: Output,
}

#[derive(clap::Args)]
pub struct Selection {
    /// hourly, daily, monthly, yearly or events
    #[arg(long)]
    pub kind: Archive,
    /// As in 2026-01-15 or 2026-01-15T11:00; in the meter's zone unless it has an offset
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The first moment that is left out
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
}

impl Selection {
    pub fn range(&self, zone: &TimeZone) -> Result<Range, Failure> {
        let bound =
            |text: &Option<String>| text.as_ref().map(|text| parse_time(text, zone)).transpose();
        bound(&self.from)
            .and_then(|from| Range::new(from, bound(&self.to)?))
            .map_err(Failure::usage)
    }

    /// Gives how many records or events were written.
    pub async fn write(
        &self,
        store: &Store,
        meter: &str,
        zone: &TimeZone,
        units: Units,
        output: &Output,
    ) -> Result<usize, Failure> {
        let range = self.range(zone)?;
        if self.kind == Archive::Events {
            let events = store
                .events(meter, range, false, 0, usize::MAX)
                .await
                .map_err(Failure::failed)?;
            return output
                .write(&events, || tables::of_events(&events, zone))
                .map(|()| events.len());
        }
        let records = store
            .records(meter, self.kind, range, 0, usize::MAX)
            .await
            .map_err(Failure::failed)?;
        output
            .write(records.iter().map(|record| record.json(units)), || {
                tables::of_records(&records, units, zone)
            })
            .map(|()| records.len())
    }
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    let store = super::backup::existing_store(&config).await?;
    // A meter that has left the configuration still has its history.
    let zone = match (
        config.meter(&args.meter),
        store.zone_of(&args.meter).await.map_err(Failure::failed)?,
    ) {
        (Ok((_, meter)), _) => {
            if !meter.family.archives.contains(&args.selection.kind) {
                eprintln!(
                    "a {} meter has no {} archive",
                    meter.family.name, args.selection.kind
                );
            }
            meter.info.zone.clone()
        }
        (Err(_), Some(zone)) => zone,
        (Err(unknown), None) => return Err(Failure::usage(unknown)),
    };
    if args
        .selection
        .write(&store, &args.meter, &zone, config.units, &args.output)
        .await?
        == 0
    {
        eprintln!(
            "the store has nothing of this kind for {} in that time",
            args.meter
        );
    }
    Ok(())
}
