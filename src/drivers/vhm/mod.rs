//! VHM-T, Gefest and TSU heat meters. Section numbers are those of the protocol's edition 8.4.

mod dialect;
mod journal;
mod live;
mod records;
mod settings;
mod status;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::reader::{Source, Start};
use super::decode::raw::{register, swapped};
use super::decode::wall_clock::{from_seconds, to_seconds};
use super::error::{MeterError, Refusal, Result};
use super::explain::Details;
use super::family::{ARCHIVE_STAMP, OptionKey, PollSize};
use super::settings_table::{SettingRow, SettingsTable};
use super::{Driver, Family, Options, Target, WallClock};
use crate::link::{LineRequirements, LinkError, Port};
use crate::model::period::StampRule;
use crate::model::{Archive, EnergyUnit, Identity, Measurements, Point};
use dialect::Dialect;

pub static FAMILY: Family = Family {
    name: "vhm-t",
    code: 4,
    requirements: LineRequirements {
        reply_time: Duration::from_millis(500),
        pause: Duration::from_millis(2),
        pause_characters: 4,
        stop_bits: 2,
        low_signals_on_rs232: false,
    },
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 2,
        bytes: 60,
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
        OptionKey {
            name: "word_order",
            choices: &["low_first", "high_first"],
        },
        OptionKey {
            name: "swap_status_nibbles",
            choices: &["true", "false"],
        },
        ARCHIVE_STAMP,
    ],
    is_address: |address| matches!(address, 1..=247 | 254),
    addresses: "1 to 247, 254 for the only meter on the bus, or `serial` alone",
    by_serial: true,
    no_clock_sync: None,
    scan_order: Some(4),
    build: |target| Box::new(Vhm::new(target)),
};

const FIRMWARE: u16 = 0x0000;
const SERIAL: u16 = 0x0004;
const MODEL: u16 = 0x0008;
const MANUFACTURER: u16 = 0x000C;
const MANUFACTURER_CODE: u16 = 0x168F;
const PORT_MODES: [u16; 2] = [0x0306, 0x030A];
const CLOCK: u16 = 0x1000;
const ENERGY_UNIT: u16 = 0x1014;

/// What values and records are read by.
#[derive(Clone, Debug)]
struct Setup {
    dialect: Dialect,
    tsu: bool,
    energy: EnergyUnit,
    /// Whether each pulse port is an input; `None` where the meter does not say.
    inputs: [Option<bool>; 4],
    swap_nibbles: bool,
    rule: StampRule,
}

struct Vhm {
    options: Options,
    setup: Setup,
    poller: live::Poller,
}

fn unit_of(code: u16) -> Result<EnergyUnit> {
    let unit = EnergyUnit::ALL.get(usize::from(code));
    unit.copied()
        .ok_or_else(|| MeterError::Nonsense(format!("unit code {code} is not in the manual")))
}

/// Section 4.3.
fn model_name(code: u16) -> Option<&'static str> {
    match code {
        0x1410..=0x141F => Some("VHM-T"),
        0x1020..=0x102F | 0x1320..=0x132F | 0x1420..=0x142F => Some("Gefest"),
        0x2020..=0x202F | 0x2120..=0x212F => Some("TSU"),
        _ => None,
    }
}

/// Three BCD registers, low one first. Early firmware sends the high one first, which its zeros show.
fn serial_in(data: &[u8]) -> Option<String> {
    let mut words = [0, 1, 2].map(|index| register(data, index));
    if words[0] != 0 || words[2] == 0 {
        words.reverse();
    }
    let number: u64 = words
        .map(|word| format!("{word:04X}"))
        .concat()
        .parse()
        .ok()?;
    Some(format!("{number:08}"))
}

impl Vhm {
    fn new(target: &Target) -> Self {
        let options = target.options.clone();
        let setup = Setup {
            dialect: Dialect::new(target),
            tsu: false,
            energy: EnergyUnit::Gcal,
            inputs: [None; 4],
            swap_nibbles: options.get("swap_status_nibbles") == Some("true"),
            rule: options.stamp_rule(StampRule::End),
        };
        Self {
            options,
            setup,
            poller: live::Poller::default(),
        }
    }

    async fn optional_word(&self, port: &mut dyn Port, address: u16) -> Result<Option<u16>> {
        Ok(self
            .setup
            .dialect
            .read(port, address, 1)
            .await
            .optional()?
            .map(|data| register(&data, 0)))
    }

    async fn serial(&mut self, port: &mut dyn Port) -> Result<Vec<u8>> {
        let first = self.setup.dialect.read(port, SERIAL, 3).await;
        // The CRC of example 5.2.3 fits a serial number sent high register first.
        if let (Err(MeterError::Link(LinkError::NoReply(_))), Some(other)) =
            (&first, self.setup.dialect.with_serial_reversed())
            && let Ok(data) = other.read(port, SERIAL, 3).await
        {
            self.setup.dialect = other;
            return Ok(data);
        }
        first.or_not_a("VHM-T")
    }

