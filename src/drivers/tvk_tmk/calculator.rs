//! The driver of both heat calculators. It does what they do alike, and asks a [`Model`] for the
//! rest.

use std::ops::Range;

use async_trait::async_trait;
use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::nameplate::Nameplate;
use super::registers::MeterPort;
use crate::drivers::archive::ring::{self, Ring, RingWalker};
use crate::drivers::archive::source::{Source, Start, Unreadable};
use crate::drivers::ask::read_registers;
use crate::drivers::decode::exchange::Registers;
use crate::drivers::details::Details;
use crate::drivers::driver::{Driver, WallClock};
use crate::drivers::error::{MeterError, Result};
use crate::drivers::family::Target;
use crate::drivers::settings_table::row::SettingRow;
use crate::drivers::settings_table::table::SettingsTable;
use crate::link::Port;
use crate::model::{Archive, Identity, Measurements};
use crate::wire::request::{READ_HOLDING, READ_INPUT, REPORT_ID};

const PASSWORD_BYTES: usize = 8;

/// What differs between TVK and TMK-N130, with what is known of one such meter.
#[async_trait]
pub trait Model: Send + 'static {
    /// For the message that another meter answers.
    const NAME: &'static str;
    const SETTINGS: &'static SettingsTable;
    /// Where a password is entered before a write.
    const PASSWORD_ENTRY: SettingRow;
    /// The holding registers that values and pages are read by.
    const METERING: Range<u16>;

    /// The rest of [`Driver::identify`], once the meter has given its nameplate.
    async fn identify(&mut self, meter: &mut MeterPort<'_>, plate: Nameplate) -> Result<Identity>;

    /// As [`Driver::read`].
    async fn read(&mut self, meter: &mut MeterPort<'_>) -> Result<Option<Measurements>>;

    async fn clock(meter: &mut MeterPort<'_>) -> Result<Option<DateTime>>;

    /// In seconds; `None` where the meter sets no limit.
    async fn largest_clock_step(_meter: &mut MeterPort<'_>) -> Result<Option<i64>> {
        Ok(None)
    }

    async fn set_clock(meter: &mut MeterPort<'_>, now: WallClock<'_>) -> Result<()>;

    async fn write(meter: &mut MeterPort<'_>, setting: &SettingRow, bytes: &[u8]) -> Result<()>;

    /// In the order of their type codes, which is also that of an archive's stored bookmarks.
    fn rings(&self) -> Vec<Ring>;

    /// Of its hourly, daily and monthly rings.
    fn check_pages_can_be_read(&self) -> Result<()> {
        Ok(())
    }

    /// Takes in the data of [`Self::METERING`].
    fn take_metering(&mut self, data: &[u8]);

    /// What the input registers from `start` on say.
    fn decode_inputs(&self, start: u16, data: &[u8]) -> Measurements;
}

pub struct Calculator<M> {
    address: u8,
    password: Option<String>,
    /// From the nameplate.
    modification: u16,
    model: M,
}

impl<M: Model> Calculator<M> {
    pub fn boxed(target: &Target, model: M) -> Box<dyn Driver> {
        Box::new(Self {
            address: target.address.unwrap_or_default(),
            password: target.options.password(),
            modification: 0,
            model,
        })
    }

    fn on<'a>(&self, port: &'a mut dyn Port) -> MeterPort<'a> {
        let address = self.address;
        MeterPort { port, address }
    }

    async fn enter_password(&mut self, meter: &mut MeterPort<'_>) -> Result<()> {
        let Some(password) = &self.password else {
            return Ok(());
        };
        if !password.is_ascii() || password.len() > PASSWORD_BYTES {
            return Err(MeterError::NotPossible(format!(
                "the `password` option takes up to {PASSWORD_BYTES} Latin letters and digits"
            )));
        }
        let mut bytes = password.as_bytes().to_vec();
        bytes.resize(PASSWORD_BYTES, 0);
        M::write(meter, &M::PASSWORD_ENTRY, &bytes).await
    }

    fn explain_registers(&mut self, read: Registers<'_>) -> Details {
        if read.function == READ_INPUT {
            let measurements = self.model.decode_inputs(read.start, read.data);
            return Details::of_measurements(&measurements);
        }
        if read.start == M::METERING.start && read.data.len() == 2 * M::METERING.len() {
            self.model.take_metering(read.data);
        }
        M::SETTINGS.explain(read.start, read.data)
    }
}

#[async_trait]
impl<M: Model> Driver for Calculator<M> {
    async fn identify(&mut self, port: &mut dyn Port, _now: DateTime) -> Result<Identity> {
        let plate = Nameplate::read(port, self.address, M::NAME).await?;
        let modification = plate.modification;
        let mut meter = self.on(port);
        let identity = self.model.identify(&mut meter, plate).await?;
        self.modification = modification;
        Ok(identity)
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let mut meter = self.on(port);
        let Some(mut measurements) = self.model.read(&mut meter).await? else {
            return Ok(None);
        };
        let modification = i64::from(self.modification);
        measurements.vendor.push("modification", modification);
        Ok(Some(measurements))
    }

    fn sources(&self, archive: Archive, start: &Start) -> Vec<Box<dyn Source>> {
        if archive != Archive::Events
            && let Err(error) = self.model.check_pages_can_be_read()
        {
            return vec![Box::new(Unreadable(error))];
        }
        let mut rings = self.model.rings();
        rings.retain(|ring| ring.archive == archive);
        let mut sources: Vec<Box<dyn Source>> = Vec::new();
        for (stream, ring) in rings.into_iter().enumerate() {
            let walker = RingWalker::new(self.address, ring, start, stream);
            sources.push(Box::new(walker));
        }
        sources
    }

    fn settings_table(&self) -> &'static SettingsTable {
        M::SETTINGS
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
        setting: &SettingRow,
        bytes: &[u8],
        _now: DateTime,
    ) -> Result<()> {
        let mut meter = self.on(port);
        self.enter_password(&mut meter).await?;
        M::write(&mut meter, setting, bytes).await
    }

    async fn clock(&mut self, port: &mut dyn Port) -> Result<Option<DateTime>> {
        let mut meter = self.on(port);
        M::clock(&mut meter).await
    }

    async fn correct_clock(
        &mut self,
        port: &mut dyn Port,
        offset: i64,
        now: WallClock<'_>,
    ) -> Result<()> {
        let mut meter = self.on(port);
        let largest_step = M::largest_clock_step(&mut meter).await?;
        let step = largest_step.map_or(offset, |largest| offset.clamp(-largest, largest));
        let offset_left = SignedDuration::from_secs(offset - step);
        self.enter_password(&mut meter).await?;
        M::set_clock(&mut meter, &|| now().saturating_add(offset_left)).await
    }

    async fn set_dead_clock(&mut self, port: &mut dyn Port, now: WallClock<'_>) -> Result<()> {
        let mut meter = self.on(port);
        self.enter_password(&mut meter).await?;
        M::set_clock(&mut meter, now).await
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        if let Some(read) = Registers::read(request, reply) {
            return self.explain_registers(read);
        }
        if reply.first() == Some(&REPORT_ID) {
            return Nameplate::explain(reply);
        }
        ring::explain(reply, self.model.rings())
    }
}
