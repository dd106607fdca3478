//! Current values, rates, and the snapshots from the start of the hour, day and month
//! (section 4.1).

use super::registers::{CLOCK, POWER_UNIT, PULSE_COUNTERS, RATES};
use super::setup::{Setup, energy_unit_of};
use super::status::Status;
use super::word_order::WordOrder;
use crate::drivers::decode::field::{Field, Word, point, word};
use crate::drivers::decode::raw::Raw::{I16, I32, U32};
use crate::drivers::decode::raw::{ByteOrder, HUNDREDTHS, THOUSANDTHS, register, swapped};
use crate::drivers::decode::register_table::RegisterTable;
use crate::model::{Measurements, Point, Quantity, Units};

/// Energy counts 0.1 Mcal and power 10 kcal/h, or the same parts of a GJ or an MWh.
pub const ENERGY_STEPS: f64 = 10_000.0;
const POWER_STEPS: f64 = 100_000.0;

const STATUS_WORD: Word = Word::named("status");

/// The time comes before them, at 0x1000.
static VALUES: Table = Table::of(&[
    point(0x1002, U32, Point::energy(1)).per(ENERGY_STEPS),
    point(0x1004, U32, Point::volume(1)).per(THOUSANDTHS),
    point(0x1006, U32, Point::mass(1)).per(THOUSANDTHS),
    point(0x1008, I16, Point::temperature(1)).per(HUNDREDTHS),
    point(0x1009, I16, Point::temperature(2)).per(HUNDREDTHS),
    word(0x100A, U32, STATUS_WORD),
    point(0x100C, U32, Point::pulse_volume(1)).per(THOUSANDTHS),
    point(0x100E, U32, Point::pulse_volume(2)).per(THOUSANDTHS),
    point(0x1010, U32, Point::pulse_volume(3)).per(THOUSANDTHS),
    point(0x1012, U32, Point::pulse_volume(4)).per(THOUSANDTHS),
]);

/// Signed, though the manual does not say so: a reverse flow is likelier than two million cubic
/// meters an hour.
static RATE_VALUES: Table = Table::of(&[
    point(0x1020, I32, Point::power(1)).per(POWER_STEPS),
    point(0x1022, I32, Point::volume_flow(1)).per(THOUSANDTHS),
    point(0x1024, I32, Point::mass_flow(1)).per(THOUSANDTHS),
]);

/// The same fields for either word order.
struct Table {
    little_endian: RegisterTable,
    big_endian: RegisterTable,
}

impl Table {
    const fn of(fields: &'static [Field]) -> Self {
        Self {
            little_endian: RegisterTable::new(ByteOrder::Little, 0, fields),
            big_endian: RegisterTable::new(ByteOrder::Big, 0, fields),
        }
    }

    fn read(&self, order: WordOrder, start: u16, data: &[u8]) -> Measurements {
        match order {
            WordOrder::LowFirst => self.little_endian.read(start, &swapped(data.to_vec())),
            WordOrder::HighFirst => self.big_endian.read(start, data),
        }
    }

    /// The fields are integers, so each of their points is good.
    fn add_points(
        &self,
        measurements: &mut Measurements,
        order: WordOrder,
        start: u16,
        data: &[u8],
    ) {
        for (point, value) in self.read(order, start, data).values.good_values() {
            measurements.values.set(point, value);
        }
    }
}

/// From as many registers as there are of the current values, or of a snapshot before its gap.
pub fn values(setup: &Setup, data: &[u8]) -> Measurements {
    let mut measurements = VALUES.read(setup.word_order(), CLOCK, data);
    measurements.units.energy = setup.energy();
    measurements.meter_time = Some(setup.word_order().time_in(data));
    measurements.compute_differences();
    measurements
}

/// From the registers of a snapshot after its gap.
pub fn add_pulse_counters(measurements: &mut Measurements, setup: &Setup, data: &[u8]) {
    VALUES.add_points(measurements, setup.word_order(), PULSE_COUNTERS, data);
}

/// The code in the rates' last register; `None` on firmware that lacks it.
pub fn power_unit_code(rates: &[u8]) -> Option<u16> {
    let index = usize::from(POWER_UNIT - RATES);
    (rates.len() > 2 * index).then(|| register(rates, index))
}

pub fn add_rates(measurements: &mut Measurements, setup: &Setup, rates: &[u8]) {
    RATE_VALUES.add_points(measurements, setup.word_order(), RATES, rates);
    let Some(power) = measurements.values.good(Point::power(1)) else {
        return;
    };
    let power_unit = match power_unit_code(rates) {
        Some(code) => energy_unit_of(code),
        None => Some(setup.energy()),
    };
    let units = measurements.units;
    let converted = match power_unit {
        Some(energy) => Units { energy, ..units }.convert(power, Quantity::Power, units),
        None => f64::NAN,
    };
    measurements.values.set(Point::power(1), converted);
}

/// It comes after the rates are added, because a failed flow sensor spoils them.
pub fn apply_status(measurements: &mut Measurements, setup: &Setup) {
    if let Some(word) = STATUS_WORD.of(measurements) {
        Status::of_word(word, setup.nibble_order).apply_to(measurements);
    }
}
