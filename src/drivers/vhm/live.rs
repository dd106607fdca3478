//! Current values, and those kept from the start of the hour, day and month (section 4.1).

use jiff::civil::DateTime;

use super::{CLOCK, Setup, status, unit_of};
use crate::drivers::decode::layout::{HUNDREDTHS, THOUSANDTHS, drop_points};
use crate::drivers::decode::raw::{ByteOrder, number_at, register};
use crate::drivers::decode::wall_clock::from_seconds;
use crate::drivers::error::{Refusal, Result};
use crate::drivers::explain::Details;
use crate::link::Port;
use crate::model::{Archive, Measurements, Point, Quantity, Units, Vendor};

const RATES: u16 = 0x1020;
pub const HOUR_START: u16 = 0x1100;
const SNAPSHOTS: [(u16, &str); 3] = [
    (HOUR_START, "hour_start"),
    (0x1200, "day_start"),
    (0x1300, "month_start"),
];
/// Registers from the time to the temperatures; then come the status, which a snapshot lacks, and the pulse inputs.
const MEASUREMENTS: u16 = 10;
const PULSES: u16 = 12;
/// Energy counts 0.1 Mcal and power 10 kcal/h, or the same parts of a GJ or an MWh.
pub const ENERGY_STEPS: f64 = 10_000.0;
const POWER_STEPS: f64 = 100_000.0;

/// Time, energy, volume, mass and temperatures, which begin registers and records alike, and the pulse inputs.
pub fn decode(setup: &Setup, data: &[u8], energy_steps: f64, pulses: &[u8]) -> Measurements {
    let long = |data, at| f64::from(setup.dialect.long(data, at));
    let mut measurements = Measurements {
        units: Units {
            energy: setup.energy,
            ..Units::default()
        },
        ..Measurements::default()
    };
    measurements.meter_time = Some(from_seconds(setup.dialect.long(data, 0)));
    for (at, per, point) in [
        (4, energy_steps, Point::energy(1)),
        (8, THOUSANDTHS, Point::volume(1)),
        (12, THOUSANDTHS, Point::mass(1)),
    ] {
        measurements.values.set(point, long(data, at) / per);
    }
    for (at, pipe) in [(16, 1), (18, 2)] {
        measurements.values.set(
            Point::temperature(pipe),
            f64::from(number_at(data, at, 2, ByteOrder::Big) as i16) / HUNDREDTHS,
        );
    }
    for input in 0..(pulses.len() / 4).min(setup.inputs.len()) {
        measurements.values.set(
            Point::pulse_volume(input + 1),
            long(pulses, 4 * input) / THOUSANDTHS,
        );
    }
    measurements.compute_differences();
    measurements
}

/// A pulse port has a point only while it is an input. Where that is not known, its count must tell.
pub fn drop_unused_inputs(measurements: &mut Measurements, setup: &Setup) {
    for (input, is_input) in (1..)
        .zip(setup.inputs)
        .filter(|(_, is_input)| *is_input != Some(true))
    {
        drop_points(
            measurements,
            &[Point::pulse_volume(input)],
            is_input.is_none(),
        );
    }
}

fn current(setup: &Setup, data: &[u8]) -> Measurements {
    let pulses = data.get(2 * usize::from(PULSES)..).unwrap_or_default();
    let mut measurements = decode(setup, data, ENERGY_STEPS, pulses);
    drop_unused_inputs(&mut measurements, setup);
    measurements.vendor.push(
        "status",
        i64::from(setup.dialect.long(data, 2 * usize::from(MEASUREMENTS))),
    );
    measurements
}

fn add_rates(measurements: &mut Measurements, setup: &Setup, data: &[u8]) {
    // Signed, though the manual does not say so: a reverse flow is likelier than two million cubic meters an hour.
    let rate = |at| f64::from(setup.dialect.long(data, at) as i32);
    let unit = if data.len() > 12 {
        unit_of(register(data, 6)).ok()
    } else {
        Some(setup.energy)
    };
    let power = unit.map(|energy| {
        Units {
            energy,
            ..measurements.units
        }
        .convert(rate(0) / POWER_STEPS, Quantity::Power, measurements.units)
    });
    measurements
        .values
        .set(Point::power(1), power.unwrap_or(f64::NAN));
    measurements
        .values
        .set(Point::volume_flow(1), rate(4) / THOUSANDTHS);
    measurements
        .values
        .set(Point::mass_flow(1), rate(8) / THOUSANDTHS);
}

