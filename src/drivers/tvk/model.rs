//! The requests by which a TVK is identified, polled and written to.

use std::ops::Range;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::identity::{SERIAL, identity, is_tvk};
use super::input_table::INPUTS;
use super::setup::{METERING, Setup};
use super::words::{CALIBRATION_CHECKSUM, SETTINGS_CHECKSUM};
use super::{live, pages, settings};
use crate::drivers::archive::ring::Ring;
use crate::drivers::decode::raw::register;
use crate::drivers::driver::WallClock;
use crate::drivers::error::{Refusal, Result};
use crate::drivers::family::Options;
use crate::drivers::settings_table::row::SettingRow;
use crate::drivers::settings_table::table::SettingsTable;
use crate::drivers::tvk_tmk::calculator::Model;
use crate::drivers::tvk_tmk::clock::{clock_in, clock_registers};
use crate::drivers::tvk_tmk::nameplate::Nameplate;
use crate::drivers::tvk_tmk::registers::{MeterPort, holdings, inputs};
use crate::model::{Identity, Measurements};
use crate::wire::Request;

const CLOCK: Range<u16> = holdings(40001, 40006);
/// In minutes.
const CLOCK_STEP_LIMIT: Range<u16> = holdings(40008, 40008);
const DEMO_MODE: Range<u16> = holdings(40076, 40076);
/// From the first flow sensor's status to the last pressure sensor's.
const STATUSES: Range<u16> = inputs(30419, 30473);

pub struct Tvk {
    setup: Setup,
    /// At the last poll. They outlive `identify`, as the settings may change between that and the
    /// next poll.
    checksums: Option<Checksums>,
}

/// They change whenever a setting does.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Checksums {
    settings: u32,
    calibration: u32,
}

impl Checksums {
    /// While their block is refused they count as 0, so the meter is identified again when that
    /// begins and when it ends.
    fn of(measurements: &Measurements) -> Self {
        Self {
            settings: SETTINGS_CHECKSUM.of(measurements).unwrap_or(0),
            calibration: CALIBRATION_CHECKSUM.of(measurements).unwrap_or(0),
        }
    }
}

impl Tvk {
    pub fn new(options: &Options) -> Self {
        Self {
            setup: Setup::new(options),
            checksums: None,
        }
    }
}

#[async_trait]
impl Model for Tvk {
    const NAME: &'static str = "TVK";
    const SETTINGS: &'static SettingsTable = &settings::TABLE;
    const PASSWORD_ENTRY: SettingRow = settings::PASSWORD_ENTRY;
    const METERING: Range<u16> = METERING;

    async fn identify(&mut self, meter: &mut MeterPort<'_>, plate: Nameplate) -> Result<Identity> {
        if !is_tvk(&plate) {
            return Err(plate.foreign());
        }
        let serial = meter.read_holdings(SERIAL).await?;
        let metering = meter.read_holdings(METERING).await?;
        self.setup.take_metering(&metering);
        let demo_mode = meter.read_holdings(DEMO_MODE).await.optional()?;
        self.setup.is_in_demo_mode = demo_mode.is_some_and(|data| register(&data, 0) as u8 != 0);
        if let Some(data) = meter.read_inputs(STATUSES).await.optional()? {
            let statuses = INPUTS.read(STATUSES.start, &data);
            self.setup.sensors.update(&statuses);
        }
        Ok(identity(plate, &serial))
    }

    async fn read(&mut self, meter: &mut MeterPort<'_>) -> Result<Option<Measurements>> {
        let mut measurements = live::poll(meter).await?;
        let checksums = Checksums::of(&measurements);
        let have_changed = self.checksums.is_some_and(|earlier| earlier != checksums);
        self.checksums = Some(checksums);
        if have_changed {
            return Ok(None);
        }
        measurements.meter_time = Self::clock(meter).await.optional()?.flatten();
        self.setup.sensors.update(&measurements);
        live::interpret(&mut measurements, &self.setup);
        Ok(Some(measurements))
    }

    async fn clock(meter: &mut MeterPort<'_>) -> Result<Option<DateTime>> {
        let registers = meter.read_holdings(CLOCK).await?;
        Ok(clock_in(&registers))
    }

    /// The manual does not say what a limit of 0 means, so then the meter is left to refuse.
    async fn largest_clock_step(meter: &mut MeterPort<'_>) -> Result<Option<i64>> {
        /// The offset is known only to a second or two.
        const MARGIN: i64 = 3;
        let data = meter.read_holdings(CLOCK_STEP_LIMIT).await.optional()?;
        let minutes = data.map_or(0, |data| register(&data, 0) as u8);
        Ok((minutes > 0).then(|| 60 * i64::from(minutes) - MARGIN))
    }

    /// The seconds come last in the request, and writing them sets the clock (section 5).
    async fn set_clock(meter: &mut MeterPort<'_>, now: WallClock<'_>) -> Result<()> {
        let request = Request::write_many(meter.address, CLOCK.start, &clock_registers(now()));
        meter.write(request.once()).await
    }

    async fn write(meter: &mut MeterPort<'_>, setting: &SettingRow, bytes: &[u8]) -> Result<()> {
        let request = Request::write_many(meter.address, setting.register, bytes);
        meter.write(request.secret(setting.secret)).await
    }

    fn rings(&self) -> Vec<Ring> {
        pages::rings(&self.setup)
    }

    fn check_pages_can_be_read(&self) -> Result<()> {
        self.setup.check_pages_can_be_read()
    }

    fn take_metering(&mut self, data: &[u8]) {
        self.setup.take_metering(data);
    }

    fn decode_inputs(&self, start: u16, data: &[u8]) -> Measurements {
        let mut measurements = INPUTS.read(start, data);
        live::interpret(&mut measurements, &self.setup);
        measurements
    }
}
