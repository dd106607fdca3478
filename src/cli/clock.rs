//! `heatgate clock`.

use jiff::tz::TimeZone;
use serde_json::Value;

use super::confirm::confirm;
use super::failure::Failure;
use super::meter::ReachedMeter;
use super::meter_args::MeterArgs;
use super::output::Output;
use crate::link::Tracer;
use crate::model::command::{ClockState, Command};
use crate::model::period::BEYOND_DRIFT;
use crate::tables::{Cell, Table};

/// A corrected clock that is within this many seconds counts as right.
const CLOSE_ENOUGH: i64 = 2;

#[derive(clap::Args)]
pub struct Args {
    /// Correct it from this computer's clock, as far as the vendor's rules allow
    #[arg(long)]
    sync: bool,
    /// Do not ask before a step of half an hour or more
    #[arg(short, long, requires = "sync")]
    yes: bool,
    #[command(flatten)]
    meter: MeterArgs,
    #[command(flatten)]
    output: Output,
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let mut meter = args.meter.reach(tracer).await?;
    let zone = meter.settings.info.zone.clone();
    let clock = if args.sync {
        correct(&mut meter, args.yes).await
    } else {
        meter.command(Command::Clock).await
    };
    meter.hang_up().await;
    let clock = clock?;

    args.output.write([&clock], || table_of(&clock, &zone))
}

async fn correct(meter: &mut ReachedMeter, is_confirmed: bool) -> Result<ClockState, Failure> {
    let clock: ClockState = match meter.command(Command::Clock).await {
        Ok(clock) => clock,
        Err(_) if shows_no_time(meter).await => return meter.command(Command::SyncClock).await,
        Err(failure) => return Err(failure),
    };
    if !is_confirmed && clock.clock_offset.abs() >= BEYOND_DRIFT {
        let meter_time = clock.meter_time;
        let minutes = clock.clock_offset.abs() / 60;
        let zone = meter.settings.info.zone.iana_name().unwrap_or_default();
        let question = format!(
            "The meter shows {meter_time}, {minutes} minutes from the time in {zone}. \
             Is that its zone, and shall its clock be set?"
        );
        confirm(&question).map_err(|error| meter.failure(error))?;
    }
    let clock: ClockState = meter.command(Command::SyncClock).await?;
    let offset = clock.clock_offset;
    if clock.offset_before.is_none() {
        eprintln!("the clock is right already, so nothing was written");
    } else if offset.abs() > CLOSE_ENOUGH {
        eprintln!("the meter allows no larger step; {offset} s remain");
    }
    Ok(clock)
}

/// Whether the meter answers, and has no time to show.
async fn shows_no_time(meter: &mut ReachedMeter) -> bool {
    let reading = meter.command::<Value>(Command::Read).await;
    reading.is_ok_and(|reading| reading["meter_time"].is_null())
}

fn table_of(clock: &ClockState, zone: &TimeZone) -> Table {
    let mut table = Table::with_header(&[
        "meter_time",
        "timezone",
        "clock_offset (s)",
        "offset_before (s)",
    ]);
    table.rows.push(vec![
        Cell::Time(clock.meter_time),
        Cell::optional_text(zone.iana_name()),
        Cell::Number(clock.clock_offset as f64),
        Cell::from(clock.offset_before.map(|offset| offset as f64)),
    ]);
    table
}
