//! A meter's live registers as a table.

use std::ops::Range;

use super::field::{Field, check_addresses};
use super::raw::ByteOrder;
use crate::drivers::ask::read_registers;
use crate::drivers::error::Result;
use crate::link::Port;
use crate::model::Measurements;
use crate::wire::request::READ_INPUT;

/// The fault that says why some of a meter's points are missing.
pub const BLOCK_REFUSED: &str = "block_refused";

/// Fields whose addresses are the manual's register numbers.
pub struct RegisterTable {
    order: ByteOrder,
    /// The manual's number for the register that requests call 0, such as 30001 or 0.
    first_number: usize,
    fields: &'static [Field],
}

impl RegisterTable {
    pub const fn new(order: ByteOrder, first_number: usize, fields: &'static [Field]) -> Self {
        check_addresses(fields, 2);
        Self {
            order,
            first_number,
            fields,
        }
    }

    /// Each field that lies wholly in `data`, the reply to a request for the registers from
    /// `start` on.
    pub fn read(&self, start: u16, data: &[u8]) -> Measurements {
        let mut measurements = Measurements::default();
        self.read_into(&mut measurements, start, data);
        measurements
    }

    fn read_into(&self, measurements: &mut Measurements, start: u16, data: &[u8]) {
        let start_number = self.first_number + usize::from(start);
        for field in self.fields {
            if let Some(index) = field.address.checked_sub(start_number)
                && let Some(bytes) = data.get(2 * index..)
            {
                field.read_into(measurements, bytes, self.order);
            }
        }
    }

    /// Reads blocks of input registers. One that the meter refuses is left out, unless that leaves
    /// no point at all.
    pub async fn poll(
        &self,
        port: &mut dyn Port,
        address: u8,
        blocks: &[Range<u16>],
    ) -> Result<Measurements> {
        let mut measurements = Measurements::default();
        let mut last_refusal = None;
        for block in blocks {
            let count = block.len() as u16;
            match read_registers(port, address, READ_INPUT, block.start, count).await {
                Ok(data) => self.read_into(&mut measurements, block.start, &data),
                Err(error) if error.is_lasting_refusal() => last_refusal = Some(error),
                Err(error) => return Err(error),
            }
        }
        if let Some(refusal) = last_refusal {
            if measurements.values.is_empty() {
                return Err(refusal);
            }
            measurements.flag(BLOCK_REFUSED, None, None);
        }
        Ok(measurements)
    }

    /// The numbers of the fields that no block holds whole.
    #[cfg(test)]
    pub fn missed_by(&self, blocks: &[Range<u16>]) -> Vec<usize> {
        let mut missed = Vec::new();
        for field in self.fields {
            let start = (field.address - self.first_number) as u16;
            let end = start + field.raw.registers();
            let holds = |block: &Range<u16>| block.start <= start && end <= block.end;
            if !blocks.iter().any(holds) {
                missed.push(field.address);
            }
        }
        missed
    }
}
