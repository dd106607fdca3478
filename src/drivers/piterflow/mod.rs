//! Piterflow RS, K, SV and M flow meters. Section numbers are those of Termotronic's protocol, edition 1.05.
//!
//! With the two bytes of each register swapped, the data is packed little-endian memory (section 3.3).

mod dialect;
mod events;
mod explain;
mod measurements;
mod settings;
mod window;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::reader::{Source, Start};
use super::decode::raw::{ByteOrder, number_at, stamp, swapped, text};
use super::decode::wall_clock::to_seconds;
use super::error::{MeterError, Refusal, Result};
use super::explain::Details;
use super::family::{ARCHIVE_STAMP, OptionKey, PASSWORD, PollSize};
use super::settings_table::{SettingRow, SettingsTable};
use super::{Driver, Family, Options, Target, WallClock};
use crate::link::{LineRequirements, Port};
use crate::model::period::StampRule;
use crate::model::{Archive, Identity, Measurements, Point};
use dialect::Dialect;

pub static FAMILY: Family = Family {
    name: "piterflow",
    code: 5,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(6),
        pause_characters: 4,
        stop_bits: 1,
        low_signals_on_rs232: false,
    },
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 1,
        bytes: 84,
    }
    .pair(),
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
    options: &[
        OptionKey {
            name: "function_48",
            choices: &["auto", "true", "false"],
        },
        ARCHIVE_STAMP,
        PASSWORD,
    ],
    is_address: |address| address <= 247,
    addresses: "1 to 247, or 0 for the only meter on the bus",
    by_serial: false,
    no_clock_sync: Some("each write uses up a record of its journal, which cannot be erased"),
    scan_order: Some(0),
    build: |target| Box::new(Piterflow::new(target)),
};

const TYPE: u16 = 0;
const STATE: u16 = 6;
const MINOR_VERSION: u16 = 11;
const NAMES: u16 = 50;
const ACCESS_LEVEL: u16 = 200;
const AUTHORIZATION: u16 = 201;
const CORRECTION_LIMIT: u16 = 410;
const CORRECTION: u16 = 411;
const SERIAL: u16 = 570;

struct Piterflow {
    dialect: Dialect,
    options: Options,
    has_clock: bool,
    model_name: Option<String>,
}

impl Piterflow {
    fn new(target: &Target) -> Self {
        let dialect = Dialect::new(target.address.unwrap_or_default());
        Self {
            dialect,
            options: target.options.clone(),
            has_clock: true,
            model_name: None,
        }
    }

    async fn number(&mut self, port: &mut dyn Port, start: u16, count: u16) -> Result<u64> {
        Ok(number_at(
            &self.dialect.read(port, start, count).await?,
            0,
            2 * usize::from(count),
            ByteOrder::Little,
        ))
    }

    /// The manual does not say whether strings are swapped like numbers. The maker's own name shows it.
    async fn read_model_name(&mut self, port: &mut dyn Port) -> Result<Option<String>> {
        const SIZE: usize = 40;
        let Some(names) = self
            .dialect
            .read(port, NAMES, SIZE as u16)
            .await
            .optional()?
        else {
            return Ok(None);
        };
        let readable = [names.clone(), swapped(names)]
            .into_iter()
            .find(|names| text(&names[..SIZE]) == "TERMOTRONIC");
        Ok(readable.map(|names| text(&names[SIZE..])))
    }

