//! Journal records (section 3.1).

use jiff::civil::DateTime;
use serde_json::json;

use super::dialect::READ_JOURNAL;
use super::{Setup, live, status};
use crate::drivers::archive::reader::{Decoded, fingerprint};
use crate::drivers::decode::raw::is_blank;
use crate::drivers::decode::wall_clock::from_seconds;
use crate::drivers::explain::Details;
use crate::model::Fingerprints;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Archive, EnergyUnit, Entry, EventKind, JournalEntry, Measurements, Page, Period, Point,
};

const MEASUREMENTS: usize = 20;
const EVENT: usize = 9;
/// Journals count energy in Mcal, ten times the step of the registers.
const ENERGY_STEPS: f64 = 1000.0;

/// So many of a journal's counts make one of this unit.
#[derive(Clone, Copy)]
pub struct Scale(pub f64, pub EnergyUnit);

/// The likeliest first. Table 23 says Mcal, and not whether that follows the meter's unit as the registers do.
pub fn scales(setup: &Setup) -> [Scale; 3] {
    [
        Scale(ENERGY_STEPS, setup.energy),
        Scale(ENERGY_STEPS, EnergyUnit::Gcal),
        Scale(live::ENERGY_STEPS, setup.energy),
    ]
}

pub fn kind_of(archive: Archive) -> u8 {
    archive as u8 + 1
}

/// The lengths that `count` records may have. An event may be padded, each or all together.
pub fn sizes_of(archive: Archive) -> fn(usize) -> Vec<usize> {
    match archive {
        Archive::Events => |count| {
            vec![
                EVENT * count,
                (EVENT + 1) * count,
                (EVENT * count).next_multiple_of(2),
            ]
        },
        _ => |count| vec![28 * count, 36 * count],
    }
}

/// The records of a reply, less any padding.
pub fn split(archive: Archive, count: usize, data: &[u8]) -> Vec<Vec<u8>> {
    let Some(size) = data.len().checked_div(count).filter(|size| *size >= EVENT) else {
        return Vec::new();
    };
    let kept = if archive == Archive::Events {
        EVENT
    } else {
        size
    };
    data.chunks_exact(size)
        .map(|record| record[..kept].to_vec())
        .collect()
}

pub fn is_absent(record: &[u8]) -> bool {
    is_blank(record.get(..4).unwrap_or_default())
}

/// Any 32 bits are a time. One beyond the two-digit years of this century is taken for damage.
pub fn stamp_of(setup: &Setup, record: &[u8]) -> Option<DateTime> {
    Some(from_seconds(setup.dialect.long(record, 0)))
        .filter(|time| time.year() < 2100 && !is_absent(record))
}

/// `scale` is `None` where the meter's own registers contradict every one.
pub fn decode(setup: &Setup, archive: Archive, record: &[u8], scale: Option<Scale>) -> Decoded {
    let stamp = match stamp_of(setup, record) {
        _ if is_absent(record) => return Decoded::Blank,
        None => return Decoded::impossible_date(record.get(..4).unwrap_or_default()),
        Some(stamp) => stamp,
    };
    if let (Archive::Events, Some(codes)) = (archive, record.last_chunk::<5>()) {
        let mut measurements = Measurements::default();
        status::decode(&mut measurements, *codes);
        let names: Vec<_> = measurements
            .faults
            .iter()
            .map(|fault| fault.to_string().replace('_', " "))
            .collect();
        let (kind, text) = if names.is_empty() {
            (EventKind::Other, "no faults".into())
        } else {
            (EventKind::Fault, names.join(", "))
        };
        let data =
            json!({"codes": codes, "faults": measurements.faults, "alarms": measurements.alarms});
        return Decoded::Entry(Entry::Journal(JournalEntry {
            fingerprint: fingerprint(record),
            time: Some(stamp),
            kind,
            text,
            data,
        }));
    }
    let Scale(steps, unit) = scale.unwrap_or(scales(setup)[0]);
    let mut measurements = live::decode(
        setup,
        record,
        steps,
        record.get(MEASUREMENTS..).unwrap_or_default(),
    );
    measurements.units.energy = unit;
    if scale.is_none() {
        measurements.values.set(Point::energy(1), f64::NAN);
        measurements
            .vendor
            .push("energy_count", i64::from(setup.dialect.long(record, 4)));
    }
    live::drop_unused_inputs(&mut measurements, setup);
    let mut contents = Contents::of_totals(measurements);
    contents
        .flags
        .set_if(RecordFlag::Unverified, scale.is_none());
    let period = Period::of(archive, stamp, setup.rule, 1);
    Decoded::page(Page {
        archive,
        stamp,
        rule: setup.rule,
        period,
        fingerprints: Fingerprints::of_totals(print_of(archive, record)),
        contents,
    })
}

/// The energy is left out: a meter may convert it when its unit is changed, and the record is still the same one.
pub fn print_of(archive: Archive, record: &[u8]) -> u64 {
    match (record.get(..4), record.get(8..)) {
        (Some(time), Some(rest)) if archive != Archive::Events => {
            fingerprint(&[time, rest].concat())
        }
        _ => fingerprint(record),
    }
}

pub fn explain(setup: &Setup, reply: &[u8]) -> Details {
    let [READ_JOURNAL, kind, high, low, count, data @ ..] = reply else {
        return Details::default();
    };
    let Some(&archive) = Archive::ALL
        .iter()
        .find(|archive| kind_of(**archive) == *kind)
    else {
        return Details::default();
    };
    let mut lines = Details::of(
        "journal",
        format!(
            "{archive}, {count} records back from index {}",
            u16::from_be_bytes([*high, *low])
        ),
    );
    if sizes_of(archive)(usize::from(*count)).contains(&data.len()) {
        for record in split(archive, usize::from(*count), data) {
            lines.decoded(decode(setup, archive, &record, Some(scales(setup)[0])));
        }
    }
    lines
}
