//! The holding registers.

use crate::simulator::ring::settings::Access::{Calibration, Setup, Work};
use crate::simulator::ring::settings::Kind::{
    Byte, Float, Long, SignedByte, SignedWord, Text, Word,
};
use crate::simulator::ring::settings::{Row, row};

pub const SITE_NAME: u16 = 40011;
pub const ENERGY_UNIT: u16 = 40140;
pub const SCHEMES: [u16; 2] = [40153, 40154];
pub const FIFTH_CHANNEL: u16 = 40155;
/// The manual does not say which UART is which port. Only the first has RS-232 modes.
pub const PORT_ADDRESSES: [u16; 2] = [40237, 40240];
pub const ACCESS_POINT: u16 = 40299;

/// What the converter's largest code stands for: milliohms, and microamperes.
pub const FULL_SCALE_RESISTANCE: f64 = 200_000.0;
pub const FULL_SCALE_CURRENT: f64 = 25_000.0;

/// Reactions to faults, none by default, of which the last allowed is `highest`.
const fn reactions(number: u16, highest: f64) -> Row {
    row(number, &[Byte], Setup, 0.0).within(0.0, highest)
}

pub const ROWS: &[Row] = &[
    row(40001, &[Long], Setup, 0.0),                   // serial number
    row(40003, &[Byte], Setup, 0.0).within(0.0, 99.0), // year
    row(40004, &[Byte], Setup, 0.0).within(1.0, 12.0), // month
    row(40005, &[Byte], Setup, 0.0).within(1.0, 31.0), // day
    row(40006, &[Byte], Setup, 0.0).within(0.0, 23.0), // hour
    row(40007, &[Byte], Setup, 0.0).within(0.0, 59.0), // minute, second
    row(40009, &[SignedByte], Setup, -2.0).within(-30.0, 30.0), // clock trim
    row(40010, &[Byte], Setup, 0.0),                   // erase
    row(40011, &[Text], Setup, 0.0),                   // site name
    row(40019, &[Text], Work, 0.0),                    // password entry
    row(40023, &[Text], Setup, 0.0),                   // password
    row(40027, &[Byte], Setup, 0.0),                   // password enabled
    // Sensors
    row(40028, &[Float], Setup, 0.01),     // pulse weights
    row(40038, &[Float], Setup, 10.0),     // contract flows
    row(40048, &[Float], Setup, 72.0),     // upper thresholds
    row(40058, &[Float], Setup, 0.12),     // lower thresholds
    row(40068, &[Float], Setup, 0.05),     // least flows
    row(40078, &[Long], Setup, 204_518.0), // flow sensors' serial numbers
    row(40088, &[Byte], Setup, 7.0),       // line test
    row(40089, &[Byte], Setup, 0.0),       // power check, input polarity
    row(40091, &[Byte], Setup, 0.0).within(0.0, 3.0), // thermometer types
    row(40095, &[SignedWord], Setup, 6000.0).within(0.0, 15_000.0), // contract temperatures
    row(40099, &[SignedWord], Setup, 15_000.0).within(0.0, 15_000.0), // upper thresholds
    row(40103, &[SignedWord], Setup, 0.0).within(0.0, 15_000.0), // lower thresholds
    row(40107, &[Byte], Setup, 7.0).within(0.0, 8.0), // pressure ranges
    row(40111, &[Byte], Setup, 1.0).within(0.0, 2.0), // current ranges
    row(40115, &[Word], Setup, 5000.0).within(0.0, 25_000.0), // contract pressures
    row(40119, &[Word], Setup, 16_000.0).within(0.0, 25_000.0), // upper thresholds
    row(40123, &[Word], Setup, 0.0).within(0.0, 25_000.0), // lower thresholds
    row(40127, &[Byte], Work, 0.0),        // resets the service counters
    row(40128, &[Long], Calibration, FULL_SCALE_RESISTANCE), // gain and offset for 100 Ω
    row(40130, &[Long], Calibration, 0.0),
    row(40132, &[Long], Calibration, 5.0 * FULL_SCALE_RESISTANCE), // and for 500 Ω
    row(40134, &[Long], Calibration, 0.0),
    row(40136, &[Word], Calibration, FULL_SCALE_CURRENT), // pressure gains
    // Units, cold water and systems
    row(40140, &[Byte], Setup, 0.0).within(0.0, 1.0), // energy unit
    row(40141, &[SignedWord], Setup, 500.0),          // contract temperatures
    row(40143, &[Byte], Setup, 2.0),                  // contract pressures
    row(40145, &[Byte], Setup, 1.0).within(1.0, 31.0), // report day
    row(40146, &[Byte], Setup, 0.0),                  // fill the archive after an outage
    row(40147, &[Byte], Setup, 1.0),                  // season
    row(40148, &[Byte], Setup, 0.0),                  // whether it changes by date
    row(40149, &[Byte], Setup, 15.0).within(1.0, 31.0), // summer begins
    row(40150, &[Byte], Setup, 5.0).within(1.0, 12.0),
    row(40151, &[Byte], Setup, 1.0).within(1.0, 31.0), // winter begins
    row(40152, &[Byte], Setup, 10.0).within(1.0, 12.0),
    row(40153, &[Byte], Setup, 0.0).within(0.0, 26.0), // schemes
    row(40154, &[Byte], Setup, 1.0).within(0.0, 23.0),
    row(40155, &[Byte], Setup, 1.0),                     // channel V5
    row(40156, &[Float], Setup, 0.25),                   // contract powers
    row(40160, &[SignedWord], Setup, 300.0),             // least dt
    row(40161, &[Float], Setup, 1.04).within(1.0, 1.04), // permitted imbalance
    row(40163, &[Byte, Byte, Long], Setup, 0.0),         // event masks, further settings
    // Channel faults
    reactions(40167, 5.0),
    reactions(40171, 6.0),
    reactions(40179, 5.0),
    reactions(40187, 6.0),
    reactions(40191, 5.0),
    reactions(40195, 6.0),
    // System faults
    reactions(40199, 3.0),
    reactions(40209, 6.0),
    reactions(40210, 3.0),
    reactions(40211, 6.0),
    reactions(40212, 3.0),
    reactions(40213, 6.0),
    reactions(40214, 3.0),
    reactions(40215, 6.0),
    reactions(40216, 3.0),
    reactions(40217, 5.0),
    reactions(40218, 6.0),
    reactions(40220, 5.0),
    row(40221, &[Long], Setup, 0.0), // masks of the four events
    // Ports and modem
    row(40237, &[Byte], Work, 1.0).within(1.0, 255.0),
    row(40238, &[Byte], Work, 0.0).within(0.0, 3.0),
    row(40239, &[Byte], Work, 0.0),
    row(40240, &[Byte], Work, 1.0).within(1.0, 255.0),
    row(40241, &[Byte], Work, 0.0),
    row(40242, &[Text], Work, 0.0),
    row(40262, &[Byte], Work, 2.0),
    row(40263, &[Word], Work, 0.0).within(0.0, 1439.0),
    // Flow filter
    row(40265, &[Byte], Work, 4.0).within(1.0, 16.0),
    row(40266, &[Float], Work, 2.0).within(1.05, 100.0),
    // Outputs: control, modes, masks, conditions and frequencies
    row(40268, &[Byte], Setup, 0.0),
    row(40270, &[Byte], Setup, 0.0).within(0.0, 4.0),
    row(40272, &[Byte], Setup, 0.0).within(0.0, 3.0),
    row(40273, &[Word, Byte, Long, Long], Setup, 0.0),
    row(40279, &[Long, Float], Setup, 0.0),
    row(40287, &[Long, Float, Float], Setup, 0.0),
    // GPRS
    row(40299, &[Text], Work, 0.0), // access point, number, login, password
    row(40333, &[Long], Work, 0.0), // server
    row(40335, &[Word], Work, 5030.0), // ports
    row(40337, &[Word], Work, 30.0), // keep-alive interval and attempts
    row(40338, &[Word], Work, 3.0),
    row(40339, &[Word, Word, Word, Long], Work, 0.0), // any caller, schedule
    row(40344, &[Word], Work, 0.0).within(0.0, 1439.0), // its window
    row(40346, &[Word], Work, 60.0),                  // its interval
    row(
        40347,
        &[Word, Byte, Long, Long, Word, Byte, Byte],
        Work,
        0.0,
    ), // causes of a call, modem reset
];
