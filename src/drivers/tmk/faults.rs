//! Fault words. The manual lists no bits: bit n is taken to be reaction [n] of registers 40167 to 40220.

use crate::drivers::decode::layout::{PIPES, SYSTEMS, drop_points};
use crate::model::Alarm::{self, *};
use crate::model::{Fault, Measurements, Point, Quality};

type Points = &'static [fn(usize) -> Point];
const FLOWS: Points = &[Point::volume_flow, Point::mass_flow];

/// A condition of one pipe, the points that it bears on, and the sensor whose status register says the same.
struct Condition(&'static str, Option<Alarm>, Points, Option<&'static str>);

/// Each takes four bits of the channel word, one for each pipe. Pipe 5 has the first four in the system word.
const CONDITIONS: [Condition; 8] = [
    Condition(
        "flow_sensor_failed",
        Some(FlowSensorFault),
        FLOWS,
        Some("flow"),
    ),
    Condition("flow_above_upper_limit", Some(FlowHigh), FLOWS, None),
    Condition("flow_below_lower_limit", Some(FlowLow), FLOWS, None),
    Condition(BELOW_MINIMUM, Some(FlowLow), FLOWS, None),
    Condition(
        "temperature_sensor_failed",
        Some(TemperatureSensorFault),
        &[Point::temperature],
        Some("temperature"),
    ),
    Condition(
        "temperature_out_of_range",
        Some(TemperatureOutOfRange),
        &[Point::temperature],
        None,
    ),
    Condition(
        "pressure_sensor_failed",
        Some(PressureSensorFault),
        &[Point::pressure],
        Some("pressure"),
    ),
    Condition(
        "pressure_out_of_range",
        Some(PressureOutOfRange),
        &[Point::pressure],
        None,
    ),
];
const PIPE5_BITS: usize = 18;

/// The first bits of the system word: name, channel, the system that reacts, and alarm.
const SYSTEM_FLAGS: [(&str, &str, usize, Option<Alarm>); PIPE5_BITS] = [
    ("external_event", SYSTEMS[0], 1, None),
    ("external_event", SYSTEMS[1], 2, None),
    ("temperature_below_cold_water", PIPES[0], 1, None),
    ("temperature_below_cold_water", PIPES[1], 1, None),
    ("temperature_below_cold_water", PIPES[2], 2, None),
    ("temperature_below_cold_water", PIPES[3], 2, None),
    (
        "temperature_difference_negative",
        SYSTEMS[0],
        1,
        Some(TemperatureDifferenceLow),
    ),
    (
        "temperature_difference_low",
        SYSTEMS[0],
        1,
        Some(TemperatureDifferenceLow),
    ),
    (
        "temperature_difference_negative",
        SYSTEMS[1],
        2,
        Some(TemperatureDifferenceLow),
    ),
    (
        "temperature_difference_low",
        SYSTEMS[1],
        2,
        Some(TemperatureDifferenceLow),
    ),
    ("return_flow_higher_within_tolerance", SYSTEMS[0], 1, None),
    ("return_flow_too_high", SYSTEMS[0], 1, Some(FlowImbalance)),
    ("supply_flow_higher_within_tolerance", SYSTEMS[0], 1, None),
    ("supply_flow_too_high", SYSTEMS[0], 1, Some(FlowImbalance)),
    ("return_flow_higher_within_tolerance", SYSTEMS[1], 2, None),
    ("return_flow_too_high", SYSTEMS[1], 2, Some(FlowImbalance)),
    ("supply_flow_higher_within_tolerance", SYSTEMS[1], 2, None),
    ("supply_flow_too_high", SYSTEMS[1], 2, Some(FlowImbalance)),
];
const SYSTEM_BITS: usize = PIPE5_BITS + 4;

/// What the meter is set to do on each flag.
#[derive(Clone, Debug, Default)]
pub struct Reactions {
    pub channel: [u8; 32],
    pub system: [u8; SYSTEM_BITS],
}

const STOP: [u8; 2] = [1, 2];
const CONTRACT_POWER: u8 = 3;
const CONTRACT_OR_LIMIT_VALUE: [u8; 2] = [4, 6];
const ZERO: u8 = 5;
const BELOW_MINIMUM: &str = "flow_below_minimum";

