//! What the fault words and the sensors' statuses mean for the values.
//!
//! A word is missing where its block was refused, or the page or reply at hand does not hold it. It
//! then raises nothing.

use super::flag_tables::{
    CHANNEL_PIPES, CONDITIONS, Condition, ConditionKind, FIRST_PIPE5_BIT, IMBALANCE_BITS,
    SYSTEM_BITS, SYSTEM_WORD, SystemFlag,
};
use super::reactions::{Reaction, Reactions};
use super::words::{CHANNEL_FLAGS, SYSTEM_FLAGS};
use crate::drivers::decode::channels::{PIPES, SYSTEMS};
use crate::drivers::decode::field::Word;
use crate::drivers::decode::flags::{list_unknown_bit, set_bits};
use crate::drivers::tvk_tmk::words::{HARDWARE_FLAGS, MODE};
use crate::model::{Alarm, Measurements, Point, Quality};

/// It measures only volume, and belongs to no system.
const PIPE5: usize = 5;

/// A condition of one pipe.
#[derive(Clone, Copy)]
struct PipeFault {
    pipe: usize,
    condition: &'static Condition,
}

impl PipeFault {
    fn of_channel_bit(bit: usize) -> Self {
        Self {
            pipe: bit % CHANNEL_PIPES + 1,
            condition: &CONDITIONS[bit / CHANNEL_PIPES],
        }
    }

    /// `None` for a bit that is not about pipe 5.
    fn of_system_bit(bit: usize) -> Option<Self> {
        if !(FIRST_PIPE5_BIT..SYSTEM_BITS).contains(&bit) {
            return None;
        }
        Some(Self {
            pipe: PIPE5,
            condition: &CONDITIONS[bit - FIRST_PIPE5_BIT],
        })
    }

    fn list(self, measurements: &mut Measurements) {
        let Condition { name, alarm, .. } = *self.condition;
        measurements.flag(name, Some(PIPES[self.pipe - 1]), Some(alarm));
    }

    fn degrade(self, measurements: &mut Measurements, quality: Quality) {
        for point_of in self.condition.points {
            measurements.values.degrade(point_of(self.pipe), quality);
        }
    }

    /// Whether the sensor is in use, and its status register says that it has failed.
    fn is_shown_by_status(self, measurements: &Measurements) -> bool {
        let ConditionKind::SensorFailure(statuses) = self.condition.kind else {
            return false;
        };
        let measured = self.condition.points[0](self.pipe);
        measurements.values.has(measured) && is_nonzero(measurements, statuses[self.pipe - 1])
    }
}

/// A flag that is set, and what the meter does about it.
struct RaisedFlag {
    pipe_fault: Option<PipeFault>,
    /// The system that reacts.
    system: Option<usize>,
    /// The supply pipe, of a flag about its flow against the return pipe's.
    imbalance_of: Option<usize>,
    reaction: Reaction,
}

impl RaisedFlag {
    /// Whether the meter puts another value in place of the measured one.
    fn replaces_value(&self) -> bool {
        let Some(fault) = self.pipe_fault else {
            return false;
        };
        match self.reaction {
            Reaction::OtherValue => true,
            Reaction::Zero => !matches!(fault.condition.kind, ConditionKind::CutOff),
            Reaction::None | Reaction::Stop | Reaction::ContractPower => false,
        }
    }

    fn replaces_power(&self) -> bool {
        self.system.is_some() && self.reaction == Reaction::ContractPower
    }

    /// The two pipes whose masses the meter makes equal. Under an imbalance, that is what the codes
    /// of the other values mean (40209).
    fn levelled_pipes(&self) -> Option<[usize; 2]> {
        let supply = self.imbalance_of?;
        let is_levelled = matches!(self.reaction, Reaction::OtherValue | Reaction::Zero);
        is_levelled.then_some([supply, supply + 1])
    }

    /// Pipe 5 has no power, so the code of the contract power stops it too (40217).
    fn stops_pipe5(&self) -> bool {
        self.pipe_fault.is_some_and(|fault| fault.pipe == PIPE5)
            && matches!(self.reaction, Reaction::Stop | Reaction::ContractPower)
    }

    fn degrade(&self, measurements: &mut Measurements) {
        if let Some(fault) = self.pipe_fault {
            if matches!(fault.condition.kind, ConditionKind::SensorFailure(_)) {
                fault.degrade(measurements, Quality::SensorFault);
            } else if self.replaces_value() || self.stops_pipe5() {
                fault.degrade(measurements, Quality::Substituted);
            }
        }
        if self.stops_pipe5() {
            list_stop(measurements, PIPES[PIPE5 - 1]);
        }
        for pipe in self.levelled_pipes().into_iter().flatten() {
            let mass_flow = Point::mass_flow(pipe);
            measurements.values.degrade(mass_flow, Quality::Substituted);
        }
        let Some(system) = self.system else {
            return;
        };
        if self.replaces_power() || self.levelled_pipes().is_some() {
            measurements.degrade_power(system, Quality::Substituted);
        }
        if self.reaction == Reaction::Stop {
            list_stop(measurements, SYSTEMS[system - 1]);
        }
    }
}

