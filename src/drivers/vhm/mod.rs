//! VHM-T, Gefest and TSU heat meters. Section numbers are those of the protocol's edition 8.4.

mod assumptions;
mod dialect;
mod explain;
mod identify;
mod journal;
mod live;
mod poll;
mod records;
mod registers;
mod scale;
mod settings;
mod setup;
mod status;
mod word_order;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::source::{Source, Start};
use super::decode::raw::swapped;
use super::decode::wall_clock::to_seconds;
use super::details::Details;
use super::driver::{Driver, WallClock};
use super::error::Result;
use super::family::{ARCHIVE_STAMP, Family, Links, PollSize, Target};
use super::settings_table::{SettingRow, SettingsTable};
use crate::link::{LineRequirements, Port, SignalLevels};
use crate::model::{Archive, Identity, Measurements, Point};
use assumptions::ASSUMPTIONS;
use journal::Walker;
use poll::Poller;
use registers::CLOCK;
use setup::{ENERGY_UNIT_OPTION, SWAP_STATUS_NIBBLES, Setup, WORD_ORDER};

pub static FAMILY: Family = Family {
    name: "vhm-t",
    code: 4,
    requirements: LineRequirements {
        reply_time: Duration::from_millis(500),
        pause: Duration::from_millis(2),
        pause_characters: 4,
        stop_bits: 2,
        signals: SignalLevels::Any,
    },
    links: Links::Modbus,
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 2,
        bytes: 60,
    },
    points: &[
        Point::energy(1),
        Point::volume(1),
        Point::mass(1),
        Point::pulse_volume(1),
        Point::pulse_volume(2),
        Point::pulse_volume(3),
        Point::pulse_volume(4),
        Point::temperature(1),
        Point::temperature(2),
        Point::temperature_difference(1),
        Point::power(1),
        Point::volume_flow(1),
        Point::mass_flow(1),
    ],
    archives: &[
        Archive::Hourly,
        Archive::Daily,
        Archive::Monthly,
        Archive::Yearly,
        Archive::Events,
    ],
    options: &[
        WORD_ORDER,
        SWAP_STATUS_NIBBLES,
        ENERGY_UNIT_OPTION,
        ARCHIVE_STAMP,
    ],
    is_address: |address| matches!(address, 1..=247 | 254),
    addresses: "1 to 247, 254 for the only meter on the bus, or `serial` alone",
    by_serial: true,
    tells_serial: true,
    no_clock_sync: None,
    scan_order: Some(4),
    knock: None,
    build: |target| Box::new(Vhm::new(target)),
    assumptions: ASSUMPTIONS,
    decode_again: Some(records::decode_again),
};

struct Vhm {
    setup: Setup,
    poller: Poller,
}

impl Vhm {
    fn new(target: &Target) -> Self {
        Self {
            setup: Setup::new(target),
            poller: Poller::default(),
        }
    }
}

#[async_trait]
impl Driver for Vhm {
    async fn identify(&mut self, port: &mut dyn Port, now: DateTime) -> Result<Identity> {
        let identity = identify::identify(port, &mut self.setup, now).await?;
        self.poller = Poller::default();
        Ok(identity)
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        self.poller.poll(port, &self.setup).await
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        vec![Box::new(Walker::new(self.setup.clone(), archive, start))]
    }

    fn settings_table(&self) -> &'static SettingsTable {
        settings::table_of(self.setup.model)
    }

    async fn read_holding(
        &mut self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        let data = self.setup.dialect.read(port, start, count).await?;
        // The settings from here on are the pulse counters, of 32 bits each.
        if start >= CLOCK {
            return Ok(self.setup.word_order().to_little_endian(&data));
        }
        Ok(swapped(data))
    }

    async fn write(
        &mut self,
        port: &mut dyn Port,
        setting: &SettingRow,
        bytes: &[u8],
        _: DateTime,
    ) -> Result<()> {
        let dialect = &self.setup.dialect;
        dialect.write(port, setting.register, bytes).await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        let data = self.setup.dialect.read(port, CLOCK, 2).await?;
        Ok(Some(self.setup.word_order().time_in(&data)))
    }

    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        _: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        let seconds = to_seconds(now()).to_le_bytes();
        self.setup.dialect.write(port, CLOCK, &seconds).await
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        explain::exchange(&mut self.setup, request, reply)
    }
}
