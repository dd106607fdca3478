//! Status and event codes (section 4.2).

use crate::model::Alarm::{self, *};
use crate::model::{Fault, Measurements, Point, Quality};

type Codes = &'static [(u8, &'static str, Option<Alarm>)];

const FLOW: Codes = &[
    (1, "flow_below_minimum", Some(FlowLow)),
    (2, "flow_above_maximum", Some(FlowHigh)),
    (3, "reverse_flow", Some(ReverseFlow)),
    (4, "impeller_still", None),
    (5, "flow_sensor_failed", Some(FlowSensorFault)),
    (6, "flow_sensor_failed", Some(FlowSensorFault)),
    (7, "no_water", Some(EmptyPipe)),
];
const TEMPERATURE: Codes = &[
    (1, "temperature_below_minimum", Some(TemperatureOutOfRange)),
    (2, "temperature_above_maximum", Some(TemperatureOutOfRange)),
    (3, "temperature_sensor_open", Some(TemperatureSensorFault)),
    (4, "temperature_sensor_open", Some(TemperatureSensorFault)),
    (
        5,
        "temperature_sensor_shorted",
        Some(TemperatureSensorFault),
    ),
];
const NOT_COMPUTABLE: u8 = 4;
const DIFFERENCE: Codes = &[
    (
        1,
        "temperature_difference_negative",
        Some(TemperatureDifferenceLow),
    ),
    (
        2,
        "temperature_difference_low",
        Some(TemperatureDifferenceLow),
    ),
    (3, "temperature_difference_high", None),
    (
        NOT_COMPUTABLE,
        "temperature_difference_not_computable",
        None,
    ),
    (
        5,
        "temperature_difference_below_minus_5",
        Some(TemperatureDifferenceLow),
    ),
    (
        6,
        "temperature_difference_below_half_degree",
        Some(TemperatureDifferenceLow),
    ),
];
const MAGNET: Codes = &[
    (2, "magnet_was_applied", Some(Tamper)),
    (3, "magnet_is_applied", Some(Tamper)),
];

/// In the order of a journal record: flow, inlet, outlet, difference, magnet.
const FIELDS: [(&str, Codes, Option<&str>); 5] = [
    ("flow", FLOW, Some("pipe1")),
    ("temperature", TEMPERATURE, Some("pipe1")),
    ("temperature", TEMPERATURE, Some("pipe2")),
    ("temperature_difference", DIFFERENCE, Some("system1")),
    ("magnet", MAGNET, None),
];

/// The codes of the status word `0x000mfiod`. The manual's table gives `f` to the difference and `d` to the flow,
/// though the letters suggest the reverse; `swap` follows the letters.
pub fn codes_of(word: u32, swap: bool) -> [u8; 5] {
    let [d, o, i, f, m] = [0, 4, 8, 12, 16].map(|shift| (word >> shift & 0xF) as u8);
    if swap {
        [f, i, o, d, m]
    } else {
        [d, i, o, f, m]
    }
}

pub fn decode(measurements: &mut Measurements, codes: [u8; 5]) {
    let measured: [&[Point]; 5] = [
        &[Point::volume_flow(1), Point::mass_flow(1)],
        &[Point::temperature(1)],
        &[Point::temperature(2)],
        &[],
        &[],
    ];
    for (((field, table, channel), code), points) in FIELDS
        .into_iter()
        .zip(codes)
        .zip(measured)
        .filter(|((_, code), _)| *code != 0)
    {
        let Some((_, name, alarm)) = table.iter().find(|known| known.0 == code) else {
            measurements.faults.push(Fault {
                name: format!("{field}_code_{code}").into(),
                channel: channel.map(Into::into),
            });
            continue;
        };
        measurements.flag(name, channel, *alarm);
        if matches!(alarm, Some(FlowSensorFault | TemperatureSensorFault)) {
            points
                .iter()
                .for_each(|point| measurements.values.degrade(*point, Quality::SensorFault));
        }
    }
    if codes[3] == NOT_COMPUTABLE {
        measurements
            .values
            .degrade(Point::temperature_difference(1), Quality::SensorFault);
    }
    measurements.degrade_differences();
}
