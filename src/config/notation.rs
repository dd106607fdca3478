//! Reads single values as people and spreadsheets write them. Each error says how to write one.

use std::net::{IpAddr, SocketAddr};
use std::ops::RangeInclusive;
use std::time::Duration;

use ipnet::IpNet;
use jiff::tz::TimeZone;

use crate::model::names::unknown;

/// In seconds.
const DAY: f64 = 86_400.0;
/// A leap year, so that five years are never less than five.
const YEAR: f64 = 366.0 * DAY;

pub fn boolean(text: &str) -> Result<bool, String> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" | "1" | "да" | "истина" => Ok(true),
        "false" | "no" | "off" | "0" | "нет" | "ложь" => Ok(false),
        _ => Err(format!("`{text}` is neither true nor false")),
    }
}

/// A spreadsheet may write 7 as 7.0, 7,00 or '7. Three zeros could be a thousand, and stay.
pub fn without_decimals(text: &str) -> &str {
    let text = text.trim().trim_start_matches(['\'', '+']);
    match text.split_once(['.', ',']) {
        Some((whole, "0" | "00")) => whole,
        _ => text,
    }
}

/// `highest` is the most that a `T` holds, for the message.
pub fn whole_number<T: TryFrom<u64>>(text: &str, highest: u64) -> Result<T, String> {
    let digits = without_decimals(text);
    let parsed = match digits.strip_prefix("0x") {
        Some(hex_digits) => u64::from_str_radix(hex_digits, 16),
        None => digits.parse(),
    };
    if let Ok(number) = parsed
        && let Ok(number) = T::try_from(number)
    {
        return Ok(number);
    }
    Err(format!(
        "`{text}` is out of range or no whole number; use 0 to {highest}"
    ))
}

pub fn number(text: &str) -> Result<f64, String> {
    if let Some(hex_digits) = text.strip_prefix("0x")
        && let Ok(number) = u64::from_str_radix(hex_digits, 16)
    {
        return Ok(number as f64);
    }
    match text.trim().parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => Err(format!("`{text}` is no number; write it as 0.1")),
    }
}

pub fn length_of_time(text: &str) -> Result<Duration, String> {
    let Some(seconds) = seconds_in(text) else {
        return Err(format!(
            "`{text}` is no length of time; \
             write it with a unit, as in 250ms, 60s, 5m, 25h, 30d or 5y"
        ));
    };
    if seconds > 100.0 * YEAR {
        return Err(format!("`{text}` is over 100 years"));
    }
    Ok(Duration::from_micros((seconds * 1e6).round() as u64))
}

/// The sum of one or more numbers with their units, as in `1h 30m`.
fn seconds_in(text: &str) -> Option<f64> {
    let mut rest = text.trim();
    let mut seconds = 0.0;
    loop {
        let (digits, after_digits) = split_while(rest, |c| c.is_ascii_digit() || c == '.');
        let (unit, after_unit) = split_while(after_digits.trim_start(), char::is_alphabetic);
        let Ok(count) = digits.parse::<f64>() else {
            return None;
        };
        seconds += count * seconds_per(unit)?;
        rest = after_unit.trim_start();
        if rest.is_empty() {
            return Some(seconds);
        }
    }
}

/// The longest start of `text` whose characters all belong, and the rest.
fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    let end = text.find(|c| !belongs(c)).unwrap_or(text.len());
    text.split_at(end)
}

fn seconds_per(unit: &str) -> Option<f64> {
    // A capital M could be meant as months.
    if unit == "M" {
        return None;
    }
    match unit.to_lowercase().as_str() {
        "ms" => Some(0.001),
        "s" | "sec" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        "d" => Some(DAY),
        "w" => Some(7.0 * DAY),
        "y" => Some(YEAR),
        _ => None,
    }
}

#[derive(Clone, Debug)]
pub struct TimeLimit {
    /// `None` for "forever", "all" or "never".
    pub length: Option<Duration>,
    /// The number of one that is written as in `36m`, which could be meant as months.
    pub bare_minutes: Option<f64>,
}

pub fn limit(text: &str) -> Result<TimeLimit, String> {
    let text = text.trim();
    let length = match text.to_lowercase().as_str() {
        "forever" | "all" | "never" => None,
        _ => Some(length_of_time(text)?),
    };
    let before_unit = text.strip_suffix('m');
    Ok(TimeLimit {
        length,
        // What does not parse is a sum, as in `1h 30m`, which is surely minutes.
        bare_minutes: before_unit.and_then(|number| number.trim().parse().ok()),
    })
}

pub fn zone(text: &str) -> Result<TimeZone, String> {
    if let Ok(zone) = TimeZone::get(text.trim()) {
        return Ok(zone);
    }
    let is_offset = text.contains(['+', '-']) && text.contains(|c: char| c.is_ascii_digit());
    if is_offset {
        return Err(format!(
            "`{}` is no time zone; \
             name one, as in Asia/Yekaterinburg, or for a fixed UTC+5 write Etc/GMT-5",
            text.escape_debug()
        ));
    }
    let zones = jiff::tz::db().available();
    let names: Vec<String> = zones.map(|name| name.to_string()).collect();
    Err(unknown("time zone", text, names.iter().map(String::as_str)))
}

pub fn listen_address(text: &str) -> Result<SocketAddr, String> {
    let numeric = text.trim().replace("localhost:", "127.0.0.1:");
    numeric
        .parse()
        .map_err(|_| format!("`{text}` is not an IP address and a port, as in 127.0.0.1:8080"))
}

/// A single address is a network too.
pub fn network(text: &str) -> Result<IpNet, String> {
    if let Ok(network) = text.parse() {
        return Ok(network);
    }
    if let Ok(address) = text.parse::<IpAddr>() {
        return Ok(address.into());
    }
    Err(format!("`{text}` is no network; write it as 192.0.2.0/24"))
}

pub fn port_range(text: &str) -> Result<RangeInclusive<u16>, String> {
    if let Some((first, last)) = text.split_once('-')
        && let Ok(first) = first.trim().parse::<u16>()
        && let Ok(last) = last.trim().parse::<u16>()
        && 0 < first
        && first <= last
    {
        return Ok(first..=last);
    }
    Err(format!("`{text}` is no range of ports, as in 5100-5199"))
}

pub fn serial_number(text: &str) -> Result<String, String> {
    // A spreadsheet keeps leading zeros in a formula, as in ="00000005".
    let in_formula = text.trim().strip_prefix("=\"");
    let in_formula = in_formula.and_then(|rest| rest.strip_suffix('"'));
    let bare = without_decimals(in_formula.unwrap_or(text));
    let serial = bare.replace(char::is_whitespace, "");

    let has_odd_sign = serial.contains(|c: char| !c.is_alphanumeric() && c != '-');
    let has_exponent = serial.contains(['E', 'e']) && serial.parse::<f64>().is_ok();
    if serial.is_empty() || has_odd_sign || has_exponent {
        return Err(format!(
            "`{text}` is no serial number; if a spreadsheet has made a number of it, \
             format the column as text and type it again"
        ));
    }
    Ok(serial)
}
