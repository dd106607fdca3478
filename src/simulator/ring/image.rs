//! Lays values out as registers or as an archive page, and notes what each point is worth once it has been rounded.

use crate::simulator::meter::Points;

#[derive(Clone, Copy, Debug)]
pub struct Value {
    /// The point's name, with `#` for its channel. `None` for what is no point.
    name: Option<&'static str>,
    channel: usize,
    is_counter: bool,
    /// In the point's own unit.
    pub amount: f64,
    steps_per_unit: f64,
}

impl Value {
    pub fn counter(name: &'static str, amount: f64, steps_per_unit: f64) -> Self {
        Self {
            is_counter: true,
            ..Self::level(name, amount, steps_per_unit)
        }
    }

    pub fn level(name: &'static str, amount: f64, steps_per_unit: f64) -> Self {
        Self {
            name: Some(name),
            channel: 0,
            is_counter: false,
            amount,
            steps_per_unit,
        }
    }

    pub fn on_channel(self, channel: usize) -> Self {
        Self { channel, ..self }
    }

    /// Another point of the same channel, in proportion to this one.
    pub fn part(self, name: &'static str, share: f64) -> Self {
        Self {
            name: self.name.and(Some(name)),
            amount: self.amount * share,
            ..self
        }
    }

    pub fn unnamed(self) -> Self {
        Self { name: None, ..self }
    }

    /// The number that the meter stores, before rounding.
    pub fn steps(self) -> f64 {
        self.amount * self.steps_per_unit
    }
}

impl<T: Into<f64>> From<T> for Value {
    fn from(raw: T) -> Self {
        Self {
            name: None,
            channel: 0,
            is_counter: false,
            amount: raw.into(),
            steps_per_unit: 1.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Format {
    U8,
    U16,
    I16,
    U32,
    F32,
    /// A 32-bit whole part, then a float with the fraction.
    Total,
}

#[derive(Debug, Default)]
pub struct Image {
    pub bytes: Vec<u8>,
    /// The offset of each `Format::Total`.
    pub totals_at: Vec<usize>,
    /// In registers, the high byte of a one-byte value. `None` in a page, which is packed and little-endian.
    filler: Option<u8>,
    stored: Vec<Value>,
}

impl Image {
    pub fn page() -> Self {
        Self::default()
    }

    pub fn registers(filler: u8) -> Self {
        Self {
            filler: Some(filler),
            ..Self::default()
        }
    }

    pub fn put(&mut self, format: Format, value: impl Into<Value>) {
        let value: Value = value.into();
        let (steps, rounded) = (value.steps(), value.steps().round());
        let held = match format {
            Format::U8 => {
                self.bytes.extend(self.filler);
                self.push(rounded as u8, u8::to_be_bytes)
            }
            Format::U16 => self.push(rounded as u16, u16::to_be_bytes),
            Format::I16 => self.push(rounded as i16, i16::to_be_bytes),
            Format::U32 => self.push(rounded as u32, u32::to_be_bytes),
            Format::F32 => self.push(steps as f32, f32::to_be_bytes),
            Format::Total => {
                self.totals_at.push(self.bytes.len());
                self.push(steps as u32, u32::to_be_bytes)
                    + self.push(steps.fract() as f32, f32::to_be_bytes)
            }
        };
        if value.name.is_some() {
            self.stored.push(Value {
                amount: held / value.steps_per_unit,
                ..value
            });
        }
    }

    pub fn all<V: Into<Value>>(&mut self, format: Format, values: impl IntoIterator<Item = V>) {
        values.into_iter().for_each(|value| self.put(format, value));
    }

    /// One value for each of the channels 1 to `count`.
    pub fn each<V: Into<Value>>(
        &mut self,
        format: Format,
        count: usize,
        value: impl Fn(usize) -> V,
    ) {
        self.all(format, (1..=count).map(value));
    }

    pub fn zeros(&mut self, format: Format, count: usize) {
        self.each(format, count, |_| 0);
    }

    pub fn counters(&self) -> Points {
        self.points(true)
    }

    /// Levels and rates.
    pub fn levels(&self) -> Points {
        self.points(false)
    }

    fn points(&self, counters: bool) -> Points {
        let named = |value: &Value| {
            Some((
                value.name?.replace('#', &value.channel.to_string()),
                value.amount,
            ))
        };
        self.stored
            .iter()
            .filter(|value| value.is_counter == counters)
            .filter_map(named)
            .collect()
    }

    fn push<T: Copy + Into<f64>, const N: usize>(
        &mut self,
        number: T,
        big_endian: fn(T) -> [u8; N],
    ) -> f64 {
        let mut bytes = big_endian(number);
        if self.filler.is_none() {
            bytes.reverse();
        }
        self.bytes.extend(bytes);
        number.into()
    }
}
