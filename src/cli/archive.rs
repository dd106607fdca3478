//! `heatgate archive`.

use super::export::Selection;
use super::meter::Way;
use super::output::{Output, progress_bar};
use super::{Failure, meter};
use crate::collector::Download;
use crate::link::Tracer;
use crate::model::{Archive, EventKind};
use crate::store::Range;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    meter: meter::Args,
    #[command(flatten)]
    output: Output,
}

pub async fn run(
    Args {
        selection,
        meter,
        output,
    }: Args,
    tracer: Option<Tracer>,
) -> Result<(), Failure> {
    output.check()?;
    let meter = meter.reach(tracer).await?;
    let (info, archive) = (meter.settings.info.clone(), selection.kind);
    if !meter.settings.family.archives.contains(&archive) {
        return Err(Failure::usage(format!(
            "a {} meter has no {archive} archive",
            info.driver
        )));
    }
    let Way::Direct(direct, store) = &meter.way else {
        return Err(Failure::failed(
            "a running gateway holds this meter's bus, and collects its archives; use `heatgate export`",
        ));
    };
    let range = selection.range(&info.zone)?;
    let [from, to] =
        [range.from, range.to].map(|bound| bound.map(|time| info.zone.to_datetime(time)));
    let bar = progress_bar(archive.name());
    let show = |done: u64, left: Option<u64>| {
        left.into_iter()
            .for_each(|left| bar.set_length(done + left));
        bar.set_position(done);
    };
    let downloaded = direct.download(Download { archive, from, to }, &show).await;
    bar.finish_and_clear();
    let (store, units) = (store.clone(), meter.units);
    meter.leave().await;

    // What came before a failure is still written.
    if downloaded.is_ok() || bar.position() > 0 {
        let count = selection
            .write(&store, &info.name, &info.zone, units, &output)
            .await?;
        let events = store
            .events(
                &info.name,
                Range {
                    to: range.to,
                    from: None,
                },
                false,
                0,
                usize::MAX,
            )
            .await
            .map_err(Failure::failed)?;
        events
            .iter()
            .filter(|event| event.kind == EventKind::Gap)
            .for_each(|gap| eprintln!("warning: {}", gap.text));
        eprintln!(
            "{}: {count}",
            if archive == Archive::Events {
                "events"
            } else {
                "records"
            }
        );
    }
    downloaded.map_err(|error| Failure::failed(format!("{}: {error}", info.name)))
}
