//! Current values (section 4.4) and archive records (section 3.5.2).

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::faults::{self, EVENT_FLAGS, HARDWARE_FLAGS};
use crate::drivers::archive::decoded::{Decoded, fingerprint};
use crate::drivers::decode::field::{point, vendor, word};
use crate::drivers::decode::page_layout::PageLayout;
use crate::drivers::decode::raw::Raw::{self, F32, F64, U32};
use crate::drivers::decode::raw::{ByteOrder, MINUTES, is_blank, stamp};
use crate::drivers::decode::register_table::RegisterTable;
use crate::drivers::family::Options;
use crate::model::period::StampRule;
use crate::model::record::{Contents, RecordFlag};
use crate::model::{
    Alarm, Archive, Evidence, Fingerprints, Measurements, Page, Period, Point, RawRecord,
};

/// The current values begin with the clock, on a meter that has one.
pub const CLOCK: u16 = 10500;
pub const AFTER_CLOCK: u16 = 10503;
pub const END: u16 = 10533;

static CURRENT: RegisterTable = RegisterTable::new(
    ByteOrder::Little,
    0,
    &[
        point(10503, U32, Point::METER_RUN_TIME).per(MINUTES),
        point(10505, F64, Point::volume(1)),
        point(10509, F64, Point::REVERSE_VOLUME),
        word(10513, U32, EVENT_FLAGS),
        vendor(10515, U32, "fault_minutes"),
        point(10517, F32, Point::volume_flow(1)),
        vendor(10519, F32, "adc_code"),
        vendor(10521, F32, "supply_voltage"),
        vendor(10523, F32, "inductor_temperature"),
        vendor(10525, F32, "battery_capacity"),
        vendor(10527, F32, "medium_resistance"),
        word(10529, U32, HARDWARE_FLAGS),
        vendor(10531, F32, "inductor_current"),
    ],
);

/// The bytes of a record's date. Byte 0 is the archive's type, and byte 1 is unused.
const DATE: Range<usize> = 2..8;

static PAGE: PageLayout = PageLayout::new(
    ByteOrder::Little,
    &[
        point(8, U32, Point::METER_RUN_TIME).per(MINUTES),
        point(12, F64, Point::volume(1)),
        point(20, F64, Point::REVERSE_VOLUME),
        word(28, U32, EVENT_FLAGS),
        vendor(32, U32, "idle_minutes"),
        vendor(36, F32, "minimum_flow"),
        vendor(40, F32, "maximum_flow"),
        vendor(44, F32, "supply_voltage"),
        vendor(48, F32, "inductor_temperature"),
        vendor(52, F32, "battery_capacity"),
        vendor(56, F32, "medium_resistance"),
        word(60, U32, HARDWARE_FLAGS),
        vendor(64, F32, "inductor_current"),
    ],
);

/// From registers that begin at `start`.
pub fn current(start: u16, data: &[u8]) -> Measurements {
    let mut measurements = CURRENT.read(start, data);
    if start == CLOCK {
        measurements.meter_time = data.get(..Raw::Stamp.size()).and_then(stamp);
    }
    faults::decode(&mut measurements);
    faults::degrade(&mut measurements);
    measurements
}

fn date_bytes(record: &[u8]) -> &[u8] {
    record.get(DATE).unwrap_or_default()
}

/// Whether the slot that `record` was read from is empty.
pub fn is_absent(record: &[u8]) -> bool {
    is_blank(date_bytes(record))
}

pub fn decode_record(archive: Archive, rule: StampRule, record: &[u8]) -> Decoded {
    if is_absent(record) {
        return Decoded::Blank;
    }
    let Some(stamp) = stamp(date_bytes(record)) else {
        return Decoded::impossible_date(date_bytes(record));
    };
    let mut measurements = PAGE.read(record);
    faults::decode(&mut measurements);
    let alarms = measurements.alarms;
    let has_stood_still = alarms.has(Alarm::MeteringStopped) || alarms.has(Alarm::EmptyPipe);
    let mut contents = Contents::of_totals(measurements);
    contents.flags.set_if(RecordFlag::Partial, has_stood_still);
    let settings = RecordSettings {
        archive_stamp: rule,
    };
    Decoded::page(Page {
        archive,
        stamp,
        rule,
        period: Period::of(archive, stamp, rule, 1),
        fingerprints: Fingerprints::of_totals(fingerprint(record)),
        evidence: Evidence::of_totals(RawRecord::new(record, &settings)),
        contents,
        follows_lost_place: false,
    })
}

/// What a record is read by. It is stored as evidence, so its field keeps its name.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct RecordSettings {
    archive_stamp: StampRule,
}

pub fn stamp_rule_by(options: &Options) -> StampRule {
    options.stamp_rule(StampRule::End)
}

pub fn decode_again(archive: Archive, evidence: &Evidence, options: &Options) -> Option<Page> {
    let raw = evidence.totals.as_ref()?;
    // Another driver may have read it.
    let _: RecordSettings = raw.settings()?;
    decode_record(archive, stamp_rule_by(options), &raw.bytes).into_page()
}
