//! Records, events and statements as tables for people: text, CSV and xlsx. The command line and
//! HTTP share them.

mod csv;
mod points;
mod records;
mod statement;
mod table;
mod text;
mod xlsx;

pub use csv::{ByteOrderMark, CsvStyle, Separator, is_ascii, write_csv};
pub use records::{of_events, of_records};
pub use statement::of_statement;
pub use table::{Cell, Rows, Table};
pub use text::write_text;
pub use xlsx::{MOST_XLSX_ROWS, write_xlsx};
