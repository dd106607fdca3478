//! `heatgate import`.

use std::path::{Path, PathBuf};

use super::config_file::{ConfigFile, review_unless_gateway_runs};
use super::failure::Failure;
use super::output::print;
use crate::collector::MeterSettings;
use crate::config::text::read_bytes;
use crate::drivers::tvk;
use crate::drivers::tvk::usb::Dump;
use crate::live::MeterInfo;
use crate::store::{Batch, Cursor, Purpose, Store};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The meter's name in the configuration
    #[arg(long, value_name = "NAME")]
    meter: String,
    /// Take the file though the meter has another serial number, as one that was replaced has
    #[arg(long)]
    other_serial: bool,
    /// The file from the USB stick
    dump: PathBuf,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let config = args.file.load()?;
    let (_, meter) = config.meter(&args.meter).map_err(Failure::usage)?;
    let dump = read_dump(&args.dump, meter)?;

    let store = Store::open_quietly(&config.data_dir);
    if let Some(known) = known_serial(meter, &store).await?
        && !dump.identity.has_serial(&known)
        && !args.other_serial
    {
        return Err(Failure::failed(format!(
            "{} is from meter {}, and `{}` is meter {known}; nothing was stored. \
             If it stood there before, add --other-serial",
            args.dump.display(),
            dump.identity.serial,
            meter.info.name
        )));
    }

    let batches = batches_of(dump, &meter.info);
    let archives: Vec<_> = batches.iter().map(|batch| batch.archive).collect();
    let ingested = store.ingest_all(batches).await.map_err(Failure::failed)?;
    for (archive, ingested) in archives.iter().zip(ingested) {
        print(format!("{archive}: {}\n", ingested.counts))?;
    }
    review_unless_gateway_runs(&config, &store, &meter.info.name).await
}

fn read_dump(path: &Path, meter: &MeterSettings) -> Result<Dump, Failure> {
    if *meter.family != tvk::FAMILY {
        return Err(Failure::usage(format!(
            "`{}` is a {} meter; only a TVK writes USB files",
            meter.info.name, meter.info.driver
        )));
    }
    let bytes = read_bytes(path).map_err(Failure::failed)?;
    let shown = path.display();
    tvk::usb::parse(&bytes, &meter.target.options)
        .map_err(|error| Failure::failed(format!("{shown}: {error}; nothing was stored")))
}

/// The one in the configuration, or else the one that the gateway last saw.
async fn known_serial(meter: &MeterSettings, store: &Store) -> Result<Option<String>, Failure> {
    if let Some(configured) = &meter.target.serial {
        return Ok(Some(configured.clone()));
    }
    let stored = store
        .load_meter(&meter.info.name, &meter.info.zone)
        .await
        .map_err(Failure::failed)?;
    Ok(stored.state.serial)
}

/// An import leaves the cursors alone: they say how far the gateway has read over the line.
fn batches_of(dump: Dump, info: &MeterInfo) -> Vec<Batch> {
    let mut batches = Vec::new();
    for (archive, entries) in dump.archives {
        batches.push(Batch {
            meter: info.name.to_string(),
            zone: info.zone.clone(),
            serial: dump.identity.serial.clone(),
            archive,
            entries,
            cursor: Cursor::default(),
            purpose: Purpose::Import,
        });
    }
    batches
}
