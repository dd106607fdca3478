//! The addresses of the meter's structures (section 3), and the request that reads one.

use std::ops::RangeInclusive;

use crate::drivers::ask::{COUNTED_HEADER, ask_data};
use crate::drivers::decode::raw::ByteOrder;
use crate::drivers::decode::raw::Raw::{Bytes, Text, U8, U16};
use crate::drivers::error::Result;
use crate::drivers::settings_table::{Choices, SettingsTable, row};
use crate::link::Port;
use crate::model::setting::Access::{ReadOnly, Setup};
use crate::wire::Request;
use crate::wire::request::{READ_HOLDING, pdu};

pub const SERIAL: u16 = 0x0000;
pub const MODEL: u16 = 0x0708;
pub const LAYOUT: u16 = 0x1502;
pub const CURRENT: u16 = 0x1541;
pub const SEEK: u16 = 0x2060;
pub const CLOCK: u16 = 0x2062;
pub const CLOCK_STEP: u16 = 0x2065;

/// Section 3.1.3 gives the record layout 13 bytes in its text, and 56 in its C structure.
pub const LAYOUT_BYTES: RangeInclusive<usize> = 13..=56;

/// Section 3.1.4.
const DISPLAY_UNITS: Choices = &[
    (0, "Gcal"),
    (1, "kcal"),
    (2, "GJ"),
    (3, "MJ"),
    (4, "MWh"),
    (5, "kWh"),
];

/// Configuration changes only in the meter's test mode (section 3.1).
pub static SETTINGS: SettingsTable = SettingsTable::of(
    ByteOrder::Little,
    &[
        row(0x0000, Text(8), "serial_number", ReadOnly),
        row(0x0708, U16, "model", ReadOnly),
        row(0x1502, Bytes(13), "record_layout", Setup),
        row(0x1532, U8, "display_energy_unit", Setup).choices(DISPLAY_UNITS),
    ],
);

/// Asks for one register, to which the meter answers with a whole structure of one of `sizes`.
pub fn request(address: u8, register: u16, sizes: RangeInclusive<usize>) -> Request {
    Request::with_counted_reply(address, pdu(READ_HOLDING, &[register, 1]), sizes)
}

pub async fn read(
    port: &mut dyn Port,
    address: u8,
    register: u16,
    sizes: RangeInclusive<usize>,
) -> Result<Vec<u8>> {
    ask_data(port, &request(address, register, sizes), COUNTED_HEADER).await
}
