//! What people bill from. Pure: it works on the records that it is handed.
//!
//! A statement is right, or it says that it is not sure, and why. `service` says whose records
//! count. For each counter, `sources` lists what the meter says of a day, `vote` chooses among
//! them, and `column` bridges the days that are left.

mod audit;
mod cell;
mod column;
mod day;
pub mod energy;
mod figure;
mod journal;
pub mod months;
mod review;
mod served;
pub mod service;
mod sheet;
mod sources;
mod span;
mod statement;
mod totals;
mod verdict;
mod vote;

pub use day::Day;
pub use review::{Review, Verdicts};
pub use span::Span;
pub use statement::{History, Month, Statement};
pub use totals::MeterTotals;
pub use verdict::{Basis, Check, CheckResult, Finding, Verdict};

#[cfg(test)]
mod tests;
