//! The requests by which a TMK-N130 is identified, polled and written to.

use std::ops::Range;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::input_table::INPUTS;
use super::schemes::Schemes;
use super::setup::{METERING, Setup};
use super::{live, pages, settings};
use crate::drivers::archive::ring::{Pointers, Ring};
use crate::drivers::decode::raw::{ByteOrder, number_at, register, stamp_fields};
use crate::drivers::driver::WallClock;
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::drivers::family::Options;
use crate::drivers::settings_table::row::SettingRow;
use crate::drivers::settings_table::table::SettingsTable;
use crate::drivers::tvk_tmk::calculator::Model;
use crate::drivers::tvk_tmk::clock::clock_in;
use crate::drivers::tvk_tmk::nameplate::Nameplate;
use crate::drivers::tvk_tmk::registers::{MeterPort, holding, holdings, inputs};
use crate::model::{Identity, Measurements};
use crate::wire::Request;

const SERIAL_AND_CLOCK: Range<u16> = holdings(40001, 40008);
const SERIAL_BYTES: usize = 4;
const YEAR_TO_MINUTE: Range<u16> = holdings(40003, 40007);
const SECOND: u16 = holding(40008);
/// Of all five rings.
const ALL_POINTERS: Range<u16> = inputs(30114, 30128);

/// How often the minute may turn while the clock is being written.
const CLOCK_TRIES: usize = 3;

pub struct Tmk {
    setup: Setup,
    serial: u64,
    /// At the last poll. They show a change of scheme or of unit, and outlive `identify`, as one
    /// may come between that and the next poll.
    schemes: Option<Schemes>,
}

impl Tmk {
    pub fn new(options: &Options) -> Self {
        Self {
            setup: Setup::new(options),
            serial: 0,
            schemes: None,
        }
    }
}

struct SerialAndClock {
    serial: u64,
    clock: Option<DateTime>,
}

impl SerialAndClock {
    async fn read(meter: &mut MeterPort<'_>) -> Result<Self> {
        let data = meter.read_holdings(SERIAL_AND_CLOCK).await?;
        Ok(Self {
            serial: number_at(&data, 0, SERIAL_BYTES, ByteOrder::Big),
            clock: data.get(SERIAL_BYTES..).and_then(clock_in),
        })
    }
}

#[async_trait]
impl Model for Tmk {
    const NAME: &'static str = "TMK-N130";
    const SETTINGS: &'static SettingsTable = &settings::TABLE;
    const PASSWORD_ENTRY: SettingRow = settings::PASSWORD_ENTRY;
    const METERING: Range<u16> = METERING;

    async fn identify(&mut self, meter: &mut MeterPort<'_>, plate: Nameplate) -> Result<Identity> {
        if !plate.mnemonic.ends_with("120") && !plate.mnemonic.ends_with("130") {
            return Err(plate.foreign());
        }
        // Other TMK-N models give the same mnemonic and have other register maps.
        let found = SerialAndClock::read(meter).await.or_not_a(Self::NAME)?;
        // Its clock may be dead, so that decides only where the pointers are refused.
        let is_this_model = match meter.read_inputs(ALL_POINTERS).await.optional()? {
            Some(data) => Pointers::are_all_sound(&data),
            None => found.clock.is_some(),
        };
        if !is_this_model {
            return Err(MeterError::WrongMeter(
                "its clock or archive pointers are not where a TMK-N130 has them".into(),
            ));
        }
        let metering = meter.read_holdings(METERING).await?;
        self.setup.take_metering(&metering);
        self.serial = found.serial;
        Ok(Identity {
            model: Self::NAME.into(),
            serial: found.serial.to_string(),
            firmware: Some(plate.firmware),
        })
    }

    async fn read(&mut self, meter: &mut MeterPort<'_>) -> Result<Option<Measurements>> {
        let mut measurements = live::poll(meter).await?;
        if let Some(found) = SerialAndClock::read(meter).await.optional()? {
            if found.serial != self.serial {
                return Ok(None);
            }
            measurements.meter_time = found.clock;
        }
        let schemes = Schemes::of(&measurements);
        let have_changed = self.schemes.is_some_and(|earlier| earlier != schemes);
        self.schemes = Some(schemes);
        if have_changed {
            return Ok(None);
        }
        live::interpret(&mut measurements, &self.setup);
        Ok(Some(measurements))
    }

    async fn clock(meter: &mut MeterPort<'_>) -> Result<Option<DateTime>> {
        Ok(SerialAndClock::read(meter).await?.clock)
    }

    /// Writing the seconds sets the clock, so they go last, and only while the minute written
    /// still holds.
    async fn set_clock(meter: &mut MeterPort<'_>, now: WallClock<'_>) -> Result<()> {
        for _ in 0..CLOCK_TRIES {
            let [written @ .., _] = stamp_fields(now());
            for (target, field) in YEAR_TO_MINUTE.zip(written) {
                let request = Request::write_one(meter.address, target, field.into());
                meter.write(request).await?;
            }
            let [present @ .., second] = stamp_fields(now());
            if present == written {
                let request = Request::write_one(meter.address, SECOND, second.into());
                return meter.write(request.once()).await;
            }
        }
        Err(MeterError::NotPossible(
            "the link is too slow to write the clock within one minute".into(),
        ))
    }

    /// A register at a time: the meter has no function 0x10.
    async fn write(meter: &mut MeterPort<'_>, setting: &SettingRow, bytes: &[u8]) -> Result<()> {
        for index in 0..bytes.len() / 2 {
            let target = setting.register + index as u16;
            let request = Request::write_one(meter.address, target, register(bytes, index));
            meter.write(request.secret(setting.secret)).await?;
        }
        Ok(())
    }

    fn rings(&self) -> Vec<Ring> {
        pages::rings(&self.setup)
    }

    fn take_metering(&mut self, data: &[u8]) {
        self.setup.take_metering(data);
    }

    fn decode_inputs(&self, start: u16, data: &[u8]) -> Measurements {
        let mut measurements = INPUTS.read(start, data);
        live::interpret(&mut measurements, &self.setup);
        measurements
    }
}