fn list_stop(measurements: &mut Measurements, channel: &'static str) {
    measurements.flag(
        "metering_stopped",
        Some(channel),
        Some(Alarm::MeteringStopped),
    );
}

/// The set bits of a word; none of a word that is missing.
fn bits_of(measurements: &Measurements, word: Word) -> impl Iterator<Item = usize> + use<> {
    let bits = word.of(measurements).unwrap_or(0);
    set_bits(bits).map(|bit| bit as usize)
}

fn is_nonzero(measurements: &Measurements, word: Word) -> bool {
    word.of(measurements).is_some_and(|value| value != 0)
}

fn system_flag(bit: usize) -> Option<&'static SystemFlag> {
    SYSTEM_WORD.iter().find(|row| row.flag.bit as usize == bit)
}

/// With one system, all four pipes are its own.
fn system_of_pipe(measurements: &Measurements, pipe: usize) -> usize {
    let has_two_systems = measurements.values.has(Point::energy(2));
    if has_two_systems && pipe > 2 { 2 } else { 1 }
}

fn raised_flags(measurements: &Measurements, reactions: &Reactions) -> Vec<RaisedFlag> {
    let mut raised = Vec::new();
    for bit in bits_of(measurements, CHANNEL_FLAGS) {
        let fault = PipeFault::of_channel_bit(bit);
        raised.push(RaisedFlag {
            pipe_fault: Some(fault),
            system: Some(system_of_pipe(measurements, fault.pipe)),
            imbalance_of: None,
            reaction: reactions.channel[bit],
        });
    }
    for bit in bits_of(measurements, SYSTEM_FLAGS).filter(|bit| *bit < SYSTEM_BITS) {
        let supply_pipe = system_flag(bit).map(|row| 2 * row.system - 1);
        raised.push(RaisedFlag {
            pipe_fault: PipeFault::of_system_bit(bit),
            system: supply_pipe.map(|pipe| system_of_pipe(measurements, pipe)),
            imbalance_of: supply_pipe.filter(|_| IMBALANCE_BITS.contains(&bit)),
            reaction: reactions.system[bit],
        });
    }
    raised
}

/// Lists the faults, those of the pipes first, and raises their alarms.
pub fn decode(measurements: &mut Measurements) {
    for bit in bits_of(measurements, CHANNEL_FLAGS) {
        PipeFault::of_channel_bit(bit).list(measurements);
    }
    for fault in bits_of(measurements, SYSTEM_FLAGS).filter_map(PipeFault::of_system_bit) {
        fault.list(measurements);
    }
    for bit in bits_of(measurements, SYSTEM_FLAGS) {
        if let Some(row) = system_flag(bit) {
            measurements.flag(row.flag.name, Some(row.channel), row.flag.alarm);
        } else if bit >= SYSTEM_BITS {
            list_unknown_bit(measurements, bit as u32, None);
        }
    }
    if is_nonzero(measurements, HARDWARE_FLAGS) {
        measurements.flag("hardware_flags_set", None, Some(Alarm::HardwareFault));
    }
    if is_nonzero(measurements, MODE) {
        measurements.flag("service_mode", None, Some(Alarm::ServiceMode));
    }
}

/// Whether contract values went into a record, as far as today's reactions tell.
pub fn used_contract_values(measurements: &Measurements, reactions: &Reactions) -> bool {
    raised_flags(measurements, reactions).iter().any(|flag| {
        flag.replaces_power() || flag.replaces_value() || flag.levelled_pipes().is_some()
    })
}

/// For live values only: a record holds what the meter stored.
pub fn degrade(measurements: &mut Measurements, reactions: &Reactions) {
    for pipe in 1..=PIPE5 {
        for condition in CONDITIONS {
            let fault = PipeFault { pipe, condition };
            if fault.is_shown_by_status(measurements) {
                fault.list(measurements);
                fault.degrade(measurements, Quality::SensorFault);
            }
        }
    }
    for flag in raised_flags(measurements, reactions) {
        flag.degrade(measurements);
    }
    measurements.degrade_differences();
    degrade_powers(measurements);
}

/// A power is no better than the flows and temperatures of its system's pipes.
fn degrade_powers(measurements: &mut Measurements) {
    for quality in [Quality::SensorFault, Quality::Substituted] {
        for pipe in 1..=CHANNEL_PIPES {
            let inputs = [Point::volume_flow(pipe), Point::temperature(pipe)];
            if inputs
                .map(|input| measurements.values.quality(input))
                .contains(&quality)
            {
                measurements.degrade_power(system_of_pipe(measurements, pipe), quality);
            }
        }
    }
}
