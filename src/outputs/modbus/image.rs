//! Lays readings and records out as registers.

use std::ops::Range;

use jiff::Timestamp;

use super::map::layout::{
    DataType, LIVE_AREAS, MAP_VERSION, PointBlock, VENDOR_DOUBLES, VENDOR_FLOATS,
    WORD_ORDER_SAMPLE, header, record, review,
};
use super::settings::{ModbusSettings, WhenOffline};
use super::window::Window;
use crate::billing::{Review, Verdict};
use crate::live::{MeterInfo, Snapshot, Status};
use crate::model::{Point, Quality, Reading, Record, Units, Values};

const AGE_BEFORE_FIRST_READING: u32 = u32::MAX;
const UNKNOWN_CLOCK_OFFSET: i32 = i32::MIN;

/// The part of a meter's map that one request asks for.
pub struct Image<'a> {
    window: Window,
    settings: &'a ModbusSettings,
}

/// Values, and the units that they are in.
#[derive(Clone, Copy)]
struct ValuesInUnits<'a> {
    values: &'a Values,
    units: Units,
}

impl ValuesInUnits<'_> {
    fn good(self, point: Point, wanted_units: Units) -> Option<f64> {
        let value = self.values.good(point)?;
        Some(self.units.convert(value, point.quantity(), wanted_units))
    }
}

impl<'a> Image<'a> {
    pub fn new(addresses: Range<usize>, settings: &'a ModbusSettings) -> Self {
        Self {
            window: Window::new(addresses, settings.word_order),
            settings,
        }
    }

    pub fn into_registers(self) -> Vec<u16> {
        self.window.into_registers()
    }

    pub fn put_live(&mut self, info: &MeterInfo, snapshot: &Snapshot) {
        if self.window.touches(header::ADDRESSES) {
            self.put_header(info, snapshot);
            self.put_verdicts(snapshot);
        }
        let reading = served_reading(snapshot, self.settings);
        let values = reading.map(|reading| ValuesInUnits {
            values: &reading.measurements.values,
            units: reading.measurements.units,
        });
        for area in LIVE_AREAS {
            self.put_values(0, &area.floats, values);
            self.put_values(0, &area.doubles, values);
            self.put_qualities(&area.qualities, snapshot);
        }
        self.put_vendor_values(&info.served_vendor_values, reading);
    }

    /// Where there is no record, start and end are 0 and every value is NaN.
    pub fn put_record(&mut self, base: usize, stored: Option<&Record>) {
        let Some(stored) = stored else {
            for block in [&record::CONSUMPTION, &record::LEVELS, &record::TOTALS] {
                self.put_values(base, block, None);
            }
            return;
        };
        let contents = &stored.contents;
        let units = contents.units;
        for (block, values) in [
            (&record::CONSUMPTION, &contents.consumption),
            (&record::LEVELS, &contents.values),
            (&record::TOTALS, &contents.totals),
        ] {
            self.put_values(base, block, Some(ValuesInUnits { values, units }));
        }

        let revision = stored.revision.min(u16::MAX.into()) as u16;
        let window = &mut self.window;
        window.put_time(base + record::START, stored.start);
        window.put_time(base + record::END, stored.end);
        window.put_u32(base + record::ALARMS, contents.alarms.0);
        window.put_u16(base + record::FLAGS, contents.flags.0);
        window.put_u16(base + record::REVISION, revision);
        window.put_time(base + record::TOTALS_START, stored.start);
        window.put_time(base + record::TOTALS_END, stored.end);
    }

    fn put_header(&mut self, info: &MeterInfo, snapshot: &Snapshot) {
        let units = self.settings.units;
        let reading = served_reading(snapshot, self.settings);
        let window = &mut self.window;
        window.put_u16(header::MAP_VERSION, MAP_VERSION);
        window.put_u16(header::STATUS, snapshot.status.code().into());
        window.put_i32(header::CLOCK_OFFSET, clock_offset(reading));
        window.put_u32(header::ALARMS, alarm_bits(reading));
        window.put_u16(header::DRIVER, info.driver_code);
        window.put_u16(header::ENERGY_UNIT, units.energy.code().into());
        window.put_u16(header::PRESSURE_UNIT, units.pressure.code().into());
        let sample = Some(WORD_ORDER_SAMPLE);
        window.put_float(header::WORD_ORDER_CHECK, DataType::F32, sample);

        let Some(last_taken) = &snapshot.last_taken else {
            window.put_u32(header::AGE, AGE_BEFORE_FIRST_READING);
            return;
        };
        window.put_u32(header::AGE, age(last_taken));
        window.put_time(header::TIME, last_taken.time);
        window.put_text(header::SERIAL, &last_taken.identity.serial);
        window.put_text(header::MODEL, &last_taken.identity.model);
    }

