//! The registers for OPC servers (sections 5 and 6): flows, power, and the totals at the start of the hour.

use super::layout::RecordLayout;
use crate::drivers::error::{Refusal, Result, read_registers};
use crate::drivers::explain::Details;
use crate::link::Port;
use crate::model::number::widen;
use crate::model::{Measurements, Point};
use crate::wire::request::READ_HOLDING;

const VOLUME_FLOW: u16 = 0x1560;
/// T1, T2, their difference, mass flow and power. A hole parts them from the volume flow.
const BLOCK: u16 = 0x1568;
const BLOCK_REGISTERS: u16 = 10;

/// Where each byte of a little-endian value lies. The manual does not give this block's order.
type RateByteOrder = [usize; 4];
const ORDERS: [RateByteOrder; 4] = [[0, 1, 2, 3], [3, 2, 1, 0], [1, 0, 3, 2], [2, 3, 0, 1]];

#[derive(Default)]
pub struct Rates {
    order: Option<RateByteOrder>,
    without_hourly_totals: bool,
}

fn little_endian(data: &[u8], order: RateByteOrder) -> Vec<u8> {
    data.chunks_exact(4)
        .flat_map(|value| order.map(|at| value[at]))
        .collect()
}

fn floats(data: &[u8], order: RateByteOrder) -> Vec<f64> {
    little_endian(data, order)
        .as_chunks::<4>()
        .0
        .iter()
        .map(|value| widen(f32::from_le_bytes(*value)))
        .collect()
}

impl Rates {
    /// Adds the rates to a sheet of current values. False if the meter refused some of them.
    pub async fn read(
        &mut self,
        port: &mut dyn Port,
        address: u8,
        layout: &RecordLayout,
        measurements: &mut Measurements,
    ) -> Result<bool> {
        let flow = read_registers(port, address, READ_HOLDING, VOLUME_FLOW, 2)
            .await
            .optional()?;
        let mut block = None;
        if !self.without_hourly_totals {
            let count = BLOCK_REGISTERS + layout.size() as u16 / 2;
            block = read_registers(port, address, READ_HOLDING, BLOCK, count)
                .await
                .optional()?;
        }
        if block.is_none() {
            self.without_hourly_totals = true;
            block = read_registers(port, address, READ_HOLDING, BLOCK, BLOCK_REGISTERS)
                .await
                .optional()?;
        }
        let complete = flow.is_some() && block.is_some();
        let (flow, block) = (flow.unwrap_or_default(), block.unwrap_or_default());
        self.learn_order(&block, measurements);

        // Until the order is known, only what reads the same in every order is a number.
        let value = |data: &[u8], index: usize| {
            let readings: Vec<f64> = self
                .order
                .map_or(ORDERS.to_vec(), |order| vec![order])
                .iter()
                .filter_map(|order| floats(data, *order).get(index).copied())
                .collect();
            readings.first().map(|first| {
                if readings.iter().all(|other| other == first) {
                    *first
                } else {
                    f64::NAN
                }
            })
        };
        let volume_flow = value(&flow, 0);
        volume_flow
            .into_iter()
            .for_each(|flow| measurements.values.set(Point::volume_flow(1), flow));
        if let (Some(mass_flow), Some(power)) = (value(&block, 3), value(&block, 4)) {
            // The manual calls these two "mass" and "energy". They are rates only if the one matches the flow.
            let contradicts =
                volume_flow.is_some_and(|flow| (mass_flow - flow).abs() > 0.25 * flow.abs() + 0.01);
            if !contradicts {
                measurements.values.set(Point::mass_flow(1), mass_flow);
                measurements.values.set(Point::power(1), power);
            }
        }
        if let (Some(order), Some(totals)) =
            (self.order, block.get(2 * usize::from(BLOCK_REGISTERS)..))
        {
            let totals = layout.read(&little_endian(totals, order));
            for sample in totals.values.iter() {
                measurements.vendor.push(
                    format!("last_hour_{}", sample.point.name()),
                    sample.good().unwrap_or(f64::NAN),
                );
            }
            totals.vendor.0.into_iter().for_each(|(name, value)| {
                measurements.vendor.push(format!("last_hour_{name}"), value)
            });
        }
        Ok(complete)
    }

    /// The right order is the one that gives the temperatures of the current values.
    fn learn_order(&mut self, block: &[u8], measurements: &Measurements) {
        const DEGREES_BETWEEN_READS: f64 = 2.0;
        let known = [1, 2].map(|pipe| measurements.values.good(Point::temperature(pipe)));
        let fits = |order: &&RateByteOrder| match floats(block, **order)[..] {
            [first, second, difference, ..] if known == [None, None] => {
                (1.0..200.0).contains(&first)
                    && (1.0..200.0).contains(&second)
                    && (first - second - difference).abs() < 0.1
            }
            [first, second, ..] => known.iter().zip([first, second]).all(|(known, read)| {
                known.is_none_or(|known| (known - read).abs() < DEGREES_BETWEEN_READS)
            }),
            _ => false,
        };
        if let [order] = ORDERS.iter().filter(fits).collect::<Vec<_>>()[..] {
            self.order = Some(*order);
        }
    }

    pub fn explain(&mut self, register: u16, data: &[u8]) -> Details {
        let names: &[&str] = match register {
            VOLUME_FLOW => &["pipe1_volume_flow"],
            BLOCK => &[
                "pipe1_temperature",
                "pipe2_temperature",
                "system1_temperature_difference",
                "pipe1_mass_flow",
                "system1_power",
            ],
            _ => &[],
        };
        if register == BLOCK {
            self.learn_order(data, &Measurements::default());
        }
        let note = if self.order.is_some() {
            ""
        } else {
            " (if little-endian)"
        };
        let values = names
            .iter()
            .zip(floats(data, self.order.unwrap_or(ORDERS[0])));
        Details(
            values
                .map(|(name, value)| (name.to_string(), format!("{value}{note}")))
                .collect(),
        )
    }
}
