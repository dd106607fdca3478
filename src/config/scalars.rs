//! The kinds of single value that a file can hold, read as people and spreadsheets write them.

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;
use jiff::tz::TimeZone;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::node::{Node, Shape, UNSET};
use super::report::Report;
use super::section::Read;
use crate::drivers::modbus::profile::{Encoding, First};
use crate::drivers::{self, FAMILIES, Family};
use crate::link::Greeting;
use crate::model::names::unknown;
use crate::model::{Alarm, Archive, EnergyUnit, MeterName, Point, PressureUnit, Secret, UnitId};
use crate::outputs::modbus::{WhenOffline, WordOrder};
use crate::outputs::mqtt::Protocol;

fn scalar<T>(
    node: &Node,
    report: &mut Report,
    parse: impl FnOnce(&str) -> Result<T, String>,
) -> Option<T> {
    let parsed = match &node.shape {
        Shape::Text(text) if text.contains(UNSET) => return None,
        Shape::Text(text) => parse(text),
        _ => Err("a single value is expected here; put it in quotes if it holds { or [".into()),
    };
    report.accept(&report.place(node.line), parsed)
}

macro_rules! scalars {
    ($($type:ty: $parse:expr;)+) => {$(
        impl Read for $type {
            const IS_SCALAR: bool = true;

            fn read(node: &Node, report: &mut Report) -> Option<Self> {
                scalar(node, report, $parse)
            }
        }
    )+};
}

/// Declares a type that wraps a value, with how it is read and how an editor is told of it.
macro_rules! wrappers {
    ($($(#[$meta:meta])* $name:ident($inner:ty) = $parse:expr, $schema:tt;)+) => {$(
        $(#[$meta])*
        #[derive(Clone, Debug)]
        pub struct $name(pub $inner);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                let parse: fn(&str) -> Result<$inner, String> = $parse;
                parse(text).map(Self)
            }
        }

        scalars!($name: str::parse;);

        impl JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!($schema)
            }
        }
    )+};
}

scalars! {
    bool: boolean;
    u8: |text| whole(text, u8::MAX.into());
    u16: |text| whole(text, u16::MAX.into());
    u32: |text| whole(text, u32::MAX.into());
    f64: number;
    UnitId: |text| without_decimals(text).parse();
    MeterName: str::parse;
    Secret: str::parse;
    Archive: str::parse;
    Alarm: str::parse;
    EnergyUnit: str::parse;
    PressureUnit: str::parse;
    Greeting: str::parse;
    WordOrder: str::parse;
    WhenOffline: str::parse;
    Protocol: str::parse;
    Encoding: str::parse;
    First: str::parse;
}

wrappers! {
    Text(String) = |text| Ok(text.into()), {"type": ["string", "number", "boolean"]};
    Length(Duration) = length, {"type": "string", "pattern": "^[0-9]", "examples": ["250ms", "60s", "5m", "25h", "30d", "5y"]};
    /// `None` for "forever", "all" or "never".
    Limit(Option<Duration>) = limit, {"type": "string", "examples": ["30d", "5y", "all", "forever", "never"]};
    Zone(TimeZone) = zone, {"type": "string", "examples": ["Europe/Moscow", "Asia/Yekaterinburg", "UTC"]};
    Listen(SocketAddr) = listen, {"type": "string", "examples": ["127.0.0.1:8080", "0.0.0.0:502"]};
    Network(IpNet) = network, {"type": "string", "examples": ["192.0.2.0/24"]};
    Ports(RangeInclusive<u16>) = ports, {"type": "string", "pattern": "^[0-9]+-[0-9]+$"};
    Serial(String) = serial, {"type": ["string", "integer"]};
    Driver(&'static Family) = drivers::family, {"enum": FAMILIES.iter().map(|family| family.name).collect::<Vec<_>>()};
    PointName(Point) = str::parse, {"enum": Point::all().map(Point::name).collect::<Vec<_>>()};
}

fn boolean(text: &str) -> Result<bool, String> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" | "да" | "истина" => Ok(true),
        "false" | "no" | "off" | "0" | "нет" | "ложь" => Ok(false),
        _ => Err(format!("`{text}` is neither true nor false")),
    }
}

/// A spreadsheet may write 7 as 7.0, 7,00 or '7. Three zeros could be a thousand, and stay.
fn without_decimals(text: &str) -> &str {
    let text = text.trim().trim_start_matches(['\'', '+']);
    text.split_once(['.', ','])
        .filter(|(_, decimals)| matches!(*decimals, "0" | "00"))
        .map_or(text, |(whole, _)| whole)
}

