//! Puts the replies to functions 0x41 and 0x42 into words.

use super::description::Ring;
use super::requests::{FIND_PAGE, READ_PAGES};
use crate::drivers::decode::raw::stamp;
use crate::drivers::details::Details;

/// Says nothing of a reply that names none of the meter's `rings`.
pub fn explain(reply: &[u8], rings: Vec<Ring>) -> Details {
    let [function, type_code, body @ ..] = reply else {
        return Details::default();
    };
    let Some(mut ring) = rings.into_iter().find(|ring| ring.type_code == *type_code) else {
        return Details::default();
    };
    let mut details = Details::of("archive", format!("{} (type {type_code})", ring.archive));
    match (*function, body) {
        (FIND_PAGE, [date @ .., low, high]) => {
            match stamp(date) {
                Some(time) => details.add("found date", time.date()),
                None => details.add("found date", "none"),
            }
            details.add("page", u16::from_le_bytes([*low, *high]));
        }
        (READ_PAGES, [_direction, low, high, count, data @ ..]) => {
            details.add("next page", u16::from_le_bytes([*low, *high]));
            add_pages(&mut details, &mut ring, usize::from(*count), data);
        }
        _ => {}
    }
    details
}

fn add_pages(details: &mut Details, ring: &mut Ring, count: usize, data: &[u8]) {
    let mut page_sizes = ring.page_sizes.iter().copied();
    let Some(page_size) = page_sizes.find(|size| size * count == data.len()) else {
        return;
    };
    for page in data.chunks(page_size) {
        ring.format.observe(page);
    }
    for page in data.chunks(page_size) {
        details.decoded(ring.format.decode(page));
    }
}
