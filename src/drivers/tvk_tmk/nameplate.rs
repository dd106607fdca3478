//! The reply to function 0x11.

use crate::drivers::ask::{COUNTED_HEADER, ask_data};
use crate::drivers::decode::raw::{register, text};
use crate::drivers::details::Details;
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::link::Port;
use crate::wire::Request;
use crate::wire::request::REPORT_ID;

const MNEMONIC_BYTES: usize = 6;
/// The registers after the mnemonic.
const MODIFICATION: usize = 3;
const FIRMWARE: usize = 4;

pub struct Nameplate {
    pub mnemonic: String,
    pub modification: u16,
    pub firmware: String,
}

impl Nameplate {
    /// The bytes that hold all of its fields.
    pub const SIZE: usize = 10;

    pub async fn read(port: &mut dyn Port, address: u8, family: &str) -> Result<Self> {
        let request = Request::with_counted_reply(address, vec![REPORT_ID], 0..=250);
        let reply = ask_data(port, &request, COUNTED_HEADER).await;
        Ok(Self::parse(&reply.or_not_a(family)?))
    }

    pub fn parse(data: &[u8]) -> Self {
        let [major, minor] = register(data, FIRMWARE).to_be_bytes();
        Self {
            mnemonic: text(data.get(..MNEMONIC_BYTES).unwrap_or(data)),
            modification: register(data, MODIFICATION),
            firmware: format!("{major}.{minor:02}"),
        }
    }

    pub fn explain(reply: &[u8]) -> Details {
        let plate = Self::parse(reply.get(COUNTED_HEADER..).unwrap_or_default());
        let mut details = Details::of("mnemonic", plate.mnemonic);
        details.add("modification", plate.modification);
        details.add("firmware", plate.firmware);
        details
    }

    /// The error for a meter that is not of the model that was expected.
    pub fn foreign(&self) -> MeterError {
        // Another family answers this function with numbers, which leave little or no text.
        const SHORTEST_NAME: usize = 3;
        if self.mnemonic.chars().count() < SHORTEST_NAME {
            return MeterError::WrongMeter("it gives no model's name".into());
        }
        MeterError::WrongMeter(format!("it calls itself `{}`", self.mnemonic))
    }
}
