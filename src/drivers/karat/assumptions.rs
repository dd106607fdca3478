//! The assumptions of the driver's page, as `verify` goes through them.

use crate::drivers::assumption::Proof::{DailyTotals, Display, MonthEnd, Power};
use crate::drivers::assumption::{Assumption, assume};

pub const ASSUMPTIONS: &[Assumption] = &[
    assume(
        "integral_archives",
        DailyTotals,
        "compare a day's totals with the display",
    ),
    assume(
        "report_day",
        MonthEnd,
        "compare a monthly record's dates with the display",
    ),
    assume(
        "rates_order",
        Power,
        "compare `system1_power` and `pipe1_mass_flow` with the display",
    ),
    assume(
        "record_checksum",
        Display,
        "the manual does not say how SUM16 is made, so it is not checked; send a trace of any \
         archive",
    ),
    assume(
        "clock_setting",
        Display,
        "only a write can show it; `heatgate clock --sync` reads the clock back",
    ),
];
