//! The numeric parameters of sections 4.1, 4.3, 4.5 and 4.6.

use std::ops::RangeInclusive;

use self::Access::{Password, ReadOnly, Service};
use self::ValueType::{F32, I16, U16, U32};
use super::firmware::Firmware;

/// With the codes that the journal gives them (3.5.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueType {
    U16 = 3,
    I16 = 4,
    U32 = 5,
    F32 = 7,
}

impl ValueType {
    pub fn code(self) -> u8 {
        self as u8
    }

    fn registers(self) -> u16 {
        match self {
            U16 | I16 => 1,
            U32 | F32 => 2,
        }
    }

    pub fn encode(self, value: f64) -> Vec<u8> {
        match self {
            U16 => (value as u16).to_le_bytes().into(),
            I16 => (value as i16).to_le_bytes().into(),
            U32 => (value as u32).to_le_bytes().into(),
            F32 => (value as f32).to_le_bytes().into(),
        }
    }

    /// `None` if the memory is not of this type's length.
    pub fn decode(self, memory: &[u8]) -> Option<f64> {
        match (self, memory) {
            (U16, &[a, b]) => Some(u16::from_le_bytes([a, b]).into()),
            (I16, &[a, b]) => Some(i16::from_le_bytes([a, b]).into()),
            (U32, &[a, b, c, d]) => Some(u32::from_le_bytes([a, b, c, d]).into()),
            (F32, &[a, b, c, d]) => Some(f32::from_le_bytes([a, b, c, d]).into()),
            _ => None,
        }
    }
}

/// What a write needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    Password,
    Service,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub address: u16,
    pub value_type: ValueType,
    pub access: Access,
    pub factory: f64,
    limits: RangeInclusive<f64>,
}

impl Parameter {
    pub fn is_writable(&self) -> bool {
        self.access != ReadOnly
    }

    pub fn allows(&self, value: f64) -> bool {
        if [OUTPUT_1_TYPE.address, OUTPUT_2_TYPE.address].contains(&self.address) {
            return OUTPUT_TYPES.map(f64::from).contains(&value);
        }
        if self.value_type == F32 {
            // The limits are rounded as the value was, or a float could not be set to its own
            // limit.
            let least = *self.limits.start() as f32;
            let most = *self.limits.end() as f32;
            return (least..=most).contains(&(value as f32));
        }
        self.limits.contains(&value)
    }

    fn has_register(&self, register: u16) -> bool {
        let end = self.address + self.value_type.registers();
        (self.address..end).contains(&register)
    }
}

const fn fixed(address: u16, value_type: ValueType, factory: f64) -> Parameter {
    setting(address, value_type, ReadOnly, factory, factory..=factory)
}

const fn setting(
    address: u16,
    value_type: ValueType,
    access: Access,
    factory: f64,
    limits: RangeInclusive<f64>,
) -> Parameter {
    Parameter {
        address,
        value_type,
        access,
        factory,
        limits,
    }
}

/// m³/h
const LARGEST_FLOW: f64 = 15.0;
/// A·h
pub const BATTERY_LEFT: f32 = 14.5;
/// Seconds.
const CORRECTION_LIMIT: f64 = 60.0;
const ANY_MASK: RangeInclusive<f64> = 0.0..=u32::MAX as f64;
/// Appendix 9.
const OUTPUT_TYPES: [u8; 11] = [96, 224, 32, 160, 64, 192, 1, 129, 2, 130, 3];

