//! The registers for OPC servers (sections 5 and 6): flows, power, and the totals at the start of
//! the hour. Unlike the structures, they are read as plain registers.

use std::ops::Range;

use super::layout::RecordLayout;
use crate::drivers::ask::read_registers;
use crate::drivers::decode::register_table::BLOCK_REFUSED;
use crate::drivers::details::Details;
use crate::drivers::error::{Refusal, Result};
use crate::link::Port;
use crate::model::number::widen;
use crate::model::{Measurements, Point, Quality};
use crate::wire::request::READ_HOLDING;

/// A float in two registers.
#[derive(Clone, Copy)]
struct Float {
    register: u16,
    point: Point,
}

const fn float(register: u16, point: Point) -> Float {
    Float { register, point }
}

const VOLUME_FLOW: Float = float(0x1560, Point::volume_flow(1));
const SUPPLY_TEMPERATURE: Float = float(0x1568, Point::temperature(1));
const RETURN_TEMPERATURE: Float = float(0x156A, Point::temperature(2));
const TEMPERATURE_DIFFERENCE: Float = float(0x156C, Point::temperature_difference(1));
const MASS_FLOW: Float = float(0x156E, Point::mass_flow(1));
const POWER: Float = float(0x1570, Point::power(1));
/// An array in the record layout.
const HOURLY_TOTALS: u16 = 0x1572;

/// A hole parts the volume flow from the rest, so they take two requests.
const FLOW_BLOCK: Range<u16> = 0x1560..0x1562;
const HEAT_BLOCK: Range<u16> = 0x1568..HOURLY_TOTALS;

/// Where each byte of a little-endian value lies. The manual does not give these registers' order.
type BytePositions = [usize; 4];
const LITTLE_ENDIAN: BytePositions = [0, 1, 2, 3];
const POSSIBLE_ORDERS: [BytePositions; 4] =
    [LITTLE_ENDIAN, [3, 2, 1, 0], [1, 0, 3, 2], [2, 3, 0, 1]];

/// The registers in one reply.
struct Block {
    start: u16,
    data: Vec<u8>,
}

impl Block {
    /// `None` if the meter refuses them.
    async fn read(port: &mut dyn Port, address: u8, registers: Range<u16>) -> Result<Option<Self>> {
        let start = registers.start;
        let count = registers.len() as u16;
        let reply = read_registers(port, address, READ_HOLDING, start, count).await;
        Ok(reply.optional()?.map(|data| Self { start, data }))
    }

    fn bytes_from(&self, register: u16) -> Option<&[u8]> {
        let index = register.checked_sub(self.start)?;
        self.data.get(2 * usize::from(index)..)
    }

    /// `None` if it does not lie wholly in the block.
    fn value(&self, float: Float, order: BytePositions) -> Option<f64> {
        let bytes: &[u8; 4] = self.bytes_from(float.register)?.first_chunk()?;
        Some(widen(f32::from_le_bytes(order.map(|at| bytes[at]))))
    }
}

/// What has been learnt of one meter's registers.
#[derive(Default)]
pub struct Rates {
    order: Option<BytePositions>,
    refuses_hourly_totals: bool,
}

impl Rates {
    /// Adds the rates to the current values, and lists a fault if the meter refuses some of them.
    pub async fn read_into(
        &mut self,
        measurements: &mut Measurements,
        port: &mut dyn Port,
        address: u8,
        layout: &RecordLayout,
    ) -> Result<()> {
        let flow_block = Block::read(port, address, FLOW_BLOCK).await?;
        let heat_block = self.read_heat_block(port, address, layout).await?;
        if flow_block.is_none() || heat_block.is_none() {
            measurements.flag(BLOCK_REFUSED, None, None);
        }
        if let Some(block) = &heat_block {
            self.learn_order(block, measurements);
        }
        let volume_flow = flow_block.and_then(|block| self.value(&block, VOLUME_FLOW));
        if let Some(volume_flow) = volume_flow {
            measurements.values.set(VOLUME_FLOW.point, volume_flow);
        }
        if let Some(block) = &heat_block {
            self.add_mass_flow_and_power(measurements, block, volume_flow);
            self.add_hourly_totals(measurements, block, layout);
        }
        Ok(())
    }

    /// With the hourly totals, until the meter has once refused them.
    async fn read_heat_block(
        &mut self,
        port: &mut dyn Port,
        address: u8,
        layout: &RecordLayout,
    ) -> Result<Option<Block>> {
        if !self.refuses_hourly_totals {
            let end = HOURLY_TOTALS + layout.size() as u16 / 2;
            if let Some(block) = Block::read(port, address, HEAT_BLOCK.start..end).await? {
                return Ok(Some(block));
            }
            self.refuses_hourly_totals = true;
        }
        Block::read(port, address, HEAT_BLOCK).await
    }

    /// The right order is the only one that gives the temperatures of the current values.
    fn learn_order(&mut self, block: &Block, current: &Measurements) {
        let mut fitting = POSSIBLE_ORDERS
            .into_iter()
            .filter(|order| temperatures_fit(block, *order, current));
        if let Some(order) = fitting.next()
            && fitting.next().is_none()
        {
            self.order = Some(order);
        }
    }

    /// Until the order is known, only what reads the same in every order is a number.
    fn value(&self, block: &Block, float: Float) -> Option<f64> {
        if let Some(order) = self.order {
            return block.value(float, order);
        }
        let value = block.value(float, LITTLE_ENDIAN)?;
        let agrees = |order| block.value(float, order) == Some(value);
        if POSSIBLE_ORDERS.into_iter().all(agrees) {
            Some(value)
        } else {
            Some(f64::NAN)
        }
    }

