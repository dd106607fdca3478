//! TRANSITIONAL: this whole file gives way to `field`, `register_table`, `page_layout` and
//! `channels`.
#![allow(dead_code, unused_imports)]

use std::ops::Range;

use super::raw::{ByteOrder, Raw};
use crate::drivers::error::{Refusal, Result, read_registers};
use crate::link::Port;
use crate::model::{Measurements, Point};

enum Target {
    Point(Point),
    Vendor(String),
}

struct Field {
    at: usize,
    raw: Raw,
    per: f64,
    target: Target,
}

/// Built field by field in the manual's order; each field begins where the last one ended.
pub struct Layout {
    order: ByteOrder,
    fields: Vec<Field>,
    next: usize,
}

pub use super::channels::{PIPES, SYSTEMS};
pub use super::raw::{HUNDREDTHS, MINUTES, THOUSANDTHS};
pub use super::register_table::BLOCK_REFUSED;

impl Layout {
    pub fn new(order: ByteOrder) -> Self {
        Self {
            order,
            fields: Vec::new(),
            next: 0,
        }
    }

    pub fn at_byte(&mut self, offset: usize) -> &mut Self {
        self.next = offset;
        self
    }

    pub fn at_register(&mut self, address: usize) -> &mut Self {
        self.at_byte(2 * address)
    }

    pub fn point(&mut self, raw: Raw, per: f64, point: Point) -> &mut Self {
        self.push(raw, per, Target::Point(point))
    }

    /// Channels 1 to `count`, one after another.
    pub fn points(
        &mut self,
        raw: Raw,
        per: f64,
        count: usize,
        point: fn(usize) -> Point,
    ) -> &mut Self {
        (1..=count).fold(self, |layout, channel| {
            layout.point(raw, per, point(channel))
        })
    }

    pub fn vendor(&mut self, raw: Raw, per: f64, name: impl Into<String>) -> &mut Self {
        self.push(raw, per, Target::Vendor(name.into()))
    }

    /// Channels 1 to `count`, each with its number in place of `#`.
    pub fn vendors(&mut self, raw: Raw, per: f64, count: usize, name: &str) -> &mut Self {
        (1..=count).fold(self, |layout, channel| {
            layout.vendor(raw, per, name.replace('#', &channel.to_string()))
        })
    }

    /// One value for each of the words in `names`, with the word in place of `#`.
    pub fn each(&mut self, raw: Raw, per: f64, pattern: &str, names: &str) -> &mut Self {
        names.split(' ').fold(self, |layout, name| {
            layout.vendor(raw, per, pattern.replace('#', name))
        })
    }

    fn push(&mut self, raw: Raw, per: f64, target: Target) -> &mut Self {
        self.fields.push(Field {
            at: self.next,
            raw,
            per,
            target,
        });
        self.next += raw.size();
        self
    }

    /// Adds each field that lies wholly in `bytes`, which begin at byte `offset` of the layout.
    pub fn read_into(&'static self, measurements: &mut Measurements, offset: usize, bytes: &[u8]) {
        for field in &self.fields {
            let place = field.at.checked_sub(offset).and_then(|at| bytes.get(at..));
            match (
                place.and_then(|bytes| field.raw.read(bytes, self.order, field.per)),
                &field.target,
            ) {
                (None, _) => {}
                (Some(value), Target::Point(point)) => measurements
                    .values
                    .set(*point, value.number().unwrap_or(f64::NAN)),
                (Some(value), Target::Vendor(name)) => {
                    measurements.vendor.push(name.as_str(), value)
                }
            }
        }
    }

    pub fn read(&'static self, offset: usize, bytes: &[u8]) -> Measurements {
        let mut measurements = Measurements::default();
        self.read_into(&mut measurements, offset, bytes);
        measurements
    }

    /// Reads blocks of input registers. One that the meter refuses is left out, unless it refuses them all.
    pub async fn poll(
        &'static self,
        port: &mut dyn Port,
        address: u8,
        blocks: &[Range<u16>],
    ) -> Result<Measurements> {
        let mut measurements = Measurements::default();
        let mut refusal = None;
        for block in blocks {
            let reply = read_registers(
                port,
                address,
                crate::wire::request::READ_INPUT,
                block.start,
                block.len() as u16,
            )
            .await;
            refusal = reply.as_ref().err().cloned().or(refusal);
            if let Some(data) = reply.optional()? {
                self.read_into(&mut measurements, 2 * usize::from(block.start), &data);
            }
        }
        match refusal {
            Some(refusal) if measurements.values.is_empty() => Err(refusal),
            Some(_) => {
                measurements.flag(BLOCK_REFUSED, None, None);
                Ok(measurements)
            }
            None => Ok(measurements),
        }
    }

    /// The fields that no block holds whole.
    #[cfg(test)]
    pub fn missed_by(&self, blocks: &[Range<u16>]) -> Vec<usize> {
        let holds = |block: &Range<u16>, field: &Field| {
            2 * usize::from(block.start) <= field.at
                && field.at + field.raw.size() <= 2 * usize::from(block.end)
        };
        self.fields
            .iter()
            .filter(|field| !blocks.iter().any(|block| holds(block, field)))
            .map(|field| field.at / 2)
            .collect()
    }
}

/// Drops the points of a channel that the meter does not use. An archive page was written under settings that may
/// have changed since, so there `keep_nonzero` spares whatever was really measured.
pub fn drop_points(measurements: &mut Measurements, points: &[Point], keep_nonzero: bool) -> bool {
    let measured = keep_nonzero
        && points.iter().any(|point| {
            measurements
                .values
                .good(*point)
                .is_some_and(|value| value != 0.0)
        });
    if !measured {
        measurements.values.retain(|point| !points.contains(&point));
    }
    !measured
}

/// Drops the vendor values of a channel whose points were dropped.
pub fn drop_vendor_values(measurements: &mut Measurements, channel: &str) {
    measurements
        .vendor
        .0
        .retain(|(name, _)| !name.starts_with(channel));
}
