//! TVK-01 and TVK-02 heat calculators, after revision 1.03 of the vendor's protocol.
//!
//! | Option | Values, the default first |
//! |---|---|
//! | `model` | `01`, `02` |
//! | `systems` | `2` (all six pipes), `1` (pipes 1 and 2) |
//! | `energy_unit` | `gcal`, `gj`; it can also be set later, though no page names its own |
//! | `pressure_unit` | `mpa`, `kgf` |
//! | `pages_per_reply` | 2; 1 to 15 pages of 256 bytes, and sixteen times as many journal pages |
//! | `report_day` | 1 (calendar months) to 31 |
//! | `password` | none; it opens the set-up level for ten minutes |
//! | `archive_stamp` | `start` (the last hour covered), `end` |
//! | `month_stamp` | as `archive_stamp`; `formed` (00 h of the day after), `last_day` (its 23 h) |
//! | `day_page_hour` | the stamp's own; `0`, `24`, `255`: the hour of daily and monthly pages |
//! | `reply_to_zero` | `zero`, `own`: the address from which a request to 0 is answered |
//! | `energy_unit_code` | the unit's own; 0 to 255: what 40180 shows, whatever is counted in |
//! | `clock_step_limit` | 0 (none) to 30 minutes, in 40008 |
//! | `usb_registers` | `little`, `big`: the byte order of each register in the USB file |
//!
//! The manual gives no depths. These keep 1488 hours, 366 days, 48 months, 512 faults and 256
//! operator's entries.

mod family;
mod flags;
mod holding;
mod inputs;
mod pages;
mod systems;
#[cfg(test)]
mod tests;
mod usb;

pub use family::build;
pub use usb::usb_file;
