//! Points with their values and qualities.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::names::coded;
use super::point::Point;
use super::units::Units;

coded! {
    pub enum Quality {
        Good = (0, "good"),
        Absent = (1, "absent"),
        SensorFault = (2, "sensor_fault"),
        Invalid = (3, "invalid"),
        Suspect = (4, "suspect"),
        Substituted = (5, "substituted"),
        Stale = (6, "stale"),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub point: Point,
    pub quality: Quality,
    value: f64,
}

impl Sample {
    /// The only way to a number, so that no output can show one that is not good.
    pub fn good(&self) -> Option<f64> {
        (self.quality == Quality::Good).then_some(self.value)
    }
}

/// The points that a meter has, in slot order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values(Vec<Sample>);

impl Values {
    pub fn set(&mut self, point: Point, value: f64) {
        let sample = if value.is_finite() {
            Sample {
                point,
                quality: Quality::Good,
                // Adding zero turns a negative zero into a plain one.
                value: value + 0.0,
            }
        } else {
            Sample {
                point,
                quality: Quality::Invalid,
                value: 0.0,
            }
        };
        match self.position(point) {
            Ok(at) => self.0[at] = sample,
            Err(at) => self.0.insert(at, sample),
        }
    }

    /// Lowers the quality of a point that is there. The first cause found stays, but a flagged
    /// sensor explains a NaN.
    pub fn degrade(&mut self, point: Point, quality: Quality) {
        let Ok(at) = self.position(point) else {
            return;
        };
        let sample = &mut self.0[at];
        if sample.quality == Quality::Good || quality == Quality::SensorFault {
            sample.quality = quality;
        }
    }

    /// As [`Self::degrade`], for each point that `is_meant`.
    pub fn degrade_all(&mut self, is_meant: impl Fn(Point) -> bool, quality: Quality) {
        let points: Vec<Point> = self.points().filter(|point| is_meant(*point)).collect();
        for point in points {
            self.degrade(point, quality);
        }
    }

    pub fn mark_stale(&mut self) {
        for sample in &mut self.0 {
            sample.quality = Quality::Stale;
        }
    }

    pub fn retain(&mut self, keep: impl Fn(Point) -> bool) {
        self.0.retain(|sample| keep(sample.point));
    }

    pub fn good(&self, point: Point) -> Option<f64> {
        self.0[self.position(point).ok()?].good()
    }

    pub fn quality(&self, point: Point) -> Quality {
        self.position(point)
            .map_or(Quality::Absent, |at| self.0[at].quality)
    }

    pub fn has(&self, point: Point) -> bool {
        self.position(point).is_ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Sample> {
        self.0.iter()
    }

    /// The points that are good, with their numbers.
    pub fn good_values(&self) -> impl Iterator<Item = (Point, f64)> + '_ {
        self.0
            .iter()
            .filter_map(|sample| Some((sample.point, sample.good()?)))
    }

    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.0.iter().map(|sample| sample.point)
    }

    pub fn converted(&self, from: Units, to: Units) -> Self {
        let mut converted = self.clone();
        for sample in &mut converted.0 {
            sample.value = from.convert(sample.value, sample.point.quantity(), to);
        }
        converted
    }

    fn position(&self, point: Point) -> Result<usize, usize> {
        self.0.binary_search_by_key(&point, |sample| sample.point)
    }
}

impl FromIterator<(Point, f64)> for Values {
    fn from_iter<I: IntoIterator<Item = (Point, f64)>>(pairs: I) -> Self {
        let mut values = Self::default();
        for (point, value) in pairs {
            values.set(point, value);
        }
        values
    }
}

/// An object of point names, with null for what is not good.
impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        for sample in &self.0 {
            map.serialize_entry(sample.point.name(), &sample.good())?;
        }
        map.end()
    }
}

/// An object that names the quality of each point that is not good.
pub struct Qualities<'a>(pub &'a Values);

impl Serialize for Qualities<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let doubtful = self
            .0
            .iter()
            .filter(|sample| sample.quality != Quality::Good);
        serializer.collect_map(doubtful.map(|sample| (sample.point.name(), sample.quality)))
    }
}
