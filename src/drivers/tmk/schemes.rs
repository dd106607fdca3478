//! The two scheme words, which live values and pages both carry. They say which channels are in
//! use, and in which unit energy is counted.

use super::words::{SCHEME1, SCHEME2};
use crate::drivers::decode::channels::{Origin, drop_points, drop_unless_measured};
use crate::model::{EnergyUnit, Measurements, Point};

/// In the first word.
const GIGAJOULES: u32 = 0x80;
/// In the second word.
const SCHEME_NUMBER: u32 = 0x3F;
const PIPE5_IN_USE: u32 = 0x80;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Schemes {
    first: u32,
    second: u32,
}

impl Schemes {
    /// A poll and a page have both words. A shorter reply in a transcript may not, and is then read
    /// as from a meter with one system and no pipe 5.
    pub fn of(measurements: &Measurements) -> Self {
        Self {
            first: SCHEME1.of(measurements).unwrap_or(0),
            second: SCHEME2.of(measurements).unwrap_or(0),
        }
    }

    pub fn energy_unit(self) -> EnergyUnit {
        if self.first & GIGAJOULES == 0 {
            EnergyUnit::Gcal
        } else {
            EnergyUnit::Gj
        }
    }

    pub fn drop_unused(self, measurements: &mut Measurements, origin: Origin) {
        if self.second & SCHEME_NUMBER == 0 {
            drop_system2(measurements, origin);
        }
        let pipe5 = points_of(5);
        if self.second & PIPE5_IN_USE == 0 && !origin.spares(measurements, &pipe5) {
            drop_points(measurements, &pipe5);
        }
    }
}

fn drop_system2(measurements: &mut Measurements, origin: Origin) {
    // A page has one scheme, and system 2 may have worked for a part of its period.
    if !origin.spares(measurements, &[Point::energy(2)]) {
        let points = [
            Point::energy(2),
            Point::power(2),
            Point::temperature_difference(2),
            Point::run_time(2),
        ];
        drop_points(measurements, &points);
    }
    // The manual does not say which schemes of system 1 use these pipes, so their values must tell.
    drop_unless_measured(measurements, &points_of(3));
    drop_unless_measured(measurements, &points_of(4));
}

fn points_of(pipe: usize) -> [Point; 6] {
    [
        Point::volume(pipe),
        Point::mass(pipe),
        Point::temperature(pipe),
        Point::pressure(pipe),
        Point::volume_flow(pipe),
        Point::mass_flow(pipe),
    ]
}
