//! TVK-01 and TVK-02 heat calculators. Section numbers are those of the manual AKM.408843.001 PRO, edition 1.03.

mod faults;
mod live;
mod pages;
mod settings;
pub mod usb;

use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::archive::reader::{Source, Start};
use super::archive::ring::{self, RingSource};
use super::decode::raw::{ByteOrder, register, stamp_fields, unsigned};
use super::error::{Refusal, Result, ask, read_registers};
use super::explain::{Details, register_read};
use super::family::{ARCHIVE_STAMP, OptionKey, PASSWORD, PollSize};
use super::settings_table::{SettingRow, SettingsTable};
use super::tvk_tmk::{Nameplate, clock_in, denied, password_bytes};
use super::{Driver, Family, Options, Target, WallClock};
use crate::link::{LineRequirements, Port};
use crate::model::number::tidy;
use crate::model::period::StampRule;
use crate::model::{
    Archive, EnergyUnit, Identity, Measurements, Point, PressureUnit, Units, VendorValue,
};
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, READ_INPUT, REPORT_ID};

pub static FAMILY: Family = Family {
    name: "tvk",
    code: 1,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(5),
        pause_characters: 6,
        stop_bits: 1,
        low_signals_on_rs232: false,
    },
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 5,
        bytes: 961,
    }
    .pair(),
    points: &[
        Point::energy(1),
        Point::energy(2),
        Point::TOTAL_ENERGY,
        Point::heating_energy(1),
        Point::heating_energy(2),
        Point::hot_water_energy(1),
        Point::hot_water_energy(2),
        Point::volume(1),
        Point::volume(2),
        Point::volume(3),
        Point::volume(4),
        Point::volume(5),
        Point::volume(6),
        Point::mass(1),
        Point::mass(2),
        Point::mass(3),
        Point::mass(4),
        Point::mass(5),
        Point::run_time(1),
        Point::run_time(2),
        Point::stop_time(1),
        Point::stop_time(2),
        Point::METER_RUN_TIME,
        Point::METER_OFF_TIME,
        Point::temperature(1),
        Point::temperature(2),
        Point::temperature(3),
        Point::temperature(4),
        Point::temperature(5),
        Point::pressure(1),
        Point::pressure(2),
        Point::pressure(3),
        Point::pressure(4),
        Point::pressure(5),
        Point::pressure(6),
        Point::temperature_difference(1),
        Point::temperature_difference(2),
        Point::COLD_WATER_TEMPERATURE,
        Point::COLD_WATER_PRESSURE,
        Point::power(1),
        Point::power(2),
        Point::TOTAL_POWER,
        Point::volume_flow(1),
        Point::volume_flow(2),
        Point::volume_flow(3),
        Point::volume_flow(4),
        Point::volume_flow(5),
        Point::volume_flow(6),
        Point::mass_flow(1),
        Point::mass_flow(2),
        Point::mass_flow(3),
        Point::mass_flow(4),
        Point::mass_flow(5),
    ],
    archives: &[
        Archive::Hourly,
        Archive::Daily,
        Archive::Monthly,
        Archive::Events,
    ],
    options: &[
        OptionKey {
            name: "pressure_unit",
            choices: &["MPa", "kgf/cm2"],
        },
        ARCHIVE_STAMP,
        PASSWORD,
    ],
    is_address: |_| true,
    addresses: "0 to 255",
    by_serial: false,
    no_clock_sync: None,
    scan_order: Some(2),
    build: |target| Box::new(Tvk::new(target)),
};

const CLOCK: u16 = 0;
const PASSWORD_ENTRY: u16 = 10;
const SERIAL: u16 = 36;
/// From the scheme of system 1 to the report day.
const METERING: std::ops::Range<u16> = 78..182;

/// The settings that values and pages are read by.
#[derive(Clone, Debug)]
struct Setup {
    units: Units,
    systems: [bool; 2],
    report_day: u8,
    rule: StampRule,
    sensors: faults::Sensors,
}

impl Setup {
    fn new(options: &Options) -> Self {
        let pressure = options
            .get("pressure_unit")
            .and_then(|unit| unit.parse().ok())
            .unwrap_or_default();
        Self {
            units: Units {
                pressure,
                ..Units::default()
            },
            systems: [true; 2],
            report_day: 1,
            rule: options.stamp_rule(StampRule::Start),
            sensors: faults::Sensors::default(),
        }
    }

