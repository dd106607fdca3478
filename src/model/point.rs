//! The point table. Every output derives from it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::names::unknown;
use super::quantity::Kind;
use super::quantity::Quantity::{self, *};

struct Row {
    /// The point's number in the store and in the Modbus map. It never changes.
    slot: u8,
    name: &'static str,
    channel: &'static str,
    quantity: Quantity,
}

const fn row(slot: u8, name: &'static str, channel: &'static str, quantity: Quantity) -> Row {
    Row {
        slot,
        name,
        channel,
        quantity,
    }
}

/// In the order of the slots. A new point of any kind takes the next free slot.
#[rustfmt::skip]
const TABLE: &[Row] = &[
    row(0, "system1_energy", "system1", Energy),
    row(1, "system2_energy", "system2", Energy),
    row(2, "total_energy", "total", TotalEnergy),
    row(3, "system1_heating_energy", "system1", HeatingEnergy),
    row(4, "system2_heating_energy", "system2", HeatingEnergy),
    row(5, "system1_hot_water_energy", "system1", HotWaterEnergy),
    row(6, "system2_hot_water_energy", "system2", HotWaterEnergy),
    row(7, "pipe1_volume", "pipe1", Volume),
    row(8, "pipe2_volume", "pipe2", Volume),
    row(9, "pipe3_volume", "pipe3", Volume),
    row(10, "pipe4_volume", "pipe4", Volume),
    row(11, "pipe5_volume", "pipe5", Volume),
    row(12, "pipe6_volume", "pipe6", Volume),
    row(13, "pipe1_mass", "pipe1", Mass),
    row(14, "pipe2_mass", "pipe2", Mass),
    row(15, "pipe3_mass", "pipe3", Mass),
    row(16, "pipe4_mass", "pipe4", Mass),
    row(17, "pipe5_mass", "pipe5", Mass),
    row(18, "pipe6_mass", "pipe6", Mass),
    row(19, "pipe1_reverse_volume", "pipe1", ReverseVolume),
    row(20, "pulse1_volume", "pulse1", Volume),
    row(21, "pulse2_volume", "pulse2", Volume),
    row(22, "pulse3_volume", "pulse3", Volume),
    row(23, "pulse4_volume", "pulse4", Volume),
    row(24, "system1_run_time", "system1", RunTime),
    row(25, "system2_run_time", "system2", RunTime),
    row(26, "system1_stop_time", "system1", StopTime),
    row(27, "system2_stop_time", "system2", StopTime),
    row(28, "meter_run_time", "meter", RunTime),
    row(29, "meter_off_time", "meter", OffTime),
    row(30, "pipe1_temperature", "pipe1", Temperature),
    row(31, "pipe2_temperature", "pipe2", Temperature),
    row(32, "pipe3_temperature", "pipe3", Temperature),
    row(33, "pipe4_temperature", "pipe4", Temperature),
    row(34, "pipe5_temperature", "pipe5", Temperature),
    row(35, "pipe6_temperature", "pipe6", Temperature),
    row(36, "pipe1_pressure", "pipe1", Pressure),
    row(37, "pipe2_pressure", "pipe2", Pressure),
    row(38, "pipe3_pressure", "pipe3", Pressure),
    row(39, "pipe4_pressure", "pipe4", Pressure),
    row(40, "pipe5_pressure", "pipe5", Pressure),
    row(41, "pipe6_pressure", "pipe6", Pressure),
    row(42, "system1_temperature_difference", "system1", TemperatureDifference),
    row(43, "system2_temperature_difference", "system2", TemperatureDifference),
    row(44, "cold_water_temperature", "cold_water", Temperature),
    row(45, "cold_water_pressure", "cold_water", Pressure),
    row(46, "system1_power", "system1", Power),
    row(47, "system2_power", "system2", Power),
    row(48, "total_power", "total", TotalPower),
    row(49, "pipe1_volume_flow", "pipe1", VolumeFlow),
    row(50, "pipe2_volume_flow", "pipe2", VolumeFlow),
    row(51, "pipe3_volume_flow", "pipe3", VolumeFlow),
    row(52, "pipe4_volume_flow", "pipe4", VolumeFlow),
    row(53, "pipe5_volume_flow", "pipe5", VolumeFlow),
    row(54, "pipe6_volume_flow", "pipe6", VolumeFlow),
    row(55, "pipe1_mass_flow", "pipe1", MassFlow),
    row(56, "pipe2_mass_flow", "pipe2", MassFlow),
    row(57, "pipe3_mass_flow", "pipe3", MassFlow),
    row(58, "pipe4_mass_flow", "pipe4", MassFlow),
    row(59, "pipe5_mass_flow", "pipe5", MassFlow),
    row(60, "pipe6_mass_flow", "pipe6", MassFlow),
    // The first blocks of the Modbus map have no room for slots 61 to 63.
    row(64, "system1_low_flow_time", "system1", LowFlowTime),
    row(65, "system2_low_flow_time", "system2", LowFlowTime),
    row(66, "system1_high_flow_time", "system1", HighFlowTime),
    row(67, "system2_high_flow_time", "system2", HighFlowTime),
    row(68, "system1_low_difference_time", "system1", LowDifferenceTime),
    row(69, "system2_low_difference_time", "system2", LowDifferenceTime),
    row(70, "system1_power_off_time", "system1", PowerOffTime),
    row(71, "system2_power_off_time", "system2", PowerOffTime),
    row(72, "system1_fault_time", "system1", FaultTime),
    row(73, "system2_fault_time", "system2", FaultTime),
    row(74, "system1_cooling_energy", "system1", CoolingEnergy),
    row(75, "outdoor_temperature", "outdoor", Temperature),
];

