//! KARAT-Kompakt 2-213 and 2-223. Section numbers are those of Uraltekhnologiya's Modbus protocol,
//! edition 1.24.
//!
//! Data is little-endian, and an address names a whole structure, whatever count is asked for.

mod archive;
mod assumptions;
mod clock;
mod events;
mod explain;
mod faults;
mod layout;
mod pointer;
mod rates;
mod records;
mod streams;
mod structures;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::source::{Source, Start};
use super::decode::raw::{ByteOrder, text, unsigned};
use super::details::Details;
use super::driver::{Driver, WallClock};
use super::error::{MeterError, Refusal, Result};
use super::family::{ARCHIVE_STAMP, Family, Links, PollSize, Target};
use super::settings_table::SettingsTable;
use crate::link::{LineRequirements, Port, SignalLevels};
use crate::model::{Archive, Identity, Measurements, Point};
use assumptions::ASSUMPTIONS;
use layout::{LARGEST_ARRAY, RecordLayout};
use rates::Rates;
use records::{Model, RecordFormat};
use structures::{CURRENT, LAYOUT, LAYOUT_BYTES, MODEL, SERIAL, SETTINGS};

pub static FAMILY: Family = Family {
    name: "karat",
    code: 3,
    requirements: LineRequirements {
        reply_time: Duration::from_millis(1500),
        pause: Duration::from_millis(31),
        pause_characters: 4,
        stop_bits: 1,
        signals: SignalLevels::Any,
    },
    // It runs on a battery.
    links: Links::Modbus,
    interval: Duration::from_secs(600),
    poll: PollSize {
        requests: 4,
        bytes: 148,
    },
    points: &[
        Point::energy(1),
        Point::volume(1),
        Point::mass(1),
        Point::pulse_volume(1),
        Point::pulse_volume(2),
        Point::pulse_volume(3),
        Point::pulse_volume(4),
        Point::run_time(1),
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
        Archive::Events,
    ],
    options: &[ARCHIVE_STAMP],
    // Address 254 does not answer writes, and archives are sought by a write (section 2).
    is_address: |address| address <= 247,
    addresses: "1 to 247, or 0 for the only meter on the bus",
    by_serial: false,
    tells_serial: true,
    no_clock_sync: None,
    scan_order: Some(1),
    knock: None,
    build: |target| Box::new(Karat::new(target)),
    assumptions: ASSUMPTIONS,
    decode_again: Some(records::decode_again),
};

struct Karat {
    address: u8,
    format: RecordFormat,
    rates: Rates,
}

impl Karat {
    fn new(target: &Target) -> Self {
        Self {
            address: target.address.unwrap_or_default(),
            format: RecordFormat {
                model: Model::Kompakt213,
                layout: RecordLayout::default(),
                rule: RecordFormat::rule_by(&target.options),
            },
            rates: Rates::default(),
        }
    }

    /// Section 3.1.2.
    async fn read_model(&self, port: &mut dyn Port) -> Result<Model> {
        let reply = structures::read(port, self.address, MODEL, 2..=2).await;
        let code = unsigned(&reply.or_not_a("KARAT")?, ByteOrder::Little);
        match code {
            213 => Ok(Model::Kompakt213),
            223 => Ok(Model::Kompakt223),
            306..=308 => Err(MeterError::WrongMeter(format!(
                "it is a KARAT-{code}, not a KARAT-Kompakt"
            ))),
            _ => Err(MeterError::WrongMeter(format!(
                "its model code is {code}, not 213 or 223"
            ))),
        }
    }

    /// Section 3.1.1.
    async fn read_serial(&self, port: &mut dyn Port) -> Result<String> {
        let data = structures::read(port, self.address, SERIAL, 8..=8).await?;
        let serial = text(&data);
        if serial.is_empty() || !serial.chars().all(|c| c.is_ascii_alphanumeric()) {
            return Err(MeterError::Nonsense(format!(
                "`{serial}` is no serial number"
            )));
        }
        Ok(serial)
    }
}

#[async_trait]
impl Driver for Karat {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let model = self.read_model(port).await?;
        let serial = self.read_serial(port).await?;
        let layout = structures::read(port, self.address, LAYOUT, LAYOUT_BYTES).await?;
        self.format.model = model;
        self.format.layout = RecordLayout::parse(&layout);
        self.rates = Rates::default();
        Ok(Identity {
            model: model.name().into(),
            serial,
            firmware: None,
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let address = self.address;
        let layout = &self.format.layout;
        let sizes = layout.size()..=LARGEST_ARRAY;
        let array = structures::read(port, address, CURRENT, sizes).await?;
        let mut measurements = layout.read(&array);
        self.rates
            .read_into(&mut measurements, port, address, layout)
            .await?;
        faults::degrade(&mut measurements);
        measurements.meter_time = clock::read(port, address).await.optional()?.flatten();
        Ok(Some(measurements))
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        archive::sources(self.address, &self.format, archive, start)
    }

    fn settings_table(&self) -> &'static SettingsTable {
        &SETTINGS
    }

    async fn read_holding(
        &mut self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        let size = 2 * usize::from(count);
        // A structure of an odd size may come without its padding.
        let smallest = size - 1;
        let largest = if start == LAYOUT {
            *LAYOUT_BYTES.end()
        } else {
            size
        };
        structures::read(port, self.address, start, smallest..=largest).await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        clock::read(port, self.address).await
    }

    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        offset: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        clock::correct(port, self.address, offset, now()).await
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        explain::exchange(&mut self.format, &mut self.rates, request, reply)
    }
}