    /// Section 4.2. The block must come before every change, and is written in one piece.
    async fn authorize(&mut self, port: &mut dyn Port, now: DateTime) -> Result<()> {
        const PASSWORD_BYTES: usize = 16;
        let block = |password: &[u8]| {
            [
                password,
                &[0; PASSWORD_BYTES][password.len()..],
                &to_seconds(now).to_le_bytes(),
            ]
            .concat()
        };
        if self.number(port, ACCESS_LEVEL, 1).await? != 0 {
            return self
                .dialect
                .write(port, AUTHORIZATION, &block(&[]), true)
                .await;
        }
        // In the encoding that the `password` setting is written in.
        let password = self
            .options
            .password()
            .map(|text| encoding_rs::WINDOWS_1251.encode(&text).0.into_owned());
        let password = password.filter(|password| password.len() <= PASSWORD_BYTES);
        let password = password.ok_or(MeterError::NotPossible(
            "a change needs the meter's password, of up to 16 characters, in the `password` option"
                .into(),
        ))?;
        self.dialect
            .write(port, AUTHORIZATION, &block(&password), true)
            .await?;
        match self.number(port, ACCESS_LEVEL, 1).await? {
            0 => Err(MeterError::NotPossible(
                "the meter does not accept the `password` option".into(),
            )),
            _ => Ok(()),
        }
    }
}

#[async_trait]
impl Driver for Piterflow {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let profile = self
            .dialect
            .read_plainly(port, TYPE, 2)
            .await
            .or_not_a("Piterflow")?;
        let model = match number_at(&profile, 0, 2, ByteOrder::Little) {
            0x1701 => "Piterflow RS",
            0x1707 => "Piterflow K",
            0x1708 => "Piterflow SV",
            0x1709 => "Piterflow M",
            code => {
                return Err(MeterError::WrongMeter(format!(
                    "its type is 0x{code:04X}, not one of Piterflow's"
                )));
            }
        };
        match self.options.get("function_48") {
            Some("true") => self.dialect.numbered = true,
            Some("false") => self.dialect.numbered = false,
            _ => self.dialect.try_numbered(port).await,
        }
        // A VHM-T with firmware 17.01 has the type of a Piterflow RS in register 0, and lacks these.
        self.has_clock = self.number(port, STATE, 1).await.or_not_a("Piterflow")? & 1 == 1;
        let serial = self
            .number(port, SERIAL, 2)
            .await
            .or_not_a("Piterflow")?
            .to_string();
        let mut firmware = format!("{:02}.{:02}", profile[3], profile[2]);
        if let Some(minor @ 1..) = self.number(port, MINOR_VERSION, 1).await.optional()? {
            firmware += &format!(".{minor:02}");
        }
        self.model_name = self.read_model_name(port).await?;
        Ok(Identity {
            model: model.into(),
            serial,
            firmware: Some(firmware),
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let start = if self.has_clock {
            measurements::CLOCK
        } else {
            measurements::AFTER_CLOCK
        };
        let data = self
            .dialect
            .read(port, start, measurements::END - start)
            .await?;
        let mut measurements = measurements::current(start, &data);
        self.model_name
            .iter()
            .for_each(|name| measurements.vendor.push("model_name", name.as_str()));
        Ok(Some(measurements))
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        let dialect = self.dialect.for_reader();
        match archive {
            Archive::Events => vec![Box::new(events::Journal::new(dialect, start))],
            _ if !self.has_clock => Vec::new(),
            _ => vec![Box::new(window::Window::new(
                dialect,
                archive,
                self.options.stamp_rule(StampRule::End),
                start,
            ))],
        }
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
        parameter: &SettingRow,
        bytes: &[u8],
        now: DateTime,
    ) -> Result<()> {
        self.authorize(port, now).await?;
        self.dialect
            .write(port, parameter.register, bytes, parameter.secret)
            .await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        if self.has_clock {
            Ok(stamp(
                &self.dialect.read(port, measurements::CLOCK, 3).await?,
            ))
        } else {
            Ok(None)
        }
    }

    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        offset: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        let limit = self
            .number(port, CORRECTION_LIMIT, 1)
            .await?
            .min(i16::MAX as u64) as i64;
        if limit == 0 {
            return Err(MeterError::NotPossible(
                "the meter allows no correction: its limit in register 410 is 0".into(),
            ));
        }
        self.authorize(port, now()).await?;
        self.dialect
            .write(
                port,
                CORRECTION,
                &((-offset).clamp(-limit, limit) as i16).to_le_bytes(),
                false,
            )
            .await
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        explain::exchange(request, reply, self.options.stamp_rule(StampRule::End))
    }
}