    fn put_verdicts(&mut self, snapshot: &Snapshot) {
        let Some(verdicts) = &snapshot.verdicts else {
            return;
        };
        self.put_review(header::LAST_MONTH, &verdicts.last_month);
        if let Some(this_month) = &verdicts.this_month {
            self.put_review(header::THIS_MONTH, this_month);
        }
    }

    fn put_review(&mut self, base: usize, month: &Review) {
        let count = |number: usize| u16::try_from(number).unwrap_or(u16::MAX);
        let window = &mut self.window;
        window.put_u32(base + review::MONTH, month.month_number());
        window.put_u16(
            base + review::VERDICT,
            month.verdict.map_or(0, Verdict::code),
        );
        window.put_u16(
            base + review::INCONSISTENT_RECORDS,
            count(month.inconsistent_records),
        );
        window.put_u16(base + review::OPEN_FINDINGS, count(month.open_findings));
    }

    /// The block's addresses count from `base`. A point that is not good is NaN.
    fn put_values(&mut self, base: usize, block: &PointBlock, values: Option<ValuesInUnits>) {
        let offsets = block.addresses();
        let addresses = base + offsets.start..base + offsets.end;
        if !self.window.touches(addresses) {
            return;
        }
        for point in block.points() {
            let address = base + block.address_of(point);
            let value = values.and_then(|values| values.good(point, self.settings.units));
            self.window.put_float(address, block.data_type, value);
        }
    }

    fn put_qualities(&mut self, block: &PointBlock, snapshot: &Snapshot) {
        if !self.window.touches(block.addresses()) {
            return;
        }
        for point in block.points() {
            let code = quality(snapshot, point).code();
            self.window.put_u16(block.address_of(point), code.into());
        }
    }

    fn put_vendor_values(&mut self, names: &[String], reading: Option<&Reading>) {
        for (index, name) in names.iter().enumerate() {
            let value = reading.and_then(|reading| reading.measurements.vendor.get(name)?.number());
            for block in [VENDOR_FLOATS, VENDOR_DOUBLES] {
                let address = block.address_of(index);
                self.window.put_float(address, block.data_type, value);
            }
        }
    }
}

/// The reading whose values a client gets.
pub fn served_reading<'a>(
    snapshot: &'a Snapshot,
    settings: &ModbusSettings,
) -> Option<&'a Reading> {
    match settings.offline {
        WhenOffline::Hold => snapshot.last_taken.as_deref(),
        WhenOffline::Exception | WhenOffline::Nan => snapshot.reading.as_deref(),
    }
}

pub fn alarm_bits(reading: Option<&Reading>) -> u32 {
    reading.map_or(0, |reading| reading.measurements.alarms.0)
}

fn quality(snapshot: &Snapshot, point: Point) -> Quality {
    match &snapshot.reading {
        Some(reading) => reading.measurements.values.quality(point),
        // What a meter that was never read would have is not known, and none of it is good.
        None if snapshot.status == Status::Offline => Quality::Stale,
        None => Quality::Absent,
    }
}

/// In seconds.
fn age(reading: &Reading) -> u32 {
    let seconds = Timestamp::now().duration_since(reading.time).as_secs();
    let most = AGE_BEFORE_FIRST_READING - 1;
    seconds.clamp(0, most.into()) as u32
}

/// In seconds.
fn clock_offset(reading: Option<&Reading>) -> i32 {
    let Some(seconds) = reading.and_then(|reading| reading.clock_offset) else {
        return UNKNOWN_CLOCK_OFFSET;
    };
    let least = UNKNOWN_CLOCK_OFFSET + 1;
    seconds.clamp(least.into(), i32::MAX.into()) as i32
}