    /// Table 1 says low word first, and the set-clock example says high. The clock shows which this meter means.
    async fn settle_word_order(
        &mut self,
        port: &mut dyn Port,
        variant: u16,
        now: DateTime,
    ) -> Result<()> {
        const HOUR: u32 = 3600;
        const DAY: u32 = 24 * HOUR;
        if self.options.get("word_order").is_some() {
            return Ok(());
        }
        let both_ways = |data: Vec<u8>| {
            let high_first = u32::from(register(&data, 0)) << 16 | u32::from(register(&data, 1));
            [high_first.rotate_left(16), high_first]
        };
        let clock = both_ways(
            self.setup
                .dialect
                .read(port, CLOCK, 2)
                .await
                .or_not_a("VHM-T")?,
        );
        let [low, high] = clock.map(|clock| clock.abs_diff(to_seconds(now)));
        let is_plain = |near, far| near < 2 * DAY && far > 366 * DAY;
        let mut high_first = high < low && (variant == 0 || is_plain(high, low));
        // Either clock may be years off. The meter's own start of the hour is near only in the right order.
        if !is_plain(low, high)
            && let Some(data) = self
                .setup
                .dialect
                .read(port, live::HOUR_START, 2)
                .await
                .optional()?
        {
            let hour_start = both_ways(data);
            let [low_fits, high_fits] =
                [0, 1].map(|order| clock[order].abs_diff(hour_start[order]) < 2 * HOUR);
            high_first = if low_fits == high_fits {
                high_first
            } else {
                high_fits
            };
        }
        self.setup.dialect.high_first = high_first;
        Ok(())
    }

    /// Section 4.7.
    async fn read_port_modes(&mut self, port: &mut dyn Port) -> Result<()> {
        let first = self.optional_word(port, PORT_MODES[0]).await?;
        self.setup.inputs = if self.setup.tsu {
            [0, 1, 2, 3].map(|bit| first.map(|mode| mode >> bit & 1 == 1))
        } else {
            let is_input = |mode: Option<u16>| mode.map(|mode| mode & 0b11 == 0b10);
            [
                is_input(first),
                is_input(self.optional_word(port, PORT_MODES[1]).await?),
                Some(false),
                Some(false),
            ]
        };
        Ok(())
    }
}

#[async_trait]
impl Driver for Vhm {
    async fn identify(&mut self, port: &mut dyn Port, now: DateTime) -> Result<Identity> {
        let serial = serial_in(&self.serial(port).await?).ok_or(MeterError::WrongMeter(
            "register 0004h holds no serial number".into(),
        ))?;
        let model = self.setup.dialect.read(port, MODEL, 2).await.optional()?;
        let code = match &model {
            Some(data) => Some(register(data, 0)),
            None => self.optional_word(port, MODEL).await?,
        };
        let name = code.and_then(model_name);
        if let (Some(code), None) = (code, name)
            && self.optional_word(port, MANUFACTURER).await? != Some(MANUFACTURER_CODE)
        {
            return Err(MeterError::WrongMeter(format!(
                "its model code {code:04X}h is not of a VHM-T, Gefest or TSU"
            )));
        }
        self.setup.tsu = name == Some("TSU");
        self.settle_word_order(port, model.map_or(0, |data| register(&data, 1)), now)
            .await?;
        self.setup.energy = unit_of(self.optional_word(port, ENERGY_UNIT).await?.unwrap_or(0))?;
        self.read_port_modes(port).await?;
        let firmware = self
            .optional_word(port, FIRMWARE)
            .await?
            .map(|version| format!("{:X}.{:02X}", version >> 8, version & 0xFF));
        self.poller = live::Poller::default();
        Ok(Identity {
            model: name.unwrap_or("VHM-T family").into(),
            serial,
            firmware,
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        self.poller.poll(port, &self.setup).await
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        vec![Box::new(journal::Journal::new(
            self.setup.clone(),
            archive,
            start,
        ))]
    }

    fn settings_table(&self) -> &'static SettingsTable {
        if self.setup.tsu {
            &settings::OF_TSU
        } else {
            &settings::OF_OTHERS
        }
    }

    async fn read_holding(
        &mut self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        let data = self.setup.dialect.read(port, start, count).await?;
        Ok(if start >= CLOCK {
            self.setup.dialect.little_endian_longs(&data)
        } else {
            swapped(data)
        })
    }

    async fn write(
        &mut self,
        port: &mut dyn Port,
        parameter: &SettingRow,
        bytes: &[u8],
        _: DateTime,
    ) -> Result<()> {
        self.setup
            .dialect
            .write(port, parameter.register, bytes)
            .await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        let data = self.setup.dialect.read(port, CLOCK, 2).await?;
        Ok(Some(from_seconds(self.setup.dialect.long(&data, 0))))
    }

    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        _: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        self.setup
            .dialect
            .write(port, CLOCK, &to_seconds(now()).to_le_bytes())
            .await
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        let (request, reply) = (
            dialect::without_serial(request),
            dialect::without_serial(reply),
        );
        let Some((start, data)) = super::explain::registers_moved(&request, &reply) else {
            return records::explain(
                &self.setup,
                if reply.is_empty() { &request } else { &reply },
            );
        };
        match start {
            SERIAL => Details::of("serial_number", serial_in(data).unwrap_or("not BCD".into())),
            CLOCK.. => live::explain(&self.setup, start, data),
            _ => {
                self.setup.tsu |= start == MODEL && model_name(register(data, 0)) == Some("TSU");
                self.settings_table()
                    .explain(start, &swapped(data.to_vec()))
            }
        }
    }
}
