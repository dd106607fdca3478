//! The numeric parameters of sections 4.1, 4.3, 4.5 and 4.6.

use self::Access::{Password, ReadOnly, Service};
use self::Kind::{F32, I16, U16, U32};
use super::Piterflow;

/// Numbered as the journal's value types (3.5.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    U16 = 3,
    I16 = 4,
    U32 = 5,
    F32 = 7,
}

impl Kind {
    pub fn registers(self) -> u16 {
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

    pub fn decode(self, memory: &[u8]) -> Option<f64> {
        Some(match self {
            U16 => u16::from_le_bytes(memory.try_into().ok()?).into(),
            I16 => i16::from_le_bytes(memory.try_into().ok()?).into(),
            U32 => u32::from_le_bytes(memory.try_into().ok()?).into(),
            F32 => f32::from_le_bytes(memory.try_into().ok()?).into(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    ReadOnly,
    Password,
    Service,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub address: u16,
    pub kind: Kind,
    pub access: Access,
    pub factory: f64,
    least: f64,
    most: f64,
}

const fn fixed(address: u16, kind: Kind, factory: f64) -> Parameter {
    Parameter {
        address,
        kind,
        access: ReadOnly,
        factory,
        least: factory,
        most: factory,
    }
}

const fn setting(
    address: u16,
    kind: Kind,
    access: Access,
    factory: f64,
    least: f64,
    most: f64,
) -> Parameter {
    Parameter {
        address,
        kind,
        access,
        factory,
        least,
        most,
    }
}

/// m³/h
const LARGEST_FLOW: f64 = 15.0;
const CORRECTION_LIMIT: f64 = 60.0;
const ANY_MASK: f64 = u32::MAX as f64;
/// Appendix 9.
const OUTPUT_TYPES: [u8; 11] = [96, 224, 32, 160, 64, 192, 1, 129, 2, 130, 3];

pub const CLOCK_CORRECTION: Parameter =
    setting(411, I16, Password, 0.0, -CORRECTION_LIMIT, CORRECTION_LIMIT);
pub const NETWORK_ADDRESS: Parameter = setting(440, U16, Password, 1.0, 1.0, 247.0);
pub const CUT_OFF: Parameter = setting(580, F32, Service, 0.03125, 0.0, LARGEST_FLOW / 100.0);
pub const RATE_FILTER: Parameter = setting(612, U16, Password, 2.0, 0.0, 100.0);
pub const MAGNET_ZEROES_FLOW: Parameter = setting(720, U16, Password, 0.0, 0.0, 1.0);
pub const EVENTS_OFF: Parameter = setting(920, U32, Password, 0.0, 0.0, ANY_MASK);

const EVERY_MODEL: &[Parameter] = &[
    fixed(1, U16, 0x0314 as f64), // firmware 03.20
    fixed(3, U16, 0.0),           // byte order, unused
    fixed(4, U16, 0x5A3C as f64), // firmware CRC
    fixed(7, F32, 1.0125),        // coefficient A
    fixed(9, F32, -0.0035),       // coefficient B; 4.3 puts it at 8, inside A
    fixed(11, U16, 2.0),          // third part of the firmware version
    fixed(40, U16, 4.0),          // decimals shown of A, of B and of the totals
    fixed(41, U16, 4.0),
    fixed(42, U16, 3.0),
    fixed(134, F32, 3.3), // supply of the electronics
    setting(420, F32, Password, 5.0, 0.0, LARGEST_FLOW), // comparators F1 and F2
    setting(430, F32, Password, 10.0, 0.0, LARGEST_FLOW),
    NETWORK_ADDRESS,
    setting(500, U16, Service, 32.0, 0.0, 255.0), // types of outputs F1 and F2
    setting(510, U16, Service, 64.0, 0.0, 255.0),
    setting(520, F32, Service, 0.5, 0.001, 10_000.0), // litres a pulse
    fixed(540, U16, 32.0),                            // nominal diameter
    fixed(550, U16, b'A' as f64),                     // class
    fixed(554, F32, LARGEST_FLOW),
    CUT_OFF,
    setting(610, U16, Service, 8.0, 0.0, 65_535.0), // automatic filter
    RATE_FILTER,
    setting(690, U16, Password, 0.0, 0.0, 100.0), // no flow, minutes
    setting(692, U16, Password, 10.0, 0.0, 100.0), // burst, per cent
    setting(694, U16, Password, 10.0, 0.0, 10.0), // leak, thousandths
    setting(696, U16, Password, 1.0, 0.0, 7.0),   // leak, days
    MAGNET_ZEROES_FLOW,
    EVENTS_OFF,
    setting(935, U32, Password, 4.0, 0.0, ANY_MASK), // events of outputs F1 and F2
    setting(938, U32, Password, 8.0, 0.0, ANY_MASK),
];

const WITH_CLOCK: &[Parameter] = &[fixed(410, U16, CORRECTION_LIMIT), CLOCK_CORRECTION];

/// A·h
pub const BATTERY_LEFT: f32 = 14.5;

const WITH_BATTERY: &[Parameter] = &[
    fixed(450, U16, 15.0), // seconds between measurements
    fixed(683, F32, 19.0), // capacity when new
    fixed(685, F32, BATTERY_LEFT as f64),
    setting(700, U16, Password, 3000.0, 0.0, 65_535.0), // warning, mV
    fixed(702, U16, 2700.0),                            // failure, mV
    setting(704, U16, Password, 5.0, 0.0, 100.0),       // warning, per cent
];

impl Parameter {
    pub fn allows(&self, value: f64) -> bool {
        match self.address {
            500 | 510 => OUTPUT_TYPES.iter().any(|code| f64::from(*code) == value),
            // The limits are rounded as the value was, or a float could not be set to its own limit.
            _ if self.kind == F32 => {
                (self.least as f32..=self.most as f32).contains(&(value as f32))
            }
            _ => (self.least..=self.most).contains(&value),
        }
    }
}

impl Piterflow {
    /// The parameter that a register is part of.
    pub(super) fn parameter(&self, register: u16) -> Option<&'static Parameter> {
        [
            (EVERY_MODEL, true),
            (WITH_CLOCK, self.has_clock),
            (WITH_BATTERY, self.model.battery),
        ]
        .into_iter()
        .filter(|(_, present)| *present)
        .flat_map(|(table, _)| table)
        .find(|parameter| {
            (parameter.address..parameter.address + parameter.kind.registers()).contains(&register)
        })
    }

    pub(super) fn value(&self, parameter: &Parameter) -> f64 {
        if parameter.address == NETWORK_ADDRESS.address {
            return self.address.into();
        }
        self.changed
            .get(&parameter.address)
            .copied()
            .unwrap_or(parameter.factory)
    }
}