fn whole<T: TryFrom<u64>>(text: &str, highest: u64) -> Result<T, String> {
    let digits = without_decimals(text);
    let number = digits
        .strip_prefix("0x")
        .map_or_else(|| digits.parse(), |digits| u64::from_str_radix(digits, 16));
    number
        .ok()
        .and_then(|number| number.try_into().ok())
        .ok_or_else(|| format!("`{text}` is out of range or no whole number; use 0 to {highest}"))
}

fn number(text: &str) -> Result<f64, String> {
    let hex = text
        .strip_prefix("0x")
        .and_then(|digits| u64::from_str_radix(digits, 16).ok())
        .map(|number| number as f64);
    hex.or(text.trim().parse().ok())
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("`{text}` is no number; write it as 0.1"))
}

fn length(text: &str) -> Result<Duration, String> {
    const DAY: f64 = 86_400.0;
    const LONGEST: f64 = 100.0 * 366.0 * DAY;
    let wrong = || {
        format!(
            "`{text}` is no length of time; write it with a unit, as in 250ms, 60s, 5m, 25h, 30d or 5y"
        )
    };
    let mut rest = text.trim();
    let mut seconds = 0.0;
    loop {
        let (digits, after) = rest.split_at(
            rest.find(|c: char| !c.is_ascii_digit() && c != '.')
                .ok_or_else(wrong)?,
        );
        let after = after.trim_start();
        let (unit, after) = after.split_at(
            after
                .find(|c: char| !c.is_alphabetic())
                .unwrap_or(after.len()),
        );
        // A capital M could be meant as months.
        let size = match if unit == "M" {
            String::new()
        } else {
            unit.to_lowercase()
        }
        .as_str()
        {
            "ms" => 0.001,
            "s" | "sec" => 1.0,
            "m" | "min" => 60.0,
            "h" => 3600.0,
            "d" => DAY,
            "w" => 7.0 * DAY,
            // A leap year, so that five years are never less than five.
            "y" => 366.0 * DAY,
            _ => return Err(wrong()),
        };
        seconds += digits.parse::<f64>().map_err(|_| wrong())? * size;
        rest = after.trim_start();
        if rest.is_empty() {
            return if seconds <= LONGEST {
                Ok(Duration::from_micros((seconds * 1e6).round() as u64))
            } else {
                Err(format!("`{text}` is over 100 years"))
            };
        }
    }
}

fn limit(text: &str) -> Result<Option<Duration>, String> {
    match text.trim().to_lowercase().as_str() {
        "forever" | "all" | "never" => Ok(None),
        _ => length(text).map(Some),
    }
}

fn zone(text: &str) -> Result<TimeZone, String> {
    TimeZone::get(text.trim()).map_err(|_| {
        if text.contains(['+', '-']) && text.contains(|c: char| c.is_ascii_digit()) {
            let text = text.escape_debug();
            return format!(
                "`{text}` is no time zone; name one, as in Asia/Yekaterinburg, or for a fixed UTC+5 write Etc/GMT-5"
            );
        }
        let names: Vec<String> = jiff::tz::db().available().map(|name| name.to_string()).collect();
        unknown("time zone", text, names.iter().map(String::as_str))
    })
}

fn listen(text: &str) -> Result<SocketAddr, String> {
    text.trim()
        .replace("localhost:", "127.0.0.1:")
        .parse()
        .map_err(|_| format!("`{text}` is not an IP address and a port, as in 127.0.0.1:8080"))
}

fn network(text: &str) -> Result<IpNet, String> {
    text.parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from))
        .map_err(|_| format!("`{text}` is no network; write it as 192.0.2.0/24"))
}

fn ports(text: &str) -> Result<RangeInclusive<u16>, String> {
    let range = text
        .split_once('-')
        .and_then(|(first, last)| Some(first.trim().parse().ok()?..=last.trim().parse().ok()?));
    range
        .filter(|range| *range.start() > 0 && !range.is_empty())
        .ok_or_else(|| format!("`{text}` is no range of ports, as in 5100-5199"))
}

fn serial(text: &str) -> Result<String, String> {
    let bare = text
        .trim()
        .strip_prefix("=\"")
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(text);
    let serial: String = without_decimals(bare)
        .chars()
        .filter(|c| !c.is_whitespace())
        .collect();
    if serial.is_empty()
        || !serial.chars().all(|c| c.is_alphanumeric() || c == '-')
        || (serial.contains(['E', 'e']) && serial.parse::<f64>().is_ok())
    {
        return Err(format!(
            "`{text}` is no serial number; if a spreadsheet has made a number of it, format the column as text and type it again"
        ));
    }
    Ok(serial)
}
