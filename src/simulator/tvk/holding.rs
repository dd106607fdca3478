//! The holding registers (section 5).

use crate::simulator::ring::settings::Access::{Calibration, Setup, Work};
use crate::simulator::ring::settings::Kind::{
    self, Byte, Float, Long, SignedByte, SignedWord, Text, Word,
};
use crate::simulator::ring::settings::{Row, reserve, row};

pub const SCHEMES: [u16; 2] = [40079, 40129];
pub const ENERGY_UNIT: u16 = 40180;
pub const PRESSURE_UNIT: u16 = 40181;
pub const SIXTH_WATER_CHANNEL: u16 = 40208;
pub const PORT_ADDRESSES: [u16; 2] = [40366, 40370];
pub const SITE_NAME: u16 = 40377;
pub const ACCESS_POINT: u16 = 40407;

/// What the converter's largest code stands for: milliohms, and microamperes.
pub const FULL_SCALE_RESISTANCE: f64 = 200_000.0;
pub const FULL_SCALE_CURRENT: f64 = 25_000.0;

const MASK_SIGNAL: &[Kind] = &[Byte, Byte, Word];
const COMPARING_SIGNAL: &[Kind] = &[Byte, Byte, Byte, Word, Word, Word, Float];
const TIMED_SIGNAL: &[Kind] = &[
    Byte, Byte, Byte, Word, Word, Word, Word, Float, Float, Word, Long, Word, Word,
];

