//! Functions 0x41 and 0x42: their requests, and what their replies hold.

use jiff::civil::DateTime;

use super::description::Ring;
use super::pointers::Pointers;
use crate::drivers::decode::raw::{ByteOrder, number_at, stamp_fields};
use crate::wire::{Fit, Request};

/// The reply has the function, the type, the direction, the next page's cell, a count, and pages.
pub const READ_PAGES: u8 = 0x41;
const FORWARD: u8 = 0;
const NEXT_CELL_AT: usize = 3;
const COUNT_AT: usize = 5;
const PAGES_AT: usize = 6;

/// The reply has the function, the type, the date that was found, and its cell.
pub const FIND_PAGE: u8 = 0x42;
const DATE_BYTES: usize = 3;
const FOUND_CELL_AT: usize = 5;

const CELL_BYTES: usize = 2;

/// Asks in which cell the records of a day begin.
pub fn find_page(address: u8, ring: &Ring, day: DateTime) -> Request {
    let header = vec![FIND_PAGE, ring.type_code];
    let mut pdu = header.clone();
    pdu.extend(&stamp_fields(day)[..DATE_BYTES]);
    Request::with_reply(address, pdu, header, DATE_BYTES + CELL_BYTES)
}

pub fn found_cell(reply: &[u8]) -> u32 {
    cell_at(reply, FOUND_CELL_AT)
}

/// Asks for the pages from `cell` on, as many as one request may.
pub fn read_pages(address: u8, ring: &Ring, pointers: Pointers, cell: u32) -> Request {
    let most = u32::from(ring.pages_per_request);
    let wanted = pointers.records_from(cell).min(most) as u8;
    let [low, high] = (cell as u16).to_le_bytes();
    let pdu = vec![READ_PAGES, ring.type_code, FORWARD, low, high, wanted];
    let longest = PAGES_AT + usize::from(wanted) * ring.page_sizes[0];
    let header = [READ_PAGES, ring.type_code];
    let expected = ExpectedPages {
        pointers,
        cell,
        wanted,
        page_sizes: ring.page_sizes.clone(),
    };
    Request::new(address, pdu, longest, move |reply| {
        Fit::after(&header, reply, || expected.fit(reply))
    })
}

/// What tells the reply to one request for pages from any other.
struct ExpectedPages {
    pointers: Pointers,
    cell: u32,
    wanted: u8,
    page_sizes: Vec<usize>,
}

impl ExpectedPages {
    fn fit(&self, reply: &[u8]) -> Fit {
        let Some(&count) = reply.get(COUNT_AT) else {
            return Fit::More;
        };
        if count > self.wanted {
            return Fit::No;
        }
        // The next page's number ties the reply to this request.
        let next = cell_at(reply, NEXT_CELL_AT);
        let expected_next = self.cell + u32::from(count);
        if count > 0 && !self.pointers.is_same_cell(next, expected_next) {
            return Fit::No;
        }
        let length = |page_size: &usize| PAGES_AT + usize::from(count) * page_size;
        Fit::AnyOf(self.page_sizes.iter().map(length).collect())
    }
}

/// The pages in a reply to [`read_pages`], all of one size. There may be none.
pub fn pages_in(reply: &[u8]) -> Vec<Vec<u8>> {
    let Some((header, data)) = reply.split_at_checked(PAGES_AT) else {
        return Vec::new();
    };
    let count = usize::from(header[COUNT_AT]);
    if count == 0 || data.len() < count {
        return Vec::new();
    }
    let page_size = data.len() / count;
    data.chunks(page_size).map(<[u8]>::to_vec).collect()
}

fn cell_at(reply: &[u8], at: usize) -> u32 {
    number_at(reply, at, CELL_BYTES, ByteOrder::Little) as u32
}