    fn take_metering(&mut self, data: &[u8]) -> Result<()> {
        let byte = |address: u16| register(data, usize::from(address - METERING.start)) as u8;
        self.systems = [byte(78) != 0, byte(128) != 0];
        self.report_day = byte(181);
        self.units.energy = match byte(179) {
            0 => EnergyUnit::Gcal,
            1 => EnergyUnit::Gj,
            code => {
                return Err(super::MeterError::Nonsense(format!(
                    "energy unit {code} in register 40180 is not known"
                )));
            }
        };
        Ok(())
    }

    /// The tables read pressures as MPa; the same count is a tenth of that in kgf/cm² (section 4).
    fn apply_units(&self, measurements: &mut Measurements) {
        measurements.units = self.units;
        if self.units.pressure == PressureUnit::KgfPerCm2 {
            let (mpa, tenfold) = (
                Units::default(),
                Units {
                    pressure: PressureUnit::Bar,
                    ..Units::default()
                },
            );
            measurements.values = measurements.values.converted(mpa, tenfold);
            for (name, value) in &mut measurements.vendor.0 {
                if let VendorValue::Number(pressure) = value
                    && (name.ends_with("_sensor_pressure")
                        || name.ends_with("_pressure_difference"))
                {
                    *pressure = tidy(*pressure * 10.0);
                }
            }
        }
    }
}

struct Tvk {
    address: u8,
    password: Option<String>,
    setup: Setup,
    modification: u16,
    /// Of the settings, at the last poll. It outlives `identify`, as they may change between that and the next poll.
    checksum: Option<u32>,
}

impl Tvk {
    fn new(target: &Target) -> Self {
        let (address, password) = (
            target.address.unwrap_or_default(),
            target.options.password(),
        );
        Self {
            address,
            password,
            setup: Setup::new(&target.options),
            modification: 0,
            checksum: None,
        }
    }

    async fn write_registers(
        &self,
        port: &mut dyn Port,
        request: impl FnOnce() -> Request + Send,
    ) -> Result<()> {
        if let Some(password) = &self.password {
            let entry =
                Request::write_many(self.address, PASSWORD_ENTRY, &password_bytes(password)?)
                    .secret(true);
            ask(port, &entry).await.map_err(denied)?;
        }
        ask(port, &request()).await.map(drop).map_err(denied)
    }
}

fn is_tvk(plate: &Nameplate) -> bool {
    plate.mnemonic.starts_with("TVK") || plate.mnemonic.starts_with("ТВК")
}

fn identity(plate: Nameplate, serial: &[u8]) -> Identity {
    Identity {
        model: plate.mnemonic,
        serial: unsigned(serial, ByteOrder::Big).to_string(),
        firmware: Some(plate.firmware),
    }
}

#[async_trait]
impl Driver for Tvk {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let plate = Nameplate::read(port, self.address, "TVK").await?;
        if !is_tvk(&plate) {
            return Err(plate.foreign());
        }
        let serial = self.read_holding(port, SERIAL, 2).await?;
        let metering = self
            .read_holding(port, METERING.start, METERING.len() as u16)
            .await?;
        self.setup.take_metering(&metering)?;
        let statuses = read_registers(
            port,
            self.address,
            READ_INPUT,
            live::STATUSES.start,
            live::STATUSES.len() as u16,
        );
        if let Some(data) = statuses.await.optional()? {
            self.setup
                .sensors
                .update(&live::LAYOUT.read(2 * usize::from(live::STATUSES.start), &data));
        }
        self.modification = plate.modification;
        Ok(identity(plate, &serial))
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let mut measurements = live::LAYOUT.poll(port, self.address, &live::BLOCKS).await?;
        let checksum = measurements.vendor.word("settings_checksum") << 16
            | measurements.vendor.word("calibration_checksum");
        if self
            .checksum
            .replace(checksum)
            .is_some_and(|earlier| earlier != checksum)
        {
            return Ok(None);
        }
        measurements.meter_time = self.clock(port).await.optional()?.flatten();
        self.setup.sensors.update(&measurements);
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
        self.write_registers(port, || {
            Request::write_many(self.address, parameter.register, bytes).secret(parameter.secret)
        })
        .await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        Ok(clock_in(&self.read_holding(port, CLOCK, 6).await?))
    }

    /// The seconds come last in the request, and writing them sets the clock (section 5).
    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        _: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        let registers = || stamp_fields(now()).map(|field| [0, field]).concat();
        self.write_registers(port, || {
            Request::write_many(self.address, CLOCK, &registers()).once()
        })
        .await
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
