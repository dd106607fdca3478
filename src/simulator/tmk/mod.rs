//! The TMK-N130 heat calculator, after the vendor's protocol for firmware 2.0.
//!
//! | Option | Values, the default first |
//! |---|---|
//! | `port` | `rs232`, `rs485` (address 0 gets no reply) |
//! | `systems` | `2` (pipes 1 to 5), `1` (pipes 1 and 2) |
//! | `energy_unit` | `gcal`, `gj`; it can also be set later, and each page names its own |
//! | `page_crc` | `ccitt`, `modbus`, `other` (a plain sum): the manual gives no algorithm |
//! | `totals_in_page` | `true` (daily and monthly pages of 191 bytes), `false` (109 bytes) |
//! | `mnemonic` | `latin`, `cyrillic` (Windows-1251) |
//! | `report_day` | 1 (calendar months) to 31 |
//! | `password` | none; it opens the set-up level for ten minutes |
//! | `archive_stamp` | `start` (the last hour covered), `end` |
//! | `month_stamp` | as `archive_stamp`; `formed` (00 h of the day after), `last_day` (its 23 h) |
//! | `day_page_hour` | the stamp's own; `0`, `24`, `255`: the hour of daily and monthly pages |
//! | `reply_to_zero` | `zero`, `own`: the address from which a request to 0 is answered |
//!
//! The manual gives no depths. These keep 1488 hours, 730 days, 48 months, 512 faults and 256
//! operator's entries.

mod family;
mod flags;
mod holding;
mod inputs;
mod pages;
#[cfg(test)]
mod tests;

pub use family::build;