pub const ROWS: &[Row] = &[
    row(40001, &[Byte], Setup, 0.0).within(0.0, 99.0), // year
    row(40002, &[Byte], Setup, 0.0).within(1.0, 12.0), // month
    row(40003, &[Byte], Setup, 0.0).within(1.0, 31.0), // day
    row(40004, &[Byte], Setup, 0.0).within(0.0, 23.0), // hour
    row(40005, &[Byte], Setup, 0.0).within(0.0, 59.0), // minute, second
    row(40007, &[SignedByte], Setup, -2.0).within(-30.0, 30.0), // clock trim, s a day
    row(40008, &[Byte], Setup, 0.0).within(0.0, 30.0), // permitted time correction
    row(40009, &[Byte], Setup, 0.0),                   // summer time, erase
    row(40011, &[Text], Work, 0.0),                    // password entry
    row(40015, &[Text], Setup, 0.0),                   // password
    row(40019, &[Byte], Setup, 0.0),                   // password enabled, settings locked
    reserve(40021),
    row(40037, &[Long], Calibration, 0.0), // serial number
    row(40039, &[Long], Calibration, FULL_SCALE_RESISTANCE), // gain and offset for 100 Ω
    row(40041, &[Long], Calibration, 0.0),
    row(40043, &[Long], Calibration, 5.0 * FULL_SCALE_RESISTANCE), // and for 500 Ω
    row(40045, &[Long], Calibration, 0.0),
    row(40047, &[Word], Calibration, FULL_SCALE_CURRENT), // gain and offset for each pressure
    row(40048, &[SignedWord], Calibration, 0.0),
    row(40049, &[Word], Calibration, FULL_SCALE_CURRENT),
    row(40050, &[SignedWord], Calibration, 0.0),
    row(40051, &[Word], Calibration, FULL_SCALE_CURRENT),
    row(40052, &[SignedWord], Calibration, 0.0),
    row(40053, &[Word], Calibration, FULL_SCALE_CURRENT),
    row(40054, &[SignedWord], Calibration, 0.0),
    row(40055, &[Word], Calibration, FULL_SCALE_CURRENT),
    row(40056, &[SignedWord], Calibration, 0.0),
    row(40057, &[Word], Calibration, FULL_SCALE_CURRENT),
    row(40058, &[SignedWord], Calibration, 0.0),
    reserve(40059),
    row(40075, &[Byte], Calibration, 0.0), // test output and modes
    row(40078, &[Word], Calibration, 128.0), // display
    // System 1
    row(40079, &[Byte], Setup, 0x13 as f64).within(0.0, 0x64 as f64), // scheme 1.3
    row(40080, &[Byte], Setup, 0.0), // air and control channels, stop mode
    row(40083, &[SignedWord], Setup, 300.0), // least dt
    row(40084, &[Word], Setup, 0.0), // least dP
    row(40085, &[Float], Setup, 0.25), // contract power
    row(40087, &[Float], Setup, 1.04), // permitted imbalance
    reserve(40089),
    row(40097, &[Byte], Setup, 0.0), // reactions to channel faults
    reserve(40106),
    row(40109, &[Byte], Setup, 0.0), // reactions to system faults
    reserve(40118),
    row(40126, &[Byte], Setup, 1.0).within(1.0, 5.0), // pipes of scheme 5.9
    row(40127, &[Byte], Setup, 2.0).within(2.0, 4.0),
    // System 2, likewise
    row(40129, &[Byte], Setup, 0x11 as f64).within(0.0, 0x64 as f64),
    row(40130, &[Byte], Setup, 0.0),
    row(40133, &[SignedWord], Setup, 300.0),
    row(40134, &[Word], Setup, 0.0),
    row(40135, &[Float], Setup, 0.08),
    row(40137, &[Float], Setup, 1.04),
    reserve(40139),
    row(40147, &[Byte], Setup, 0.0),
    reserve(40156),
    row(40159, &[Byte], Setup, 0.0),
    reserve(40168),
    // Units and cold water
    row(40179, &[Byte], Setup, 1.0),                  // formula of Q3
    row(40180, &[Byte], Setup, 0.0).within(0.0, 1.0), // energy and pressure units
    row(40182, &[Byte], Setup, 1.0).within(1.0, 31.0), // report day
    row(40183, &[Byte], Setup, 0.0).within(0.0, 1.0), // source of the cold water temperature
    row(40184, &[SignedWord], Setup, 500.0),          // its contract values
    row(40186, &[Byte], Setup, 2.0),                  // contract pressures
    row(40188, &[SignedWord], Work, 500.0),           // remote temperature
    row(40189, &[Byte], Setup, 0.0).within(0.0, 1.0), // season
    row(40190, &[Byte], Setup, 0.0).within(0.0, 2.0), // how it changes
    row(40191, &[Byte], Setup, 5.0).within(1.0, 12.0), // summer begins
    row(40192, &[Byte], Setup, 15.0).within(1.0, 31.0),
    row(40193, &[Byte], Setup, 10.0).within(1.0, 12.0), // winter begins
    row(40194, &[Byte], Setup, 1.0).within(1.0, 31.0),
    reserve(40195),
    row(40203, &[Byte], Setup, 0.0).within(0.0, 2.0), // water channels
    row(40208, &[Byte], Setup, 2.0).within(0.0, 2.0),
    row(40209, &[Byte], Setup, 0.0), // their reactions
    reserve(40214),
    // Sensors
    row(40216, &[Word], Setup, 50.0),                 // bores
    row(40222, &[Float], Setup, 0.01),                // pulse weights
    row(40234, &[Float], Setup, 10.0),                // contract flows
    row(40246, &[Float], Setup, 72.0),                // largest flows
    row(40258, &[Float], Setup, 0.12),                // least flows
    row(40270, &[Float], Setup, 0.05),                // cut-off flows
    row(40282, &[Byte], Setup, 0.0).within(0.0, 1.0), // input modes
    row(40288, &[Byte], Setup, 1.0).within(0.0, 4.0), // flow sensor tests
    row(40294, &[Byte], Setup, 1.0).within(0.0, 5.0), // empty pipe signals
    row(40300, &[Byte], Setup, 0.0),                  // flow filter
    row(40301, &[Byte], Setup, 2.0).within(1.0, 4.0),
    row(40302, &[Float], Setup, 2.0).within(1.05, 100.0),
    row(40304, &[Byte], Setup, 0.0).within(0.0, 3.0), // thermometer types
    row(40309, &[SignedWord], Setup, 6000.0).within(0.0, 18_000.0), // contract temperatures
    row(40314, &[SignedWord], Setup, 15_000.0).within(-5000.0, 18_000.0), // highest
    row(40319, &[SignedWord], Setup, 0.0).within(-5000.0, 18_000.0), // lowest
    row(40324, &[Byte], Setup, 2.0).within(0.0, 3.0), // pressure ranges
    row(40330, &[Word], Setup, 5000.0).within(0.0, 25_000.0), // contract pressures
    // Discrete input and output, display
    row(40336, &[Byte, Byte, Word, Byte], Setup, 0.0),
    reserve(40340),
    row(40344, &[Byte], Work, 0.0),
    row(40345, &[Byte, Byte, Word], Setup, 0.0),
    reserve(40348),
    row(40356, &[Byte], Work, 30.0),
    row(40357, &[Byte], Work, 0.0),
    row(40358, &[Byte], Work, 60.0),
    row(40359, &[Byte], Work, 0.0),
    reserve(40362),
    // Ports: speed, then address, mode and extra timeout
    row(40365, &[Byte], Work, 3.0).within(0.0, 7.0),
    row(40366, &[Byte], Work, 0.0),
    row(40369, &[Byte], Work, 3.0).within(0.0, 7.0),
    row(40370, &[Byte], Work, 0.0),
    reserve(40373),
    // SMS, calls and GPRS
    row(40377, &[Text], Work, 0.0),
    row(40393, &[Word], Work, 0.0),
    reserve(40395),
    row(40399, &[Byte, Byte, Byte, Word], Work, 0.0),
    reserve(40403),
    row(40407, &[Text], Work, 0.0),
    row(40435, &[Byte], Work, 0.0),
    reserve(40438),
    row(40442, &[Long], Work, 0.0),
    row(40450, &[Word], Work, 5030.0),
    row(40452, &[Byte], Work, 30.0),
    reserve(40454),
    row(40458, &[Byte, Byte, Word], Work, 0.0),
    reserve(40461),
    // Signals 1–8, 9–C and D–G, and events
    row(40465, MASK_SIGNAL, Work, 0.0),
    row(40489, COMPARING_SIGNAL, Work, 0.0),
    row(40521, TIMED_SIGNAL, Work, 0.0),
    row(40585, &[Byte], Work, 0.0),
];
