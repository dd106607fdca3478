//! The holding registers (section 5), each with its type, level of access, default and limits.

use crate::simulator::ring::sensors::{FULL_SCALE_CURRENT, FULL_SCALE_RESISTANCE};
use crate::simulator::ring::settings::Access::{Calibration, Setup, Work};
use crate::simulator::ring::settings::Kind::{Byte, Float, Long, SignedByte, SignedWord, Word};
use crate::simulator::ring::settings::{Row, reserve, row, text};

pub const CLOCK_STEP_LIMIT: u16 = 40008;
pub const SCHEMES: [u16; 2] = [40079, 40129];
pub const ENERGY_UNIT: u16 = 40180;
pub const PRESSURE_UNIT: u16 = 40181;
pub const SIXTH_WATER_CHANNEL: u16 = 40208;
pub const PORT_ADDRESSES: [u16; 2] = [40366, 40370];
// Of pipe 1 and system 1.
pub const CONTRACT_FLOW: u16 = 40234;
pub const CONTRACT_TEMPERATURE: u16 = 40309;
pub const CONTRACT_POWER: u16 = 40085;

pub const SITE_NAME: u16 = 40377;
pub const ACCESS_POINT: u16 = 40407;

#[rustfmt::skip]
pub const ROWS: &[Row] = &[
    // Clock and access
    row(40001, Byte, Setup, 0.0).within(0.0, 99.0),          // year
    row(40002, Byte, Setup, 0.0).within(1.0, 12.0),          // month
    row(40003, Byte, Setup, 0.0).within(1.0, 31.0),          // day
    row(40004, Byte, Setup, 0.0).within(0.0, 23.0),          // hour
    row(40005, Byte, Setup, 0.0).within(0.0, 59.0),          // minute
    row(40006, Byte, Setup, 0.0).within(0.0, 59.0),          // second
    row(40007, SignedByte, Setup, -2.0).within(-30.0, 30.0), // clock trim, s a day
    row(40008, Byte, Setup, 0.0).within(0.0, 30.0),          // permitted time correction
    row(40009, Byte, Setup, 0.0),                            // summer time
    row(40010, Byte, Setup, 0.0),                            // erase
    text(40011, 4, Work),                                    // password entry
    text(40015, 4, Setup),                                   // password
    row(40019, Byte, Setup, 0.0),                            // password enabled
    row(40020, Byte, Setup, 0.0),                            // settings locked
    reserve(40021, 16),

    // Calibration
    row(40037, Long, Calibration, 0.0),                         // serial number
    row(40039, Long, Calibration, FULL_SCALE_RESISTANCE),       // gain for 100 Ω
    row(40041, Long, Calibration, 0.0),                         // offset for 100 Ω
    row(40043, Long, Calibration, 5.0 * FULL_SCALE_RESISTANCE), // gain for 500 Ω
    row(40045, Long, Calibration, 0.0),                         // offset for 500 Ω
    row(40047, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P1
    row(40048, SignedWord, Calibration, 0.0),                   // offset of P1
    row(40049, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P2
    row(40050, SignedWord, Calibration, 0.0),                   // offset of P2
    row(40051, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P3
    row(40052, SignedWord, Calibration, 0.0),                   // offset of P3
    row(40053, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P4
    row(40054, SignedWord, Calibration, 0.0),                   // offset of P4
    row(40055, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P5
    row(40056, SignedWord, Calibration, 0.0),                   // offset of P5
    row(40057, Word, Calibration, FULL_SCALE_CURRENT),          // gain of P6
    row(40058, SignedWord, Calibration, 0.0),                   // offset of P6
    reserve(40059, 16),
    row(40075, Byte, Calibration, 0.0),                         // test output
    row(40076, Byte, Calibration, 0.0),                         // demonstration mode
    row(40077, Byte, Calibration, 0.0),                         // accelerated mode
    row(40078, Word, Calibration, 128.0),                       // display

    // System 1
    row(40079, Byte, Setup, 0x13 as f64).within(0.0, 0x64 as f64), // scheme 1.3
    row(40080, Byte, Setup, 0.0),                                  // air temperature channel
    row(40081, Byte, Setup, 0.0),                                  // control temperature channel
    row(40082, Byte, Setup, 0.0),                                  // stop mode
    row(40083, SignedWord, Setup, 300.0),                          // least dt
    row(40084, Word, Setup, 0.0),                                  // least dP
    row(40085, Float, Setup, 0.25),                                // contract power
    row(40087, Float, Setup, 1.04),                                // permitted imbalance K
    reserve(40089, 8),

    // System 1: reactions to channel faults
    row(40097, Byte, Setup, 0.0), // flow sensor
    row(40098, Byte, Setup, 0.0), // control flow sensor
    row(40099, Byte, Setup, 0.0), // empty pipe
    row(40100, Byte, Setup, 0.0), // flow below the cut-off
    row(40101, Byte, Setup, 0.0), // flow below the least
    row(40102, Byte, Setup, 0.0), // flow above the largest
    row(40103, Byte, Setup, 0.0), // thermometer
    row(40104, Byte, Setup, 0.0), // temperature out of range
    row(40105, Byte, Setup, 0.0), // pressure sensor
    reserve(40106, 3),

    // System 1: reactions to system faults
    row(40109, Byte, Setup, 0.0), // Q < 0
    row(40110, Byte, Setup, 0.0), // dP < 0
    row(40111, Byte, Setup, 0.0), // dt < 0
    row(40112, Byte, Setup, 0.0), // dt below the least
    row(40113, Byte, Setup, 0.0), // no power
    row(40114, Byte, Setup, 0.0), // Gm2 above Gm1, within K
    row(40115, Byte, Setup, 0.0), // Gm2 above Gm1, beyond K
    row(40116, Byte, Setup, 0.0), // Gm1 above Gm2, within K
    row(40117, Byte, Setup, 0.0), // Gm1 above Gm2, beyond K
    reserve(40118, 8),

    // Scheme 5.9
    row(40126, Byte, Setup, 1.0).within(1.0, 5.0), // supply pipes
    row(40127, Byte, Setup, 2.0).within(2.0, 4.0), // return pipes
    row(40128, Byte, Setup, 2.0).within(2.0, 4.0), // make-up pipes

    // System 2
    row(40129, Byte, Setup, 0x11 as f64).within(0.0, 0x64 as f64), // scheme 1.1
    row(40130, Byte, Setup, 0.0),                                  // air temperature channel
    row(40131, Byte, Setup, 0.0),                                  // control temperature channel
    row(40132, Byte, Setup, 0.0),                                  // stop mode
    row(40133, SignedWord, Setup, 300.0),                          // least dt
    row(40134, Word, Setup, 0.0),                                  // least dP
    row(40135, Float, Setup, 0.08),                                // contract power
    row(40137, Float, Setup, 1.04),                                // permitted imbalance K
    reserve(40139, 8),

    // System 2: reactions to channel faults
    row(40147, Byte, Setup, 0.0), // flow sensor
    row(40148, Byte, Setup, 0.0), // control flow sensor
    row(40149, Byte, Setup, 0.0), // empty pipe
    row(40150, Byte, Setup, 0.0), // flow below the cut-off
    row(40151, Byte, Setup, 0.0), // flow below the least
    row(40152, Byte, Setup, 0.0), // flow above the largest
    row(40153, Byte, Setup, 0.0), // thermometer
    row(40154, Byte, Setup, 0.0), // temperature out of range
    row(40155, Byte, Setup, 0.0), // pressure sensor
    reserve(40156, 3),

    // System 2: reactions to system faults
    row(40159, Byte, Setup, 0.0), // Q < 0
    row(40160, Byte, Setup, 0.0), // dP < 0
    row(40161, Byte, Setup, 0.0), // dt < 0
    row(40162, Byte, Setup, 0.0), // dt below the least
    row(40163, Byte, Setup, 0.0), // no power
    row(40164, Byte, Setup, 0.0), // Gm4 above Gm3, within K
    row(40165, Byte, Setup, 0.0), // Gm4 above Gm3, beyond K
    row(40166, Byte, Setup, 0.0), // Gm3 above Gm4, within K
    row(40167, Byte, Setup, 0.0), // Gm3 above Gm4, beyond K
    reserve(40168, 11),

    // Units and cold water
    row(40179, Byte, Setup, 1.0),                   // formula of Q3
    row(40180, Byte, Setup, 0.0).within(0.0, 1.0),  // energy unit
    row(40181, Byte, Setup, 0.0).within(0.0, 1.0),  // pressure unit
    row(40182, Byte, Setup, 1.0).within(1.0, 31.0), // report day
    row(40183, Byte, Setup, 0.0).within(0.0, 1.0),  // source of cold water temperature
    row(40184, SignedWord, Setup, 500.0),           // contract temperature, winter
    row(40185, SignedWord, Setup, 500.0),           // contract temperature, summer
    row(40186, Byte, Setup, 2.0),                   // contract pressure, winter
    row(40187, Byte, Setup, 2.0),                   // contract pressure, summer
    row(40188, SignedWord, Work, 500.0),            // remote temperature

    // Seasons
    row(40189, Byte, Setup, 0.0).within(0.0, 1.0),   // season
    row(40190, Byte, Setup, 0.0).within(0.0, 2.0),   // how it changes
    row(40191, Byte, Setup, 5.0).within(1.0, 12.0),  // summer begins: month
    row(40192, Byte, Setup, 15.0).within(1.0, 31.0), // summer begins: day
    row(40193, Byte, Setup, 10.0).within(1.0, 12.0), // winter begins: month
    row(40194, Byte, Setup, 1.0).within(1.0, 31.0),  // winter begins: day
    reserve(40195, 8),

    // Water channels
    row(40203, Byte, Setup, 0.0).within(0.0, 2.0), // channel 1
    row(40204, Byte, Setup, 0.0).within(0.0, 2.0), // channel 2
    row(40205, Byte, Setup, 0.0).within(0.0, 2.0), // channel 3
    row(40206, Byte, Setup, 0.0).within(0.0, 2.0), // channel 4
    row(40207, Byte, Setup, 0.0).within(0.0, 2.0), // channel 5
    row(40208, Byte, Setup, 2.0).within(0.0, 2.0), // channel 6

    // Water channels: reactions to faults
    row(40209, Byte, Setup, 0.0), // flow sensor
    row(40210, Byte, Setup, 0.0), // empty pipe
    row(40211, Byte, Setup, 0.0), // flow above the largest
    row(40212, Byte, Setup, 0.0), // flow below the least
    row(40213, Byte, Setup, 0.0), // flow below the cut-off
    reserve(40214, 2),

    // Flow sensors
    row(40216, Word, Setup, 50.0),                     // bore of V1
    row(40217, Word, Setup, 50.0),                     // bore of V2
    row(40218, Word, Setup, 50.0),                     // bore of V3
    row(40219, Word, Setup, 50.0),                     // bore of V4
    row(40220, Word, Setup, 50.0),                     // bore of V5
    row(40221, Word, Setup, 50.0),                     // bore of V6
    row(40222, Float, Setup, 0.01),                    // pulse weight of V1
    row(40224, Float, Setup, 0.01),                    // pulse weight of V2
    row(40226, Float, Setup, 0.01),                    // pulse weight of V3
    row(40228, Float, Setup, 0.01),                    // pulse weight of V4
    row(40230, Float, Setup, 0.01),                    // pulse weight of V5
    row(40232, Float, Setup, 0.01),                    // pulse weight of V6
    row(40234, Float, Setup, 10.0),                    // contract flow of V1
    row(40236, Float, Setup, 10.0),                    // contract flow of V2
    row(40238, Float, Setup, 10.0),                    // contract flow of V3
    row(40240, Float, Setup, 10.0),                    // contract flow of V4
    row(40242, Float, Setup, 10.0),                    // contract flow of V5
    row(40244, Float, Setup, 10.0),                    // contract flow of V6
    row(40246, Float, Setup, 72.0),                    // largest flow of V1
    row(40248, Float, Setup, 72.0),                    // largest flow of V2
    row(40250, Float, Setup, 72.0),                    // largest flow of V3
    row(40252, Float, Setup, 72.0),                    // largest flow of V4
    row(40254, Float, Setup, 72.0),                    // largest flow of V5
    row(40256, Float, Setup, 72.0),                    // largest flow of V6
    row(40258, Float, Setup, 0.12),                    // least flow of V1
    row(40260, Float, Setup, 0.12),                    // least flow of V2
    row(40262, Float, Setup, 0.12),                    // least flow of V3
    row(40264, Float, Setup, 0.12),                    // least flow of V4
    row(40266, Float, Setup, 0.12),                    // least flow of V5
    row(40268, Float, Setup, 0.12),                    // least flow of V6
    row(40270, Float, Setup, 0.05),                    // cut-off flow of V1
    row(40272, Float, Setup, 0.05),                    // cut-off flow of V2
    row(40274, Float, Setup, 0.05),                    // cut-off flow of V3
    row(40276, Float, Setup, 0.05),                    // cut-off flow of V4
    row(40278, Float, Setup, 0.05),                    // cut-off flow of V5
    row(40280, Float, Setup, 0.05),                    // cut-off flow of V6
    row(40282, Byte, Setup, 0.0).within(0.0, 1.0),     // input mode of V1
    row(40283, Byte, Setup, 0.0).within(0.0, 1.0),     // input mode of V2
    row(40284, Byte, Setup, 0.0).within(0.0, 1.0),     // input mode of V3
    row(40285, Byte, Setup, 0.0).within(0.0, 1.0),     // input mode of V4
    row(40286, Byte, Setup, 0.0).within(0.0, 1.0),     // input mode of V5
    row(40287, Byte, Setup, 0.0).within(0.0, 1.0),     // input mode of V6
    row(40288, Byte, Setup, 1.0).within(0.0, 4.0),     // sensor test of V1
    row(40289, Byte, Setup, 1.0).within(0.0, 4.0),     // sensor test of V2
    row(40290, Byte, Setup, 1.0).within(0.0, 4.0),     // sensor test of V3
    row(40291, Byte, Setup, 1.0).within(0.0, 4.0),     // sensor test of V4
    row(40292, Byte, Setup, 1.0).within(0.0, 4.0),     // sensor test of V5
    row(40293, Byte, Setup, 1.0).within(0.0, 4.0),     // sensor test of V6
    row(40294, Byte, Setup, 1.0).within(0.0, 5.0),     // empty pipe signal of V1
    row(40295, Byte, Setup, 1.0).within(0.0, 5.0),     // empty pipe signal of V2
    row(40296, Byte, Setup, 1.0).within(0.0, 5.0),     // empty pipe signal of V3
    row(40297, Byte, Setup, 1.0).within(0.0, 5.0),     // empty pipe signal of V4
    row(40298, Byte, Setup, 1.0).within(0.0, 5.0),     // empty pipe signal of V5
    row(40299, Byte, Setup, 1.0).within(0.0, 5.0),     // empty pipe signal of V6
    row(40300, Byte, Setup, 0.0),                      // filter: channels
    row(40301, Byte, Setup, 2.0).within(1.0, 4.0),     // filter: depth
    row(40302, Float, Setup, 2.0).within(1.05, 100.0), // filter: reset factor

    // Thermometers
    row(40304, Byte, Setup, 0.0).within(0.0, 3.0),                     // type of t1
    row(40305, Byte, Setup, 0.0).within(0.0, 3.0),                     // type of t2
    row(40306, Byte, Setup, 0.0).within(0.0, 3.0),                     // type of t3
    row(40307, Byte, Setup, 0.0).within(0.0, 3.0),                     // type of t4
    row(40308, Byte, Setup, 0.0).within(0.0, 3.0),                     // type of t5
    row(40309, SignedWord, Setup, 6000.0).within(0.0, 18_000.0),       // contract t1
    row(40310, SignedWord, Setup, 6000.0).within(0.0, 18_000.0),       // contract t2
    row(40311, SignedWord, Setup, 6000.0).within(0.0, 18_000.0),       // contract t3
    row(40312, SignedWord, Setup, 6000.0).within(0.0, 18_000.0),       // contract t4
    row(40313, SignedWord, Setup, 6000.0).within(0.0, 18_000.0),       // contract t5
    row(40314, SignedWord, Setup, 15_000.0).within(-5000.0, 18_000.0), // highest t1
    row(40315, SignedWord, Setup, 15_000.0).within(-5000.0, 18_000.0), // highest t2
    row(40316, SignedWord, Setup, 15_000.0).within(-5000.0, 18_000.0), // highest t3
    row(40317, SignedWord, Setup, 15_000.0).within(-5000.0, 18_000.0), // highest t4
    row(40318, SignedWord, Setup, 15_000.0).within(-5000.0, 18_000.0), // highest t5
    row(40319, SignedWord, Setup, 0.0).within(-5000.0, 18_000.0),      // lowest t1
    row(40320, SignedWord, Setup, 0.0).within(-5000.0, 18_000.0),      // lowest t2
    row(40321, SignedWord, Setup, 0.0).within(-5000.0, 18_000.0),      // lowest t3
    row(40322, SignedWord, Setup, 0.0).within(-5000.0, 18_000.0),      // lowest t4
    row(40323, SignedWord, Setup, 0.0).within(-5000.0, 18_000.0),      // lowest t5

    // Pressure sensors
    row(40324, Byte, Setup, 2.0).within(0.0, 3.0),         // range of P1
    row(40325, Byte, Setup, 2.0).within(0.0, 3.0),         // range of P2
    row(40326, Byte, Setup, 2.0).within(0.0, 3.0),         // range of P3
    row(40327, Byte, Setup, 2.0).within(0.0, 3.0),         // range of P4
    row(40328, Byte, Setup, 2.0).within(0.0, 3.0),         // range of P5
    row(40329, Byte, Setup, 2.0).within(0.0, 3.0),         // range of P6
    row(40330, Word, Setup, 5000.0).within(0.0, 25_000.0), // contract P1
    row(40331, Word, Setup, 5000.0).within(0.0, 25_000.0), // contract P2
    row(40332, Word, Setup, 5000.0).within(0.0, 25_000.0), // contract P3
    row(40333, Word, Setup, 5000.0).within(0.0, 25_000.0), // contract P4
    row(40334, Word, Setup, 5000.0).within(0.0, 25_000.0), // contract P5
    row(40335, Word, Setup, 5000.0).within(0.0, 25_000.0), // contract P6

    // Discrete input and output
    row(40336, Byte, Setup, 0.0), // input mode
    row(40337, Byte, Setup, 0.0), // input inverted
    row(40338, Word, Setup, 0.0), // input delay
    row(40339, Byte, Setup, 0.0), // UV inputs inverted
    reserve(40340, 4),
    row(40344, Byte, Work, 0.0),  // output state
    row(40345, Byte, Setup, 0.0), // output mode
    row(40346, Byte, Setup, 0.0), // output timeout
    row(40347, Word, Setup, 0.0), // output signal mask
    reserve(40348, 8),

    // Display
    row(40356, Byte, Work, 30.0), // backlight timeout
    row(40357, Byte, Work, 0.0),  // backlight on battery
    row(40358, Byte, Work, 60.0), // display timeout
    row(40359, Byte, Work, 0.0),  // screen saver
    row(40360, Byte, Work, 0.0),  // screen saver delay
    row(40361, Byte, Work, 0.0),  // fault counters shown
    reserve(40362, 3),

    // Ports
    row(40365, Byte, Work, 3.0).within(0.0, 7.0), // port 1: speed
    row(40366, Byte, Work, 0.0),                  // port 1: address
    row(40367, Byte, Work, 0.0),                  // port 1: mode
    row(40368, Byte, Work, 0.0),                  // port 1: extra timeout
    row(40369, Byte, Work, 3.0).within(0.0, 7.0), // port 2: speed
    row(40370, Byte, Work, 0.0),                  // port 2: address
    row(40371, Byte, Work, 0.0),                  // port 2: mode
    row(40372, Byte, Work, 0.0),                  // port 2: extra timeout
    reserve(40373, 4),

    // SMS and calls
    text(40377, 8, Work),        // site name
    text(40385, 8, Work),        // dispatcher's number
    row(40393, Word, Work, 0.0), // SMS interval
    row(40394, Word, Work, 0.0), // SMS signal mask
    reserve(40395, 4),
    row(40399, Byte, Work, 0.0), // answering mode
    row(40400, Byte, Work, 0.0), // reaction to a call
    row(40401, Byte, Work, 0.0), // rings before answering
    row(40402, Word, Work, 0.0), // signal mask for answering
    reserve(40403, 4),

    // GPRS
    text(40407, 11, Work),          // access point
    text(40418, 5, Work),           // number
    text(40423, 6, Work),           // login
    text(40429, 6, Work),           // password
    row(40435, Byte, Work, 0.0),    // mode
    row(40436, Byte, Work, 0.0),    // incoming addresses
    row(40437, Byte, Work, 0.0),    // data mode
    reserve(40438, 4),
    row(40442, Long, Work, 0.0),    // server's address
    row(40444, Long, Work, 0.0),    // address 1
    row(40446, Long, Work, 0.0),    // address 2
    row(40448, Long, Work, 0.0),    // address 3
    row(40450, Word, Work, 5030.0), // remote port
    row(40451, Word, Work, 5030.0), // local port
    row(40452, Byte, Work, 30.0),   // UDP interval
    row(40453, Byte, Work, 30.0),   // UDP keep-alive
    reserve(40454, 4),
    row(40458, Byte, Work, 0.0),    // polling mode
    row(40459, Byte, Work, 0.0),    // interval between attempts
    row(40460, Word, Work, 0.0),    // signal mask
    reserve(40461, 4),

    // Signals by a mask
    row(40465, Byte, Work, 0.0), // signal 1: condition
    row(40466, Byte, Work, 0.0), // signal 1: parameter
    row(40467, Word, Work, 0.0), // signal 1: mask
    row(40468, Byte, Work, 0.0), // signal 2: condition
    row(40469, Byte, Work, 0.0), // signal 2: parameter
    row(40470, Word, Work, 0.0), // signal 2: mask
    row(40471, Byte, Work, 0.0), // signal 3: condition
    row(40472, Byte, Work, 0.0), // signal 3: parameter
    row(40473, Word, Work, 0.0), // signal 3: mask
    row(40474, Byte, Work, 0.0), // signal 4: condition
    row(40475, Byte, Work, 0.0), // signal 4: parameter
    row(40476, Word, Work, 0.0), // signal 4: mask
    row(40477, Byte, Work, 0.0), // signal 5: condition
    row(40478, Byte, Work, 0.0), // signal 5: parameter
    row(40479, Word, Work, 0.0), // signal 5: mask
    row(40480, Byte, Work, 0.0), // signal 6: condition
    row(40481, Byte, Work, 0.0), // signal 6: parameter
    row(40482, Word, Work, 0.0), // signal 6: mask
    row(40483, Byte, Work, 0.0), // signal 7: condition
    row(40484, Byte, Work, 0.0), // signal 7: parameter
    row(40485, Word, Work, 0.0), // signal 7: mask
    row(40486, Byte, Work, 0.0), // signal 8: condition
    row(40487, Byte, Work, 0.0), // signal 8: parameter
    row(40488, Word, Work, 0.0), // signal 8: mask

    // Signals by a mask or a comparison
    row(40489, Byte, Work, 0.0),  // signal 9: type
    row(40490, Byte, Work, 0.0),  // signal 9: mask condition
    row(40491, Byte, Work, 0.0),  // signal 9: mask parameter
    row(40492, Word, Work, 0.0),  // signal 9: mask
    row(40493, Word, Work, 0.0),  // signal 9: comparison
    row(40494, Word, Work, 0.0),  // signal 9: parameter 1
    row(40495, Float, Work, 0.0), // signal 9: factor 1
    row(40497, Byte, Work, 0.0),  // signal A: type
    row(40498, Byte, Work, 0.0),  // signal A: mask condition
    row(40499, Byte, Work, 0.0),  // signal A: mask parameter
    row(40500, Word, Work, 0.0),  // signal A: mask
    row(40501, Word, Work, 0.0),  // signal A: comparison
    row(40502, Word, Work, 0.0),  // signal A: parameter 1
    row(40503, Float, Work, 0.0), // signal A: factor 1
    row(40505, Byte, Work, 0.0),  // signal B: type
    row(40506, Byte, Work, 0.0),  // signal B: mask condition
    row(40507, Byte, Work, 0.0),  // signal B: mask parameter
    row(40508, Word, Work, 0.0),  // signal B: mask
    row(40509, Word, Work, 0.0),  // signal B: comparison
    row(40510, Word, Work, 0.0),  // signal B: parameter 1
    row(40511, Float, Work, 0.0), // signal B: factor 1
    row(40513, Byte, Work, 0.0),  // signal C: type
    row(40514, Byte, Work, 0.0),  // signal C: mask condition
    row(40515, Byte, Work, 0.0),  // signal C: mask parameter
    row(40516, Word, Work, 0.0),  // signal C: mask
    row(40517, Word, Work, 0.0),  // signal C: comparison
    row(40518, Word, Work, 0.0),  // signal C: parameter 1
    row(40519, Float, Work, 0.0), // signal C: factor 1

    // Signals by a mask, a comparison or a timer
    row(40521, Byte, Work, 0.0),  // signal D: type
    row(40522, Byte, Work, 0.0),  // signal D: mask condition
    row(40523, Byte, Work, 0.0),  // signal D: mask parameter
    row(40524, Word, Work, 0.0),  // signal D: mask
    row(40525, Word, Work, 0.0),  // signal D: comparison
    row(40526, Word, Work, 0.0),  // signal D: parameter 1
    row(40527, Word, Work, 0.0),  // signal D: parameter 2
    row(40528, Float, Work, 0.0), // signal D: factor 1
    row(40530, Float, Work, 0.0), // signal D: factor 2
    row(40532, Word, Work, 0.0),  // signal D: timer mode
    row(40533, Long, Work, 0.0),  // signal D: timer days
    row(40535, Word, Work, 0.0),  // signal D: timer on
    row(40536, Word, Work, 0.0),  // signal D: timer off
    row(40537, Byte, Work, 0.0),  // signal E: type
    row(40538, Byte, Work, 0.0),  // signal E: mask condition
    row(40539, Byte, Work, 0.0),  // signal E: mask parameter
    row(40540, Word, Work, 0.0),  // signal E: mask
    row(40541, Word, Work, 0.0),  // signal E: comparison
    row(40542, Word, Work, 0.0),  // signal E: parameter 1
    row(40543, Word, Work, 0.0),  // signal E: parameter 2
    row(40544, Float, Work, 0.0), // signal E: factor 1
    row(40546, Float, Work, 0.0), // signal E: factor 2
    row(40548, Word, Work, 0.0),  // signal E: timer mode
    row(40549, Long, Work, 0.0),  // signal E: timer days
    row(40551, Word, Work, 0.0),  // signal E: timer on
    row(40552, Word, Work, 0.0),  // signal E: timer off
    row(40553, Byte, Work, 0.0),  // signal F: type
    row(40554, Byte, Work, 0.0),  // signal F: mask condition
    row(40555, Byte, Work, 0.0),  // signal F: mask parameter
    row(40556, Word, Work, 0.0),  // signal F: mask
    row(40557, Word, Work, 0.0),  // signal F: comparison
    row(40558, Word, Work, 0.0),  // signal F: parameter 1
    row(40559, Word, Work, 0.0),  // signal F: parameter 2
    row(40560, Float, Work, 0.0), // signal F: factor 1
    row(40562, Float, Work, 0.0), // signal F: factor 2
    row(40564, Word, Work, 0.0),  // signal F: timer mode
    row(40565, Long, Work, 0.0),  // signal F: timer days
    row(40567, Word, Work, 0.0),  // signal F: timer on
    row(40568, Word, Work, 0.0),  // signal F: timer off
    row(40569, Byte, Work, 0.0),  // signal G: type
    row(40570, Byte, Work, 0.0),  // signal G: mask condition
    row(40571, Byte, Work, 0.0),  // signal G: mask parameter
    row(40572, Word, Work, 0.0),  // signal G: mask
    row(40573, Word, Work, 0.0),  // signal G: comparison
    row(40574, Word, Work, 0.0),  // signal G: parameter 1
    row(40575, Word, Work, 0.0),  // signal G: parameter 2
    row(40576, Float, Work, 0.0), // signal G: factor 1
    row(40578, Float, Work, 0.0), // signal G: factor 2
    row(40580, Word, Work, 0.0),  // signal G: timer mode
    row(40581, Long, Work, 0.0),  // signal G: timer days
    row(40583, Word, Work, 0.0),  // signal G: timer on
    row(40584, Word, Work, 0.0),  // signal G: timer off

    // Events
    row(40585, Byte, Work, 0.0), // event 1: condition
    row(40586, Byte, Work, 0.0), // event 1: signal mask
    row(40587, Byte, Work, 0.0), // event 2: condition
    row(40588, Byte, Work, 0.0), // event 2: signal mask
    row(40589, Byte, Work, 0.0), // event 3: condition
    row(40590, Byte, Work, 0.0), // event 3: signal mask
    row(40591, Byte, Work, 0.0), // event 4: condition
    row(40592, Byte, Work, 0.0), // event 4: signal mask
    row(40593, Byte, Work, 0.0), // event 5: condition
    row(40594, Byte, Work, 0.0), // event 5: signal mask
    row(40595, Byte, Work, 0.0), // event 6: condition
    row(40596, Byte, Work, 0.0), // event 6: signal mask
    row(40597, Byte, Work, 0.0), // event 7: condition
    row(40598, Byte, Work, 0.0), // event 7: signal mask
    row(40599, Byte, Work, 0.0), // event 8: condition
    row(40600, Byte, Work, 0.0), // event 8: signal mask
];