static ROW_IN_SLOT: [Option<&Row>; Point::SLOTS] = {
    let mut slots = [None; Point::SLOTS];
    let mut index = 0;
    while index < TABLE.len() {
        let row = &TABLE[index];
        assert!(slots[row.slot as usize].is_none(), "two points in one slot");
        slots[row.slot as usize] = Some(row);
        index += 1;
    }
    slots
};

/// One row of the table. It serializes as its slot.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "u8")]
pub struct Point(u8);

/// Channels are counted from 1, as in the points' names.
impl Point {
    pub const TOTAL_ENERGY: Self = Self(2);
    pub const REVERSE_VOLUME: Self = Self(19);
    pub const METER_RUN_TIME: Self = Self(28);
    pub const METER_OFF_TIME: Self = Self(29);
    pub const COLD_WATER_TEMPERATURE: Self = Self(44);
    pub const COLD_WATER_PRESSURE: Self = Self(45);
    pub const TOTAL_POWER: Self = Self(48);
    pub const OUTDOOR_TEMPERATURE: Self = Self(75);

    pub const fn energy(system: usize) -> Self {
        Self::of_channel(system, &[0, 1])
    }

    pub const fn heating_energy(system: usize) -> Self {
        Self::of_channel(system, &[3, 4])
    }

    pub const fn hot_water_energy(system: usize) -> Self {
        Self::of_channel(system, &[5, 6])
    }

    pub const fn volume(pipe: usize) -> Self {
        Self::of_channel(pipe, &[7, 8, 9, 10, 11, 12])
    }

    pub const fn mass(pipe: usize) -> Self {
        Self::of_channel(pipe, &[13, 14, 15, 16, 17, 18])
    }

    pub const fn pulse_volume(input: usize) -> Self {
        Self::of_channel(input, &[20, 21, 22, 23])
    }

    pub const fn run_time(system: usize) -> Self {
        Self::of_channel(system, &[24, 25])
    }

    pub const fn stop_time(system: usize) -> Self {
        Self::of_channel(system, &[26, 27])
    }

    pub const fn temperature(pipe: usize) -> Self {
        Self::of_channel(pipe, &[30, 31, 32, 33, 34, 35])
    }

    pub const fn pressure(pipe: usize) -> Self {
        Self::of_channel(pipe, &[36, 37, 38, 39, 40, 41])
    }

    pub const fn temperature_difference(system: usize) -> Self {
        Self::of_channel(system, &[42, 43])
    }

    pub const fn power(system: usize) -> Self {
        Self::of_channel(system, &[46, 47])
    }

    pub const fn volume_flow(pipe: usize) -> Self {
        Self::of_channel(pipe, &[49, 50, 51, 52, 53, 54])
    }

    pub const fn mass_flow(pipe: usize) -> Self {
        Self::of_channel(pipe, &[55, 56, 57, 58, 59, 60])
    }

