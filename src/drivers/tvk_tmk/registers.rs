//! Registers as the two manuals number them, and the reading and writing of them.

use std::ops::Range;

use crate::drivers::ask::{ask, read_registers};
use crate::drivers::error::{MeterError, Result, exception};
use crate::link::Port;
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, READ_INPUT};

/// The manuals' numbers for the registers that requests call 0.
pub const FIRST_INPUT: u16 = 30001;
const FIRST_HOLDING: u16 = 40001;

/// What requests call the input register of this number.
pub const fn input(number: u16) -> u16 {
    number - FIRST_INPUT
}

/// What requests call the holding register of this number.
pub const fn holding(number: u16) -> u16 {
    number - FIRST_HOLDING
}

/// `last` is among them.
pub const fn inputs(first: u16, last: u16) -> Range<u16> {
    input(first)..input(last) + 1
}

/// `last` is among them.
pub const fn holdings(first: u16, last: u16) -> Range<u16> {
    holding(first)..holding(last) + 1
}

/// A port, and the address on it of the meter in question.
pub struct MeterPort<'a> {
    pub port: &'a mut dyn Port,
    pub address: u8,
}

impl MeterPort<'_> {
    pub async fn read_holdings(&mut self, block: Range<u16>) -> Result<Vec<u8>> {
        self.read(READ_HOLDING, block).await
    }

    pub async fn read_inputs(&mut self, block: Range<u16>) -> Result<Vec<u8>> {
        self.read(READ_INPUT, block).await
    }

    async fn read(&mut self, function: u8, block: Range<u16>) -> Result<Vec<u8>> {
        let count = block.len() as u16;
        read_registers(self.port, self.address, function, block.start, count).await
    }

    /// Sends a request to write, and says what an "access denied" means for the operator.
    pub async fn write(&mut self, request: Request) -> Result<()> {
        match ask(self.port, &request).await {
            Ok(_) => Ok(()),
            Err(MeterError::Refused {
                code: exception::ACCESS_DENIED,
                ..
            }) => Err(MeterError::NotPossible(
                "the meter denies access: give its password in the `password` option, or the \
                 change needs the set-up level, which a sealed meter does not grant"
                    .into(),
            )),
            Err(error) => Err(error),
        }
    }
}
