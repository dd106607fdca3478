//! The checksums of frames and archive pages.

use crc::{CRC_16_IBM_3740, CRC_16_MODBUS, Crc};

static MODBUS: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);
static CCITT_FALSE: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

pub fn modbus_crc(bytes: &[u8]) -> u16 {
    MODBUS.checksum(bytes)
}

pub fn ccitt_crc(bytes: &[u8]) -> u16 {
    CCITT_FALSE.checksum(bytes)
}

/// The check byte of Modbus ASCII.
pub fn lrc(bytes: &[u8]) -> u8 {
    let sum = bytes.iter().copied().fold(0, u8::wrapping_add);
    sum.wrapping_neg()
}

/// Appends the Modbus CRC, low byte first.
pub fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    let crc = modbus_crc(&bytes);
    bytes.extend(crc.to_le_bytes());
    bytes
}

/// The bytes before a trailing CRC (low byte first), if it is right.
pub fn verified(bytes: &[u8], crc: fn(&[u8]) -> u16) -> Option<&[u8]> {
    let (body, check) = bytes.split_last_chunk::<2>()?;
    (crc(body) == u16::from_le_bytes(*check)).then_some(body)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checksums_match_their_catalogued_check_values() {
        assert_eq!(modbus_crc(b"123456789"), 0x4B37);
        assert_eq!(ccitt_crc(b"123456789"), 0x29B1);
        assert_eq!(lrc(&[0x01, 0xC8, 0x84, 0x00, 0x00, 0x78]), 0x3B);
    }
}