    pub const fn low_flow_time(system: usize) -> Self {
        Self::of_channel(system, &[64, 65])
    }

    pub const fn high_flow_time(system: usize) -> Self {
        Self::of_channel(system, &[66, 67])
    }

    pub const fn low_difference_time(system: usize) -> Self {
        Self::of_channel(system, &[68, 69])
    }

    pub const fn power_off_time(system: usize) -> Self {
        Self::of_channel(system, &[70, 71])
    }

    pub const fn fault_time(system: usize) -> Self {
        Self::of_channel(system, &[72, 73])
    }

    const fn of_channel(channel: usize, slots: &[u8]) -> Self {
        Self(slots[channel - 1])
    }
}

impl Point {
    /// Every slot is below this, though not every such slot has a point.
    pub const SLOTS: usize = 128;

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|row| Self(row.slot))
    }

    pub const fn slot(self) -> usize {
        self.0 as usize
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn channel(self) -> &'static str {
        self.row().channel
    }

    pub fn quantity(self) -> Quantity {
        self.row().quantity
    }

    pub fn kind(self) -> Kind {
        self.quantity().kind()
    }

    pub fn is_pulse_input(self) -> bool {
        (1..=4).map(Self::pulse_volume).any(|input| input == self)
    }

    fn row(self) -> &'static Row {
        ROW_IN_SLOT[self.slot()].expect("a point is only made from a slot of the table")
    }
}

impl TryFrom<u8> for Point {
    type Error = String;

    fn try_from(slot: u8) -> Result<Self, String> {
        match ROW_IN_SLOT.get(usize::from(slot)) {
            Some(Some(_)) => Ok(Self(slot)),
            _ => Err(format!("no point has slot {slot}")),
        }
    }
}

impl FromStr for Point {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::all()
            .find(|point| point.name() == name)
            .ok_or_else(|| unknown("point", name, Self::all().map(Self::name)))
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_stand_in_their_published_slots() {
        for (point, slot, name) in [
            (Point::energy(2), 1, "system2_energy"),
            (Point::TOTAL_ENERGY, 2, "total_energy"),
            (Point::heating_energy(1), 3, "system1_heating_energy"),
            (Point::hot_water_energy(2), 6, "system2_hot_water_energy"),
            (Point::volume(6), 12, "pipe6_volume"),
            (Point::mass(1), 13, "pipe1_mass"),
            (Point::REVERSE_VOLUME, 19, "pipe1_reverse_volume"),
            (Point::pulse_volume(4), 23, "pulse4_volume"),
            (Point::run_time(1), 24, "system1_run_time"),
            (Point::stop_time(2), 27, "system2_stop_time"),
            (Point::METER_RUN_TIME, 28, "meter_run_time"),
            (Point::METER_OFF_TIME, 29, "meter_off_time"),
            (Point::temperature(1), 30, "pipe1_temperature"),
            (Point::pressure(6), 41, "pipe6_pressure"),
            (
                Point::temperature_difference(1),
                42,
                "system1_temperature_difference",
            ),
            (Point::COLD_WATER_TEMPERATURE, 44, "cold_water_temperature"),
            (Point::COLD_WATER_PRESSURE, 45, "cold_water_pressure"),
            (Point::power(2), 47, "system2_power"),
            (Point::TOTAL_POWER, 48, "total_power"),
            (Point::volume_flow(1), 49, "pipe1_volume_flow"),
            (Point::mass_flow(6), 60, "pipe6_mass_flow"),
            (Point::low_flow_time(1), 64, "system1_low_flow_time"),
            (Point::high_flow_time(2), 67, "system2_high_flow_time"),
            (
                Point::low_difference_time(1),
                68,
                "system1_low_difference_time",
            ),
            (Point::power_off_time(2), 71, "system2_power_off_time"),
            (Point::fault_time(1), 72, "system1_fault_time"),
            (
                "system1_cooling_energy".parse().unwrap(),
                74,
                "system1_cooling_energy",
            ),
            (Point::OUTDOOR_TEMPERATURE, 75, "outdoor_temperature"),
        ] {
            assert_eq!((point.slot(), point.name()), (slot, name));
        }
        for point in Point::all() {
            let is_counter = matches!(point.slot(), 0..30 | 64..75);
            assert_eq!(point.kind() == Kind::Counter, is_counter, "{point:?}");
        }
    }
}