fn decode_status(measurements: &mut Measurements, setup: &Setup) {
    status::decode(
        measurements,
        status::codes_of(measurements.vendor.word("status"), setup.swap_nibbles),
    );
}

#[derive(Default)]
pub struct Poller {
    /// How many registers from 1020h this firmware has, once known.
    rate_registers: Option<u16>,
    power_unit: Option<u16>,
    snapshots: [Vendor; 3],
    snapshots_read: Option<DateTime>,
}

impl Poller {
    pub async fn poll(
        &mut self,
        port: &mut dyn Port,
        setup: &Setup,
    ) -> Result<Option<Measurements>> {
        let inputs = if setup.tsu { 4 } else { 2 };
        let mut data = setup
            .dialect
            .read(port, CLOCK, PULSES + 2 * inputs)
            .await
            .optional()?;
        if data.is_none() {
            data = Some(setup.dialect.read(port, CLOCK, PULSES).await?);
        }
        let mut measurements = current(setup, &data.unwrap_or_default());
        for count in self
            .rate_registers
            .map_or(vec![7, 6, 0], |count| vec![count])
        {
            self.rate_registers = Some(count).filter(|count| *count == 0);
            if count > 0
                && let Some(rates) = setup.dialect.read(port, RATES, count).await.optional()?
            {
                // The power unit follows the energy unit, and so shows a change of it in time.
                let unit = register(&rates, 6);
                if self
                    .power_unit
                    .replace(unit)
                    .is_some_and(|earlier| earlier != unit)
                {
                    return Ok(None);
                }
                add_rates(&mut measurements, setup, &rates);
                self.rate_registers = Some(count);
                break;
            }
        }
        decode_status(&mut measurements, setup);
        self.refresh_snapshots(port, setup, measurements.meter_time, inputs)
            .await?;
        measurements.vendor.0.extend(
            self.snapshots
                .iter()
                .flat_map(|snapshot| snapshot.0.iter().cloned()),
        );
        Ok(Some(measurements))
    }

    /// They change only as the hour or the day turns, so they are read only then.
    async fn refresh_snapshots(
        &mut self,
        port: &mut dyn Port,
        setup: &Setup,
        now: Option<DateTime>,
        inputs: u16,
    ) -> Result<()> {
        for (((start, prefix), snapshot), period) in SNAPSHOTS
            .iter()
            .zip(&mut self.snapshots)
            .zip([Archive::Hourly, Archive::Daily, Archive::Daily])
        {
            if self.snapshots_read.map(|time| period.floor(time))
                == now.map(|time| period.floor(time))
            {
                continue;
            }
            *snapshot = Vendor::default();
            let Some(data) = setup
                .dialect
                .read(port, *start, MEASUREMENTS)
                .await
                .optional()?
            else {
                continue;
            };
            let mut pulses = None;
            if setup.inputs.iter().any(|is_input| *is_input != Some(false)) {
                pulses = setup
                    .dialect
                    .read(port, start + PULSES, 2 * inputs)
                    .await
                    .optional()?;
            }
            let mut measurements = decode(setup, &data, ENERGY_STEPS, &pulses.unwrap_or_default());
            drop_unused_inputs(&mut measurements, setup);
            measurements
                .meter_time
                .iter()
                .for_each(|time| snapshot.push(format!("{prefix}_time"), time.to_string()));
            for sample in measurements
                .values
                .iter()
                .filter(|sample| sample.point != Point::temperature_difference(1))
            {
                snapshot.push(
                    format!("{prefix}_{}", sample.point.name()),
                    sample.good().unwrap_or(f64::NAN),
                );
            }
        }
        self.snapshots_read = now;
        Ok(())
    }
}

pub fn explain(setup: &Setup, start: u16, data: &[u8]) -> Details {
    let mut measurements = Measurements::default();
    match (start, data.len() as u16 / 2) {
        (CLOCK, PULSES..) => {
            measurements = current(setup, data);
            decode_status(&mut measurements, setup);
        }
        (CLOCK, 2..) => measurements.meter_time = Some(from_seconds(setup.dialect.long(data, 0))),
        (RATES, 6..) => add_rates(&mut measurements, setup, data),
        (_, MEASUREMENTS..) if SNAPSHOTS.iter().any(|snapshot| snapshot.0 == start) => {
            measurements = decode(setup, data, ENERGY_STEPS, &[])
        }
        _ => {}
    }
    Details::of_measurements(&measurements)
}
