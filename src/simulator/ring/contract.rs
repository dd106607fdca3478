//! How the first circuit is metered while a fault puts a contract value in place of a measured one.

use super::calendar::{HOUR, Seconds};
use super::counts::{CircuitCounts, SUPPLY_DENSITY};
use super::faults::Fault;
use crate::simulator::plant::State;

/// The contract values of pipe 1 and system 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contract {
    /// m³/h
    pub volume_flow: f64,
    /// °C
    pub temperature: f64,
    /// Gcal/h
    pub power: f64,
}

impl Contract {
    /// t/h
    pub fn mass_flow(&self) -> f64 {
        self.volume_flow * SUPPLY_DENSITY
    }

    /// The flow is left as it is, since the return pipe's follows from it.
    pub fn substitute(&self, fault: Option<Fault>, state: &mut State) {
        match fault {
            Some(Fault::FlowBelowMinimum | Fault::FlowAboveMaximum) => {
                state.power *= self.mass_flow() / state.mass_flow;
            }
            Some(Fault::TemperatureOutOfRange) => {
                let measured = state.supply_temperature - state.return_temperature;
                let substituted = self.temperature - state.return_temperature;
                state.power *= substituted.max(0.0) / measured;
                state.supply_temperature = self.temperature;
            }
            Some(Fault::Functional) => state.power = self.power,
            _ => {}
        }
    }

    /// What is counted between two states of the plant that are `elapsed` apart. A power that rests
    /// on a contract value is taken to stay as it was at first.
    pub fn count(
        &self,
        fault: Option<Fault>,
        before: State,
        after: State,
        elapsed: Seconds,
        counted: &mut CircuitCounts,
    ) {
        let hours = elapsed as f64 / HOUR as f64;
        let mass = after.mass - before.mass;
        let mut metered = before;
        self.substitute(fault, &mut metered);
        let contract_energy = metered.power * hours;
        let contract_mass = self.mass_flow() * hours;

        counted.mass += mass;
        match fault {
            Some(Fault::FlowBelowMinimum) => {
                counted.energy += contract_energy;
                counted.substituted_mass += contract_mass - mass;
                counted.low_flow_time += elapsed;
            }
            Some(Fault::FlowAboveMaximum) => {
                counted.energy += contract_energy;
                counted.substituted_mass += contract_mass - mass;
                counted.high_flow_time += elapsed;
            }
            Some(Fault::TemperatureOutOfRange) => counted.energy += contract_energy,
            Some(Fault::Functional) => {
                counted.energy += contract_energy;
                counted.failure_energy += contract_energy;
                counted.failure_time += elapsed;
            }
            Some(Fault::MassesLevelled) => {
                counted.energy += after.energy - before.energy;
                counted.levelled_mass += mass;
            }
            _ => counted.energy += after.energy - before.energy,
        }
    }
}
