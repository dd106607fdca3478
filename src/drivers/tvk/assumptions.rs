//! The assumptions of the driver's page, as `verify` goes through them.

use crate::drivers::assumption::Proof::{Checksum, Display, MonthEnd, Power};
use crate::drivers::assumption::{Assumption, assume};

pub const ASSUMPTIONS: &[Assumption] = &[
    assume("page_crc", Checksum, "send a trace of the hourly archive"),
    assume(
        "report_day",
        MonthEnd,
        "compare a monthly record's dates with the meter's own report",
    ),
    assume("power", Power, "compare `system1_power` with the display"),
    assume(
        "pressure_unit",
        Display,
        "if the display shows pressures in kgf/cm², set the option `pressure_unit` to kgf/cm2",
    ),
    assume(
        "pipes",
        Display,
        "see on the scheme's diagram that system 1 uses t1 and t2, and system 2 t3 and t4, \
         and that no point stands at 0 for a sensor that is not fitted",
    ),
    assume(
        "sub_counters",
        Display,
        "compare `system1_heating_energy` and `system1_hot_water_energy` with Qо and Qг on \
         the display",
    ),
    assume(
        "faults",
        Display,
        "compare an hour that had a fault with the meter's own report",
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
