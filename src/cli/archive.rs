//! `heatgate archive`.

use super::failure::Failure;
use super::meter::Route;
use super::meter_args::MeterArgs;
use super::output::{Output, progress_bar, show_progress};
use super::selection::{ArchiveSelection, all_events};
use crate::collector::{ArchiveRange, Direct};
use crate::link::Tracer;
use crate::live::MeterInfo;
use crate::model::{Archive, EventKind};
use crate::store::{Range, Store};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: ArchiveSelection,
    #[command(flatten)]
    meter: MeterArgs,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    args.output.check()?;
    let mut meter = args.meter.reach(tracer).await?;
    let info = meter.settings.info.clone();
    let units = meter.units;
    let archive = args.selection.kind;
    if !meter.settings.family.archives.contains(&archive) {
        let message = format!("a {} meter has no {archive} archive", info.driver);
        return Err(Failure::Usage(message));
    }
    let Route::Direct(line) = &mut meter.route else {
        return Err(Failure::failed(
            "a running gateway holds this meter's bus, and collects its archives; \
             use `heatgate export`",
        ));
    };
    let range = args.selection.range(&info.zone)?;

    let store = line.store.clone();
    let end = download(&mut line.collector, &info, archive, range).await;
    meter.hang_up().await;
    if let DownloadEnd::FailedAtOnce(failure) = end {
        return Err(failure);
    }

    store
        .review_all_of(&info.name)
        .await
        .map_err(Failure::failed)?;
    let count = args
        .selection
        .write(&store, &info.name, &info.zone, units, &args.output)
        .await?;
    warn_of_gaps(&store, &info.name, range).await?;
    match archive {
        Archive::Events => eprintln!("events: {count}"),
        _ => eprintln!("records: {count}"),
    }
    if let DownloadEnd::FailedPartWay(failure) = end {
        return Err(failure);
    }
    Ok(())
}

enum DownloadEnd {
    Complete,
    /// What came before the failure is still written.
    FailedPartWay(Failure),
    FailedAtOnce(Failure),
}

/// Into the collector's store, with a progress bar.
async fn download(
    collector: &mut Direct,
    info: &MeterInfo,
    archive: Archive,
    range: Range,
) -> DownloadEnd {
    let range = ArchiveRange::in_zone(archive, range, &info.zone);
    let bar = progress_bar(archive.name());
    let downloaded = collector
        .download(range, |done, left| show_progress(&bar, done, left))
        .await;
    bar.finish_and_clear();

    let Err(error) = downloaded else {
        return DownloadEnd::Complete;
    };
    let failure = Failure::Failed(format!("{}: {error}", info.name));
    if bar.position() > 0 {
        DownloadEnd::FailedPartWay(failure)
    } else {
        DownloadEnd::FailedAtOnce(failure)
    }
}

/// A gap that began before the range may reach into it.
async fn warn_of_gaps(store: &Store, meter: &str, range: Range) -> Result<(), Failure> {
    let up_to_end = Range {
        from: None,
        to: range.to,
    };
    for event in all_events(store, meter, up_to_end).await? {
        if event.kind == EventKind::Gap {
            eprintln!("warning: {}", event.text);
        }
    }
    Ok(())
}
