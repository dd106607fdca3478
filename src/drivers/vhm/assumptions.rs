//! The assumptions of the driver's page, as `verify` goes through them.

use crate::drivers::assumption::Proof::{Display, MonthEnd, Power, Stamps};
use crate::drivers::assumption::{Assumption, assume};

pub const ASSUMPTIONS: &[Assumption] = &[
    assume(
        "word_order",
        Stamps,
        "compare the clock and the totals with the display, and try the option `word_order` \
         with low_first or high_first",
    ),
    assume(
        "report_day",
        MonthEnd,
        "compare a monthly record's dates with the display",
    ),
    assume("power", Power, "compare `system1_power` with the display"),
    assume(
        "swap_status_nibbles",
        Display,
        "stop the water: if `heatgate read` then blames the temperature difference and not \
         the flow, set the option `swap_status_nibbles` to true",
    ),
    assume(
        "reverse_flow",
        Display,
        "under reverse flow, see that the rates are negative",
    ),
];
