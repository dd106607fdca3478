//! The arguments of `heatgate scan`.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::builder::RangedI64ValueParser;
use clap::{ValueEnum, value_parser};

use crate::cli::output::Output;
use crate::config::Length;
use crate::wire::Framing;

#[derive(clap::Args)]
pub struct Args {
    /// The link's URL; with --config, also its name.
    /// On a serial port with no baud rate, all settings are tried
    #[arg(long, value_name = "URL")]
    pub link: String,
    /// Go through this configuration's gateway if it holds the link
    #[arg(short, long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// As in 1-20,33
    #[arg(long, value_name = "LIST", default_value = "1-247", value_parser = Addresses::parse)]
    pub addresses: Addresses,
    /// The baud rates to try, as in 9600,19200
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = baud_parser())]
    pub baud: Vec<u32>,
    /// The stop bits to try, as in 1,2
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = stop_bits_parser())]
    pub stop_bits: Vec<u8>,
    /// The framings to try, as in rtu,ascii
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub framing: Vec<FramingName>,
    /// Go on trying every setting after one has worked
    #[arg(long)]
    pub exhaustive: bool,
    /// The wait at a silent address [default: 550ms, and 1s more over a network]
    #[arg(long, value_name = "TIME")]
    pub timeout: Option<Length>,
    #[command(flatten)]
    pub output: Output,
}

fn baud_parser() -> RangedI64ValueParser<u32> {
    value_parser!(u32).range(300..=4_000_000)
}

fn stop_bits_parser() -> RangedI64ValueParser<u8> {
    value_parser!(u8).range(1..=2)
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FramingName {
    Rtu,
    Ascii,
}

impl FramingName {
    pub fn framing(self) -> Framing {
        match self {
            Self::Rtu => Framing::Rtu,
            Self::Ascii => Framing::Ascii,
        }
    }
}

#[derive(Clone)]
pub struct Addresses(BTreeSet<u8>);

impl Addresses {
    fn parse(text: &str) -> Result<Self, String> {
        let mut addresses = BTreeSet::new();
        for part in text.split(',') {
            let range = parse_range(part).ok_or("write addresses from 0 to 255 as 1-20,33")?;
            addresses.extend(range);
        }
        Ok(Self(addresses))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Each once, the lowest first.
    pub fn iter(&self) -> impl Iterator<Item = u8> {
        self.0.iter().copied()
    }
}

/// As in `1-20` or `33`.
fn parse_range(text: &str) -> Option<RangeInclusive<u8>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Some(first..=last),
        _ => None,
    }
}
