//! A meter's settings as a table, and how they are read, shown and changed.
//!
//! ```text
//! row(0x0300, U16, "address", Working).within(1.0, 247.0).moves_meter(),
//! row(0x0304, U16, "fitted_in", Working).choices(&[(1, "return"), (2, "supply")]),
//! ```

mod encode;
mod read;
pub(super) mod row;
pub(super) mod table;

pub use read::SettingsRead;
pub use row::SettingRow;
pub(super) use row::{Choices, SWITCH, row};
pub use table::SettingsTable;
