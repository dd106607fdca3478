//! A number on its way into a register or a page, with the point that it stands for.

#[derive(Clone, Copy, Debug)]
pub struct Value {
    /// `None` for what a reader does not publish as a point.
    pub point: Option<Point>,
    /// In the point's own unit.
    pub amount: f64,
    /// What the meter stores for an amount of 1.
    pub steps_per_unit: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// Its name, with `#` for the channel.
    pattern: &'static str,
    /// The number of its pipe or system.
    channel: usize,
    pub kind: PointKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PointKind {
    Counter,
    /// A level or a rate.
    Level,
}

impl Point {
    pub fn name(self) -> String {
        self.pattern.replace('#', &self.channel.to_string())
    }
}

impl Value {
    /// What a pipe or a system that is out of use shows.
    pub const ZERO: Self = Self {
        point: None,
        amount: 0.0,
        steps_per_unit: 1.0,
    };

    pub fn counter(pattern: &'static str, amount: f64, steps_per_unit: f64) -> Self {
        Self::of_point(PointKind::Counter, pattern, amount, steps_per_unit)
    }

    pub fn level(pattern: &'static str, amount: f64, steps_per_unit: f64) -> Self {
        Self::of_point(PointKind::Level, pattern, amount, steps_per_unit)
    }

    fn of_point(kind: PointKind, pattern: &'static str, amount: f64, steps_per_unit: f64) -> Self {
        let point = Point {
            pattern,
            channel: 0,
            kind,
        };
        Self {
            point: Some(point),
            amount,
            steps_per_unit,
        }
    }

    pub fn on_channel(mut self, channel: usize) -> Self {
        if let Some(point) = &mut self.point {
            point.channel = channel;
        }
        self
    }

    /// Another point of the same channel, in proportion to this one.
    pub fn scaled(mut self, pattern: &'static str, factor: f64) -> Self {
        if let Some(point) = &mut self.point {
            point.pattern = pattern;
        }
        self.amount *= factor;
        self
    }

    /// The same number, for a field that is no point.
    pub fn unnamed(mut self) -> Self {
        self.point = None;
        self
    }

    /// The number that the meter stores, before rounding.
    pub fn steps(self) -> f64 {
        self.amount * self.steps_per_unit
    }
}

/// A bare number is stored as it is, and is no point.
impl<T: Into<f64>> From<T> for Value {
    fn from(number: T) -> Self {
        Self {
            amount: number.into(),
            ..Self::ZERO
        }
    }
}
