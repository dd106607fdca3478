//! The registers that say who the meter is (section 4.1).

use super::dialect::Dialect;
use crate::drivers::decode::raw::{ByteOrder, number_at, swapped, text, unsigned};
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::link::Port;

/// The firmware's version follows it.
const DEVICE_TYPE: u16 = 0;
const STATE: u16 = 6;
const MINOR_VERSION: u16 = 11;
/// The model's name follows it.
const MANUFACTURER: u16 = 50;
const SERIAL: u16 = 570;

/// Section 1.1.
const OLDEST_IN_MANUAL: [u8; 2] = [3, 15];

/// A bit of [`STATE`].
const HAS_CLOCK: u16 = 1;

/// What the first two registers say.
pub struct Device {
    pub model: &'static str,
    version: String,
    pub is_older_than_manual: bool,
}

/// By the standard function, which every adapter has.
pub async fn read_device(port: &mut dyn Port, dialect: &Dialect) -> Result<Device> {
    let reply = dialect.read_standard(port, DEVICE_TYPE, 2).await;
    let data = reply.or_not_a("Piterflow")?;
    let model = match number_at(&data, 0, 2, ByteOrder::Little) {
        0x1701 => "Piterflow RS",
        0x1707 => "Piterflow K",
        0x1708 => "Piterflow SV",
        0x1709 => "Piterflow M",
        code => {
            return Err(MeterError::WrongMeter(format!(
                "its type is 0x{code:04X}, not one of Piterflow's"
            )));
        }
    };
    let [high, low] = (number_at(&data, 2, 2, ByteOrder::Little) as u16).to_be_bytes();
    let version = format!("{high:02}.{low:02}");
    Ok(Device {
        model,
        version,
        is_older_than_manual: [high, low] < OLDEST_IN_MANUAL,
    })
}

pub async fn has_clock(port: &mut dyn Port, dialect: &mut Dialect) -> Result<bool> {
    let state = dialect.read_u16(port, STATE).await.or_not_a("Piterflow")?;
    Ok(state & HAS_CLOCK != 0)
}

pub async fn read_serial(port: &mut dyn Port, dialect: &mut Dialect) -> Result<String> {
    let data = dialect.read(port, SERIAL, 2).await.or_not_a("Piterflow")?;
    Ok(unsigned(&data, ByteOrder::Little).to_string())
}

/// The device's version, with the minor version if the meter has one.
pub async fn read_firmware(
    port: &mut dyn Port,
    dialect: &mut Dialect,
    device: &Device,
) -> Result<String> {
    let minor = dialect.read_u16(port, MINOR_VERSION).await.optional()?;
    Ok(match minor {
        None | Some(0) => device.version.clone(),
        Some(minor) => format!("{}.{minor:02}", device.version),
    })
}

/// The manual does not say whether strings are swapped like numbers. The maker's own name shows it.
pub async fn read_model_name(port: &mut dyn Port, dialect: &mut Dialect) -> Result<Option<String>> {
    const NAME_BYTES: usize = 40;
    const REGISTERS_OF_BOTH_NAMES: u16 = 40;
    let reply = dialect
        .read(port, MANUFACTURER, REGISTERS_OF_BOTH_NAMES)
        .await;
    let Some(data) = reply.optional()? else {
        return Ok(None);
    };
    for names in [data.clone(), swapped(data)] {
        let (manufacturer, model) = names.split_at(NAME_BYTES);
        if text(manufacturer) == "TERMOTRONIC" {
            return Ok(Some(text(model)));
        }
    }
    Ok(None)
}
