//! The layout of an archive's pages as a table.

use super::field::{Field, check_addresses};
use super::raw::ByteOrder;
use crate::model::Measurements;

/// Fields whose addresses are byte offsets.
pub struct PageLayout {
    order: ByteOrder,
    fields: &'static [Field],
}

impl PageLayout {
    pub const fn new(order: ByteOrder, fields: &'static [Field]) -> Self {
        check_addresses(fields, 1);
        Self { order, fields }
    }

    /// Each field that lies wholly in `page`.
    pub fn read(&self, page: &[u8]) -> Measurements {
        let mut measurements = Measurements::default();
        for field in self.fields {
            if let Some(bytes) = page.get(field.address..) {
                field.read_into(&mut measurements, bytes, self.order);
            }
        }
        measurements
    }
}
