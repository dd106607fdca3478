//! The driver itself.

use std::ops::Range;

use async_trait::async_trait;
use jiff::civil::DateTime;
use serde_json::Value;

use super::archive::{Stream, Walker};
use super::follower::Follower;
use super::nameplate::{Firmware, Nameplate};
use super::properties::Properties;
use super::protocol::{DATE, Dialect, NAMEPLATE, ValueType};
use super::selection::Selection;
use super::values::Decoder;
use super::{dates, frames, settings};
use crate::drivers::archive::source::{Source, Start};
use crate::drivers::details::Details;
use crate::drivers::driver::{Driver, WallClock};
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::drivers::family::Target;
use crate::drivers::settings_table::row::SettingRow;
use crate::drivers::settings_table::table::SettingsTable;
use crate::link::Port;
use crate::model::{Archive, Identity, Measurements};
use crate::wire::transcript::Direction;

pub struct Vkt7 {
    dialect: Dialect,
    /// The meter reports none, so this is the configured one, or else its address.
    serial: String,
    nameplate: Nameplate,
    properties: Properties,
    follower: Follower,
}

impl Vkt7 {
    pub fn new(target: &Target) -> Self {
        let address = target.address.unwrap_or(0);
        Self {
            dialect: Dialect::of(target),
            serial: target.serial.clone().unwrap_or_else(|| address.to_string()),
            nameplate: Nameplate::default(),
            properties: Properties::default(),
            follower: Follower::default(),
        }
    }

    fn walker(
        &self,
        archive: Archive,
        value_type: ValueType,
        start: &Start,
        place: usize,
    ) -> Box<dyn Source> {
        let stream = Stream {
            dialect: self.dialect.clone(),
            nameplate: self.nameplate.clone(),
            properties: self.properties.clone(),
            archive,
            value_type,
        };
        Box::new(Walker::new(stream, start.bookmark(place), start.from))
    }
}

#[async_trait]
impl Driver for Vkt7 {
    async fn identify(&mut self, port: &mut dyn Port, _now: DateTime) -> Result<Identity> {
        // Its reply is not to be looked at (4.7), so even a refusal will do.
        self.dialect.start_session(port).await.optional()?;
        let data = self.dialect.read(port, NAMEPLATE, 0).await;
        self.nameplate = Nameplate::parse(&data.or_not_a("VKT-7")?)?;
        self.properties = Properties::read(&self.dialect, port).await?;
        Ok(Identity {
            model: format!("VKT-7-{:02}", self.nameplate.model),
            serial: self.serial.clone(),
            firmware: Some(self.nameplate.firmware.to_string()),
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        // Nothing else shows that a unit or a decimal point has been moved.
        if Properties::read(&self.dialect, port).await? != self.properties {
            return Ok(None);
        }
        let mut decoder = Decoder::new(&self.properties)?;
        for value_type in [ValueType::Current, ValueType::CurrentTotals] {
            let mut selection = Selection::make(&self.dialect, port, value_type).await?;
            let values = selection.read(port, None).await?;
            decoder.add(&values.unwrap_or_default(), value_type)?;
        }
        let mut measurements = decoder.into_live();
        measurements.meter_time = self.clock(port).await?;
        Ok(Some(measurements))
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        let value_types: &[ValueType] = match archive {
            Archive::Hourly => &[ValueType::Hourly],
            Archive::Daily => &[ValueType::Daily],
            Archive::Monthly => &[ValueType::Monthly, ValueType::MonthlyTotals],
            Archive::Yearly | Archive::Events => &[],
        };
        let streams = value_types.iter().enumerate();
        streams
            .map(|(place, value_type)| self.walker(archive, *value_type, start, place))
            .collect()
    }

    fn settings_table(&self) -> &'static SettingsTable {
        &settings::TABLE
    }

    async fn read_settings(
        &mut self,
        port: &mut dyn Port,
        rows: &[SettingRow],
    ) -> Result<Vec<Value>> {
        settings::read(&self.dialect, port, self.nameplate.firmware, rows).await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        // A clock without its minutes would seem up to an hour slow.
        if self.nameplate.firmware < Firmware::WITH_FULL_CLOCK {
            return Ok(None);
        }
        Ok(dates::clock_in(&self.dialect.read(port, DATE, 0).await?))
    }

    async fn correct_clock(&mut self, _: &mut dyn Port, _: i64, _: WallClock<'_>) -> Result<()> {
        Err(MeterError::NotPossible(
            "a VKT-7's clock can be set only at its keypad".into(),
        ))
    }

    fn frame_in(&self, bytes: &[u8], direction: Direction) -> Range<usize> {
        frames::frame_in(&self.dialect, bytes, direction)
    }

    fn summarize(&self, pdu: &[u8], direction: Direction) -> Option<String> {
        frames::summarize(pdu, direction)
    }

    fn lose_track(&mut self) {
        self.follower.lose_track();
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        self.follower.explain(request, reply)
    }
}
