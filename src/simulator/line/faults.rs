//! What can go wrong on a line.

use std::str::FromStr;
use std::time::Duration;

use crate::simulator::notation;

const KEYS: &str = "seed, drop, drop_request, corrupt, late, foreign, echo, stray, split, baud, \
                    delay, min_pause, mute, disconnect, loss, repeat, reorder, latency, \
                    strict_serial";

const START_AND_DATA_BITS: u64 = 9;

/// The default is a perfect line that takes no time. Each `f64` is a probability.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults {
    pub seed: u64,
    /// The reply is lost after the meter has acted.
    pub drop: f64,
    /// The request reaches no meter.
    pub drop_request: f64,
    /// One bit of the reply is flipped.
    pub corrupt: f64,
    pub late: Delay,
    /// A valid frame with other data, from another address, comes first.
    pub foreign: f64,
    pub echo: Option<Echo>,
    /// 00 or FF bytes stand around the reply.
    pub stray: f64,
    /// The reply comes in pieces, with this pause between them.
    pub split: Delay,
    /// Both directions take as long as on a serial line of this speed.
    pub baud: Option<u32>,
    /// From the end of a request to the start of its reply.
    pub delay: Duration,
    /// A request that follows the last frame sooner is ignored.
    pub min_pause: Duration,
    /// Nothing passes, and nothing is closed.
    pub mute: bool,
    /// The connection is closed in place of the reply.
    pub disconnect: f64,
    /// A datagram, in either direction, is lost.
    pub loss: f64,
    /// A datagram is doubled.
    pub repeat: f64,
    /// A datagram is held back until the next has passed.
    pub reorder: f64,
    /// The network's round trip.
    pub latency: Duration,
    /// What the client of a pty must set to be understood.
    pub strict_serial: Option<SerialFormat>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SerialFormat {
    pub baud: u32,
    pub stop_bits: u8,
}

/// A wait that happens only sometimes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Delay {
    pub probability: f64,
    pub duration: Duration,
}

/// How an adapter returns what is sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Echo {
    Whole,
    Split,
    /// In one piece with the start of the reply.
    Joined,
}

impl Faults {
    /// These faults with `key=value,key=value` applied; `none` clears all but the seed.
    pub fn with(mut self, changes: &str) -> Result<Self, String> {
        for change in changes.split(',').map(str::trim) {
            if change.is_empty() {
                continue;
            }
            let (key, value) = change.split_once('=').unwrap_or((change, "true"));
            if let Err(cause) = self.set(key, value) {
                return Err(format!("fault `{key}`: {cause}"));
            }
        }
        Ok(self)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "none" => self.clear_all_but_seed(),
            "seed" => self.seed = seed(value)?,
            "drop" => self.drop = probability(value)?,
            "drop_request" => self.drop_request = probability(value)?,
            "corrupt" => self.corrupt = probability(value)?,
            "late" => self.late = delay(value)?,
            "foreign" => self.foreign = probability(value)?,
            "echo" => self.echo = unless_off(value, echo)?,
            "stray" => self.stray = probability(value)?,
            "split" => self.split = delay(value)?,
            "baud" => self.baud = unless_off(value, baud)?,
            "delay" => self.delay = duration(value)?,
            "min_pause" => self.min_pause = duration(value)?,
            "mute" => self.mute = notation::switch(value)?,
            "disconnect" => self.disconnect = probability(value)?,
            "loss" => self.loss = probability(value)?,
            "repeat" => self.repeat = probability(value)?,
            "reorder" => self.reorder = probability(value)?,
            "latency" => self.latency = duration(value)?,
            "strict_serial" => self.strict_serial = unless_off(value, serial_format)?,
            _ => return Err(format!("unknown; known: {KEYS}")),
        }
        Ok(())
    }

    fn clear_all_but_seed(&mut self) {
        *self = Self {
            seed: self.seed,
            ..Self::default()
        };
    }

    /// How long so many bytes take on the wire. Without a baud rate they take no time.
    pub(super) fn wire_time(&self, byte_count: usize) -> Duration {
        let Some(baud @ 1..) = self.baud else {
            return Duration::ZERO;
        };
        let stop_bits = self.strict_serial.map_or(1, |format| format.stop_bits);
        let bits = byte_count as u64 * (START_AND_DATA_BITS + u64::from(stop_bits));
        Duration::from_secs(bits) / baud
    }

    /// Half of the network's round trip.
    pub(super) fn one_way_latency(&self) -> Duration {
        self.latency / 2
    }
}

