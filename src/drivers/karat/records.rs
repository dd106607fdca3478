//! Archive and journal records (sections 3.3.2 and 3.3.18).

use serde_json::json;

use super::layout::{MOST_BYTES, RecordLayout};
use crate::drivers::archive::reader::{Bookmark, Decoded, fingerprint};
use crate::drivers::decode::raw::{ByteOrder, is_blank, number_at, stamp};
use crate::model::Fingerprints;
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{Archive, Entry, EventKind, JournalEntry, Page, Period, Point};

/// One of the meter's archives.
#[derive(Clone, Copy)]
pub struct Stream {
    pub archive: Archive,
    pub totals: bool,
    /// Reads the record that was sought; the next register advances and reads.
    pub register: u16,
    /// Its type in function 0x42, which cannot reach every archive.
    pub kind: Option<u8>,
}

pub const STREAMS: [Stream; 6] = [
    Stream {
        archive: Archive::Hourly,
        totals: false,
        register: 0x2000,
        kind: Some(0),
    },
    Stream {
        archive: Archive::Daily,
        totals: false,
        register: 0x2010,
        kind: Some(1),
    },
    Stream {
        archive: Archive::Daily,
        totals: true,
        register: 0x2090,
        kind: None,
    },
    Stream {
        archive: Archive::Monthly,
        totals: false,
        register: 0x2020,
        kind: Some(2),
    },
    Stream {
        archive: Archive::Monthly,
        totals: true,
        register: 0x2030,
        kind: Some(3),
    },
    Stream {
        archive: Archive::Events,
        totals: false,
        register: 0x2050,
        kind: Some(5),
    },
];

const EVENTS: &[(u8, &str, EventKind)] = &[
    (5, "flow_below_minimum", EventKind::Fault),
    (6, "flow_above_maximum", EventKind::Fault),
    (7, "no_water", EventKind::Fault),
    (8, "supply_temperature_below_minimum", EventKind::Fault),
    (9, "supply_temperature_above_maximum", EventKind::Fault),
    (10, "return_temperature_below_minimum", EventKind::Fault),
    (11, "return_temperature_above_maximum", EventKind::Fault),
    (12, "supply_temperature_sensor_failed", EventKind::Fault),
    (13, "return_temperature_sensor_failed", EventKind::Fault),
    (14, "temperature_difference_high", EventKind::Fault),
    (16, "temperature_difference_low", EventKind::Fault),
    (17, "archives_cleared", EventKind::ArchiveCleared),
    (18, "restarted", EventKind::Other),
    (19, "clock_set", EventKind::SettingChanged),
    (25, "battery_voltage_low", EventKind::Fault),
    (26, "reverse_flow", EventKind::Fault),
    (30, "external_power_connected", EventKind::Other),
    (31, "external_power_lost", EventKind::Other),
    (32, "battery_exhausted", EventKind::Fault),
    (33, "interface_settings_changed", EventKind::SettingChanged),
];

#[derive(Clone)]
pub struct Format {
    pub layout: RecordLayout,
    /// The 2-223 has three of its five indexes in two bytes.
    pub wide_indexes: bool,
    pub rule: StampRule,
}

const TIME_BYTES: usize = 5;

impl Format {
    fn indexes(&self) -> usize {
        if self.wide_indexes { 8 } else { 5 }
    }

    pub fn size(&self) -> usize {
        self.indexes() + TIME_BYTES + MOST_BYTES + 2
    }

    /// The record's own place in its archive.
    fn index(&self, stream: Stream, record: &[u8]) -> u32 {
        let wide = usize::from(self.wide_indexes);
        let (at, size) = match (stream.archive, stream.totals) {
            (Archive::Hourly, _) => (0, 1 + wide),
            (Archive::Daily, _) => (1 + wide, 1 + wide),
            (Archive::Monthly, totals) => (2 + 2 * wide + usize::from(totals), 1),
            _ => (4 + 2 * wide, 1 + wide),
        };
        number_at(record, at, size, ByteOrder::Little) as u32
    }

    /// SUM16 is not checked: the manual does not say how it is made.
    pub fn decode(&self, stream: Stream, record: &[u8]) -> (Decoded, Bookmark) {
        let body = record
            .get(self.indexes()..self.size() - 2)
            .unwrap_or_default();
        let mut mark = Bookmark {
            fingerprint: fingerprint(body),
            stamp: None,
            index: self.index(stream, record),
        };
        let Some((time @ &[minute, hour, day, month, year], array)) =
            body.split_first_chunk::<TIME_BYTES>()
        else {
            return (Decoded::Blank, mark);
        };
        mark.stamp = stamp(&[year, month, day, hour, minute]);
        let decoded = match mark.stamp {
            _ if is_blank(time) => Decoded::Blank,
            None => Decoded::impossible_date(time),
            // The same codes can come twice in a minute, and then only the index tells the entries apart.
            time if stream.archive == Archive::Events => {
                let (kind, text, data) = event(array);
                let fingerprint = fingerprint(&[&mark.index.to_le_bytes(), body].concat());
                Decoded::Entry(Entry::Journal(JournalEntry {
                    fingerprint,
                    time,
                    kind,
                    text,
                    data,
                }))
            }
            Some(stamp) => {
                let Stream {
                    archive, totals, ..
                } = stream;
                let (measurements, period) = (
                    self.layout.read(array),
                    Period::of(archive, stamp, self.rule, 1),
                );
                let (mut contents, fingerprints) = match totals {
                    true => (
                        Contents::of_totals(measurements),
                        Fingerprints::of_totals(mark.fingerprint),
                    ),
                    false => (
                        Contents::of_consumption(measurements),
                        Fingerprints::of_consumption(mark.fingerprint),
                    ),
                };
                let ran = contents.consumption.good(Point::run_time(1));
                contents.flags.set_if(
                    RecordFlag::Partial,
                    ran.is_some_and(|hours| period.is_longer_than(hours)),
                );
                Decoded::page(Page {
                    archive,
                    stamp,
                    rule: self.rule,
                    period,
                    fingerprints,
                    contents,
                })
            }
        };
        (decoded, mark)
    }
}

fn event(array: &[u8]) -> (EventKind, String, serde_json::Value) {
    let codes: Vec<u8> = array
        .iter()
        .copied()
        .filter(|code| !matches!(code, 0 | 0xFF))
        .collect();
    let known = |code: &u8| EVENTS.iter().find(|event| event.0 == *code);
    let names: Vec<_> = codes
        .iter()
        .map(|code| known(code).map_or(format!("code_{code}"), |event| event.1.into()))
        .collect();
    let weightiest = [
        EventKind::ArchiveCleared,
        EventKind::Fault,
        EventKind::SettingChanged,
    ];
    let kind = weightiest
        .into_iter()
        .find(|kind| codes.iter().filter_map(known).any(|event| event.2 == *kind));
    let text = if names.is_empty() {
        "no faults".into()
    } else {
        names.join(", ").replace('_', " ")
    };
    (
        kind.unwrap_or(EventKind::Other),
        text,
        json!({"codes": codes, "names": names}),
    )
}
