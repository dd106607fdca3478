//! The codes that settings can hold, with their names.

use crate::drivers::settings_table::row::Choices;

pub const PRESSURE_RANGES: Choices = &[
    (0, "1.0"),
    (1, "1.6"),
    (2, "2.5"),
    (3, "4.0"),
    (4, "6.0"),
    (5, "6.3"),
    (6, "10.0"),
    (7, "16.0"),
    (8, "25.0"),
];

pub const CURRENT_RANGES: Choices = &[(0, "0-5"), (1, "4-20"), (2, "0-20")];

pub const SERVICE_COUNTERS: Choices = &[
    (0, "none"),
    (1, "pulses"),
    (2, "gprs_session"),
    (6, "gprs_totals"),
];

pub const SEASONS: Choices = &[(0, "summer"), (1, "winter")];

/// All but the last, the limit's own value, which is only for a limit that was passed.
pub const REACTIONS: Choices = LIMIT_REACTIONS.split_at(6).0;

pub const LIMIT_REACTIONS: Choices = &[
    (0, "none"),
    (1, "stop"),
    (2, "stop_and_count"),
    (3, "contract_power"),
    (4, "contract_value"),
    (5, "zero"),
    (6, "limit_value"),
];

/// The first four, which replace no measured value.
pub const SYSTEM_REACTIONS: Choices = LIMIT_REACTIONS.split_at(4).0;

pub const IMBALANCE_REACTIONS: Choices = &[
    (0, "none"),
    (1, "stop"),
    (2, "stop_and_count"),
    (3, "contract_power"),
    (4, "use_mean"),
    (5, "use_return"),
    (6, "use_supply"),
];

/// All but the last, as for the other pipes.
pub const PIPE5_REACTIONS: Choices = PIPE5_LIMIT_REACTIONS.split_at(6).0;

pub const PIPE5_LIMIT_REACTIONS: Choices = &[
    (0, "none"),
    (1, "stop"),
    (2, "stop_2"),
    (3, "stop_3"),
    (4, "contract_value"),
    (5, "zero"),
    (6, "limit_value"),
];

pub const PORT_MODES: Choices = &[(0, "rs232"), (1, "modem"), (2, "mode_2"), (3, "mode_3")];

pub const OUTPUT_MODES: Choices = &[
    (0, "register"),
    (1, "masks"),
    (2, "condition1"),
    (3, "condition2"),
    (4, "frequency"),
];

/// Output 3 gives no frequency.
pub const OUTPUT3_MODES: Choices = OUTPUT_MODES.split_at(4).0;

pub const SCHEDULES: Choices = &[
    (0, "always"),
    (1, "daily"),
    (2, "weekly"),
    (3, "monthly"),
    (4, "never"),
];

pub const RESET_OUTPUTS: Choices = &[(0, "none"), (1, "output1"), (2, "output2"), (3, "output3")];
