//! The TMK-N130 heat calculator, firmware 2.0.

mod faults;
mod live;
mod pages;
mod settings;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::reader::{Source, Start};
use super::archive::ring::{self, Pointers, RingSource};
use super::decode::raw::{ByteOrder, number_at, register, stamp_fields};
use super::error::{MeterError, Refusal, Result, ask, read_registers};
use super::explain::{Details, register_read};
use super::family::{ARCHIVE_STAMP, PASSWORD, PollSize};
use super::settings_table::{SettingRow, SettingsTable};
use super::tvk_tmk::{Nameplate, clock_in, denied, password_bytes};
use super::{Driver, Family, Target, WallClock};
use crate::link::{LineRequirements, Port};
use crate::model::period::StampRule;
use crate::model::{Archive, EnergyUnit, Identity, Measurements, Point};
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, READ_INPUT, REPORT_ID};

pub static FAMILY: Family = Family {
    name: "tmk-n130",
    code: 2,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(5),
        pause_characters: 8,
        stop_bits: 1,
        low_signals_on_rs232: true,
    },
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 3,
        bytes: 467,
    }
    .pair(),
    points: &[
        Point::energy(1),
        Point::energy(2),
        Point::volume(1),
        Point::volume(2),
        Point::volume(3),
        Point::volume(4),
        Point::volume(5),
        Point::mass(1),
        Point::mass(2),
        Point::mass(3),
        Point::mass(4),
        Point::run_time(1),
        Point::run_time(2),
        Point::METER_RUN_TIME,
        Point::METER_OFF_TIME,
        Point::temperature(1),
        Point::temperature(2),
        Point::temperature(3),
        Point::temperature(4),
        Point::pressure(1),
        Point::pressure(2),
        Point::pressure(3),
        Point::pressure(4),
        Point::temperature_difference(1),
        Point::temperature_difference(2),
        Point::COLD_WATER_TEMPERATURE,
        Point::COLD_WATER_PRESSURE,
        Point::power(1),
        Point::power(2),
        Point::volume_flow(1),
        Point::volume_flow(2),
        Point::volume_flow(3),
        Point::volume_flow(4),
        Point::volume_flow(5),
        Point::mass_flow(1),
        Point::mass_flow(2),
        Point::mass_flow(3),
        Point::mass_flow(4),
    ],
    archives: &[
        Archive::Hourly,
        Archive::Daily,
        Archive::Monthly,
        Archive::Events,
    ],
    options: &[ARCHIVE_STAMP, PASSWORD],
    is_address: |_| true,
    addresses: "0 to 255",
    by_serial: false,
    no_clock_sync: None,
    scan_order: Some(3),
    build: |target| Box::new(Tmk::new(target)),
};

const SERIAL_AND_CLOCK: u16 = 0;
const CLOCK: u16 = 2;
const PASSWORD_ENTRY: u16 = 18;
/// From the energy unit to the last reaction.
const METERING: std::ops::Range<u16> = 139..220;

/// The settings that values and pages are read by.
#[derive(Clone, Debug)]
struct Setup {
    energy: EnergyUnit,
    report_day: u8,
    rule: StampRule,
    reactions: faults::Reactions,
}

impl Setup {
    fn take_metering(&mut self, data: &[u8]) -> Result<()> {
        let byte = |address: usize| register(data, address - usize::from(METERING.start)) as u8;
        self.report_day = byte(144);
        self.reactions = faults::Reactions {
            channel: std::array::from_fn(|bit| byte(166 + bit)),
            system: std::array::from_fn(|bit| byte(198 + bit)),
        };
        self.energy = match byte(139) {
            0 => EnergyUnit::Gcal,
            1 => EnergyUnit::Gj,
            code => {
                return Err(MeterError::Nonsense(format!(
                    "energy unit {code} in register 40140 is not known"
                )));
            }
        };
        Ok(())
    }
}

struct Tmk {
    address: u8,
    password: Option<String>,
    setup: Setup,
    serial: u64,
    modification: u16,
    /// The two scheme registers at the last poll. They show a change of scheme or of unit, and outlive `identify`, as
    /// one may come between that and the next poll.
    schemes: Option<[u32; 2]>,
}

impl Tmk {
    fn new(target: &Target) -> Self {
        let rule = target.options.stamp_rule(StampRule::Start);
        let setup = Setup {
            energy: EnergyUnit::Gcal,
            report_day: 1,
            rule,
            reactions: faults::Reactions::default(),
        };
        Self {
            address: target.address.unwrap_or_default(),
            password: target.options.password(),
            setup,
            serial: 0,
            modification: 0,
            schemes: None,
        }
    }

