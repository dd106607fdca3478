//! The assumptions of the driver's page, as `verify` goes through them.

use crate::drivers::assumption::Proof::{Display, MonthEnd, Stamps};
use crate::drivers::assumption::{Assumption, assume};

pub const ASSUMPTIONS: &[Assumption] = &[
    assume(
        "date_order",
        Stamps,
        "compare `meter_time` with the display",
    ),
    assume(
        "report_day",
        MonthEnd,
        "compare a monthly record's dates with the vendor's program",
    ),
    assume(
        "text_order",
        Display,
        "see that `heatgate settings` shows the manufacturer as TERMOTRONIC",
    ),
    assume(
        "coefficient_b",
        Display,
        "compare that setting with the meter's certificate",
    ),
    assume(
        "window_holes",
        Display,
        "read a stretch in which the meter was off, and see that only those hours are missing",
    ),
    assume(
        "clock_setting",
        Display,
        "only a write can show it; `heatgate clock --sync` reads the clock back",
    ),
];
