//! The options of a serial line, as the query of a link's URL gives them.

use std::ops::RangeInclusive;

use crate::model::names::{named, unknown};

const KEYS: [&str; 6] = ["baud", "parity", "stop_bits", "data_bits", "dtr", "rts"];
const BAUD_RATES: RangeInclusive<u32> = 300..=4_000_000;

named! {
    pub enum Parity {
        None = "none",
        Even = "even",
        Odd = "odd",
    }
}

/// What is left out comes from the drivers on the link. Behind a converter only `baud` matters,
/// for deadlines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SerialOptions {
    pub baud: Option<u32>,
    pub parity: Option<Parity>,
    pub stop_bits: Option<u8>,
    pub data_bits: Option<u8>,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
}

impl SerialOptions {
    pub(super) fn from_query(query: &str) -> Result<Self, String> {
        let mut options = Self::default();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            options.set(pair)?;
        }
        Ok(options)
    }

    /// Takes one `key=value`.
    fn set(&mut self, pair: &str) -> Result<(), String> {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        let wrong = |allowed: Allowed| format!("`{pair}` is not possible; {key} is {allowed}");
        match key {
            "baud" => self.baud = Some(baud(value).map_err(wrong)?),
            "parity" => self.parity = Some(parity(value).map_err(wrong)?),
            "stop_bits" => self.stop_bits = Some(stop_bits(value).map_err(wrong)?),
            "data_bits" => self.data_bits = Some(data_bits(value).map_err(wrong)?),
            "dtr" => self.dtr = Some(level(value).map_err(wrong)?),
            "rts" => self.rts = Some(level(value).map_err(wrong)?),
            _ => return Err(unknown("link parameter", key, KEYS)),
        }
        Ok(())
    }

    /// Empty if no option is given.
    pub(super) fn query(self) -> String {
        let pairs = [
            self.baud.map(|value| format!("baud={value}")),
            self.parity.map(|value| format!("parity={value}")),
            self.stop_bits.map(|value| format!("stop_bits={value}")),
            self.data_bits.map(|value| format!("data_bits={value}")),
            self.dtr.map(|value| format!("dtr={value}")),
            self.rts.map(|value| format!("rts={value}")),
        ];
        let given: Vec<String> = pairs.into_iter().flatten().collect();
        given.join("&")
    }

    pub(super) fn has_more_than_baud(self) -> bool {
        let others = Self { baud: None, ..self };
        others != Self::default()
    }

    pub(super) fn character_bits(self) -> u8 {
        const START_BITS: u8 = 1;
        let parity_bits = match self.parity {
            Some(Parity::Even | Parity::Odd) => 1,
            Some(Parity::None) | None => 0,
        };
        START_BITS + self.data_bits.unwrap_or(8) + parity_bits + self.stop_bits.unwrap_or(1)
    }
}

/// The values that a key takes, in words.
type Allowed = &'static str;

fn baud(value: &str) -> Result<u32, Allowed> {
    match value.parse() {
        Ok(baud) if BAUD_RATES.contains(&baud) => Ok(baud),
        _ => Err("300 or more, such as 9600"),
    }
}

fn parity(value: &str) -> Result<Parity, Allowed> {
    value.parse().map_err(|_| "none, even or odd")
}

fn stop_bits(value: &str) -> Result<u8, Allowed> {
    match value.parse() {
        Ok(bits @ (1 | 2)) => Ok(bits),
        _ => Err("1 or 2"),
    }
}

fn data_bits(value: &str) -> Result<u8, Allowed> {
    match value.parse() {
        Ok(bits @ (7 | 8)) => Ok(bits),
        _ => Err("7 or 8"),
    }
}

fn level(value: &str) -> Result<bool, Allowed> {
    match value.to_ascii_lowercase().as_str() {
        "true" | "on" | "high" | "1" => Ok(true),
        "false" | "off" | "low" | "0" => Ok(false),
        _ => Err("true or false"),
    }
}
