//! A driver and a simulated meter whose replies can be altered.

use async_trait::async_trait;

use crate::drivers::archive::reader::ArchiveReader;
use crate::drivers::archive::source::Start;
use crate::drivers::{self, Driver, MeterError, Target};
use crate::link::{LinkError, NoReplyCause, Port};
use crate::model::{Archive, Entry, Measurements};
use crate::simulator::Meter;
use crate::tests::rig::START;
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, READ_INPUT};

pub const READ_PAGES: u8 = 0x41;
pub const FIND_PAGE: u8 = 0x42;

/// Sees each request's PDU, and may alter the reply.
pub trait Alteration: FnMut(&[u8], &mut Vec<u8>) + Send + Sync {}
impl<T: FnMut(&[u8], &mut Vec<u8>) + Send + Sync> Alteration for T {}

pub fn unaltered(_request: &[u8], _reply: &mut Vec<u8>) {}

/// A simulated meter with no line before it.
pub struct DirectPort<A> {
    pub meter: Meter,
    pub alter: A,
}

#[async_trait]
impl<A: Alteration> Port for DirectPort<A> {
    async fn ask(&mut self, request: &Request) -> Result<Vec<u8>, LinkError> {
        let (_, mut reply) = self.meter.answer(request.address, &request.pdu).unwrap();
        (self.alter)(&request.pdu, &mut reply);
        if request.accepts(&reply) {
            Ok(reply)
        } else {
            Err(LinkError::NoReply(NoReplyCause::Misfit))
        }
    }
}

/// Sets a register, numbered as in the manuals, if the reply holds it.
pub fn set_register(request: &[u8], reply: &mut [u8], number: u16, value: u16) {
    let [function, high, low, _, _] = *request else {
        return;
    };
    let address = match function {
        READ_HOLDING if number > 40_000 => number - 40_001,
        READ_INPUT if number <= 40_000 => number - 30_001,
        _ => return,
    };
    let start = u16::from_be_bytes([high, low]);
    if let Some(index) = address.checked_sub(start)
        && let Some(place) = reply[2..].chunks_mut(2).nth(index.into())
    {
        place.copy_from_slice(&value.to_be_bytes());
    }
}

pub async fn identified(
    port: &mut DirectPort<impl Alteration>,
    options: &[(&str, &str)],
) -> Box<dyn Driver> {
    let family = drivers::family(port.meter.driver()).unwrap();
    let mut target = Target::at(1);
    for (key, value) in options {
        target.options.set(family, key, value).unwrap();
    }
    let mut driver = (family.build)(&target);
    driver.identify(port, START).await.unwrap();
    driver
}

/// One poll of a meter in which each of `registers` has the value given with it.
pub async fn poll(
    meter: Meter,
    options: &[(&str, &str)],
    registers: &[(u16, u16)],
) -> Measurements {
    let alter = |request: &[u8], reply: &mut Vec<u8>| {
        for &(number, value) in registers {
            set_register(request, reply, number, value);
        }
    };
    let mut port = DirectPort { meter, alter };
    let mut driver = identified(&mut port, options).await;
    driver.read(&mut port).await.unwrap().unwrap()
}

pub async fn download(
    meter: &Meter,
    archive: Archive,
    start: Start,
    alter: impl Alteration,
) -> Result<Vec<Entry>, MeterError> {
    let meter = meter.clone();
    let mut port = DirectPort { meter, alter };
    let driver = identified(&mut port, &[]).await;
    let mut reader = ArchiveReader::new(&*driver, archive, &start).unwrap();
    let mut entries = Vec::new();
    for _ in 0..1000 {
        entries.extend(reader.step(&mut port).await?);
        if reader.is_done() {
            return Ok(entries);
        }
    }
    panic!("the download does not end");
}
