//! The assumptions of the driver's page, as `verify` goes through them.

use crate::drivers::assumption::Proof::{Display, MonthEnd, Stamps};
use crate::drivers::assumption::{Assumption, assume};

pub const ASSUMPTIONS: &[Assumption] = &[
    assume(
        "dates",
        Stamps,
        "compare an hourly record with the meter's own report",
    ),
    assume(
        "report_day",
        MonthEnd,
        "compare a monthly record with the meter's own report",
    ),
    assume(
        "decimals",
        Display,
        "compare the temperature difference and the cold water's temperature with the display",
    ),
    assume(
        "timers",
        Display,
        "compare the timers of a day that had an abnormal situation with the meter's own \
         report",
    ),
];
