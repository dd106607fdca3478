//! `heatgate simulate`.

mod console;
mod fleet;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use super::Failure;
use crate::simulator::{Clock, DRIVERS, Greeting, InnerCrc, LinkUrl, notation};
use fleet::Fleet;

const CALLING_IN: &str = "Meters that call in";

#[derive(clap::Args)]
pub struct Args {
    /// The meters on each line
    #[arg(long, required = true, value_delimiter = ',', value_parser = PossibleValuesParser::new(DRIVERS))]
    driver: Vec<String>,
    /// Where to wait for a gateway (rtu+tcp://127.0.0.1:4001, rtu://pty), or to call it (gprs://127.0.0.1:5030)
    #[arg(long, value_name = "URL", required_unless_present = "usb_file")]
    link: Option<LinkUrl>,
    /// The first address on each line
    #[arg(long, value_name = "N", default_value_t = 1)]
    address: u8,
    /// The first serial number
    #[arg(long, value_name = "S", default_value_t = 1)]
    serial: u32,
    /// How the meters are built, such as karat.model=223
    #[arg(long, value_name = "[DRIVER.]KEY=VALUE", value_parser = notation::assignment)]
    option: Vec<(String, String)>,
    /// The clock starts at this zone's wall time
    #[arg(long, value_name = "ZONE", default_value = "UTC", value_parser = TimeZone::get)]
    timezone: TimeZone,
    /// The clock starts here instead, such as 2026-01-15T12:30:00
    #[arg(long, value_name = "WALLTIME", value_parser = start)]
    start: Option<DateTime>,
    /// Simulated seconds for each real one; 0 freezes the clock
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = speed)]
    speed: f64,
    /// How long the meters have already run [default: until every archive has wrapped]
    #[arg(long, value_name = "HOURS")]
    history: Option<u32>,
    /// What goes wrong on the lines, such as drop=0.1 or baud=9600
    #[arg(long, value_name = "KEY=VALUE")]
    fault: Vec<String>,
    /// What has happened to the meters, such as fault=temperature_sensor
    #[arg(long, value_name = "[DRIVER.]KEY=VALUE", value_parser = notation::assignment)]
    set: Vec<(String, String)>,
    /// Repeat the list of drivers to this many meters on each line
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=247))]
    meters: Option<u8>,
    /// This many lines: on consecutive or free ports, or as numbered callers
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    lines: u16,
    /// Write what a correct reader finds in each meter, as JSON lines
    #[arg(long, value_name = "FILE")]
    expected: Option<PathBuf>,
    /// Write the file that a TVK saves to a USB drive, and exit
    #[arg(long, value_name = "FILE", conflicts_with_all = ["link", "set", "meters", "lines"])]
    usb_file: Option<PathBuf>,

    /// The caller's identity: text, or hex:BYTES [default: SIMULATOR, or an IMEI]
    #[arg(long, value_name = "ID", help_heading = CALLING_IN)]
    caller: Option<String>,
    /// What a modem sends on connecting
    #[arg(long, value_enum, default_value_t = Greeting::Text, help_heading = CALLING_IN)]
    greeting: Greeting,
    /// A modem sends its identity before every reply too
    #[arg(long, help_heading = CALLING_IN)]
    identity_on_each_packet: bool,
    /// What a modem sends while idle: text, or hex:BYTES
    #[arg(long, value_name = "TEXT", help_heading = CALLING_IN)]
    heartbeat: Option<String>,
    /// How long a modem is idle before a heartbeat [default: 30s]
    #[arg(long, value_name = "DURATION", value_parser = period, help_heading = CALLING_IN)]
    heartbeat_every: Option<Duration>,
    /// From the end of one call to the next [default: 60s for GPRS, 1s for a modem]
    #[arg(long, value_name = "DURATION", value_parser = period, help_heading = CALLING_IN)]
    call_every: Option<Duration>,
    /// Repeat the GPRS connection request after this much silence [default: 5s]
    #[arg(long, value_name = "DURATION", value_parser = period, help_heading = CALLING_IN)]
    repeat_after: Option<Duration>,
    /// Whether Modbus frames inside GPRS packets have their own CRC
    #[arg(long, value_enum, default_value_t = InnerCrc::Always, help_heading = CALLING_IN)]
    inner_crc: InnerCrc,
}

pub async fn run(args: Args) -> Result<(), Failure> {
    let start = args
        .start
        .unwrap_or_else(|| args.timezone.to_datetime(jiff::Timestamp::now()));
    let clock = Clock::new(start, args.speed);
    let Some(link) = &args.link else {
        return fleet::write_usb_file(&args, &clock);
    };
    // Listening for signals comes first, so that one sent on the first line of output already stops it cleanly.
    let mut stop = std::pin::pin!(stop_signal().map_err(Failure::failed)?);
    // Where the limit stays low, the line that finds no descriptor says so.
    rlimit::increase_nofile_limit(u64::MAX).ok();

    let fleet = Fleet::start(&args, link, clock).await?;
    if let Some(path) = &args.expected {
        fleet.write_expected(path).map_err(Failure::failed)?;
    }
    fleet.descriptions().for_each(console::print);
    eprintln!("{}", fleet.hint(&args));

    let mut commands = console::commands();
    loop {
        tokio::select! {
            () = &mut stop => return Ok(()),
            Some(command) = commands.recv() => console::print(console::answer(&fleet, &command)),
        }
    }
}

#[cfg(unix)]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let (mut interrupt, mut terminate) = (
        signal(SignalKind::interrupt())?,
        signal(SignalKind::terminate())?,
    );
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { tokio::signal::ctrl_c().await.unwrap_or_default() })
}

fn start(text: &str) -> Result<DateTime, String> {
    let time = text
        .parse()
        .map_err(|cause: jiff::Error| cause.to_string())?;
    if (Clock::FIRST..=Clock::LAST).contains(&time) {
        Ok(time)
    } else {
        Err("meters know only 2000 to 2099".into())
    }
}

fn speed(text: &str) -> Result<f64, String> {
    let speed = text
        .parse()
        .ok()
        .filter(|speed| (0.0..f64::INFINITY).contains(speed));
    speed.ok_or_else(|| format!("`{text}` is not a speed of 0 or more"))
}

fn period(text: &str) -> Result<Duration, String> {
    Some(notation::duration(text)?)
        .filter(|period| !period.is_zero())
        .ok_or_else(|| "it must be more than 0".into())
}
