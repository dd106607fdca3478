//! What every driver does.

use std::ops::Range;

use async_trait::async_trait;
use jiff::civil::DateTime;
use serde_json::Value;

use super::archive::source::{Source, Start};
use super::details::Details;
use super::error::{MeterError, Result};
use super::settings_table::row::{SettingRow, registers_of};
use super::settings_table::table::SettingsTable;
use crate::link::Port;
use crate::model::{Archive, Identity, Measurements};
use crate::wire::transcript::Direction;

/// Tells the right wall time at the meter.
pub type WallClock<'a> = &'a (dyn Fn() -> DateTime + Sync);

#[async_trait]
pub trait Driver: Send {
    /// Finds out who the meter is, and reads the settings that its values depend on. It comes
    /// before all else.
    async fn identify(&mut self, port: &mut dyn Port, now: DateTime) -> Result<Identity>;

    /// The live values. `None` says that the meter or its settings have changed, so it must be
    /// identified again.
    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>>;

    /// The streams that make up one archive of this meter; none if it has no such archive.
    fn sources(&self, _archive: Archive, _start: &Start) -> Vec<Box<dyn Source>> {
        Vec::new()
    }

    fn settings_table(&self) -> &'static SettingsTable {
        SettingsTable::none()
    }

    /// Holding registers, in the byte order of [`Self::settings_table`].
    async fn read_holding(
        &mut self,
        _port: &mut dyn Port,
        _start: u16,
        _count: u16,
    ) -> Result<Vec<u8>> {
        Err(MeterError::NotPossible(
            "this meter has no holding registers".into(),
        ))
    }

    /// The value of each of `rows`, which follow each other in [`Self::settings_table`]. Unless a
    /// driver knows better, they lie in holding registers.
    async fn read_settings(
        &mut self,
        port: &mut dyn Port,
        rows: &[SettingRow],
    ) -> Result<Vec<Value>> {
        let registers = registers_of(rows);
        let count = registers.end - registers.start;
        let data = self.read_holding(port, registers.start, count).await?;
        Ok(self.settings_table().values_in(rows, &data))
    }

    /// Writes one setting after the vendor's password or authorization sequence.
    async fn write(
        &mut self,
        _port: &mut dyn Port,
        setting: &SettingRow,
        _bytes: &[u8],
        _now: DateTime,
    ) -> Result<()> {
        Err(MeterError::NotPossible(format!(
            "`{}` cannot be changed over the line",
            setting.name
        )))
    }

    /// `None` on a meter with no clock, or with one that shows no possible time.
    async fn clock(&mut self, _port: &mut dyn Port) -> Result<Option<DateTime>> {
        Ok(None)
    }

    /// Moves a clock that is `offset` seconds ahead as far towards the right time as the vendor
    /// allows.
    async fn correct_clock(
        &mut self,
        _port: &mut dyn Port,
        _offset: i64,
        _now: WallClock<'_>,
    ) -> Result<()> {
        Err(MeterError::NotPossible("this meter has no clock".into()))
    }

    /// Gives a whole new time to a clock that shows no possible one.
    async fn set_dead_clock(&mut self, _port: &mut dyn Port, _now: WallClock<'_>) -> Result<()> {
        Err(MeterError::NotPossible(
            "this meter has no clock, or it shows no possible time and cannot be set over the line"
                .into(),
        ))
    }

    /// Whether each write uses up something that cannot be renewed.
    fn counts_writes(&self) -> bool {
        false
    }

    /// Where the frame lies among the bytes of one line of a transcript.
    fn frame_in(&self, bytes: &[u8], _direction: Direction) -> Range<usize> {
        0..bytes.len()
    }

    /// Says what a PDU is, where standard Modbus would misread it.
    fn summarize(&self, _pdu: &[u8], _direction: Direction) -> Option<String> {
        None
    }

    /// The transcript lacks frames here, so the meter may have been told anything.
    fn lose_track(&mut self) {}

    /// Says what the data of one exchange means. The request is empty where the transcript lacks
    /// it.
    fn explain(&mut self, _request: &[u8], _reply: &[u8]) -> Details {
        Details::default()
    }
}
