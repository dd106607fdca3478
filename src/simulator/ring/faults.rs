//! What can be wrong with a calculator or its sensors.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    TemperatureSensor,
    PressureSensor,
    FlowSensor,
    /// It stops system 1.
    EmptyPipe,
    BatteryLow,
    Hardware,
    PowerLost,
    /// Under these three, pipe 1 is metered by its contract flow or temperature.
    FlowBelowMinimum,
    FlowAboveMaximum,
    TemperatureOutOfRange,
    /// System 1 is metered by its contract power.
    Functional,
    TotalsStorage,
    Converter,
    /// Pipe 2 is given the mass of pipe 1.
    MassesLevelled,
    /// The flow sensor of pipe 5 has failed, which stops that channel.
    FifthChannelStopped,
}

impl Fault {
    /// The pipe that it strikes, unless it is a fault of the whole calculator.
    fn pipe(self) -> Option<usize> {
        match self {
            Self::PressureSensor | Self::FlowSensor | Self::EmptyPipe => Some(1),
            Self::TemperatureSensor => Some(2),
            Self::FlowBelowMinimum | Self::FlowAboveMaximum => Some(1),
            Self::TemperatureOutOfRange => Some(1),
            Self::MassesLevelled => Some(2),
            Self::FifthChannelStopped => Some(5),
            Self::BatteryLow | Self::Hardware | Self::PowerLost => None,
            Self::Functional | Self::TotalsStorage | Self::Converter => None,
        }
    }

    /// Its bit in the entries of the fault journal. The manuals list none.
    fn journal_bit(self) -> u32 {
        match self {
            Self::TemperatureSensor => 0x01,
            Self::PressureSensor => 0x02,
            Self::FlowSensor => 0x04,
            Self::EmptyPipe => 0x08,
            Self::BatteryLow => 0x10,
            Self::Hardware => 0x20,
            Self::PowerLost => 0x40,
            Self::FlowBelowMinimum => 0x80,
            Self::FlowAboveMaximum => 0x100,
            Self::TemperatureOutOfRange => 0x200,
            Self::Functional => 0x400,
            Self::TotalsStorage => 0x800,
            Self::Converter => 0x1000,
            Self::MassesLevelled => 0x2000,
            Self::FifthChannelStopped => 0x4000,
        }
    }
}

/// The bits that each fault sets in one of the vendor's words.
pub type FaultBits = &'static [(Fault, u32)];

/// The names of the points or alarms that go with each fault.
pub type FaultNames = &'static [(Fault, &'static [&'static str])];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FaultSet(u32);

impl FaultSet {
    pub fn insert(&mut self, fault: Fault) {
        self.0 |= fault.journal_bit();
    }

    pub fn insert_all(&mut self, others: Self) {
        self.0 |= others.0;
    }

    pub fn has(self, fault: Fault) -> bool {
        self.0 & fault.journal_bit() != 0
    }

    pub fn has_on_pipe(self, fault: Fault, pipe: usize) -> bool {
        self.has(fault) && fault.pipe() == Some(pipe)
    }

    pub fn substitutes_flow(self, pipe: usize) -> bool {
        self.has_on_pipe(Fault::FlowBelowMinimum, pipe)
            || self.has_on_pipe(Fault::FlowAboveMaximum, pipe)
    }

    pub fn journal_word(self) -> u32 {
        self.0
    }

    /// The vendor's word with the bits of these faults set.
    pub fn word(self, table: FaultBits) -> u32 {
        let mut word = 0;
        for &(fault, bits) in table {
            if self.has(fault) {
                word |= bits;
            }
        }
        word
    }

    /// The names that go with these faults, in the table's order.
    pub fn names(self, table: FaultNames) -> Vec<&'static str> {
        let mut found = Vec::new();
        for &(fault, names) in table {
            if self.has(fault) {
                found.extend(names);
            }
        }
        found
    }
}
