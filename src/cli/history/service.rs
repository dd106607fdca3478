//! `heatgate history service`.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Serialize;

use crate::billing::Span;
use crate::billing::service::{Correction, Place, Service};
use crate::cli::config_file::{ConfigFile, existing_store, zone_of_history};
use crate::cli::failure::Failure;
use crate::cli::output::Output;
use crate::cli::selection::parse_range;
use crate::model::names::unknown;
use crate::store::Store;
use crate::tables::{Cell, Table};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("correction").args(["from", "never"]).requires("serial")))]
pub struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The meter's name
    #[arg(long, value_name = "NAME")]
    meter: String,
    /// The serial number whose period is corrected
    #[arg(long, requires = "correction")]
    serial: Option<String>,
    /// When it was fitted, as in 2026-01-15T11:00; in the meter's zone unless it has an offset
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// When it was taken out, if it was
    #[arg(long, value_name = "TIME", requires = "from", conflicts_with = "never")]
    to: Option<String>,
    /// It never served under this name
    #[arg(long)]
    never: bool,
    #[command(flatten)]
    output: Output,
}

/// One line of the output. A bound that is missing is open.
#[derive(Serialize)]
struct Row {
    serial: String,
    state: &'static str,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    detail: Option<String>,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    args.output.check()?;
    let name = &args.meter;
    let config = args.file.load()?;
    let store = existing_store(&config).await?;
    let zone = zone_of_history(&config, &store, name).await?;

    if let Some(typed) = &args.serial {
        let given = Timestamp::now();
        let span = span_of(&args, &zone, given)?;
        let (place, _) = place_of(&store, name).await?;
        let serial = known_serial(&place, typed)?;
        let correcting = store.correct_service(
            name,
            Correction {
                serial,
                span,
                given,
            },
        );
        correcting.await.map_err(Failure::failed)?;
    }
    let (place, service) = place_of(&store, name).await?;
    let rows = rows_of(&place, service);
    args.output.write(&rows, || table_of(&rows, &zone))
}

/// `None` for never.
fn span_of(args: &Args, zone: &TimeZone, now: Timestamp) -> Result<Option<Span>, Failure> {
    let range = parse_range(args.from.as_deref(), args.to.as_deref(), zone)?;
    if range.from.is_some_and(|start| start > now) {
        return Err(Failure::usage(
            "--from is in the future; give the time when the meter was fitted",
        ));
    }
    let end = range.to.unwrap_or(Timestamp::MAX);
    Ok(range.from.map(|start| Span { start, end }))
}

async fn place_of(store: &Store, name: &str) -> Result<(Place, Service), Failure> {
    let place = store.place(name).await.map_err(Failure::failed)?;
    place.ok_or_else(|| Failure::failed(format!("the store has nothing of `{name}` yet")))
}

/// As it is stored, though it was typed without its leading zeros.
fn known_serial(place: &Place, typed: &str) -> Result<String, Failure> {
    let serials = place.serials();
    let bare = |serial: &str| serial.trim().trim_start_matches('0').to_owned();
    match serials.iter().find(|serial| bare(serial) == bare(typed)) {
        Some(serial) => Ok((*serial).to_owned()),
        None => Err(Failure::usage(unknown("serial number", typed, serials))),
    }
}

fn rows_of(place: &Place, service: Service) -> Vec<Row> {
    let row = |serial, state, span: Span, detail| Row {
        serial,
        state,
        from: Some(span.start).filter(|start| *start != Timestamp::MIN),
        to: Some(span.end).filter(|end| *end != Timestamp::MAX),
        detail,
    };
    let mut not_serving = place.serials();
    not_serving.retain(|serial| {
        service
            .periods
            .iter()
            .all(|period| period.serial != *serial)
    });

    let mut rows = Vec::new();
    for period in service.periods {
        rows.push(row(period.serial, "served", period.span, None));
    }
    for serial in not_serving {
        rows.push(row(serial.to_owned(), "never", Span::ALWAYS, None));
    }
    for case in service.open_cases {
        rows.push(row(case.serial, "open", case.span, Some(case.detail)));
    }
    rows
}

fn table_of(rows: &[Row], zone: &TimeZone) -> Table {
    let time = |bound: Option<Timestamp>| {
        bound.map_or(Cell::Empty, |time| Cell::Time(zone.to_datetime(time)))
    };
    let mut table = Table::with_header(&["serial", "state", "from", "to", "detail"]);
    for row in rows {
        table.rows.push(vec![
            Cell::text(&row.serial),
            Cell::text(row.state),
            time(row.from),
            time(row.to),
            Cell::optional_text(row.detail.as_ref()),
        ]);
    }
    table
}
