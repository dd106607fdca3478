//! What TVK and TMK-N130 share besides their rings: function 0x11, the clock, the password and journal pages.

use jiff::civil::DateTime;

use super::archive::checksum_vote::Verdict;
use super::archive::reader::{Decoded, fingerprint};
use super::archive::ring::PageFormat;
use super::decode::raw::{Raw, is_blank, register, stamp, text};
use super::error::{MeterError, Refusal, Result, ask_data};
use super::explain::Details;
use super::settings_table::{Choices, SettingsTable};
use crate::link::Port;
use crate::model::{Entry, EventKind, JournalEntry, Measurements};
use crate::wire::Request;
use crate::wire::request::REPORT_ID;
use serde_json::Value;

pub fn clock_in(registers: &[u8]) -> Option<DateTime> {
    registers
        .get(..12)
        .and_then(|data| stamp(&[0, 1, 2, 3, 4, 5].map(|index| register(data, index) as u8)))
}

/// The reply to function 0x11.
pub struct Nameplate {
    pub mnemonic: String,
    pub modification: u16,
    pub firmware: String,
}

impl Nameplate {
    pub async fn read(port: &mut dyn Port, address: u8, family: &str) -> Result<Self> {
        let request = Request::with_counted_reply(address, vec![REPORT_ID], 0..=250);
        Ok(Self::parse(
            &ask_data(port, &request, 2).await.or_not_a(family)?,
        ))
    }

    pub fn parse(data: &[u8]) -> Self {
        let [major, minor] = register(data, 4).to_be_bytes();
        let mnemonic = text(data.get(..6).unwrap_or(data));
        Self {
            mnemonic,
            modification: register(data, 3),
            firmware: format!("{major}.{minor:02}"),
        }
    }

    pub fn explain(reply: &[u8]) -> Details {
        let plate = Self::parse(reply.get(2..).unwrap_or_default());
        let mut lines = Details::of("mnemonic", plate.mnemonic);
        lines.add("modification", plate.modification);
        lines.add("firmware", plate.firmware);
        lines
    }

    pub fn foreign(&self) -> MeterError {
        // Another family answers this function with numbers.
        MeterError::WrongMeter(match self.mnemonic.chars().count() {
            ..3 => "it gives no model's name".into(),
            _ => format!("it calls itself `{}`", self.mnemonic),
        })
    }
}

/// The four registers that take a password.
pub fn password_bytes(password: &str) -> Result<Vec<u8>> {
    const SIZE: usize = 8;
    if !password.is_ascii() || password.len() > SIZE {
        return Err(MeterError::NotPossible(format!(
            "the `password` option takes up to {SIZE} Latin letters and digits"
        )));
    }
    Ok([password.as_bytes(), &[0; SIZE][password.len()..]].concat())
}

/// Says what an "access denied" means for the operator.
pub fn denied(error: MeterError) -> MeterError {
    match error {
        MeterError::Refused { code: 0x07, .. } => MeterError::NotPossible(
            "the meter denies access: give its password in the `password` option, or the change needs the set-up level, \
             which a sealed meter does not grant"
                .into(),
        ),
        other => other,
    }
}

/// Makes one `metering_since` of the six `start_*` registers.
pub fn join_start_time(measurements: &mut Measurements) {
    let fields = ["year", "month", "day", "hour", "minute", "second"]
        .map(|part| measurements.vendor.word(&format!("start_{part}")) as u8);
    measurements
        .vendor
        .0
        .retain(|(name, _)| !name.starts_with("start_"));
    if let Some(time) = stamp(&fields) {
        measurements.vendor.push("metering_since", time.to_string());
    }
}

/// The stamp of an archive page, or what to make of a page that cannot be used.
pub fn stamp_of(page: &[u8], verdict: &Verdict) -> std::result::Result<DateTime, Box<Decoded>> {
    let date = page.get(..4).unwrap_or_default();
    match verdict {
        _ if is_blank(date) => Err(Decoded::Blank.into()),
        Verdict::Corrupt => Err(Decoded::damaged("it fails its CRC").into()),
        _ => stamp(date).ok_or_else(|| Decoded::impossible_date(date).into()),
    }
}

/// A 16-byte journal page: six bytes of time, and ten that `describe` puts into words.
pub struct Journal {
    pub kind: EventKind,
    pub describe: fn(&[u8]) -> (String, Value),
}

pub const JOURNAL_PAGE: usize = 16;

impl PageFormat for Journal {
    fn observe(&mut self, _: &[u8]) {}

    fn decode(&self, page: &[u8]) -> Decoded {
        let (time, rest) = page.split_at_checked(6).unwrap_or_default();
        match stamp(time) {
            _ if is_blank(time) => Decoded::Blank,
            None => Decoded::impossible_date(time),
            time => {
                let (text, data) = (self.describe)(rest);
                // The two journals could hold the same bytes.
                let fingerprint = fingerprint(&[self.kind.name().as_bytes(), page].concat());
                Decoded::Entry(Entry::Journal(JournalEntry {
                    fingerprint,
                    time,
                    kind: self.kind,
                    text,
                    data,
                }))
            }
        }
    }
}

pub const SENSOR_CURVES: Choices = &[(0, "Pt100"), (1, "100P"), (2, "Pt500"), (3, "500P")];

pub fn clock_rows(table: &mut SettingsTable) {
    for (part, lowest, highest) in [
        ("year", 0, 99),
        ("month", 1, 12),
        ("day", 1, 31),
        ("hour", 0, 23),
        ("minute", 0, 59),
        ("second", 0, 59),
    ] {
        table
            .group(Raw::Low, "clock", part)
            .within(lowest, highest)
            .volatile();
    }
}
