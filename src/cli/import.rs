//! `heatgate import`.

use std::path::PathBuf;

use super::output::print;
use super::{ConfigFile, Failure};
use crate::config::text::read_bytes;
use crate::drivers::tvk;
use crate::store::{Batch, Cursor, Store};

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
    let (info, shown) = (&meter.info, args.dump.display());
    if *meter.family != tvk::FAMILY {
        return Err(Failure::usage(format!(
            "`{}` is a {} meter; only a TVK writes USB files",
            info.name, info.driver
        )));
    }
    let bytes = read_bytes(&args.dump).map_err(Failure::failed)?;
    let dump = tvk::usb::parse(&bytes, &meter.target.options)
        .map_err(|error| Failure::failed(format!("{shown}: {error}; nothing was stored")))?;

    let store = Store::open(&config.data_dir);
    let known = match meter.target.serial.clone() {
        None => {
            store
                .recall(&info.name, &info.zone)
                .await
                .map_err(Failure::failed)?
                .memory
                .serial
        }
        configured => configured,
    };
    let serial = &dump.identity.serial;
    if let Some(known) =
        known.filter(|known| !args.other_serial && !dump.identity.has_serial(known))
    {
        return Err(Failure::failed(format!(
            "{shown} is from meter {serial}, and `{}` is meter {known}; nothing was stored. If it stood there before, add --other-serial",
            info.name
        )));
    }
    let kinds: Vec<_> = dump.archives.iter().map(|(archive, _)| *archive).collect();
    let batches = dump.archives.into_iter().map(|(archive, entries)| Batch {
        meter: info.name.to_string(),
        zone: info.zone.clone(),
        serial: serial.clone(),
        archive,
        entries,
        cursor: Cursor::default(),
        saves_cursor: false,
    });
    for (archive, counts) in kinds.iter().zip(
        store
            .ingest_all(batches.collect())
            .await
            .map_err(Failure::failed)?,
    ) {
        print(format!(
            "{archive}: {} new, {} revised, {} known, {} damaged\n",
            counts.added, counts.revised, counts.known, counts.damaged
        ))?;
    }
    Ok(())
}
