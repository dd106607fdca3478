//! Journal records (section 3.1): how they are asked for, and what they hold.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::scale::{ENERGY_AT, Scale};
use super::setup::{PulsePort, Setup};
use super::status::Status;
use super::word_order::WordOrder;
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::decode::field::{Field, point};
use crate::drivers::decode::page_layout::PageLayout;
use crate::drivers::decode::raw::Raw::{I16, U32};
use crate::drivers::decode::raw::{ByteOrder, HUNDREDTHS, THOUSANDTHS, is_blank, swapped};
use crate::drivers::error::{MeterError, Result, exception};
use crate::drivers::family::{Options, Target};
use crate::link::Port;
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Archive, EnergyUnit, Entry, EventKind, Evidence, Fingerprints, JournalEntry, Measurements,
    Page, Period, Point, RawRecord,
};

/// Every record begins with its time.
const TIME_BYTES: usize = 4;
const ENERGY_BYTES: usize = 4;
/// The time and five codes.
const EVENT_BYTES: usize = 9;
const PAGE_BYTES: usize = 28;
/// With pulse inputs 3 and 4.
const TSU_PAGE_BYTES: usize = 36;

/// The time at byte 0 and the energy at byte 4 come before them. The energy's step is a [`Scale`].
const FIELDS: &[Field] = &[
    point(8, U32, Point::volume(1)).per(THOUSANDTHS),
    point(12, U32, Point::mass(1)).per(THOUSANDTHS),
    point(16, I16, Point::temperature(1)).per(HUNDREDTHS),
    point(18, I16, Point::temperature(2)).per(HUNDREDTHS),
    point(20, U32, Point::pulse_volume(1)).per(THOUSANDTHS),
    point(24, U32, Point::pulse_volume(2)).per(THOUSANDTHS),
    point(28, U32, Point::pulse_volume(3)).per(THOUSANDTHS),
    point(32, U32, Point::pulse_volume(4)).per(THOUSANDTHS),
];
static LITTLE_ENDIAN_PAGE: PageLayout = PageLayout::new(ByteOrder::Little, FIELDS);
static BIG_ENDIAN_PAGE: PageLayout = PageLayout::new(ByteOrder::Big, FIELDS);

pub fn journal_type(archive: Archive) -> u8 {
    match archive {
        Archive::Hourly => 1,
        Archive::Daily => 2,
        Archive::Monthly => 3,
        Archive::Yearly => 4,
        Archive::Events => 5,
    }
}

/// How many records a journal holds. The manual does not say what a meter does when asked for more.
fn depth(archive: Archive) -> u16 {
    match archive {
        Archive::Hourly => 1664,
        Archive::Daily => 640,
        Archive::Monthly => 384,
        Archive::Yearly => 266,
        Archive::Events => 512,
    }
}

