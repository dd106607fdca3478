//! The arguments of `heatgate simulate`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::simulator::notation::{self, Assignment};
use crate::simulator::{Clock, DRIVERS, Greeting, InnerCrc, LinkUrl};

/// The highest address that Modbus gives to a meter.
pub const LAST_ADDRESS: u8 = 247;
const CALLING_IN: &str = "Meters that call in";

#[derive(clap::Args)]
pub struct Args {
    /// The meters on each line
    #[arg(long, required = true, value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(DRIVERS))]
    pub driver: Vec<String>,
    /// Where to wait for a gateway (rtu+tcp://127.0.0.1:4001, rtu://pty), or to call it
    /// (gprs://127.0.0.1:5030)
    #[arg(long, value_name = "URL", required_unless_present = "usb_file")]
    pub link: Option<LinkUrl>,
    /// The first address on each line
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub address: u8,
    /// The first serial number
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub serial: u32,
    /// How the meters are built, such as karat.model=223
    #[arg(long, value_name = "[DRIVER.]KEY=VALUE", value_parser = notation::assignment)]
    pub option: Vec<Assignment>,
    /// The clock starts at this zone's wall time
    #[arg(long, value_name = "ZONE", default_value = "UTC", value_parser = TimeZone::get)]
    pub timezone: TimeZone,
    /// The clock starts here instead, such as 2026-01-15T12:30:00
    #[arg(long, value_name = "WALLTIME", value_parser = parse_start)]
    pub start: Option<DateTime>,
    /// Simulated seconds for each real one; 0 freezes the clock
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = parse_speed)]
    pub speed: f64,
    /// How long the meters have already run [default: until every archive has wrapped]
    #[arg(long, value_name = "HOURS")]
    pub history: Option<u32>,
    /// What goes wrong on the lines, such as drop=0.1 or baud=9600
    #[arg(long, value_name = "KEY=VALUE")]
    pub fault: Vec<String>,
    /// What has happened to the meters, such as fault=temperature_sensor
    #[arg(long, value_name = "[DRIVER.]KEY=VALUE", value_parser = notation::assignment)]
    pub set: Vec<Assignment>,
    /// Repeat the list of drivers to this many meters on each line
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=i64::from(LAST_ADDRESS)))]
    pub meters: Option<u8>,
    /// This many lines: on consecutive or free ports, or as numbered callers
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub lines: u16,
    /// Write what a correct reader finds in each meter, as JSON lines
    #[arg(long, value_name = "FILE")]
    pub expected: Option<PathBuf>,
    /// Write the file that a TVK saves to a USB drive, and exit
    #[arg(long, value_name = "FILE", conflicts_with_all = ["link", "set", "meters", "lines"])]
    pub usb_file: Option<PathBuf>,

    /// The caller's identity: text, or hex:BYTES [default: SIMULATOR, or an IMEI]
    #[arg(long, value_name = "ID", help_heading = CALLING_IN)]
    pub caller: Option<String>,
    /// What a modem sends on connecting
    #[arg(long, value_enum, default_value_t = Greeting::Text, help_heading = CALLING_IN)]
    pub greeting: Greeting,
    /// A modem sends its identity before every reply too
    #[arg(long, help_heading = CALLING_IN)]
    pub identity_on_each_packet: bool,
    /// What a modem sends while idle: text, or hex:BYTES
    #[arg(long, value_name = "TEXT", help_heading = CALLING_IN)]
    pub heartbeat: Option<String>,
    /// How long a modem is idle before a heartbeat [default: 30s]
    #[arg(long, value_name = "DURATION", value_parser = parse_period, help_heading = CALLING_IN)]
    pub heartbeat_every: Option<Duration>,
    /// From the end of one call to the next [default: 60s for GPRS, 1s for a modem]
    #[arg(long, value_name = "DURATION", value_parser = parse_period, help_heading = CALLING_IN)]
    pub call_every: Option<Duration>,
    /// Repeat the GPRS connection request after this much silence [default: 5s]
    #[arg(long, value_name = "DURATION", value_parser = parse_period, help_heading = CALLING_IN)]
    pub repeat_after: Option<Duration>,
    /// Whether Modbus frames inside GPRS packets have their own CRC
    #[arg(long, value_enum, default_value_t = InnerCrc::Always, help_heading = CALLING_IN)]
    pub inner_crc: InnerCrc,
}

fn parse_start(text: &str) -> Result<DateTime, String> {
    let time = text
        .parse::<DateTime>()
        .map_err(|cause| cause.to_string())?;
    if !(Clock::FIRST..=Clock::LAST).contains(&time) {
        return Err("meters know only 2000 to 2099".into());
    }
    Ok(time)
}

pub fn parse_speed(text: &str) -> Result<f64, String> {
    match text.parse::<f64>() {
        Ok(speed) if speed.is_finite() && speed >= 0.0 => Ok(speed),
        _ => Err(format!("`{text}` is not a speed of 0 or more")),
    }
}

fn parse_period(text: &str) -> Result<Duration, String> {
    let period = notation::duration(text)?;
    if period.is_zero() {
        return Err("it must be more than 0".into());
    }
    Ok(period)
}
