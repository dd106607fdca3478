//! Any standard Modbus device, described by a profile.

mod plan;
pub mod profile;
pub mod units;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use jiff::civil::DateTime;

use super::decode::layout::BLOCK_REFUSED;
use super::decode::raw::register;
use super::error::{MeterError, Refusal, Result, ask_data, read_registers};
use super::explain::Details;
use super::family::PollSize;
use super::{Driver, Family, Target};
use crate::link::{LineRequirements, Port};
use crate::model::{Identity, Measurements};
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, pdu};
use plan::Plan;
use profile::{Data, Profile, Span};

pub static FAMILY: Family = Family {
    name: "modbus",
    code: 6,
    requirements: LineRequirements {
        reply_time: Duration::from_secs(1),
        pause: Duration::from_millis(2),
        pause_characters: 4,
        stop_bits: 1,
        low_signals_on_rs232: false,
    },
    interval: Duration::from_secs(60),
    poll: PollSize {
        requests: 1,
        bytes: 64,
    }
    .pair(),
    points: &[],
    archives: &[],
    options: &[],
    is_address: |address| address != 0,
    addresses: "1 to 255",
    by_serial: false,
    no_clock_sync: Some("a profile describes no clock"),
    scan_order: None,
    build: |target| Box::new(Device::new(target)),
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

    async fn fetch(&self, port: &mut dyn Port, span: Span) -> Result<Data> {
        let count = (span.end - span.start) as u16;
        let size = if span.is_bits() {
            count.div_ceil(8)
        } else {
            2 * count
        };
        let request = Request::with_reply(
            self.address,
            pdu(span.function, &[span.start as u16, count]),
            vec![span.function, size as u8],
            size.into(),
        );
        Ok(Data {
            span,
            bytes: ask_data(port, &request, 2).await?,
        })
    }
}

#[async_trait]
impl Driver for Device {
    async fn identify(&mut self, port: &mut dyn Port, _: DateTime) -> Result<Identity> {
        let serial =
            match &self.profile.serial {
                Some(place) => place.serial(&self.fetch(port, place.span()).await?).ok_or(
                    MeterError::Nonsense("its serial number is no number".into()),
                )?,
                None => self.serial.clone().unwrap_or_default(),
            };
        Ok(Identity {
            model: self.profile.model.clone(),
            serial,
            firmware: None,
        })
    }

    async fn read(&mut self, port: &mut dyn Port) -> Result<Option<Measurements>> {
        let mut measurements = Measurements {
            units: self.profile.units(),
            ..Measurements::default()
        };
        let (mut index, mut refusal, mut answered) = (0, None, false);
        while let Some(span) = self.plan.span(index) {
            let reply = self.fetch(port, span).await;
            let error = reply.as_ref().err().cloned();
            match reply.optional()? {
                Some(data) => {
                    self.plan.values(index).for_each(|value| {
                        self.profile.values[value].add_to(&mut measurements, &data)
                    });
                    answered = true;
                }
                None if self.plan.split(index) => continue,
                None => refusal = error,
            }
            index += 1;
        }
        match refusal {
            Some(refusal) if !answered => {
                // A device that refuses everything says nothing about which reads it takes together.
                self.plan = Plan::new(&self.profile);
                return Err(refusal);
            }
            Some(_) => measurements.flag(BLOCK_REFUSED, None, None),
            None => {}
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
        let ([function @ 1..=4, range @ ..], [answered, _, bytes @ ..]) = (request, reply) else {
            return Details::default();
        };
        let [start, count] = [0, 1].map(|index| u32::from(register(range, index)));
        let data = Data {
            span: Span {
                function: *function,
                start,
                end: start + count,
            },
            bytes: bytes.to_vec(),
        };
        let mut measurements = Measurements {
            units: self.profile.units(),
            ..Measurements::default()
        };
        self.profile
            .values
            .iter()
            .filter(|_| function == answered)
            .for_each(|value| value.add_to(&mut measurements, &data));
        Details::of_measurements(&measurements)
    }
}