/// Up to `count` records from `index` back, newer first. A journal's end may show as blank records,
/// as fewer records or as exception 03.
pub async fn read(
    port: &mut dyn Port,
    setup: &Setup,
    archive: Archive,
    index: u16,
    count: u16,
) -> Result<Vec<Vec<u8>>> {
    let dialect = &setup.dialect;
    let journal = journal_type(archive);
    let sizes = move |count| possible_sizes(archive, count);
    let count = count.min(depth(archive).saturating_sub(index));
    for count in (1..=count as u8).rev() {
        match dialect
            .read_journal(port, journal, index, count, sizes)
            .await
        {
            Ok(reply) => return Ok(split(archive, reply.count, &reply.data)),
            Err(MeterError::Refused {
                code: exception::OUT_OF_RANGE,
                ..
            }) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(Vec::new())
}

/// The lengths that `count` records may have. Events may be padded, each or all together.
pub fn possible_sizes(archive: Archive, count: usize) -> Vec<usize> {
    if archive != Archive::Events {
        return vec![PAGE_BYTES * count, TSU_PAGE_BYTES * count];
    }
    let unpadded = EVENT_BYTES * count;
    vec![unpadded, unpadded + count, unpadded.next_multiple_of(2)]
}

/// The records of a reply, less any padding.
pub fn split(archive: Archive, count: usize, data: &[u8]) -> Vec<Vec<u8>> {
    let size = data.len().checked_div(count).unwrap_or(0);
    if size < EVENT_BYTES {
        return Vec::new();
    }
    let unpadded_size = match archive {
        Archive::Events => EVENT_BYTES,
        _ => size,
    };
    data.chunks_exact(size)
        .map(|record| record[..unpadded_size].to_vec())
        .collect()
}

fn time_bytes(record: &[u8]) -> &[u8] {
    record.get(..TIME_BYTES).unwrap_or_default()
}

pub fn is_absent(record: &[u8]) -> bool {
    is_blank(time_bytes(record))
}

/// Any 32 bits are a time. One beyond the two-digit years of this century is taken for damage.
pub fn stamp_of(setup: &Setup, record: &[u8]) -> Option<DateTime> {
    const FIRST_IMPOSSIBLE_YEAR: i16 = 2100;
    let time = setup.word_order().time_in(record);
    if is_absent(record) || time.year() >= FIRST_IMPOSSIBLE_YEAR {
        return None;
    }
    Some(time)
}

/// The energy is left out: a meter may convert it when its unit is changed, and the record is still
/// the same one.
pub fn fingerprint_of(archive: Archive, record: &[u8]) -> u64 {
    if archive != Archive::Events
        && let Some(after_energy) = record.get(ENERGY_AT + ENERGY_BYTES..)
    {
        return fingerprint(&[time_bytes(record), after_energy].concat());
    }
    fingerprint(record)
}

/// `scale` is `None` where the meter's own registers contradict every one.
pub fn decode(setup: &Setup, archive: Archive, record: &[u8], scale: Option<Scale>) -> Decoded {
    if is_absent(record) {
        return Decoded::Blank;
    }
    let Some(stamp) = stamp_of(setup, record) else {
        return Decoded::impossible_date(time_bytes(record));
    };
    if archive == Archive::Events
        && let Some(codes) = record.last_chunk()
    {
        let entry = decode_event(*codes, stamp, fingerprint(record));
        return Decoded::Entry(Entry::Journal(entry));
    }
    let mut contents = Contents::of_totals(measurements_in(setup, record, scale));
    contents
        .flags
        .set_if(RecordFlag::Unverified, scale.is_none());
    Decoded::page(Page {
        archive,
        stamp,
        rule: setup.rule,
        period: Period::of(archive, stamp, setup.rule, 1),
        fingerprints: Fingerprints::of_totals(fingerprint_of(archive, record)),
        evidence: Evidence::of_totals(RawRecord::new(record, &RecordSettings::of(setup, scale))),
        contents,
        follows_lost_place: false,
    })
}

/// What a record is read by. It is stored as evidence, so its fields keep their names.
#[derive(Serialize, Deserialize)]
struct RecordSettings {
    word_order: WordOrder,
    archive_stamp: StampRule,
    given_energy_unit: Option<EnergyUnit>,
    set_energy_unit: EnergyUnit,
    scale: Option<Scale>,
    pulse_ports: [PulsePort; 4],
}

impl RecordSettings {
    fn of(setup: &Setup, scale: Option<Scale>) -> Self {
        Self {
            word_order: setup.word_order(),
            archive_stamp: setup.rule,
            given_energy_unit: setup.given_energy,
            set_energy_unit: setup.set_energy,
            scale,
            pulse_ports: setup.pulse_ports,
        }
    }
}

pub fn decode_again(archive: Archive, evidence: &Evidence, options: &Options) -> Option<Page> {
    let raw = evidence.totals.as_ref()?;
    let then: RecordSettings = raw.settings()?;
    let mut setup = Setup::new(&Target {
        options: options.clone(),
        ..Target::default()
    });
    setup.dialect.word_order = then.word_order;
    setup.set_energy = then.set_energy_unit;
    setup.pulse_ports = then.pulse_ports;
    let mut scale = then.scale;
    // A journal that was found to count in a unit of its own still does.
    if let Some(scale) = &mut scale
        && scale.unit == then.given_energy_unit.unwrap_or(then.set_energy_unit)
    {
        scale.unit = setup.energy();
    }
    decode(&setup, archive, &raw.bytes, scale).into_page()
}

fn measurements_in(setup: &Setup, record: &[u8], scale: Option<Scale>) -> Measurements {
    let order = setup.word_order();
    let mut measurements = match order {
        WordOrder::LowFirst => LITTLE_ENDIAN_PAGE.read(&swapped(record.to_vec())),
        WordOrder::HighFirst => BIG_ENDIAN_PAGE.read(record),
    };
    let count = order.u32_at(record, ENERGY_AT);
    match scale {
        Some(scale) => {
            let energy = f64::from(count) / scale.steps;
            measurements.units.energy = scale.unit;
            measurements.values.set(Point::energy(1), energy);
        }
        None => {
            measurements.units.energy = setup.energy();
            measurements.values.set(Point::energy(1), f64::NAN);
            measurements.vendor.push("energy_count", i64::from(count));
        }
    }
    measurements.compute_differences();
    setup.drop_unused_inputs(&mut measurements);
    measurements
}

fn decode_event(codes: [u8; 5], time: DateTime, fingerprint: u64) -> JournalEntry {
    let mut measurements = Measurements::default();
    Status::of_event(codes).apply_to(&mut measurements);
    let Measurements { faults, alarms, .. } = measurements;
    let mut entry = JournalEntry {
        fingerprint,
        time: Some(time),
        kind: EventKind::Other,
        text: "no faults".into(),
        data: json!({"codes": codes, "faults": faults, "alarms": alarms}),
    };
    if !faults.is_empty() {
        let names: Vec<String> = faults.iter().map(ToString::to_string).collect();
        entry.kind = EventKind::Fault;
        entry.text = names.join(", ").replace('_', " ");
    }
    entry
}
