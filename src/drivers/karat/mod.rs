//! KARAT-Kompakt 2-213 and 2-223. Section numbers are those of Uraltekhnologiya's Modbus protocol, edition 1.24.
//!
//! Data is little-endian, and an address names a whole structure, whatever count is asked for.

mod archive;
mod layout;
mod rates;
mod records;

use std::ops::RangeInclusive;
use std::sync::LazyLock;
use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::reader::{Source, Start};
use super::decode::layout::BLOCK_REFUSED;
use super::decode::raw::{ByteOrder, Raw, number_at, text};
use super::error::{MeterError, Refusal, Result, ask, ask_data};
use super::explain::{Details, registers_moved};
use super::family::{ARCHIVE_STAMP, PollSize};
use super::settings_table::SettingsTable;
use super::{Driver, Family, Target, WallClock};
use crate::link::{LineRequirements, Port};
use crate::model::period::StampRule;
use crate::model::setting::Access;
use crate::model::{Archive, Identity, Measurements, Point};
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, pdu};
use layout::RecordLayout;
use records::Format;

pub static FAMILY: Family = Family {
    name: "karat",
    code: 3,
    requirements: LineRequirements {
        reply_time: Duration::from_millis(1500),
        pause: Duration::from_millis(31),
        pause_characters: 4,
        stop_bits: 1,
        low_signals_on_rs232: false,
    },
    // It runs on a battery.
    interval: Duration::from_secs(600),
    poll: PollSize {
        requests: 4,
        bytes: 148,
    }
    .pair(),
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
    no_clock_sync: None,
    scan_order: Some(1),
    build: |target| Box::new(Karat::new(target)),
};

const SERIAL: u16 = 0x0000;
const MODEL: u16 = 0x0708;
const LAYOUT: u16 = 0x1502;
const DISPLAY_UNIT: u16 = 0x1532;
const CURRENT: u16 = 0x1541;
const CLOCK: u16 = 0x2062;
const CLOCK_STEP: u16 = 0x2065;

/// Configuration changes only in the meter's test mode (section 3.1).
static SETTINGS: LazyLock<SettingsTable> = LazyLock::new(|| {
    let mut table = SettingsTable::new(ByteOrder::Little, 0);
    table
        .at(SERIAL, Access::ReadOnly)
        .add(Raw::Text(8), "serial_number")
        .at(MODEL, Access::ReadOnly)
        .add(Raw::U16, "model");
    table
        .at(LAYOUT, Access::Setup)
        .add(Raw::Bytes(13), "record_layout")
        .at(DISPLAY_UNIT, Access::Setup)
        .add(Raw::U8, "display_energy_unit");
    table.choices(&[
        (0, "Gcal"),
        (1, "kcal"),
        (2, "GJ"),
        (3, "MJ"),
        (4, "MWh"),
        (5, "kWh"),
    ]);
    table
});

fn structure(address: u8, register: u16, sizes: RangeInclusive<usize>) -> Request {
    Request::with_counted_reply(address, pdu(READ_HOLDING, &[register, 1]), sizes)
}

fn clock_in(data: &[u8]) -> Option<DateTime> {
    let &[second, minute, hour, day, _weekday, month, low, high] = data else {
        return None;
    };
    let [month, day, hour, minute, second] =
        [month, day, hour, minute, second].map(|field| field as i8);
    DateTime::new(
        i16::from_le_bytes([low, high]),
        month,
        day,
        hour,
        minute,
        second,
        0,
    )
    .ok()
    .filter(|time| (2000..2100).contains(&time.year()))
}

struct Karat {
    address: u8,
    format: Format,
    rates: rates::Rates,
}

impl Karat {
    fn new(target: &Target) -> Self {
        let rule = target.options.stamp_rule(StampRule::Start);
        let format = Format {
            layout: RecordLayout::default(),
            wide_indexes: false,
            rule,
        };
        Self {
            address: target.address.unwrap_or_default(),
            format,
            rates: rates::Rates::default(),
        }
    }

    async fn structure(
        &self,
        port: &mut dyn Port,
        register: u16,
        sizes: RangeInclusive<usize>,
    ) -> Result<Vec<u8>> {
        ask_data(port, &structure(self.address, register, sizes), 2).await
    }
}

#[async_trait]
impl Driver for Karat {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let model = number_at(
            &self.structure(port, MODEL, 2..=2).await.or_not_a("KARAT")?,
            0,
            2,
            ByteOrder::Little,
        );
        match model {
            213 | 223 => {}
            306..=308 => {
                return Err(MeterError::WrongMeter(format!(
                    "it is a KARAT-{model}, not a KARAT-Kompakt"
                )));
            }
            _ => {
                return Err(MeterError::WrongMeter(format!(
                    "its model code is {model}, not 213 or 223"
                )));
            }
        }
        let serial = text(&self.structure(port, SERIAL, 8..=8).await?);
        if serial.is_empty() || !serial.chars().all(|c| c.is_ascii_alphanumeric()) {
            return Err(MeterError::Nonsense(format!(
                "`{serial}` is no serial number"
            )));
        }
        self.format.layout = RecordLayout::parse(&self.structure(port, LAYOUT, 13..=56).await?);
        self.format.wide_indexes = model == 223;
        self.rates = rates::Rates::default();
        Ok(Identity {
            model: format!("KARAT-Kompakt 2-{model}"),
            serial,
            firmware: None,
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let layout = &self.format.layout;
        let current = self
            .structure(port, CURRENT, layout.size()..=layout::MOST_BYTES)
            .await?;
        let mut measurements = layout.read(&current);
        if !self
            .rates
            .read(port, self.address, layout, &mut measurements)
            .await?
        {
            measurements.flag(BLOCK_REFUSED, None, None);
        }
        layout::degrade(&mut measurements);
        measurements.meter_time = self.clock(port).await.optional()?.flatten();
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
        self.structure(
            port,
            start,
            size - 1..=if start == LAYOUT { 56 } else { size },
        )
        .await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        Ok(clock_in(&self.structure(port, CLOCK, 8..=8).await?))
    }

    /// Section 3.4.2. Its printed examples are malformed, so this sends the write that its text describes.
    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        offset: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        const MOST_SECONDS: i64 = 10;
        let minute = now()
            .saturating_add(jiff::SignedDuration::from_secs(offset))
            .minute();
        if !(2..=58).contains(&minute) {
            return Err(MeterError::NotPossible(
                "a KARAT takes no correction in minutes 59 to 1; try again a little later".into(),
            ));
        }
        let step = (-offset).clamp(-MOST_SECONDS, MOST_SECONDS) as i16;
        ask(
            port,
            &Request::write_many(self.address, CLOCK_STEP, &step.to_le_bytes()).once(),
        )
        .await
        .map(drop)
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        let Some((register, data)) = registers_moved(request, reply) else {
            return archive::explain_single(&self.format, reply);
        };
        match register {
            CURRENT => Details::of_measurements(&self.format.layout.read(data)),
            CLOCK => Details::of(
                "clock",
                clock_in(data).map_or("impossible".into(), |time| time.to_string()),
            ),
            archive::SEEK => archive::explain_seek(data),
            CLOCK_STEP => Details::of(
                "clock_step",
                number_at(data, 0, 2, ByteOrder::Little) as i16,
            ),
            0x1560..=0x1588 => self.rates.explain(register, data),
            0x2000..=0x20FF => archive::explain(&self.format, register, data),
            _ => {
                if register == LAYOUT {
                    self.format.layout = RecordLayout::parse(data);
                }
                SETTINGS.explain(register, data)
            }
        }
    }
}