    async fn serial_and_clock(&mut self, port: &mut dyn Port) -> Result<(u64, Option<DateTime>)> {
        let data = self.read_holding(port, SERIAL_AND_CLOCK, 8).await?;
        Ok((
            number_at(&data, 0, 4, ByteOrder::Big),
            data.get(4..).and_then(clock_in),
        ))
    }

    /// The meter has no function 0x10.
    async fn write_each(
        &self,
        port: &mut dyn Port,
        start: u16,
        bytes: &[u8],
        secret: bool,
    ) -> Result<()> {
        for index in 0..bytes.len() / 2 {
            let request =
                Request::write_one(self.address, start + index as u16, register(bytes, index))
                    .secret(secret);
            ask(port, &request).await.map_err(denied)?;
        }
        Ok(())
    }

    async fn enter_password(&self, port: &mut dyn Port) -> Result<()> {
        let Some(password) = &self.password else {
            return Ok(());
        };
        self.write_each(port, PASSWORD_ENTRY, &password_bytes(password)?, true)
            .await
    }
}

#[async_trait]
impl Driver for Tmk {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let plate = Nameplate::read(port, self.address, "TMK-N130").await?;
        if !plate.mnemonic.ends_with("120") && !plate.mnemonic.ends_with("130") {
            return Err(plate.foreign());
        }
        // Other TMK-N models give the same mnemonic and have other register maps.
        let (serial, clock) = self.serial_and_clock(port).await.or_not_a("TMK-N130")?;
        let pointers = read_registers(
            port,
            self.address,
            READ_INPUT,
            pages::FIRST_POINTERS,
            3 * u16::from(pages::KINDS),
        )
        .await
        .optional()?;
        if clock.is_none()
            || pointers
                .is_some_and(|data| data.chunks(6).any(|ring| Pointers::parse(ring).is_none()))
        {
            return Err(MeterError::WrongMeter(
                "its clock or archive pointers are not where a TMK-N130 has them".into(),
            ));
        }
        let metering = self
            .read_holding(port, METERING.start, METERING.len() as u16)
            .await?;
        self.setup.take_metering(&metering)?;
        (self.serial, self.modification) = (serial, plate.modification);
        Ok(Identity {
            model: "TMK-N130".into(),
            serial: serial.to_string(),
            firmware: Some(plate.firmware),
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let mut measurements = live::LAYOUT.poll(port, self.address, &live::BLOCKS).await?;
        let (serial, clock) = self
            .serial_and_clock(port)
            .await
            .optional()?
            .unwrap_or((self.serial, None));
        let schemes = faults::schemes(&measurements);
        if serial != self.serial
            || self
                .schemes
                .replace(schemes)
                .is_some_and(|earlier| earlier != schemes)
        {
            return Ok(None);
        }
        measurements.meter_time = clock;
        live::finish(&mut measurements, &self.setup);
        measurements
            .vendor
            .push("modification", i64::from(self.modification));
        Ok(Some(measurements))
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        let rings =
            (0..pages::KINDS).filter_map(|kind| pages::ring(kind, self.address, &self.setup));
        RingSource::all_of(archive, rings, start)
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
        read_registers(port, self.address, READ_HOLDING, start, count).await
    }

    async fn write(
        &mut self,
        port: &mut dyn Port,
        parameter: &SettingRow,
        bytes: &[u8],
        _: DateTime,
    ) -> Result<()> {
        self.enter_password(port).await?;
        self.write_each(port, parameter.register, bytes, parameter.secret)
            .await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        Ok(self.serial_and_clock(port).await?.1)
    }

    /// Writing the seconds sets the clock, so they go last, and only while the minute written still holds.
    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        _: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        const TRIES: usize = 3;
        self.enter_password(port).await?;
        for _ in 0..TRIES {
            let [minute @ .., _] = stamp_fields(now());
            self.write_each(port, CLOCK, &minute.map(|field| [0, field]).concat(), false)
                .await?;
            let [still @ .., second] = stamp_fields(now());
            if still == minute {
                let request = Request::write_one(self.address, CLOCK + 5, second.into()).once();
                return ask(port, &request).await.map(drop).map_err(denied);
            }
        }
        Err(MeterError::NotPossible(
            "the link is too slow to write the clock within one minute".into(),
        ))
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        match (register_read(request, reply), reply.first()) {
            (Some((READ_INPUT, start, data)), _) => {
                let mut measurements = live::LAYOUT.read(2 * usize::from(start), data);
                live::finish(&mut measurements, &self.setup);
                Details::of_measurements(&measurements)
            }
            (Some((_, start, data)), _) => {
                if start == METERING.start && data.len() == 2 * METERING.len() {
                    let _ = self.setup.take_metering(data);
                }
                settings::TABLE.explain(start, data)
            }
            (_, Some(&REPORT_ID)) => Nameplate::explain(reply),
            _ => ring::explain(reply, |kind| pages::ring(kind, self.address, &self.setup)),
        }
    }
}