/// A flag that is set.
struct Raised {
    /// For a condition of one pipe.
    pipe: Option<(usize, &'static Condition)>,
    system: Option<usize>,
    reaction: u8,
}

impl Raised {
    /// Whether the meter puts another value in place of the measured one. Zero for a flow below the minimum is only
    /// the usual cut-off.
    fn replaces_value(&self) -> bool {
        self.pipe.is_some_and(|(_, Condition(name, ..))| {
            CONTRACT_OR_LIMIT_VALUE.contains(&self.reaction)
                || (self.reaction == ZERO && *name != BELOW_MINIMUM)
        })
    }
}

fn set_bits(measurements: &Measurements, word: &str) -> impl Iterator<Item = usize> + use<> {
    let word = measurements.vendor.word(word);
    (0..32).filter(move |bit| word >> bit & 1 == 1)
}

fn raised(measurements: &Measurements, reactions: &Reactions) -> Vec<Raised> {
    // With one system, all four pipes are its own.
    let acting = |system: usize| {
        Some(if measurements.values.has(Point::energy(2)) {
            system
        } else {
            1
        })
    };
    let channel = set_bits(measurements, "channel_flags").map(|bit| Raised {
        pipe: Some((bit % 4 + 1, &CONDITIONS[bit / 4])),
        system: acting(bit % 4 / 2 + 1),
        reaction: reactions.channel[bit],
    });
    let system = set_bits(measurements, "system_flags")
        .filter(|bit| *bit < SYSTEM_BITS)
        .map(|bit| Raised {
            pipe: bit
                .checked_sub(PIPE5_BITS)
                .map(|condition| (5, &CONDITIONS[condition])),
            system: SYSTEM_FLAGS.get(bit).and_then(|flag| acting(flag.2)),
            reaction: reactions.system[bit],
        });
    channel.chain(system).collect()
}

pub fn schemes(measurements: &Measurements) -> [u32; 2] {
    ["scheme1", "scheme2"].map(|name| measurements.vendor.word(name))
}

pub fn drop_unused(measurements: &mut Measurements, keep_nonzero: bool) {
    const SCHEME_BITS: u32 = 0x3F;
    const PIPE5_IN_USE: u32 = 0x80;
    let [_, second] = schemes(measurements);
    let pipe = |pipe| {
        [
            Point::volume,
            Point::mass,
            Point::temperature,
            Point::pressure,
            Point::volume_flow,
            Point::mass_flow,
        ]
        .map(|point| point(pipe))
    };
    if second & SCHEME_BITS == 0 {
        // A page has one scheme, and system 2 may have worked for a part of its period.
        if drop_points(measurements, &[Point::energy(2)], keep_nonzero) {
            drop_points(
                measurements,
                &[
                    Point::power(2),
                    Point::temperature_difference(2),
                    Point::run_time(2),
                ],
                false,
            );
        }
        // The manual does not say which schemes of system 1 use these pipes, so their values must tell.
        drop_points(measurements, &pipe(3), true);
        drop_points(measurements, &pipe(4), true);
    }
    if second & PIPE5_IN_USE == 0 {
        drop_points(measurements, &pipe(5), keep_nonzero);
    }
}

pub fn decode(measurements: &mut Measurements) {
    for (pipe, Condition(name, alarm, ..)) in raised(measurements, &Reactions::default())
        .iter()
        .filter_map(|flag| flag.pipe)
    {
        measurements.flag(name, Some(PIPES[pipe - 1]), *alarm);
    }
    for bit in set_bits(measurements, "system_flags") {
        match SYSTEM_FLAGS.get(bit) {
            Some((name, channel, _, alarm)) => measurements.flag(name, Some(channel), *alarm),
            None if bit >= SYSTEM_BITS => measurements.faults.push(Fault {
                name: format!("unknown_bit_{bit}").into(),
                channel: None,
            }),
            None => {}
        }
    }
    if measurements.vendor.word("hardware_flags") != 0 {
        measurements.flag("hardware_flags_set", None, Some(HardwareFault));
    }
    if measurements.vendor.word("mode") != 0 {
        measurements.flag("service_mode", None, Some(ServiceMode));
    }
}

/// Whether contract values went into a record, as far as today's reactions tell.
pub fn used_contract_values(measurements: &Measurements, reactions: &Reactions) -> bool {
    raised(measurements, reactions).iter().any(|flag| {
        (flag.system.is_some() && flag.reaction == CONTRACT_POWER) || flag.replaces_value()
    })
}

/// For live values only: a record holds what the meter stored.
pub fn degrade(measurements: &mut Measurements, reactions: &Reactions) {
    for (pipe, name) in (1..).zip(&PIPES[..5]) {
        for Condition(fault, alarm, points, sensor) in &CONDITIONS {
            let in_use = measurements.values.has(points[0](pipe));
            if sensor.is_some_and(|sensor| {
                in_use && measurements.vendor.word(&format!("{name}_{sensor}_status")) != 0
            }) {
                measurements.flag(fault, Some(name), *alarm);
                points.iter().for_each(|point| {
                    measurements
                        .values
                        .degrade(point(pipe), Quality::SensorFault)
                });
            }
        }
    }
    for flag @ Raised {
        pipe,
        system,
        reaction,
    } in raised(measurements, reactions)
    {
        if let Some((pipe, Condition(_, _, points, sensor))) = pipe
            && (sensor.is_some() || flag.replaces_value())
        {
            let quality = if sensor.is_some() {
                Quality::SensorFault
            } else {
                Quality::Substituted
            };
            points
                .iter()
                .for_each(|point| measurements.values.degrade(point(pipe), quality));
        }
        match system {
            Some(system) if reaction == CONTRACT_POWER => measurements
                .values
                .degrade(Point::power(system), Quality::Substituted),
            Some(system) if STOP.contains(&reaction) => measurements.flag(
                "metering_stopped",
                Some(SYSTEMS[system - 1]),
                Some(MeteringStopped),
            ),
            _ => {}
        }
    }
    measurements.degrade_differences();
}
