//! The requests that read an archive (section 2). Method 1 seeks once and then steps the meter's
//! read pointer, which spares the battery. Method 2 searches anew for each record.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use jiff::civil::DateTime;

use super::structures::{self, SEEK};
use crate::drivers::ask::{COUNTED_HEADER, ask, ask_data};
use crate::drivers::decode::raw::stamp_fields;
use crate::drivers::error::Result;
use crate::link::Port;
use crate::wire::{Fit, Request};

/// The function of method 2 (section 4).
pub const SEARCH: u8 = 0x42;
const BY_DATE: u8 = 1;

#[derive(Clone, Copy)]
pub enum Step {
    Later,
    Earlier,
}

/// The meter's read pointer. All archives may share it, so the clones of this value know which
/// stream placed it last. A stream is named by its register.
#[derive(Clone)]
pub struct ReadPointer {
    address: u8,
    record_size: usize,
    /// 0 until a stream has placed it.
    placed_by: Arc<AtomicU16>,
}

impl ReadPointer {
    pub fn new(address: u8, record_size: usize) -> Self {
        Self {
            address,
            record_size,
            placed_by: Arc::default(),
        }
    }

    pub fn is_placed_by(&self, register: u16) -> bool {
        self.placed_by.load(Ordering::Relaxed) == register
    }

    /// Places the pointer on the first record from the hour of `time` on, and reads that record.
    pub async fn seek(
        &self,
        port: &mut dyn Port,
        register: u16,
        time: DateTime,
    ) -> Result<Vec<u8>> {
        let request = Request::write_many(self.address, SEEK, &date_bytes(time));
        ask(port, &request).await?;
        self.placed_by.store(register, Ordering::Relaxed);
        ask_data(port, &self.record_request(register), COUNTED_HEADER).await
    }

    /// Moves the pointer by one record, and reads that record.
    pub async fn step(&self, port: &mut dyn Port, register: u16, step: Step) -> Result<Vec<u8>> {
        let stepping_register = match step {
            Step::Later => register + 1,
            Step::Earlier => register + 2,
        };
        // After a lost reply the meter has moved on, so a step is never simply asked again.
        let request = self.record_request(stepping_register).once();
        ask_data(port, &request, COUNTED_HEADER).await
    }

    /// Method 2: the first record from the hour of `time` on. The reply repeats the request, and
    /// may end with a byte of padding.
    pub async fn search(
        &self,
        port: &mut dyn Port,
        search_type: u8,
        time: DateTime,
    ) -> Result<Vec<u8>> {
        let mut pdu = vec![SEARCH, search_type, BY_DATE];
        pdu.extend(date_bytes(time));
        let header = pdu.clone();
        let header_size = header.len();
        let length = header_size + self.record_size;
        let request = Request::new(self.address, pdu, length, move |reply| {
            Fit::after(&header, reply, || Fit::AnyOf(vec![length, length + 1]))
        });
        ask_data(port, &request, header_size).await
    }

    fn record_request(&self, register: u16) -> Request {
        let padded_size = self.record_size.next_multiple_of(2);
        structures::request(self.address, register, self.record_size..=padded_size)
    }
}

/// Section 3.3.1.
fn date_bytes(time: DateTime) -> [u8; 4] {
    let [year, month, day, hour, ..] = stamp_fields(time);
    [hour, day, month, year]
}
