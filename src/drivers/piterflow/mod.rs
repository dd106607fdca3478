//! Piterflow RS, K, SV and M flow meters. Section numbers are those of Termotronic's protocol,
//! edition 1.05.
//!
//! With the two bytes of each register swapped, the data is packed little-endian memory
//! (section 3.3).

mod archives;
mod assumptions;
mod authorization;
mod dialect;
mod event_records;
mod events;
mod explain;
mod faults;
mod identity;
mod measurements;
mod settings;
mod window;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::source::{Source, Start};
use super::decode::raw::stamp;
use super::details::Details;
use super::driver::{Driver, WallClock};
use super::error::{MeterError, Result};
use super::family::{ARCHIVE_STAMP, Family, Links, OptionKey, Options, PASSWORD, PollSize, Target};
use super::settings_table::{SettingRow, SettingsTable};
use crate::link::{LineRequirements, Port, SignalLevels};
use crate::model::period::StampRule;
use crate::model::{Archive, Identity, Measurements, Point};
use assumptions::ASSUMPTIONS;
use authorization::authorize;
use dialect::{Dialect, Functions};
use measurements::{AFTER_CLOCK, CLOCK, END};

pub static FAMILY: Family = Family {
    name: "piterflow",
    code: 5,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(6),
        pause_characters: 4,
        stop_bits: 1,
        signals: SignalLevels::Any,
    },
    links: Links::Modbus,
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 1,
        bytes: 84,
    },
    points: &[
        Point::volume(1),
        Point::REVERSE_VOLUME,
        Point::METER_RUN_TIME,
        Point::volume_flow(1),
    ],
    archives: &[
        Archive::Hourly,
        Archive::Daily,
        Archive::Monthly,
        Archive::Yearly,
        Archive::Events,
    ],
    options: &[FUNCTION_48, ARCHIVE_STAMP, PASSWORD],
    is_address: |address| address <= 247,
    addresses: "1 to 247, or 0 for the only meter on the bus",
    by_serial: false,
    tells_serial: true,
    no_clock_sync: Some("each write uses up a record of its journal, which cannot be erased"),
    scan_order: Some(0),
    knock: None,
    build: |target| Box::new(Piterflow::new(target)),
    assumptions: ASSUMPTIONS,
    decode_again: Some(measurements::decode_again),
};

const FUNCTION_48: OptionKey = OptionKey::choice("function_48", &["auto", "true", "false"]);

/// Section 4.3. Both are in seconds.
const CORRECTION_LIMIT: u16 = 410;
const CORRECTION: u16 = 411;

struct Piterflow {
    dialect: Dialect,
    options: Options,
    has_clock: bool,
    is_older_than_manual: bool,
    /// As the meter itself gives it.
    model_name: Option<String>,
}

impl Piterflow {
    fn new(target: &Target) -> Self {
        Self {
            dialect: Dialect::new(target.address.unwrap_or_default()),
            options: target.options.clone(),
            has_clock: true,
            is_older_than_manual: false,
            model_name: None,
        }
    }

    fn stamp_rule(&self) -> StampRule {
        measurements::stamp_rule_by(&self.options)
    }
}

#[async_trait]
impl Driver for Piterflow {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let dialect = &mut self.dialect;
        let device = identity::read_device(port, dialect).await?;
        self.is_older_than_manual = device.is_older_than_manual;
        match self.options.get(FUNCTION_48.name) {
            Some("true") => dialect.functions = Functions::Numbered,
            Some("false") => dialect.functions = Functions::Standard,
            _ => dialect.try_numbered(port).await,
        }
        // A VHM-T with firmware 17.01 has the type of a Piterflow RS in register 0, and lacks the
        // registers of the next two reads.
        self.has_clock = identity::has_clock(port, dialect).await?;
        let serial = identity::read_serial(port, dialect).await?;
        let firmware = identity::read_firmware(port, dialect, &device).await?;
        self.model_name = identity::read_model_name(port, dialect).await?;
        Ok(Identity {
            model: device.model.into(),
            serial,
            firmware: Some(firmware),
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let start = if self.has_clock { CLOCK } else { AFTER_CLOCK };
        let data = self.dialect.read(port, start, END - start).await?;
        let mut measurements = measurements::current(start, &data);
        if self.is_older_than_manual {
            measurements.flag("firmware_older_than_3_15", None, None);
        }
        if let Some(name) = &self.model_name {
            measurements.vendor.push("model_name", name.as_str());
        }
        Ok(Some(measurements))
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        let dialect = self.dialect.for_reader();
        if archive == Archive::Events {
            return vec![Box::new(events::Walker::new(dialect, start))];
        }
        if !self.has_clock {
            return Vec::new();
        }
        let walker = window::Walker::new(dialect, archive, self.stamp_rule(), start);
        vec![Box::new(walker)]
    }

    fn settings_table(&self) -> &'static SettingsTable {
        &settings::TABLE
    }

    async fn read_holding(
        &mut self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        self.dialect.read(port, start, count).await
    }

    async fn write(
        &mut self,
        port: &mut dyn Port,
        setting: &SettingRow,
        bytes: &[u8],
        now: DateTime,
    ) -> Result<()> {
        let dialect = &mut self.dialect;
        authorize(port, dialect, &self.options, now).await?;
        if setting.secret {
            dialect.write_secret(port, setting.register, bytes).await
        } else {
            dialect.write(port, setting.register, bytes).await
        }
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        if !self.has_clock {
            return Ok(None);
        }
        let data = self.dialect.read(port, CLOCK, AFTER_CLOCK - CLOCK).await?;
        Ok(stamp(&data))
    }

    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        offset: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        let dialect = &mut self.dialect;
        let limit = dialect.read_u16(port, CORRECTION_LIMIT).await?;
        if limit == 0 {
            return Err(MeterError::NotPossible(
                "the meter allows no correction: its limit in register 410 is 0".into(),
            ));
        }
        let largest_step = i64::from(limit).min(i16::MAX.into());
        let step = (-offset).clamp(-largest_step, largest_step) as i16;
        authorize(port, dialect, &self.options, now()).await?;
        dialect.write(port, CORRECTION, &step.to_le_bytes()).await
    }

    /// Each takes a record of a journal that cannot be erased.
    fn counts_writes(&self) -> bool {
        true
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        explain::exchange(request, reply, self.stamp_rule())
    }
}
