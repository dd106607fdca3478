//! Puts KARAT's frames into words.

use super::clock;
use super::layout::RecordLayout;
use super::pointer::SEARCH;
use super::rates::Rates;
use super::records::{Model, RecordFormat};
use super::streams::{Counters, Stream};
use super::structures::{CLOCK, CLOCK_STEP, CURRENT, LAYOUT, SEEK, SETTINGS};
use crate::drivers::decode::exchange::Registers;
use crate::drivers::decode::raw::{ByteOrder, number_at, stamp};
use crate::drivers::details::Details;

const FIRST_RATE: u16 = 0x1560;
/// The last parameter of the hourly totals begins here (section 6).
const LAST_RATE: u16 = 0x1588;

/// What the exchange shows of the meter is kept in `format` and `rates`, for later exchanges.
pub fn exchange(
    format: &mut RecordFormat,
    rates: &mut Rates,
    request: &[u8],
    reply: &[u8],
) -> Details {
    let Some(Registers { start, data, .. }) = Registers::written_or_read(request, reply) else {
        return explain_search(format, reply);
    };
    if let Some(stream) = Stream::read_by(start) {
        return explain_record(format, stream, data);
    }
    match start {
        CURRENT => Details::of_measurements(&format.layout.read(data)),
        FIRST_RATE..=LAST_RATE => rates.explain(start, data),
        SEEK => explain_seek(data),
        CLOCK => match clock::decode(data) {
            Some(time) => Details::of("clock", time),
            None => Details::of("clock", "impossible"),
        },
        CLOCK_STEP => {
            let seconds = number_at(data, 0, 2, ByteOrder::Little) as i16;
            Details::of("clock_step", seconds)
        }
        LAYOUT => {
            format.layout = RecordLayout::parse(data);
            SETTINGS.explain(start, data)
        }
        _ => SETTINGS.explain(start, data),
    }
}

fn explain_seek(data: &[u8]) -> Details {
    let year_first: Vec<u8> = data.iter().rev().copied().collect();
    match stamp(&year_first) {
        Some(time) => Details::of("seek", time),
        None => Details::of("seek", "an impossible date"),
    }
}

fn explain_search(format: &RecordFormat, reply: &[u8]) -> Details {
    let [SEARCH, search_type, _by_date, _, _, _, _, record @ ..] = reply else {
        return Details::default();
    };
    match Stream::of_search_type(*search_type) {
        Some(stream) => explain_record(format, stream, record),
        None => Details::default(),
    }
}

fn explain_record(format: &RecordFormat, stream: Stream, record: &[u8]) -> Details {
    // A transcript need not name the model. The record's size shows it, padded or not.
    let model = if record.len() > Model::Kompakt213.record_size() + 1 {
        Model::Kompakt223
    } else {
        Model::Kompakt213
    };
    let format = RecordFormat {
        model,
        ..format.clone()
    };
    let mut details = match stream.counters {
        Counters::Consumption => Details::of("archive", stream.archive),
        Counters::Totals => Details::of("archive", format!("{} totals", stream.archive)),
    };
    details.decoded(format.decode(stream, record).decoded);
    details
}