pub const CLOCK_CORRECTION: Parameter = setting(
    411,
    I16,
    Password,
    0.0,
    -CORRECTION_LIMIT..=CORRECTION_LIMIT,
);
pub const NETWORK_ADDRESS: Parameter = setting(440, U16, Password, 1.0, 1.0..=247.0);
const OUTPUT_1_TYPE: Parameter = setting(500, U16, Service, 32.0, 0.0..=255.0);
const OUTPUT_2_TYPE: Parameter = setting(510, U16, Service, 64.0, 0.0..=255.0);
pub const CUT_OFF: Parameter = setting(580, F32, Service, 0.03125, 0.0..=LARGEST_FLOW / 100.0);
pub const RATE_FILTER: Parameter = setting(612, U16, Password, 2.0, 0.0..=100.0);
pub const MAGNET_ZEROES_FLOW: Parameter = setting(720, U16, Password, 0.0, 0.0..=1.0);
pub const EVENTS_OFF: Parameter = setting(920, U32, Password, 0.0, ANY_MASK);

#[rustfmt::skip]
const EVERY_MODEL: &[Parameter] = &[
    fixed(1, U16, 0x0314 as f64),  // firmware 03.20
    fixed(3, U16, 0.0),            // byte order, unused
    fixed(4, U16, 0x5A3C as f64),  // firmware CRC
    fixed(7, F32, 1.0125),         // coefficient A
    fixed(9, F32, -0.0035),        // coefficient B; 4.3 puts it at 8, inside A
    fixed(11, U16, 2.0),           // third part of the firmware version
    fixed(40, U16, 4.0),           // decimals shown of A
    fixed(41, U16, 4.0),           // decimals shown of B
    fixed(42, U16, 3.0),           // decimals shown of the totals
    fixed(134, F32, 3.3),          // supply of the electronics, V
    fixed(540, U16, 32.0),         // nominal diameter, mm
    fixed(550, U16, b'A' as f64),  // class
    fixed(554, F32, LARGEST_FLOW), // Q3

    setting(420, F32, Password, 5.0, 0.0..=LARGEST_FLOW),  // comparator F1
    setting(430, F32, Password, 10.0, 0.0..=LARGEST_FLOW), // comparator F2
    NETWORK_ADDRESS,
    OUTPUT_1_TYPE,
    OUTPUT_2_TYPE,
    setting(520, F32, Service, 0.5, 0.001..=10_000.0),     // litres a pulse
    CUT_OFF,
    setting(610, U16, Service, 8.0, 0.0..=65_535.0),       // automatic filter
    RATE_FILTER,
    setting(690, U16, Password, 0.0, 0.0..=100.0),         // no flow, minutes
    setting(692, U16, Password, 10.0, 0.0..=100.0),        // burst, per cent
    setting(694, U16, Password, 10.0, 0.0..=10.0),         // leak, thousandths
    setting(696, U16, Password, 1.0, 0.0..=7.0),           // leak, days
    MAGNET_ZEROES_FLOW,
    EVENTS_OFF,
    setting(935, U32, Password, 4.0, ANY_MASK),            // events of output F1
    setting(938, U32, Password, 8.0, ANY_MASK),            // events of output F2
];

const WITH_CLOCK: &[Parameter] = &[fixed(410, U16, CORRECTION_LIMIT), CLOCK_CORRECTION];

#[rustfmt::skip]
const WITH_BATTERY: &[Parameter] = &[
    fixed(450, U16, 15.0),                               // seconds between measurements
    fixed(683, F32, 19.0),                               // capacity when new, A·h
    fixed(685, F32, BATTERY_LEFT as f64),                // capacity left
    setting(700, U16, Password, 3000.0, 0.0..=65_535.0), // warning, mV
    fixed(702, U16, 2700.0),                             // failure, mV
    setting(704, U16, Password, 5.0, 0.0..=100.0),       // warning, per cent
];

/// The parameter that a register is part of, if this meter has it.
pub fn find(firmware: &Firmware, register: u16) -> Option<&'static Parameter> {
    let of_clock = if firmware.has_clock { WITH_CLOCK } else { &[] };
    let has_battery = firmware.model.has_battery;
    let of_battery = if has_battery { WITH_BATTERY } else { &[] };
    let mut parameters = EVERY_MODEL.iter().chain(of_clock).chain(of_battery);
    parameters.find(|parameter| parameter.has_register(register))
}
