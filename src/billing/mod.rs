//! What people bill from. Pure: it works on the records that it is handed.

mod day;
mod statement;
mod totals;

pub use day::Basis;
pub use statement::Statement;
pub use totals::MeterTotals;
