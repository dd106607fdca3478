//! What a journal entry reports (3.5.1).

use super::parameters::{Parameter, RATE_FILTER, ValueType};

// The types of event.
const ERASURE: u8 = 1;
const CHANGE: u8 = 2;
const OVERFLOW: u8 = 3;

// The value types that no numeric parameter has.
const NO_VALUE: u8 = 0;
const DATE_TIME: u8 = 17;

/// For an event that no request brought about.
pub const NO_CALLER_TIME: u32 = 0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Event {
    pub event_type: u8,
    pub value_type: u8,
    pub caller_time: u32,
    /// Of the parameter that was changed.
    pub address: u16,
    pub old: [u8; 8],
    pub new: [u8; 8],
}

impl Event {
    /// The totals have started again from zero.
    pub fn overflow() -> Self {
        Self {
            event_type: OVERFLOW,
            value_type: NO_VALUE,
            ..Self::default()
        }
    }

    /// The archives have been erased, `count` times with this one.
    pub fn erasure(count: u32) -> Self {
        Self {
            event_type: ERASURE,
            value_type: ValueType::U32.code(),
            old: padded(&(count - 1).to_le_bytes()),
            new: padded(&count.to_le_bytes()),
            ..Self::default()
        }
    }

    pub fn change(parameter: &Parameter, old: f64, new: f64, caller_time: u32) -> Self {
        Self {
            event_type: CHANGE,
            value_type: parameter.value_type.code(),
            caller_time,
            address: parameter.address,
            old: padded(&parameter.value_type.encode(old)),
            new: padded(&parameter.value_type.encode(new)),
        }
    }

    pub fn clock_change(address: u16, old: [u8; 6], new: [u8; 6], caller_time: u32) -> Self {
        Self {
            event_type: CHANGE,
            value_type: DATE_TIME,
            caller_time,
            address,
            old: padded(&old),
            new: padded(&new),
        }
    }

    /// Before the simulation, someone tried three filters in turn, and ended at the factory's.
    pub fn old(entries_after: u64) -> Self {
        let filter = |changes_left: u64| RATE_FILTER.factory + (changes_left % 3) as f64;
        let old = filter(entries_after + 1);
        let new = filter(entries_after);
        Self::change(&RATE_FILTER, old, new, NO_CALLER_TIME)
    }
}

fn padded(value: &[u8]) -> [u8; 8] {
    let mut field = [0; 8];
    field[..value.len()].copy_from_slice(value);
    field
}
