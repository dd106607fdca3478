//! The assumptions of the driver's page, as `verify` goes through them.

use crate::drivers::assumption::Proof::{Checksum, DailyTotals, Display, MonthEnd, Power};
use crate::drivers::assumption::{Assumption, assume};

pub const ASSUMPTIONS: &[Assumption] = &[
    assume(
        "page_crc",
        Checksum,
        "no option helps; statements rest on records that agree with each other. Send a trace \
         of the hourly archive",
    ),
    assume(
        "totals_in_page",
        DailyTotals,
        "no option helps; a gap in the days cannot be bridged without totals",
    ),
    assume(
        "report_day",
        MonthEnd,
        "compare a monthly record's dates with the meter's own report",
    ),
    assume("power", Power, "compare `system1_power` with the display"),
    assume(
        "pipes",
        Display,
        "see on the scheme's diagram that pipes 1 and 2 belong to system 1, and compare the \
         points with the sensors that are fitted",
    ),
    assume(
        "faults",
        Display,
        "unplug one sensor, and see that `heatgate read` names it",
    ),
    assume(
        "journals",
        Display,
        "compare the times of `archive --kind events` with the meter's journals",
    ),
    assume(
        "clock_setting",
        Display,
        "only a write can show it; `heatgate clock --sync` reads the clock back",
    ),
];
