//! The names of a meter's channels, and the dropping of those that it does not use.

use crate::model::{Measurements, Point};

pub const PIPES: [&str; 6] = ["pipe1", "pipe2", "pipe3", "pipe4", "pipe5", "pipe6"];
pub const SYSTEMS: [&str; 2] = ["system1", "system2"];

/// Where values were read, which decides how far today's settings speak for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Live,
    /// A page was written under settings that may have changed since.
    Archive,
}

impl Origin {
    /// Whether `points` are to be kept although the settings call their channel unused.
    pub fn spares(self, measurements: &Measurements, points: &[Point]) -> bool {
        self == Self::Archive && any_measured(measurements, points)
    }
}

/// Whether one of `points` has a good value other than zero.
pub fn any_measured(measurements: &Measurements, points: &[Point]) -> bool {
    points
        .iter()
        .filter_map(|point| measurements.values.good(*point))
        .any(|value| value != 0.0)
}

pub fn drop_points(measurements: &mut Measurements, points: &[Point]) {
    measurements.values.retain(|point| !points.contains(&point));
}

/// For a channel of which only its values tell whether it is used.
pub fn drop_unless_measured(measurements: &mut Measurements, points: &[Point]) {
    if !any_measured(measurements, points) {
        drop_points(measurements, points);
    }
}

/// Drops the vendor values whose names begin with `prefix`, such as a channel's name.
pub fn drop_vendor_values(measurements: &mut Measurements, prefix: &str) {
    let values = &mut measurements.vendor.0;
    values.retain(|(name, _)| !name.starts_with(prefix));
}
