//! Status and event codes (section 4.2). Each of five parts of the meter has a code, which is 0
//! while that part has no fault.

use crate::model::Alarm::{self, *};
use crate::model::{Fault, Measurements, Point, Quality};

struct FaultCode {
    code: u8,
    name: &'static str,
    alarm: Option<Alarm>,
}

const fn fault(code: u8, name: &'static str, alarm: Option<Alarm>) -> FaultCode {
    FaultCode { code, name, alarm }
}

const FLOW_CODES: &[FaultCode] = &[
    fault(1, "flow_below_minimum", Some(FlowLow)),
    fault(2, "flow_above_maximum", Some(FlowHigh)),
    fault(3, "reverse_flow", Some(ReverseFlow)),
    fault(4, "impeller_still", None),
    fault(5, "flow_sensor_failed", Some(FlowSensorFault)),
    fault(6, "flow_sensor_failed", Some(FlowSensorFault)),
    fault(7, "no_water", Some(EmptyPipe)),
];

#[rustfmt::skip]
const TEMPERATURE_CODES: &[FaultCode] = &[
    fault(1, "temperature_below_minimum", Some(TemperatureOutOfRange)),
    fault(2, "temperature_above_maximum", Some(TemperatureOutOfRange)),
    fault(3, "temperature_sensor_open", Some(TemperatureSensorFault)),
    fault(4, "temperature_sensor_open", Some(TemperatureSensorFault)),
    fault(5, "temperature_sensor_shorted", Some(TemperatureSensorFault)),
];

const NOT_COMPUTABLE: FaultCode = fault(4, "temperature_difference_not_computable", None);

#[rustfmt::skip]
const DIFFERENCE_CODES: &[FaultCode] = &[
    fault(1, "temperature_difference_negative", Some(TemperatureDifferenceLow)),
    fault(2, "temperature_difference_low", Some(TemperatureDifferenceLow)),
    fault(3, "temperature_difference_high", None),
    NOT_COMPUTABLE,
    fault(5, "temperature_difference_below_minus_5", Some(TemperatureDifferenceLow)),
    fault(6, "temperature_difference_below_half_degree", Some(TemperatureDifferenceLow)),
];

const MAGNET_CODES: &[FaultCode] = &[
    fault(2, "magnet_was_applied", Some(Tamper)),
    fault(3, "magnet_is_applied", Some(Tamper)),
];

struct Part {
    /// For a code that the manual does not list.
    name: &'static str,
    channel: Option<&'static str>,
    codes: &'static [FaultCode],
    /// What its sensor measures.
    points: &'static [Point],
}

const FLOW: Part = Part {
    name: "flow",
    channel: Some("pipe1"),
    codes: FLOW_CODES,
    points: &[Point::volume_flow(1), Point::mass_flow(1)],
};

const INLET: Part = Part {
    name: "temperature",
    channel: Some("pipe1"),
    codes: TEMPERATURE_CODES,
    points: &[Point::temperature(1)],
};

const OUTLET: Part = Part {
    name: "temperature",
    channel: Some("pipe2"),
    codes: TEMPERATURE_CODES,
    points: &[Point::temperature(2)],
};

const DIFFERENCE: Part = Part {
    name: "temperature_difference",
    channel: Some("system1"),
    codes: DIFFERENCE_CODES,
    points: &[],
};

const MAGNET: Part = Part {
    name: "magnet",
    channel: None,
    codes: MAGNET_CODES,
    points: &[],
};

impl Part {
    fn add_fault(&self, measurements: &mut Measurements, code: u8) {
        if code == 0 {
            return;
        }
        let Some(known) = self.codes.iter().find(|known| known.code == code) else {
            measurements.faults.push(Fault {
                name: format!("{}_code_{code}", self.name).into(),
                channel: self.channel.map(Into::into),
            });
            return;
        };
        measurements.flag(known.name, self.channel, known.alarm);
        if matches!(known.alarm, Some(FlowSensorFault | TemperatureSensorFault)) {
            for point in self.points {
                measurements.values.degrade(*point, Quality::SensorFault);
            }
        }
    }
}

/// Which part the nibbles `f` and `d` of the status word `0x000mfiod` belong to.
#[derive(Clone, Copy, Debug)]
pub enum NibbleOrder {
    /// The manual's table gives `f` to the difference and `d` to the flow.
    ByTable,
    /// The letters suggest the reverse.
    ByLetters,
}

#[derive(Clone, Copy)]
pub struct Status {
    flow: u8,
    inlet: u8,
    outlet: u8,
    difference: u8,
    magnet: u8,
}

impl Status {
    pub fn of_word(word: u32, order: NibbleOrder) -> Self {
        let nibble = |index: u32| ((word >> (4 * index)) & 0xF) as u8;
        let by_table = Self {
            flow: nibble(0),
            outlet: nibble(1),
            inlet: nibble(2),
            difference: nibble(3),
            magnet: nibble(4),
        };
        match order {
            NibbleOrder::ByTable => by_table,
            NibbleOrder::ByLetters => Self {
                flow: by_table.difference,
                difference: by_table.flow,
                ..by_table
            },
        }
    }

    /// From the bytes of an event (section 3.1).
    pub fn of_event(codes: [u8; 5]) -> Self {
        let [flow, inlet, outlet, difference, magnet] = codes;
        Self {
            flow,
            inlet,
            outlet,
            difference,
            magnet,
        }
    }

    /// Lists the faults, and lowers the quality of the points that they spoil.
    pub fn apply_to(self, measurements: &mut Measurements) {
        FLOW.add_fault(measurements, self.flow);
        INLET.add_fault(measurements, self.inlet);
        OUTLET.add_fault(measurements, self.outlet);
        DIFFERENCE.add_fault(measurements, self.difference);
        MAGNET.add_fault(measurements, self.magnet);
        if self.difference == NOT_COMPUTABLE.code {
            let point = Point::temperature_difference(1);
            measurements.values.degrade(point, Quality::SensorFault);
        }
        measurements.degrade_differences();
    }
}
