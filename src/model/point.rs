//! The point table. Every output and the reference docs derive from it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::names::{named, unknown};
use Quantity::*;

named! {
    pub enum Kind {
        Counter = "counter",
        Level = "level",
        Rate = "rate",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Energy,
    TotalEnergy,
    HeatingEnergy,
    HotWaterEnergy,
    Volume,
    Mass,
    ReverseVolume,
    RunTime,
    StopTime,
    OffTime,
    Temperature,
    Pressure,
    TemperatureDifference,
    Power,
    TotalPower,
    VolumeFlow,
    MassFlow,
}

impl Quantity {
    pub const fn kind(self) -> Kind {
        match self {
            Temperature | Pressure | TemperatureDifference => Kind::Level,
            Power | TotalPower | VolumeFlow | MassFlow => Kind::Rate,
            _ => Kind::Counter,
        }
    }

    pub const fn is_energy(self) -> bool {
        matches!(self, Energy | TotalEnergy | HeatingEnergy | HotWaterEnergy)
    }

    pub const fn is_power(self) -> bool {
        matches!(self, Power | TotalPower)
    }
}

struct Row {
    name: &'static str,
    channel: &'static str,
    quantity: Quantity,
}

macro_rules! table {
    ($($quantity:ident $suffix:literal: $($channel:literal)+;)+) => {
        [$($(Row { name: concat!($channel, "_", $suffix), channel: $channel, quantity: $quantity },)+)+]
    };
}

/// A row's position is its slot in the Modbus map and in the store, so rows never move.
static TABLE: [Row; Point::COUNT] = table! {
    Energy "energy": "system1" "system2";
    TotalEnergy "energy": "total";
    HeatingEnergy "heating_energy": "system1" "system2";
    HotWaterEnergy "hot_water_energy": "system1" "system2";
    Volume "volume": "pipe1" "pipe2" "pipe3" "pipe4" "pipe5" "pipe6";
    Mass "mass": "pipe1" "pipe2" "pipe3" "pipe4" "pipe5" "pipe6";
    ReverseVolume "reverse_volume": "pipe1";
    Volume "volume": "pulse1" "pulse2" "pulse3" "pulse4";
    RunTime "run_time": "system1" "system2";
    StopTime "stop_time": "system1" "system2";
    RunTime "run_time": "meter";
    OffTime "off_time": "meter";
    Temperature "temperature": "pipe1" "pipe2" "pipe3" "pipe4" "pipe5" "pipe6";
    Pressure "pressure": "pipe1" "pipe2" "pipe3" "pipe4" "pipe5" "pipe6";
    TemperatureDifference "temperature_difference": "system1" "system2";
    Temperature "temperature": "cold_water";
    Pressure "pressure": "cold_water";
    Power "power": "system1" "system2";
    TotalPower "power": "total";
    VolumeFlow "volume_flow": "pipe1" "pipe2" "pipe3" "pipe4" "pipe5" "pipe6";
    MassFlow "mass_flow": "pipe1" "pipe2" "pipe3" "pipe4" "pipe5" "pipe6";
};

/// One row of the table. It serializes as its slot.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "u8")]
pub struct Point(u8);

/// Declares the constructors of points that come in numbered channels, counted from 1.
macro_rules! numbered {
    ($($name:ident: $first:literal, $count:literal;)+) => {$(
        pub const fn $name(channel: usize) -> Self {
            assert!(channel >= 1 && channel <= $count, "no such channel");
            Self($first + channel as u8 - 1)
        }
    )+};
}

impl Point {
    pub const COUNT: usize = 61;
    /// The counters fill the first slots, and the levels follow them.
    pub const COUNTERS: usize = 30;

    pub const TOTAL_ENERGY: Self = Self(2);
    pub const REVERSE_VOLUME: Self = Self(19);
    pub const METER_RUN_TIME: Self = Self(28);
    pub const METER_OFF_TIME: Self = Self(29);
    pub const COLD_WATER_TEMPERATURE: Self = Self(44);
    pub const COLD_WATER_PRESSURE: Self = Self(45);
    pub const TOTAL_POWER: Self = Self(48);

    numbered! {
        energy: 0, 2;
        heating_energy: 3, 2;
        hot_water_energy: 5, 2;
        volume: 7, 6;
        mass: 13, 6;
        pulse_volume: 20, 4;
        run_time: 24, 2;
        stop_time: 26, 2;
        temperature: 30, 6;
        pressure: 36, 6;
        temperature_difference: 42, 2;
        power: 46, 2;
        volume_flow: 49, 6;
        mass_flow: 55, 6;
    }

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    pub const fn slot(self) -> usize {
        self.0 as usize
    }

    pub fn name(self) -> &'static str {
        TABLE[self.slot()].name
    }

    pub fn channel(self) -> &'static str {
        TABLE[self.slot()].channel
    }

    pub fn quantity(self) -> Quantity {
        TABLE[self.slot()].quantity
    }

    pub fn kind(self) -> Kind {
        self.quantity().kind()
    }
}

impl TryFrom<u8> for Point {
    type Error = String;

    fn try_from(slot: u8) -> Result<Self, String> {
        if usize::from(slot) < Self::COUNT {
            Ok(Self(slot))
        } else {
            Err(format!("no point has slot {slot}"))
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
        ] {
            assert_eq!((point.slot(), point.name()), (slot, name));
        }
        assert!(
            Point::all()
                .all(|point| (point.kind() == Kind::Counter) == (point.slot() < Point::COUNTERS))
        );
    }
}
