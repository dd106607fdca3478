//! Who a TVK is, by its nameplate and its serial number.

use std::ops::Range;

use crate::drivers::decode::raw::{ByteOrder, unsigned};
use crate::drivers::tvk_tmk::nameplate::Nameplate;
use crate::drivers::tvk_tmk::registers::holdings;
use crate::model::Identity;

pub const SERIAL: Range<u16> = holdings(40037, 40038);

/// In Latin or in Cyrillic letters.
pub fn is_tvk(plate: &Nameplate) -> bool {
    plate.mnemonic.starts_with("TVK") || plate.mnemonic.starts_with("ТВК")
}

/// `serial` is the data of [`SERIAL`].
pub fn identity(plate: Nameplate, serial: &[u8]) -> Identity {
    Identity {
        model: plate.mnemonic,
        serial: unsigned(serial, ByteOrder::Big).to_string(),
        firmware: Some(plate.firmware),
    }
}
