//! Lays readings and records out as registers.

use std::ops::Range;

use jiff::Timestamp;

use super::{ModbusSettings, WhenOffline, WordOrder, map};
use crate::live::{MeterInfo, Snapshot};
use crate::model::{Kind, Point, Quality, Reading, Record, Units, Values};

/// The registers that one request asks for. What is written outside them is dropped, and the rest reads as 0.
pub struct Window<'a> {
    pub registers: Vec<u16>,
    start: usize,
    settings: &'a ModbusSettings,
}

impl<'a> Window<'a> {
    pub fn new(wanted: Range<usize>, settings: &'a ModbusSettings) -> Self {
        Self {
            registers: vec![0; wanted.len()],
            start: wanted.start,
            settings,
        }
    }

    fn touches(&self, place: Range<usize>) -> bool {
        place.start < self.start + self.registers.len() && self.start < place.end
    }

    fn word(&mut self, address: usize, value: u16) {
        if let Some(register) = self.registers.get_mut(address.wrapping_sub(self.start)) {
            *register = value;
        }
    }

    fn number(&mut self, address: usize, words: usize, bits: u64) {
        for index in 0..words {
            let place = if self.settings.word_order == WordOrder::LowFirst {
                index
            } else {
                words - 1 - index
            };
            self.word(address + place, (bits >> (16 * index)) as u16);
        }
    }

    fn long(&mut self, address: usize, value: u32) {
        self.number(address, 2, value.into());
    }

    /// An f32 in two words or an f64 in four. What an f32 cannot hold is NaN, not infinity.
    fn float(&mut self, address: usize, words: usize, value: Option<f64>) {
        let single = value
            .map(|value| value as f32)
            .filter(|value| value.is_finite())
            .unwrap_or(f32::NAN);
        self.number(
            address,
            words,
            if words == 2 {
                single.to_bits().into()
            } else {
                value.unwrap_or(f64::NAN).to_bits()
            },
        );
    }

    fn text(&mut self, place: Range<usize>, text: &str) {
        let bytes = &text.as_bytes()[..text.floor_char_boundary(2 * place.len())];
        for (address, pair) in place.zip(bytes.chunks(2)) {
            self.word(
                address,
                u16::from_be_bytes([pair[0], pair.get(1).copied().unwrap_or(0)]),
            );
        }
    }

    /// The points of `slots`, from `first` on.
    fn points(
        &mut self,
        first: usize,
        words: usize,
        slots: Range<usize>,
        values: Option<(&Values, Units)>,
    ) {
        if !self.touches(first + words * slots.start..first + words * slots.end) {
            return;
        }
        let mut numbers = [None; Point::SLOTS];
        for (values, units) in values.iter() {
            for sample in values.iter() {
                numbers[sample.point.slot()] = sample.good().map(|value| {
                    units.convert(value, sample.point.quantity(), self.settings.units)
                });
            }
        }
        slots.for_each(|slot| self.float(first + words * slot, words, numbers[slot]));
    }

    pub fn live(&mut self, info: &MeterInfo, snapshot: &Snapshot) {
        let shown = shown(snapshot, self.settings);
        if self.touches(0..map::FLOATS) {
            self.header(info, snapshot, shown);
        }
        let values =
            shown.map(|reading| (&reading.measurements.values, reading.measurements.units));
        self.points(map::FLOATS, 2, 0..map::POINT_SLOTS, values);
        self.points(map::DOUBLES, 4, 0..map::COUNTER_SLOTS, values);
        if self.touches(map::QUALITIES..map::LIVE_END) {
            // What a meter that was never read would have is not known, and none of it is good.
            let unknown = if snapshot.status == crate::live::Status::Offline {
                Quality::Stale
            } else {
                Quality::Absent
            };
            for point in Point::all() {
                let quality = snapshot.reading.as_ref().map_or(unknown, |reading| {
                    reading.measurements.values.quality(point)
                });
                self.word(map::QUALITIES + point.slot(), quality.code().into());
            }
        }
        for (index, name) in info.served_vendor_values.iter().enumerate() {
            let value = shown.and_then(|reading| reading.measurements.vendor.get(name)?.number());
            self.float(map::VENDOR_FLOATS + 2 * index, 2, value);
            self.float(map::VENDOR_DOUBLES + 4 * index, 4, value);
        }
    }

    fn header(&mut self, info: &MeterInfo, snapshot: &Snapshot, shown: Option<&Reading>) {
        let taken = snapshot.last_taken.as_deref();
        let age = |reading: &Reading| {
            Timestamp::now()
                .duration_since(reading.time)
                .as_secs()
                .clamp(0, i64::from(u32::MAX - 1)) as u32
        };
        let offset = shown
            .and_then(|reading| reading.clock_offset)
            .map(|offset| offset.clamp((-i32::MAX).into(), i32::MAX.into()) as i32);
        self.word(0, map::VERSION);
        self.word(map::STATUS, snapshot.status.code().into());
        self.long(map::AGE, taken.map_or(u32::MAX, age));
        self.long(map::TIME, taken.map_or(0, |reading| unix(reading.time)));
        self.long(map::CLOCK_OFFSET, offset.unwrap_or(i32::MIN) as u32);
        self.long(
            map::ALARMS,
            shown.map_or(0, |reading| reading.measurements.alarms.0),
        );
        self.word(map::DRIVER, info.driver_code);
        self.word(map::ENERGY_UNIT, self.settings.units.energy.code().into());
        self.word(
            map::PRESSURE_UNIT,
            self.settings.units.pressure.code().into(),
        );
        self.float(map::PATTERN, 2, Some(1234.5678));
        if let Some(reading) = taken {
            self.text(map::SERIAL, &reading.identity.serial);
            self.text(map::MODEL, &reading.identity.model);
        }
    }

    /// Where there is no record, start and end are 0 and every value is NaN.
    pub fn record(&mut self, first: usize, record: Option<&Record>) {
        let contents = record.map(|record| &record.contents);
        let levels = map::COUNTER_SLOTS
            ..Point::all()
                .filter(|point| point.kind() != Kind::Rate)
                .count();
        self.points(
            first + map::RECORD_FLOATS,
            2,
            0..map::COUNTER_SLOTS,
            contents.map(|contents| (&contents.consumption, contents.units)),
        );
        self.points(
            first + map::RECORD_FLOATS,
            2,
            levels,
            contents.map(|contents| (&contents.values, contents.units)),
        );
        self.points(
            first + map::RECORD_TOTALS,
            4,
            0..map::COUNTER_SLOTS,
            contents.map(|contents| (&contents.totals, contents.units)),
        );
        let Some(record) = record else { return };
        for half in [first, first + map::RECORD_SECOND_HALF] {
            self.long(half, unix(record.start));
            self.long(half + 2, unix(record.end));
        }
        self.long(first + map::RECORD_ALARMS, record.contents.alarms.0);
        self.word(first + map::RECORD_FLAGS, record.contents.flags.0);
        self.word(
            first + map::RECORD_REVISION,
            record.revision.try_into().unwrap_or(u16::MAX),
        );
    }
}

/// The reading whose values a client gets.
pub fn shown<'a>(snapshot: &'a Snapshot, settings: &ModbusSettings) -> Option<&'a Reading> {
    if settings.offline == WhenOffline::Hold {
        snapshot.last_taken.as_deref()
    } else {
        snapshot.reading.as_deref()
    }
}

fn unix(time: Timestamp) -> u32 {
    time.as_second().clamp(0, u32::MAX.into()) as u32
}
