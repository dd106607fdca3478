//! Any standard Modbus device, described by a profile.

mod place;
mod plan;
pub mod profile;
mod span;
pub mod units;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::ask::{COUNTED_HEADER, ask_data, read_registers};
use super::decode::register_table::BLOCK_REFUSED;
use super::details::Details;
use super::driver::Driver;
use super::error::{MeterError, Result};
use super::family::{Family, Links, PollSize, Target};
use crate::link::{LineRequirements, Port, SignalLevels};
use crate::model::{Identity, Measurements};
use crate::wire::request::READ_HOLDING;
use plan::Plan;
use profile::Profile;
use span::{Block, Span};

pub static FAMILY: Family = Family {
    name: "modbus",
    code: 6,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(2),
        pause_characters: 4,
        stop_bits: 1,
        signals: SignalLevels::Any,
    },
    links: Links::StandardModbus,
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 1,
        bytes: 64,
    },
    points: &[],
    archives: &[],
    options: &[],
    is_address: |_| true,
    addresses: "1 to 255, or 0 on tcp://",
    by_serial: false,
    tells_serial: true,
    no_clock_sync: Some("a profile describes no clock"),
    scan_order: None,
    knock: None,
    build: |target| Box::new(Device::new(target)),
    assumptions: &[],
    decode_again: None,
};

struct Device {
    address: u8,
    /// From the configuration, for a device that does not tell its own.
    serial: Option<String>,
    profile: Arc<Profile>,
    plan: Plan,
}

impl Device {
    fn new(target: &Target) -> Self {
        let profile = target.profile.clone().unwrap_or_default();
        Self {
            address: target.address.unwrap_or(1),
            serial: target.serial.clone(),
            plan: Plan::new(&profile),
            profile,
        }
    }

    async fn read_block(&self, port: &mut dyn Port, span: Span) -> Result<Block> {
        let bytes = ask_data(port, &span.request(self.address), COUNTED_HEADER).await?;
        Ok(Block { span, bytes })
    }

    async fn read_serial(&self, port: &mut dyn Port) -> Result<String> {
        let Some(place) = &self.profile.serial else {
            return Ok(self.serial.clone().unwrap_or_default());
        };
        let block = self.read_block(port, place.span()).await?;
        let serial = place.serial_in(&block);
        serial.ok_or_else(|| MeterError::Nonsense("its serial number is no number".into()))
    }

    fn empty_measurements(&self) -> Measurements {
        Measurements {
            units: self.profile.units(),
            ..Measurements::default()
        }
    }
}

#[async_trait]
impl Driver for Device {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let serial = self.read_serial(port).await?;
        Ok(Identity {
            model: self.profile.model.clone(),
            serial,
            firmware: None,
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let mut measurements = self.empty_measurements();
        let mut has_answered = false;
        let mut last_refusal = None;
        let mut request = 0;
        while let Some(span) = self.plan.span(request) {
            match self.read_block(port, span).await {
                Ok(block) => {
                    has_answered = true;
                    for index in self.plan.values(request) {
                        self.profile.values[index].add_to(&mut measurements, &block);
                    }
                }
                Err(error) if error.is_lasting_refusal() => {
                    if let Some(position) = self.plan.where_to_split(request) {
                        self.plan.split(request, position);
                        continue;
                    }
                    last_refusal = Some(error);
                }
                Err(error) => return Err(error),
            }
            request += 1;
        }
        if let Some(refusal) = last_refusal {
            if !has_answered {
                // A device that refuses everything says nothing about which reads it takes
                // together.
                self.plan = Plan::new(&self.profile);
                return Err(refusal);
            }
            measurements.flag(BLOCK_REFUSED, None, None);
        }
        measurements.compute_differences();
        Ok(Some(measurements))
    }

    async fn read_holding(
        &mut self,
        port: &mut dyn Port,
        start: u16,
        count: u16,
    ) -> Result<Vec<u8>> {
        read_registers(port, self.address, READ_HOLDING, start, count).await
    }

    fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        let Some(block) = Block::of_exchange(request, reply) else {
            return Details::default();
        };
        let mut measurements = self.empty_measurements();
        for value in &self.profile.values {
            value.add_to(&mut measurements, &block);
        }
        Details::of_measurements(&measurements)
    }
}
