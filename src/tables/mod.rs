//! Records, events and statements as tables for people: text, CSV and xlsx. The command line and
//! HTTP share them.

mod csv;
mod points;
mod records;
mod statement;
mod table;
mod text;
mod xlsx;

pub use csv::{ByteOrderMark, CsvStyle, Separator};
pub use records::{of_events, of_records};
pub use statement::of_statement;
pub use table::{Cell, Table};
