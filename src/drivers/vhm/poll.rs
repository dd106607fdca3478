//! The requests of a poll, and what is remembered from one poll to the next.

use jiff::civil::DateTime;

use super::live;
use super::registers::{CLOCK, DAY_START, HOUR_START, MONTH_START, PULSE_COUNTERS, RATES, STATUS};
use super::setup::Setup;
use crate::drivers::error::{Refusal, Result};
use crate::link::Port;
use crate::model::{Archive, Measurements, Point, Units, Vendor};

/// The registers from the time to the temperatures, and those with the status too.
pub const UP_TO_STATUS: u16 = STATUS - CLOCK;
pub const UP_TO_PULSE_COUNTERS: u16 = PULSE_COUNTERS - CLOCK;

/// The registers of the rates. The power unit came in later firmware than they did.
const RATES_WITH_UNIT: u16 = 7;
pub const RATES_WITHOUT_UNIT: u16 = 6;

pub struct Snapshot {
    pub start: u16,
    /// Of its vendor values.
    prefix: &'static str,
    /// It changes only as such a period turns. A month may begin on any day.
    changes: Archive,
}

#[rustfmt::skip]
pub const SNAPSHOTS: [Snapshot; 3] = [
    Snapshot { start: HOUR_START, prefix: "hour_start", changes: Archive::Hourly },
    Snapshot { start: DAY_START, prefix: "day_start", changes: Archive::Daily },
    Snapshot { start: MONTH_START, prefix: "month_start", changes: Archive::Daily },
];

/// How many registers of the rates this firmware has.
#[derive(Clone, Copy, Default)]
enum RateRegisters {
    /// As at first, and after any poll that did not get its rates.
    #[default]
    Unknown,
    Count(u16),
    Absent,
}

#[derive(Default)]
pub struct Poller {
    rate_registers: RateRegisters,
    /// In the last poll that had rates.
    power_unit_code: Option<u16>,
    /// For each of [`SNAPSHOTS`].
    snapshot_values: [Vendor; 3],
    /// By the meter's clock.
    snapshots_checked_at: Option<DateTime>,
}

impl Poller {
    /// `None` if the meter's unit has changed.
    pub async fn poll(
        &mut self,
        port: &mut dyn Port,
        setup: &Setup,
    ) -> Result<Option<Measurements>> {
        let current = read_current(port, setup).await?;
        let mut measurements = live::values(setup, &current);
        setup.drop_unused_inputs(&mut measurements);

        if let Some(rates) = self.read_rates(port, setup).await? {
            // The power unit follows the energy unit, and so shows a change of it in time.
            let code = live::power_unit_code(&rates).unwrap_or(0);
            let earlier_code = self.power_unit_code.unwrap_or(code);
            self.power_unit_code = Some(code);
            if code != earlier_code {
                self.rate_registers = RateRegisters::Unknown;
                return Ok(None);
            }
            live::add_rates(&mut measurements, setup, &rates);
        }
        live::apply_status(&mut measurements, setup);

        self.refresh_snapshots(port, setup, measurements.meter_time)
            .await?;
        for values in &self.snapshot_values {
            measurements.vendor.0.extend_from_slice(&values.0);
        }
        Ok(Some(measurements))
    }

    async fn read_rates(&mut self, port: &mut dyn Port, setup: &Setup) -> Result<Option<Vec<u8>>> {
        match self.rate_registers {
            RateRegisters::Absent => Ok(None),
            RateRegisters::Count(count) => self.try_rates(port, setup, count).await,
            RateRegisters::Unknown => {
                for count in [RATES_WITH_UNIT, RATES_WITHOUT_UNIT] {
                    if let Some(rates) = self.try_rates(port, setup, count).await? {
                        return Ok(Some(rates));
                    }
                }
                self.rate_registers = RateRegisters::Absent;
                Ok(None)
            }
        }
    }

    /// `count` is remembered only if the meter answers to it.
    async fn try_rates(
        &mut self,
        port: &mut dyn Port,
        setup: &Setup,
        count: u16,
    ) -> Result<Option<Vec<u8>>> {
        self.rate_registers = RateRegisters::Unknown;
        let rates = setup.dialect.read(port, RATES, count).await.optional()?;
        if rates.is_some() {
            self.rate_registers = RateRegisters::Count(count);
        }
        Ok(rates)
    }

    /// They change only as the hour or the day turns, so they are read only then.
    async fn refresh_snapshots(
        &mut self,
        port: &mut dyn Port,
        setup: &Setup,
        now: Option<DateTime>,
    ) -> Result<()> {
        for (snapshot, values) in SNAPSHOTS.iter().zip(&mut self.snapshot_values) {
            let period_of = |time| snapshot.changes.floor(time);
            if self.snapshots_checked_at.map(period_of) == now.map(period_of) {
                continue;
            }
            // The old values must not outlive a read that fails.
            *values = Vendor::default();
            if let Some(measurements) = snapshot.read(port, setup).await? {
                *values = snapshot.vendor_values(&measurements);
            }
        }
        self.snapshots_checked_at = now;
        Ok(())
    }
}

/// With the pulse counters, unless the meter refuses them.
async fn read_current(port: &mut dyn Port, setup: &Setup) -> Result<Vec<u8>> {
    let dialect = &setup.dialect;
    let count = UP_TO_PULSE_COUNTERS + setup.model.pulse_registers();
    match dialect.read(port, CLOCK, count).await.optional()? {
        Some(data) => Ok(data),
        None => dialect.read(port, CLOCK, UP_TO_PULSE_COUNTERS).await,
    }
}

impl Snapshot {
    /// `None` if the meter refuses it. The gap in the place of the status parts it in two reads.
    async fn read(&self, port: &mut dyn Port, setup: &Setup) -> Result<Option<Measurements>> {
        let dialect = &setup.dialect;
        let Some(data) = dialect
            .read(port, self.start, UP_TO_STATUS)
            .await
            .optional()?
        else {
            return Ok(None);
        };
        let mut measurements = live::values(setup, &data);
        // Vendor values name no unit, so they are all in the present one.
        let energy = setup.energy_of_snapshot(port, self.start).await?;
        let present = measurements.units;
        let taken_in = Units { energy, ..present };
        measurements.values = measurements.values.converted(taken_in, present);
        if setup.may_have_inputs() {
            let start = self.start + UP_TO_PULSE_COUNTERS;
            let count = setup.model.pulse_registers();
            if let Some(counters) = dialect.read(port, start, count).await.optional()? {
                live::add_pulse_counters(&mut measurements, setup, &counters);
            }
        }
        setup.drop_unused_inputs(&mut measurements);
        Ok(Some(measurements))
    }

    /// What the meter itself took, and so not the computed difference.
    fn vendor_values(&self, measurements: &Measurements) -> Vendor {
        let mut values = Vendor::default();
        if let Some(time) = measurements.meter_time {
            values.push(format!("{}_time", self.prefix), time.to_string());
        }
        for sample in measurements.values.iter() {
            if sample.point != Point::temperature_difference(1) {
                let name = format!("{}_{}", self.prefix, sample.point.name());
                values.push(name, sample.good().unwrap_or(f64::NAN));
            }
        }
        values
    }
}
