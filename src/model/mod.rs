//! Points, units, readings, records and events: the one data model behind every output.

pub mod alarm;
pub mod command;
pub mod event;
pub mod identity;
pub mod names;
pub mod number;
pub mod period;
pub mod point;
pub mod reading;
pub mod record;
pub mod secret;
pub mod setting;
pub mod statement;
pub mod units;
pub mod values;
pub mod vendor;

pub use alarm::{Alarm, Alarms, Fault};
pub use event::{Entry, Event, EventKind, JournalEntry};
pub use identity::{Identity, MeterName, UnitId};
pub use period::{Archive, Period};
pub use point::{Kind, Point, Quantity};
pub use reading::{Measurements, Reading};
pub use record::{Page, Record, RecordFlags};
pub use secret::Secret;
pub use units::{EnergyUnit, PressureUnit, Units};
pub use values::{Quality, Values};
pub use vendor::{Vendor, VendorValue};
