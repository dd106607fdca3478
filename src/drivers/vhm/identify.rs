//! Finds out who a meter is, and how its values are to be read. Older firmware lacks many of these
//! registers.

use jiff::civil::DateTime;

use super::dialect::Dialect;
use super::registers::{
    CLOCK, FIRMWARE, HOUR_START, MANUFACTURER, MODEL, PORT1_MODE, PORT2_MODE, SERIAL,
};
use super::setup::{Model, PulsePort, Setup, read_energy_unit};
use super::word_order::WordOrder::{self, HighFirst, LowFirst};
use crate::drivers::decode::raw::register;
use crate::drivers::decode::wall_clock::to_seconds;
use crate::drivers::error::{MeterError, Refusal, Result};
use crate::link::{LinkError, Port};
use crate::model::{EnergyUnit, Identity};

const MANUFACTURER_CODE: u16 = 0x168F;
/// The protocol variant of July 2019. A meter that names none counts as such.
const FIRST_VARIANT: u16 = 0;

const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;

struct ModelAndVariant {
    model: Model,
    variant: u16,
}

pub async fn identify(port: &mut dyn Port, setup: &mut Setup, now: DateTime) -> Result<Identity> {
    let serial_registers = read_serial_registers(port, &mut setup.dialect).await?;
    let Some(serial) = serial_in(&serial_registers) else {
        return Err(MeterError::WrongMeter(
            "register 0004h holds no serial number".into(),
        ));
    };
    let ModelAndVariant { model, variant } = read_model(port, &setup.dialect).await?;
    setup.model = model;
    if !setup.is_word_order_given {
        setup.dialect.word_order = find_word_order(port, &setup.dialect, variant, now).await?;
    }
    let unit = read_energy_unit(port, &setup.dialect, CLOCK).await?;
    setup.set_energy = unit.unwrap_or(EnergyUnit::Gcal);
    setup.pulse_ports = read_pulse_ports(port, &setup.dialect, model).await?;
    let firmware = read_register(port, &setup.dialect, FIRMWARE).await?;
    Ok(Identity {
        model: model.name().into(),
        serial,
        firmware: firmware.map(firmware_text),
    })
}

/// `None` if the meter lacks it.
async fn read_register(port: &mut dyn Port, dialect: &Dialect, start: u16) -> Result<Option<u16>> {
    let data = dialect.read(port, start, 1).await.optional()?;
    Ok(data.map(|data| register(&data, 0)))
}

/// The CRC of example 5.2.3 fits a serial number sent high register first. So a meter that is
/// silent to its number is asked that way too, and `dialect` keeps to it if the meter answers.
async fn read_serial_registers(port: &mut dyn Port, dialect: &mut Dialect) -> Result<Vec<u8>> {
    let reply = dialect.read(port, SERIAL, 3).await;
    let is_silent = matches!(reply, Err(MeterError::Link(LinkError::NoReply(_))));
    if is_silent && let Some(reversed) = dialect.with_serial_reversed() {
        // If this guess fails too, the first silence is what the caller hears of.
        if let Ok(data) = reversed.read(port, SERIAL, 3).await {
            *dialect = reversed;
            return Ok(data);
        }
    }
    reply.or_not_a("VHM-T")
}

/// Three BCD registers, low one first. Early firmware sends the high one first, which its zeros
/// show. `None` if they are not BCD.
pub fn serial_in(data: &[u8]) -> Option<String> {
    let first = register(data, 0);
    let middle = register(data, 1);
    let last = register(data, 2);
    let is_high_first = first == 0 && last != 0;
    let digits = if is_high_first {
        format!("{first:04X}{middle:04X}{last:04X}")
    } else {
        format!("{last:04X}{middle:04X}{first:04X}")
    };
    let number: u64 = digits.parse().ok()?;
    Some(format!("{number:08}"))
}

async fn read_model(port: &mut dyn Port, dialect: &Dialect) -> Result<ModelAndVariant> {
    let mut variant = FIRST_VARIANT;
    let code = match dialect.read(port, MODEL, 2).await.optional()? {
        Some(data) => {
            variant = register(&data, 1);
            Some(register(&data, 0))
        }
        None => read_register(port, dialect, MODEL).await?,
    };
    let model = code.map_or(Model::Unlisted, Model::of_code);
    if let Some(code) = code
        && model == Model::Unlisted
    {
        let manufacturer = read_register(port, dialect, MANUFACTURER).await?;
        if manufacturer != Some(MANUFACTURER_CODE) {
            return Err(MeterError::WrongMeter(format!(
                "its model code {code:04X}h is not of a VHM-T, Gefest or TSU"
            )));
        }
    }
    Ok(ModelAndVariant { model, variant })
}

/// Table 1 says low word first, and the set-clock example says high. The clock shows which this
/// meter means.
async fn find_word_order(
    port: &mut dyn Port,
    dialect: &Dialect,
    variant: u16,
    now: DateTime,
) -> Result<WordOrder> {
    let clock = dialect.read(port, CLOCK, 2).await.or_not_a("VHM-T")?;
    let low_first_error = LowFirst.u32_at(&clock, 0).abs_diff(to_seconds(now));
    let high_first_error = HighFirst.u32_at(&clock, 0).abs_diff(to_seconds(now));
    if is_clearly_nearer(low_first_error, high_first_error) {
        return Ok(LowFirst);
    }

    // Either clock may be years off. The meter's own start of the hour is near only in the right
    // order.
    if let Some(hour_start) = dialect.read(port, HOUR_START, 2).await.optional()? {
        let fits = |order: WordOrder| {
            let distance = order
                .u32_at(&clock, 0)
                .abs_diff(order.u32_at(&hour_start, 0));
            distance < 2 * HOUR
        };
        if fits(LowFirst) != fits(HighFirst) {
            return Ok(if fits(LowFirst) { LowFirst } else { HighFirst });
        }
    }

    let is_high_first = if variant == FIRST_VARIANT {
        high_first_error < low_first_error
    } else {
        is_clearly_nearer(high_first_error, low_first_error)
    };
    Ok(if is_high_first { HighFirst } else { LowFirst })
}

/// Of two errors of a clock, in seconds.
fn is_clearly_nearer(error: u32, other_error: u32) -> bool {
    error < 2 * DAY && other_error > 366 * DAY
}

/// Section 4.7.
async fn read_pulse_ports(
    port: &mut dyn Port,
    dialect: &Dialect,
    model: Model,
) -> Result<[PulsePort; 4]> {
    const MODE_BITS: u16 = 0b11;
    const INPUT: u16 = 0b10;
    let first = read_register(port, dialect, PORT1_MODE).await?;
    if model == Model::Tsu {
        let bits = [0b0001, 0b0010, 0b0100, 0b1000];
        return Ok(bits.map(|bit| pulse_port(first, bit, bit)));
    }
    let second = read_register(port, dialect, PORT2_MODE).await?;
    Ok([
        pulse_port(first, MODE_BITS, INPUT),
        pulse_port(second, MODE_BITS, INPUT),
        PulsePort::NoInput,
        PulsePort::NoInput,
    ])
}

/// The port is an input if its mode has the value `input` in the bits of `mask`.
fn pulse_port(mode: Option<u16>, mask: u16, input: u16) -> PulsePort {
    match mode {
        Some(mode) if mode & mask == input => PulsePort::Input,
        Some(_) => PulsePort::NoInput,
        None => PulsePort::Unknown,
    }
}

/// The version is BCD.
fn firmware_text(version: u16) -> String {
    let [major, minor] = version.to_be_bytes();
    format!("{major:X}.{minor:02X}")
}
