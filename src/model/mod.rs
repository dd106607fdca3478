//! Points, units, readings, records and events: the one data model behind every output.

pub mod alarm;
pub mod command;
mod entry;
pub mod event;
mod evidence;
pub mod growth;
pub mod identity;
pub mod measurements;
pub mod names;
pub mod number;
pub mod period;
pub mod point;
mod quantity;
pub mod reading;
pub mod record;
pub mod secret;
pub mod seldom;
pub mod setting;
pub mod units;
pub mod values;
pub mod vendor;

pub use alarm::{Alarm, Alarms, Fault};
pub use entry::{Entry, Fingerprints, JournalEntry, Page};
pub use event::{Event, EventKind, EventSource};
pub use evidence::{Evidence, EvidenceJson, Halves, RawRecord};
pub use identity::{Identity, MeterName, UnitId};
pub use measurements::Measurements;
pub use period::{Archive, Period};
pub use point::Point;
pub use quantity::{Kind, Quantity};
pub use reading::Reading;
pub use record::{Record, RecordFlags};
pub use secret::Secret;
pub use units::{EnergyUnit, PressureUnit, Units};
pub use values::{Quality, Values};
pub use vendor::{Vendor, VendorValue};
