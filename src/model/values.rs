//! Points with their values and qualities.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::names::named;
use super::point::Point;
use super::units::Units;

named! {
    pub enum Quality {
        Good = "good",
        Absent = "absent",
        SensorFault = "sensor_fault",
        Invalid = "invalid",
        Suspect = "suspect",
        Substituted = "substituted",
        Stale = "stale",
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

    /// Lowers the quality of a point that is there. The first cause found stays, but a flagged sensor explains a NaN.
    pub fn degrade(&mut self, point: Point, quality: Quality) {
        if let Ok(at) = self.position(point)
            && (self.0[at].quality == Quality::Good || quality == Quality::SensorFault)
        {
            self.0[at].quality = quality;
        }
    }

    pub fn mark_stale(&mut self) {
        self.0
            .iter_mut()
            .for_each(|sample| sample.quality = Quality::Stale);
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

    pub fn points(&self) -> impl Iterator<Item = Point> + '_ {
        self.0.iter().map(|sample| sample.point)
    }

    pub fn converted(&self, from: Units, to: Units) -> Self {
        let convert = |sample: &Sample| Sample {
            value: from.convert(sample.value, sample.point.quantity(), to),
            ..*sample
        };
        Self(self.0.iter().map(convert).collect())
    }

    fn position(&self, point: Point) -> Result<usize, usize> {
        self.0.binary_search_by_key(&point, |sample| sample.point)
    }
}

impl FromIterator<(Point, f64)> for Values {
    fn from_iter<I: IntoIterator<Item = (Point, f64)>>(pairs: I) -> Self {
        let mut values = Self::default();
        pairs
            .into_iter()
            .for_each(|(point, value)| values.set(point, value));
        values
    }
}

/// An object of point names, with null for what is not good.
impl Serialize for Values {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        self.0
            .iter()
            .try_for_each(|sample| map.serialize_entry(sample.point.name(), &sample.good()))?;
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
