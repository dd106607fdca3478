//! What can go wrong on a line.

use std::str::FromStr;
use std::time::Duration;

use crate::simulator::notation::{self, switch};

const KEYS: &str = "seed, drop, drop_request, corrupt, late, foreign, echo, stray, split, baud, delay, min_pause, \
                    mute, disconnect, loss, repeat, reorder, latency, strict_serial";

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
    /// A datagram, in either direction, is lost, doubled, or held back until the next has passed.
    pub loss: f64,
    pub repeat: f64,
    pub reorder: f64,
    /// The network's round trip.
    pub latency: Duration,
    /// The baud rate and stop bits that the client of a pty must set to be understood.
    pub strict_serial: Option<(u32, u8)>,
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
        for change in changes
            .split(',')
            .map(str::trim)
            .filter(|change| !change.is_empty())
        {
            let (key, value) = change.split_once('=').unwrap_or((change, "true"));
            self.set(key, value)
                .map_err(|cause| format!("fault `{key}`: {cause}"))?;
        }
        Ok(self)
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        match key {
            "none" => {
                *self = Self {
                    seed: self.seed,
                    ..Self::default()
                }
            }
            "seed" => {
                self.seed = value
                    .parse()
                    .map_err(|_| format!("`{value}` is not a whole number"))?
            }
            "drop" => self.drop = probability(value)?,
            "drop_request" => self.drop_request = probability(value)?,
            "corrupt" => self.corrupt = probability(value)?,
            "late" => self.late = unless_off(value, delay)?.unwrap_or_default(),
            "foreign" => self.foreign = probability(value)?,
            "echo" => self.echo = unless_off(value, echo)?,
            "stray" => self.stray = probability(value)?,
            "split" => self.split = unless_off(value, delay)?.unwrap_or_default(),
            "baud" => self.baud = unless_off(value, baud)?,
            "delay" => self.delay = wait(value)?,
            "min_pause" => self.min_pause = wait(value)?,
            "mute" => self.mute = switch(value)?,
            "disconnect" => self.disconnect = probability(value)?,
            "loss" => self.loss = probability(value)?,
            "repeat" => self.repeat = probability(value)?,
            "reorder" => self.reorder = probability(value)?,
            "latency" => self.latency = wait(value)?,
            "strict_serial" => self.strict_serial = unless_off(value, serial_format)?,
            _ => return Err(format!("unknown; known: {KEYS}")),
        }
        Ok(())
    }

    /// How long `bytes` take on the wire, each with a start bit, eight data bits and the stop bits.
    pub(super) fn wire_time(&self, bytes: usize) -> Duration {
        let bits = bytes as u64
            * (9 + self
                .strict_serial
                .map_or(1, |(_, stop_bits)| u64::from(stop_bits)));
        Duration::from_secs(bits)
            .checked_div(self.baud.unwrap_or(0))
            .unwrap_or_default()
    }
}

impl FromStr for Faults {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Self::default().with(text)
    }
}

fn unless_off<T>(text: &str, parse: fn(&str) -> Result<T, String>) -> Result<Option<T>, String> {
    if matches!(text, "0" | "false" | "none") {
        Ok(None)
    } else {
        parse(text).map(Some)
    }
}

fn probability(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().or(switch(text).ok().map(f64::from));
    number
        .filter(|p| (0.0..=1.0).contains(p))
        .ok_or_else(|| format!("`{text}` is not a probability from 0 to 1"))
}

fn wait(text: &str) -> Result<Duration, String> {
    Ok(unless_off(text, notation::duration)?.unwrap_or_default())
}

fn delay(text: &str) -> Result<Delay, String> {
    let (chance, duration) = text
        .split_once(':')
        .ok_or("expected PROBABILITY:DURATION, such as 0.1:500ms")?;
    Ok(Delay {
        probability: probability(chance)?,
        duration: wait(duration)?,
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

fn serial_format(text: &str) -> Result<(u32, u8), String> {
    match text.split_once(':') {
        Some((rate, "1")) => Ok((baud(rate)?, 1)),
        Some((rate, "2")) => Ok((baud(rate)?, 2)),
        _ => Err("expected BAUD:STOPBITS, such as 9600:2".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_keep_the_other_faults_and_none_keeps_only_the_seed() {
        let faults = "seed=7, late=0.5:2s,stray,baud=1200"
            .parse::<Faults>()
            .unwrap()
            .with("baud=none")
            .unwrap();
        let late = Delay {
            probability: 0.5,
            duration: Duration::from_secs(2),
        };
        assert_eq!(
            faults,
            Faults {
                seed: 7,
                late,
                stray: 1.0,
                ..Faults::default()
            }
        );
        assert_eq!(
            faults.with("none"),
            Ok(Faults {
                seed: 7,
                ..Faults::default()
            })
        );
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
