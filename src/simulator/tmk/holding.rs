//! The holding registers, each with its type, level of access, default and limits.

use crate::simulator::ring::sensors::{FULL_SCALE_CURRENT, FULL_SCALE_RESISTANCE};
use crate::simulator::ring::settings::Access::{Calibration, Setup, Work};
use crate::simulator::ring::settings::Kind::{Byte, Float, Long, SignedByte, SignedWord, Word};
use crate::simulator::ring::settings::{Row, row, text};

// Of pipe 1 and system 1.
pub const CONTRACT_FLOW: u16 = 40038;
pub const CONTRACT_TEMPERATURE: u16 = 40095;
pub const CONTRACT_POWER: u16 = 40156;

pub const SITE_NAME: u16 = 40011;
pub const ENERGY_UNIT: u16 = 40140;
pub const SCHEMES: [u16; 2] = [40153, 40154];
pub const FIFTH_CHANNEL: u16 = 40155;
// The manual does not say which UART is which port. Only the first has RS-232 modes.
pub const RS232_ADDRESS: u16 = 40237;
pub const RS485_ADDRESS: u16 = 40240;
pub const ACCESS_POINT: u16 = 40299;

/// The reaction to a fault, none by default, of which the last allowed is `highest`.
const fn reaction(number: u16, highest: f64) -> Row {
    row(number, Byte, Setup, 0.0).within(0.0, highest)
}

