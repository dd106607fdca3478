//! `heatgate clock`.

use super::confirm::confirm;
use super::meter::Meter;
use super::output::Output;
use super::{Failure, meter};
use crate::link::Tracer;
use crate::model::command::{ClockState, Command};
use crate::model::period::BEYOND_DRIFT;
use crate::tables::{Cell, Table};

#[derive(clap::Args)]
pub struct Args {
    /// Correct it from this computer's clock, as far as the vendor's rules allow
    #[arg(long)]
    sync: bool,
    /// Do not ask before a step of half an hour or more
    #[arg(short, long, requires = "sync")]
    yes: bool,
    #[command(flatten)]
    meter: meter::Args,
    #[command(flatten)]
    output: Output,
}

async fn sync(meter: &Meter, yes: bool) -> Result<ClockState, Failure> {
    let ClockState {
        meter_time,
        clock_offset,
        ..
    } = meter.command(Command::Clock).await?;
    if !yes && clock_offset.abs() >= BEYOND_DRIFT {
        let zone = meter.settings.info.zone.iana_name().unwrap_or_default();
        let minutes = clock_offset.abs() / 60;
        confirm(&format!("The meter shows {meter_time}, {minutes} minutes from the time in {zone}. Is that its zone, and shall its clock be set?"))
            .map_err(|why| meter.failure(why))?;
    }
    meter.command(Command::SyncClock).await
}

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let meter = args.meter.reach(tracer).await?;
    let zone = meter.settings.info.zone.clone();
    let clock = if args.sync {
        sync(&meter, args.yes).await
    } else {
        meter.command(Command::Clock).await
    };
    meter.leave().await;
    let clock = clock?;
    match clock.offset_before {
        None if args.sync => eprintln!("the clock is right already, so nothing was written"),
        Some(_) if clock.clock_offset.abs() > 2 => {
            eprintln!(
                "the meter allows no larger step; {} s remain",
                clock.clock_offset
            )
        }
        _ => {}
    }
    args.output.write([&clock], || {
        let seconds = |offset: Option<i64>| Cell::from(offset.map(|offset| offset as f64));
        let row = vec![
            Cell::Time(clock.meter_time),
            Cell::list(zone.iana_name()),
            seconds(Some(clock.clock_offset)),
            seconds(clock.offset_before),
        ];
        Table {
            rows: vec![row],
            ..Table::with_header(&[
                "meter_time",
                "timezone",
                "clock_offset (s)",
                "offset_before (s)",
            ])
        }
    })
}