    /// The manual calls these two "mass" and "energy". They are rates only if the one matches the
    /// volume flow.
    fn add_mass_flow_and_power(
        &self,
        measurements: &mut Measurements,
        block: &Block,
        volume_flow: Option<f64>,
    ) {
        const ALLOWED_SHARE: f64 = 0.25;
        const ALLOWED_NEAR_ZERO: f64 = 0.01;
        let Some(mass_flow) = self.value(block, MASS_FLOW) else {
            return;
        };
        let Some(power) = self.value(block, POWER) else {
            return;
        };
        if let Some(volume_flow) = volume_flow {
            let allowed = ALLOWED_SHARE * volume_flow.abs() + ALLOWED_NEAR_ZERO;
            if (mass_flow - volume_flow).abs() > allowed {
                return;
            }
        }
        measurements.values.set(MASS_FLOW.point, mass_flow);
        measurements.values.set(POWER.point, power);
        let difference = self.value(block, TEMPERATURE_DIFFERENCE);
        if difference.is_some_and(|degrees| is_in_another_unit(power, mass_flow, degrees)) {
            measurements.values.degrade(POWER.point, Quality::Suspect);
            measurements.flag("power_contradicts_flow", None, None);
        }
    }

    fn add_hourly_totals(
        &self,
        measurements: &mut Measurements,
        block: &Block,
        layout: &RecordLayout,
    ) {
        let (Some(order), Some(bytes)) = (self.order, block.bytes_from(HOURLY_TOTALS)) else {
            return;
        };
        let mut array = Vec::with_capacity(bytes.len());
        for parameter in bytes.chunks_exact(order.len()) {
            array.extend(order.map(|at| parameter[at]));
        }
        let totals = layout.read(&array);
        for sample in totals.values.iter() {
            let name = format!("last_hour_{}", sample.point.name());
            measurements
                .vendor
                .push(name, sample.good().unwrap_or(f64::NAN));
        }
        for (name, value) in totals.vendor.0 {
            measurements.vendor.push(format!("last_hour_{name}"), value);
        }
    }

    /// Says nothing of a read that begins anywhere but at the start of a block.
    pub fn explain(&mut self, start: u16, data: &[u8]) -> Details {
        let block = Block {
            start,
            data: data.to_vec(),
        };
        if start == FLOW_BLOCK.start {
            return self.explain_floats(&block, &[VOLUME_FLOW]);
        }
        if start != HEAT_BLOCK.start {
            return Details::default();
        }
        self.learn_order(&block, &Measurements::default());
        let floats = [
            SUPPLY_TEMPERATURE,
            RETURN_TEMPERATURE,
            TEMPERATURE_DIFFERENCE,
            MASS_FLOW,
            POWER,
        ];
        self.explain_floats(&block, &floats)
    }

    fn explain_floats(&self, block: &Block, floats: &[Float]) -> Details {
        let order = self.order.unwrap_or(LITTLE_ENDIAN);
        let note = match self.order {
            Some(_) => "",
            None => " (if little-endian)",
        };
        let mut details = Details::default();
        for &float in floats {
            if let Some(value) = block.value(float, order) {
                details.add(float.point.name(), format!("{value}{note}"));
            }
        }
        details
    }
}

/// The manual gives the power no unit. In Gcal/h it is near a thousandth of flow times difference.
/// It is 0 where the meter does not count.
fn is_in_another_unit(power: f64, mass_flow: f64, degrees: f64) -> bool {
    const GCAL_PER_TONNE_AND_DEGREE: f64 = 0.001;
    const ALLOWED_FACTOR: f64 = 2.0;
    let expected = (mass_flow * degrees * GCAL_PER_TONNE_AND_DEGREE).abs();
    let power = power.abs();
    let is_far = power > ALLOWED_FACTOR * expected || power < expected / ALLOWED_FACTOR;
    power != 0.0 && is_far
}

/// Whether the block, read in `order`, repeats each temperature that `current` has.
fn temperatures_fit(block: &Block, order: BytePositions, current: &Measurements) -> bool {
    const DEGREES_BETWEEN_READS: f64 = 2.0;
    let mut is_compared = false;
    for float in [SUPPLY_TEMPERATURE, RETURN_TEMPERATURE] {
        let Some(known) = current.values.good(float.point) else {
            continue;
        };
        let is_near = |read: f64| (known - read).abs() < DEGREES_BETWEEN_READS;
        if !block.value(float, order).is_some_and(is_near) {
            return false;
        }
        is_compared = true;
    }
    is_compared || temperatures_are_plausible(block, order)
}

/// With no temperature to compare, the block must agree with itself.
fn temperatures_are_plausible(block: &Block, order: BytePositions) -> bool {
    const PLAUSIBLE_DEGREES: Range<f64> = 1.0..200.0;
    const ROUNDING_DEGREES: f64 = 0.1;
    let floats = [
        SUPPLY_TEMPERATURE,
        RETURN_TEMPERATURE,
        TEMPERATURE_DIFFERENCE,
    ];
    let [Some(supply), Some(back), Some(difference)] =
        floats.map(|float| block.value(float, order))
    else {
        return false;
    };
    PLAUSIBLE_DEGREES.contains(&supply)
        && PLAUSIBLE_DEGREES.contains(&back)
        && (supply - back - difference).abs() < ROUNDING_DEGREES
}