#[rustfmt::skip]
pub const ROWS: &[Row] = &[
    // Identity, clock and access
    row(40001, Long, Setup, 0.0),                            // serial number
    row(40003, Byte, Setup, 0.0).within(0.0, 99.0),          // year
    row(40004, Byte, Setup, 0.0).within(1.0, 12.0),          // month
    row(40005, Byte, Setup, 0.0).within(1.0, 31.0),          // day
    row(40006, Byte, Setup, 0.0).within(0.0, 23.0),          // hour
    row(40007, Byte, Setup, 0.0).within(0.0, 59.0),          // minute
    row(40008, Byte, Setup, 0.0).within(0.0, 59.0),          // second
    row(40009, SignedByte, Setup, -2.0).within(-30.0, 30.0), // clock trim, s a day
    row(40010, Byte, Setup, 0.0),                            // erase
    text(40011, 8, Setup),                                   // site name
    text(40019, 4, Work),                                    // password entry
    text(40023, 4, Setup),                                   // password
    row(40027, Byte, Setup, 0.0),                            // password enabled

    // Flow sensors
    row(40028, Float, Setup, 0.01),     // pulse weight of V1
    row(40030, Float, Setup, 0.01),     // pulse weight of V2
    row(40032, Float, Setup, 0.01),     // pulse weight of V3
    row(40034, Float, Setup, 0.01),     // pulse weight of V4
    row(40036, Float, Setup, 0.01),     // pulse weight of V5
    row(40038, Float, Setup, 10.0),     // contract flow of V1
    row(40040, Float, Setup, 10.0),     // contract flow of V2
    row(40042, Float, Setup, 10.0),     // contract flow of V3
    row(40044, Float, Setup, 10.0),     // contract flow of V4
    row(40046, Float, Setup, 10.0),     // contract flow of V5
    row(40048, Float, Setup, 72.0),     // upper threshold of V1
    row(40050, Float, Setup, 72.0),     // upper threshold of V2
    row(40052, Float, Setup, 72.0),     // upper threshold of V3
    row(40054, Float, Setup, 72.0),     // upper threshold of V4
    row(40056, Float, Setup, 72.0),     // upper threshold of V5
    row(40058, Float, Setup, 0.12),     // lower threshold of V1
    row(40060, Float, Setup, 0.12),     // lower threshold of V2
    row(40062, Float, Setup, 0.12),     // lower threshold of V3
    row(40064, Float, Setup, 0.12),     // lower threshold of V4
    row(40066, Float, Setup, 0.12),     // lower threshold of V5
    row(40068, Float, Setup, 0.05),     // least flow of V1
    row(40070, Float, Setup, 0.05),     // least flow of V2
    row(40072, Float, Setup, 0.05),     // least flow of V3
    row(40074, Float, Setup, 0.05),     // least flow of V4
    row(40076, Float, Setup, 0.05),     // least flow of V5
    row(40078, Long, Setup, 204_518.0), // serial number of V1
    row(40080, Long, Setup, 204_518.0), // serial number of V2
    row(40082, Long, Setup, 204_518.0), // serial number of V3
    row(40084, Long, Setup, 204_518.0), // serial number of V4
    row(40086, Long, Setup, 204_518.0), // serial number of V5
    row(40088, Byte, Setup, 7.0),       // line test
    row(40089, Byte, Setup, 0.0),       // power check
    row(40090, Byte, Setup, 0.0),       // polarity of the inputs

    // Thermometers
    row(40091, Byte, Setup, 0.0).within(0.0, 3.0),                 // type of t1
    row(40092, Byte, Setup, 0.0).within(0.0, 3.0),                 // type of t2
    row(40093, Byte, Setup, 0.0).within(0.0, 3.0),                 // type of t3
    row(40094, Byte, Setup, 0.0).within(0.0, 3.0),                 // type of t4
    row(40095, SignedWord, Setup, 6000.0).within(0.0, 15_000.0),   // contract t1
    row(40096, SignedWord, Setup, 6000.0).within(0.0, 15_000.0),   // contract t2
    row(40097, SignedWord, Setup, 6000.0).within(0.0, 15_000.0),   // contract t3
    row(40098, SignedWord, Setup, 6000.0).within(0.0, 15_000.0),   // contract t4
    row(40099, SignedWord, Setup, 15_000.0).within(0.0, 15_000.0), // upper threshold of t1
    row(40100, SignedWord, Setup, 15_000.0).within(0.0, 15_000.0), // upper threshold of t2
    row(40101, SignedWord, Setup, 15_000.0).within(0.0, 15_000.0), // upper threshold of t3
    row(40102, SignedWord, Setup, 15_000.0).within(0.0, 15_000.0), // upper threshold of t4
    row(40103, SignedWord, Setup, 0.0).within(0.0, 15_000.0),      // lower threshold of t1
    row(40104, SignedWord, Setup, 0.0).within(0.0, 15_000.0),      // lower threshold of t2
    row(40105, SignedWord, Setup, 0.0).within(0.0, 15_000.0),      // lower threshold of t3
    row(40106, SignedWord, Setup, 0.0).within(0.0, 15_000.0),      // lower threshold of t4

    // Pressure sensors
    row(40107, Byte, Setup, 7.0).within(0.0, 8.0),           // range of P1
    row(40108, Byte, Setup, 7.0).within(0.0, 8.0),           // range of P2
    row(40109, Byte, Setup, 7.0).within(0.0, 8.0),           // range of P3
    row(40110, Byte, Setup, 7.0).within(0.0, 8.0),           // range of P4
    row(40111, Byte, Setup, 1.0).within(0.0, 2.0),           // current range of P1
    row(40112, Byte, Setup, 1.0).within(0.0, 2.0),           // current range of P2
    row(40113, Byte, Setup, 1.0).within(0.0, 2.0),           // current range of P3
    row(40114, Byte, Setup, 1.0).within(0.0, 2.0),           // current range of P4
    row(40115, Word, Setup, 5000.0).within(0.0, 25_000.0),   // contract P1
    row(40116, Word, Setup, 5000.0).within(0.0, 25_000.0),   // contract P2
    row(40117, Word, Setup, 5000.0).within(0.0, 25_000.0),   // contract P3
    row(40118, Word, Setup, 5000.0).within(0.0, 25_000.0),   // contract P4
    row(40119, Word, Setup, 16_000.0).within(0.0, 25_000.0), // upper threshold of P1
    row(40120, Word, Setup, 16_000.0).within(0.0, 25_000.0), // upper threshold of P2
    row(40121, Word, Setup, 16_000.0).within(0.0, 25_000.0), // upper threshold of P3
    row(40122, Word, Setup, 16_000.0).within(0.0, 25_000.0), // upper threshold of P4
    row(40123, Word, Setup, 0.0).within(0.0, 25_000.0),      // lower threshold of P1
    row(40124, Word, Setup, 0.0).within(0.0, 25_000.0),      // lower threshold of P2
    row(40125, Word, Setup, 0.0).within(0.0, 25_000.0),      // lower threshold of P3
    row(40126, Word, Setup, 0.0).within(0.0, 25_000.0),      // lower threshold of P4

    // Service and calibration
    row(40127, Byte, Work, 0.0),                                // resets the service counters
    row(40128, Long, Calibration, FULL_SCALE_RESISTANCE),       // gain for 100 Ω
    row(40130, Long, Calibration, 0.0),                         // offset for 100 Ω
    row(40132, Long, Calibration, 5.0 * FULL_SCALE_RESISTANCE), // gain for 500 Ω
    row(40134, Long, Calibration, 0.0),                         // offset for 500 Ω
    row(40136, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P1
    row(40137, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P2
    row(40138, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P3
    row(40139, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P4

    // Units, cold water and archives
    row(40140, Byte, Setup, 0.0).within(0.0, 1.0),  // energy unit
    row(40141, SignedWord, Setup, 500.0),           // contract temperature, summer
    row(40142, SignedWord, Setup, 500.0),           // contract temperature, winter
    row(40143, Byte, Setup, 2.0),                   // contract pressure, summer
    row(40144, Byte, Setup, 2.0),                   // contract pressure, winter
    row(40145, Byte, Setup, 1.0).within(1.0, 31.0), // report day
    row(40146, Byte, Setup, 0.0),                   // fill the archive after an outage

    // Seasons
    row(40147, Byte, Setup, 1.0),                    // season
    row(40148, Byte, Setup, 0.0),                    // whether it changes by date
    row(40149, Byte, Setup, 15.0).within(1.0, 31.0), // summer begins: day
    row(40150, Byte, Setup, 5.0).within(1.0, 12.0),  // summer begins: month
    row(40151, Byte, Setup, 1.0).within(1.0, 31.0),  // winter begins: day
    row(40152, Byte, Setup, 10.0).within(1.0, 12.0), // winter begins: month

    // Systems
    row(40153, Byte, Setup, 0.0).within(0.0, 26.0),   // scheme of system 1
    row(40154, Byte, Setup, 1.0).within(0.0, 23.0),   // scheme of system 2
    row(40155, Byte, Setup, 1.0),                     // channel V5
    row(40156, Float, Setup, 0.25),                   // contract power of system 1
    row(40158, Float, Setup, 0.25),                   // contract power of system 2
    row(40160, SignedWord, Setup, 300.0),             // least dt
    row(40161, Float, Setup, 1.04).within(1.0, 1.04), // permitted imbalance K
    row(40163, Byte, Setup, 0.0),                     // mask of external events 1
    row(40164, Byte, Setup, 0.0),                     // mask of external events 2
    row(40165, Long, Setup, 0.0),                     // further settings

    // Reactions to channel faults
    reaction(40167, 5.0), // [0] flow sensor 1
    reaction(40168, 5.0), // [1] flow sensor 2
    reaction(40169, 5.0), // [2] flow sensor 3
    reaction(40170, 5.0), // [3] flow sensor 4
    reaction(40171, 6.0), // [4] g1 above its upper threshold
    reaction(40172, 6.0), // [5] g2 above its upper threshold
    reaction(40173, 6.0), // [6] g3 above its upper threshold
    reaction(40174, 6.0), // [7] g4 above its upper threshold
    reaction(40175, 6.0), // [8] g1 below its lower threshold
    reaction(40176, 6.0), // [9] g2 below its lower threshold
    reaction(40177, 6.0), // [A] g3 below its lower threshold
    reaction(40178, 6.0), // [B] g4 below its lower threshold
    reaction(40179, 5.0), // [C] g1 below the least
    reaction(40180, 5.0), // [D] g2 below the least
    reaction(40181, 5.0), // [E] g3 below the least
    reaction(40182, 5.0), // [F] g4 below the least
    reaction(40183, 5.0), // [G] thermometer 1
    reaction(40184, 5.0), // [H] thermometer 2
    reaction(40185, 5.0), // [I] thermometer 3
    reaction(40186, 5.0), // [J] thermometer 4
    reaction(40187, 6.0), // [K] t1 out of range
    reaction(40188, 6.0), // [L] t2 out of range
    reaction(40189, 6.0), // [M] t3 out of range
    reaction(40190, 6.0), // [N] t4 out of range
    reaction(40191, 5.0), // [O] pressure sensor 1
    reaction(40192, 5.0), // [P] pressure sensor 2
    reaction(40193, 5.0), // [Q] pressure sensor 3
    reaction(40194, 5.0), // [R] pressure sensor 4
    reaction(40195, 6.0), // [S] P1 out of range
    reaction(40196, 6.0), // [T] P2 out of range
    reaction(40197, 6.0), // [U] P3 out of range
    reaction(40198, 6.0), // [V] P4 out of range

    // Reactions to system faults
    reaction(40199, 3.0), // [0] external event 1
    reaction(40200, 3.0), // [1] external event 2
    reaction(40201, 3.0), // [2] t1 below the cold water
    reaction(40202, 3.0), // [3] t2 below the cold water
    reaction(40203, 3.0), // [4] t3 below the cold water
    reaction(40204, 3.0), // [5] t4 below the cold water
    reaction(40205, 3.0), // [6] dt1 < 0
    reaction(40206, 3.0), // [7] dt1 below the least
    reaction(40207, 3.0), // [8] dt2 < 0
    reaction(40208, 3.0), // [9] dt2 below the least
    reaction(40209, 6.0), // [A] g2 above g1, within K
    reaction(40210, 3.0), // [B] g2 above g1, beyond K
    reaction(40211, 6.0), // [C] g1 above g2, within K
    reaction(40212, 3.0), // [D] g1 above g2, beyond K
    reaction(40213, 6.0), // [E] g4 above g3, within K
    reaction(40214, 3.0), // [F] g4 above g3, beyond K
    reaction(40215, 6.0), // [G] g3 above g4, within K
    reaction(40216, 3.0), // [H] g3 above g4, beyond K
    reaction(40217, 5.0), // [I] flow sensor 5
    reaction(40218, 6.0), // [J] g5 above its upper threshold
    reaction(40219, 6.0), // [K] g5 below its lower threshold
    reaction(40220, 5.0), // [L] g5 below the least

    // Masks of the events
    row(40221, Long, Setup, 0.0), // event 1: channel faults
    row(40223, Long, Setup, 0.0), // event 1: system faults
    row(40225, Long, Setup, 0.0), // event 2: channel faults
    row(40227, Long, Setup, 0.0), // event 2: system faults
    row(40229, Long, Setup, 0.0), // event 3: channel faults
    row(40231, Long, Setup, 0.0), // event 3: system faults
    row(40233, Long, Setup, 0.0), // event 4: channel faults
    row(40235, Long, Setup, 0.0), // event 4: system faults

    // Ports and modem
    row(40237, Byte, Work, 1.0).within(1.0, 255.0),  // UART 1: address
    row(40238, Byte, Work, 0.0).within(0.0, 3.0),    // UART 1: mode
    row(40239, Byte, Work, 0.0),                     // UART 1: extra timeout
    row(40240, Byte, Work, 1.0).within(1.0, 255.0),  // UART 2: address
    row(40241, Byte, Work, 0.0),                     // UART 2: extra timeout
    text(40242, 20, Work),                           // modem's set-up string
    row(40262, Byte, Work, 2.0),                     // rings before answering
    row(40263, Word, Work, 0.0).within(0.0, 1439.0), // modem taken, minute of the day
    row(40264, Word, Work, 0.0).within(0.0, 1439.0), // modem released, minute of the day

    // Flow filter
    row(40265, Byte, Work, 4.0).within(1.0, 16.0),    // depth
    row(40266, Float, Work, 2.0).within(1.05, 100.0), // reset factor

    // Outputs
    row(40268, Byte, Setup, 0.0),                  // control
    row(40269, Byte, Setup, 0.0),                  // polarity
    row(40270, Byte, Setup, 0.0).within(0.0, 4.0), // mode of output 1
    row(40271, Byte, Setup, 0.0).within(0.0, 4.0), // mode of output 2
    row(40272, Byte, Setup, 0.0).within(0.0, 3.0), // mode of output 3
    row(40273, Word, Setup, 0.0),                  // mask of hardware faults
    row(40274, Byte, Setup, 0.0),                  // mask of external events
    row(40275, Long, Setup, 0.0),                  // mask of channel faults
    row(40277, Long, Setup, 0.0),                  // mask of system faults
    row(40279, Long, Setup, 0.0),                  // condition 1: formula
    row(40281, Float, Setup, 0.0),                 // condition 1: factor
    row(40283, Long, Setup, 0.0),                  // condition 2: formula
    row(40285, Float, Setup, 0.0),                 // condition 2: factor
    row(40287, Long, Setup, 0.0),                  // frequency 1: formula
    row(40289, Float, Setup, 0.0),                 // frequency 1: factor 1
    row(40291, Float, Setup, 0.0),                 // frequency 1: factor 2
    row(40293, Long, Setup, 0.0),                  // frequency 2: formula
    row(40295, Float, Setup, 0.0),                 // frequency 2: factor 1
    row(40297, Float, Setup, 0.0),                 // frequency 2: factor 2

    // GPRS
    text(40299, 10, Work),          // access point
    text(40309, 8, Work),           // number
    text(40317, 8, Work),           // login
    text(40325, 8, Work),           // password
    row(40333, Long, Work, 0.0),    // server's address
    row(40335, Word, Work, 5030.0), // server's port
    row(40336, Word, Work, 5030.0), // own port
    row(40337, Word, Work, 30.0),   // keep-alive interval
    row(40338, Word, Work, 3.0),    // keep-alive attempts
    row(40339, Word, Work, 0.0),    // requests from any address

    // GPRS: the schedule
    row(40340, Word, Work, 0.0),                     // mode
    row(40341, Word, Work, 0.0),                     // days of the week
    row(40342, Long, Work, 0.0),                     // days of the month
    row(40344, Word, Work, 0.0).within(0.0, 1439.0), // from, minute of the day
    row(40345, Word, Work, 0.0).within(0.0, 1439.0), // until, minute of the day
    row(40346, Word, Work, 60.0),                    // interval

    // GPRS: other causes of a call
    row(40347, Word, Work, 0.0), // hardware faults
    row(40348, Byte, Work, 0.0), // external events
    row(40349, Long, Work, 0.0), // channel faults
    row(40351, Long, Work, 0.0), // system faults
    row(40353, Word, Work, 0.0), // incoming call

    // Modem reset
    row(40354, Byte, Work, 0.0), // watchdog interval
    row(40355, Byte, Work, 0.0), // output
];
