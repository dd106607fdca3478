//! `heatgate verify`.

use std::sync::Arc;

use jiff::ToSpan;
use jiff::civil::DateTime;

use super::failure::Failure;
use super::meter::{OwnLine, Route};
use super::meter_args::MeterArgs;
use super::output::{Output, progress_bar, show_progress};
use crate::billing::CheckResult;
use crate::collector::{ArchiveRange, DownloadError, MeterSettings};
use crate::drivers::MeterError;
use crate::link::Tracer;
use crate::model::command::{Answer, Command};
use crate::model::{Archive, Reading};
use crate::store::Range;
use crate::tables::{Cell, Table};
use crate::verify::{self, Observation, Outcome};

/// So that the end of a month is among them.
const LEAST_DAYS_OF_DAILY_RECORDS: u16 = 33;
const MONTHS_OF_MONTHLY_RECORDS: i32 = 3;

#[derive(clap::Args)]
pub struct Args {
    /// How many whole days of hourly records to read
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: u16,
    #[command(flatten)]
    meter: MeterArgs,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    args.output.check()?;
    let mut meter = args.meter.reach(tracer).await?;
    let settings = meter.settings.clone();
    let Route::Direct(line) = &mut meter.route else {
        return Err(Failure::failed(
            "a running gateway holds this meter's bus; stop it for the time of this command",
        ));
    };
    let observed = observe(line, &settings, args.days).await;
    meter.hang_up().await;
    let name = &settings.info.name;
    let observation = observed.map_err(|cause| Failure::Failed(format!("{name}: {cause}")))?;

    let outcomes = verify::outcomes(&observation);
    args.output.write(&outcomes, || table_of(&outcomes))?;
    let count = |result| {
        outcomes
            .iter()
            .filter(|outcome| outcome.result == result)
            .count()
    };
    match count(CheckResult::Contradicted) {
        0 => {
            let confirmed = count(CheckResult::Confirmed);
            let unknown = count(CheckResult::Unknown);
            eprintln!(
                "{name}: no contradiction; {confirmed} confirmed, {unknown} left to compare by hand"
            );
            Ok(())
        }
        contradicted => Err(Failure::Failed(format!(
            "{name}: checks contradicted: {contradicted}"
        ))),
    }
}

/// The hourly archive is read between two readings, so that its newest record can be held against
/// the clock.
async fn observe(
    line: &mut OwnLine,
    settings: &Arc<MeterSettings>,
    days: u16,
) -> Result<Observation, String> {
    let first = read(line).await?;
    let zone = &settings.info.zone;
    let shown = first.measurements.meter_time;
    let today = shown.unwrap_or(zone.to_datetime(first.time)).start_of_day();
    let mut unread = Vec::new();
    let mut records = Vec::new();
    let mut last = first.clone();
    for (archive, from) in beginnings(today, days) {
        if !settings.family.archives.contains(&archive) {
            continue;
        }
        match download(line, archive, from).await {
            Ok(()) | Err(DownloadError::NoSuchArchive(_)) => {}
            Err(error @ DownloadError::Meter(MeterError::Link(_))) => {
                return Err(format!("{archive} archive: {error}"));
            }
            Err(error) => unread.push(format!("{archive} archive: {error}")),
        }
        let stored = line.store.records(
            &settings.info.name,
            archive,
            Range::default(),
            0,
            usize::MAX,
        );
        records.extend(stored.await.map_err(|error| error.to_string())?);
        if archive == Archive::Hourly {
            last = read(line).await?;
        }
    }
    Ok(Observation {
        family: settings.family,
        target: settings.target.clone(),
        zone: zone.clone(),
        first_clock: shown,
        reading: last,
        records,
        unread,
    })
}

/// The hourly archive comes last.
fn beginnings(today: DateTime, days: u16) -> [(Archive, DateTime); 3] {
    let days_back = |days: u16| today.saturating_sub(i32::from(days).days());
    [
        (
            Archive::Monthly,
            today.saturating_sub(MONTHS_OF_MONTHLY_RECORDS.months()),
        ),
        (
            Archive::Daily,
            days_back(days.max(LEAST_DAYS_OF_DAILY_RECORDS)),
        ),
        (Archive::Hourly, days_back(days)),
    ]
}

async fn read(line: &mut OwnLine) -> Result<Arc<Reading>, String> {
    match line.collector.command(Command::Read).await {
        Ok(Answer::Reading(reading)) => Ok(reading),
        Ok(_) => Err("it gave no reading".into()),
        Err(error) => Err(error.to_string()),
    }
}

async fn download(
    line: &mut OwnLine,
    archive: Archive,
    from: DateTime,
) -> Result<(), DownloadError> {
    let range = ArchiveRange {
        archive,
        from: Some(from),
        to: None,
    };
    let bar = progress_bar(archive.name());
    let downloaded = line
        .collector
        .download(range, |done, left| show_progress(&bar, done, left))
        .await;
    bar.finish_and_clear();
    downloaded
}

fn table_of(outcomes: &[Outcome]) -> Table {
    let mut table = Table::with_header(&["check", "result", "detail"]);
    for Outcome {
        check,
        result,
        detail,
    } in outcomes
    {
        table.rows.push(vec![
            Cell::text(check),
            Cell::text(result),
            Cell::text(detail),
        ]);
    }
    table
}