impl FromStr for Faults {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::default().with(text)
    }
}

fn is_off(text: &str) -> bool {
    matches!(text, "0" | "false" | "none")
}

fn unless_off<T>(text: &str, parse: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
    if is_off(text) {
        return Ok(None);
    }
    Ok(Some(parse(text)?))
}

fn seed(text: &str) -> Result<u64, String> {
    text.parse()
        .map_err(|_| format!("`{text}` is not a whole number"))
}

/// A number, or `true` for always and `false` for never.
fn probability(text: &str) -> Result<f64, String> {
    if let Ok(is_on) = notation::switch(text) {
        return Ok(f64::from(is_on));
    }
    match text.parse() {
        Ok(number) if (0.0..=1.0).contains(&number) => Ok(number),
        _ => Err(format!("`{text}` is not a probability from 0 to 1")),
    }
}

fn duration(text: &str) -> Result<Duration, String> {
    if is_off(text) {
        return Ok(Duration::ZERO);
    }
    notation::duration(text)
}

fn delay(text: &str) -> Result<Delay, String> {
    if is_off(text) {
        return Ok(Delay::default());
    }
    let Some((how_often, how_long)) = text.split_once(':') else {
        return Err("expected PROBABILITY:DURATION, such as 0.1:500ms".into());
    };
    Ok(Delay {
        probability: probability(how_often)?,
        duration: duration(how_long)?,
    })
}

fn echo(text: &str) -> Result<Echo, String> {
    match text {
        "whole" | "true" => Ok(Echo::Whole),
        "split" => Ok(Echo::Split),
        "joined" => Ok(Echo::Joined),
        _ => Err("expected whole, split, joined or none".into()),
    }
}

fn baud(text: &str) -> Result<u32, String> {
    text.parse()
        .map_err(|_| format!("`{text}` is not a baud rate"))
}

fn serial_format(text: &str) -> Result<SerialFormat, String> {
    const EXPECTED: &str = "expected BAUD:STOPBITS, such as 9600:2";
    let (rate, stop_bits) = text.split_once(':').ok_or(EXPECTED)?;
    let stop_bits = match stop_bits {
        "1" => 1,
        "2" => 2,
        _ => return Err(EXPECTED.into()),
    };
    Ok(SerialFormat {
        baud: baud(rate)?,
        stop_bits,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_keep_the_other_faults_and_none_keeps_only_the_seed() {
        let faults: Faults = "seed=7, late=0.5:2s,stray,baud=1200".parse().unwrap();
        let changed = faults.with("baud=none").unwrap();
        let only_seed = Faults {
            seed: 7,
            ..Faults::default()
        };
        let expected = Faults {
            late: Delay {
                probability: 0.5,
                duration: Duration::from_secs(2),
            },
            stray: 1.0,
            ..only_seed
        };
        assert_eq!(changed, expected);
        assert_eq!(changed.with("none"), Ok(only_seed));
    }

    #[test]
    fn bad_faults_are_refused() {
        for text in [
            "drop=2",
            "drop=NaN",
            "late=1s",
            "delay=5",
            "echo=loud",
            "strict_serial=9600:3",
            "storm=1",
        ] {
            assert!(text.parse::<Faults>().is_err(), "{text}");
        }
    }
}
