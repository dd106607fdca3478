//! Puts Piterflow's frames into words.

use std::ops::Range;

use super::archives::{EVENT_WINDOW, MEASUREMENT_WINDOW, type_of};
use super::dialect::{NO_ERROR, REPLY_HEADER, WRITE_AND_READ, WRITE_AND_READ_REFUSED};
use super::{event_records, measurements, settings};
use crate::drivers::decode::exchange::Registers;
use crate::drivers::decode::raw::{ByteOrder, Raw, register, stamp, swapped};
use crate::drivers::details::Details;
use crate::drivers::error::exception_name;
use crate::model::Archive;
use crate::model::period::StampRule;
use crate::wire::request::{READ_HOLDING, READ_INPUT};
use crate::wire::transcript::spaced_hex;

/// The head of a request by function 0x48 (section 2.4).
struct NumberedRequest {
    read_start: u16,
    read_count: u16,
    write_start: u16,
    write_count: u16,
    number: u16,
}

impl NumberedRequest {
    fn parse(request: &[u8]) -> Option<Self> {
        let words = request.strip_prefix(&[WRITE_AND_READ])?;
        Some(Self {
            read_start: register(words, 0),
            read_count: register(words, 1),
            write_start: register(words, 2),
            write_count: register(words, 3),
            number: register(words, 5),
        })
    }

    fn explain(&self) -> Details {
        let mut details = of_number(self.number);
        if self.write_count > 0 {
            let text = format!("{} registers at {}", self.write_count, self.write_start);
            details.add("write", text);
        }
        if self.read_count > 0 {
            let text = format!("{} registers at {}", self.read_count, self.read_start);
            details.add("read", text);
        }
        details
    }
}

/// With no reply, the request itself is explained.
pub fn exchange(request: &[u8], reply: &[u8], rule: StampRule) -> Details {
    match reply {
        [] => match NumberedRequest::parse(request) {
            Some(request) => request.explain(),
            None => Details::default(),
        },
        [WRITE_AND_READ_REFUSED, read_code, write_code, number @ ..] => {
            let mut details = of_number(register(number, 0));
            details.add("read code", code_text(*read_code));
            details.add("write code", code_text(*write_code));
            details
        }
        [WRITE_AND_READ, words @ ..] => {
            let size = register(words, 0);
            let number = register(words, 1);
            let data = reply.get(REPLY_HEADER..).unwrap_or_default();
            let own_request = NumberedRequest::parse(request).filter(|sent| sent.number == number);
            let start = own_request.map(|request| request.read_start);
            let mut details = of_number(number);
            details.add("data", format!("{size} bytes"));
            details.0.extend(explain_data(start, data, rule).0);
            details
        }
        [READ_HOLDING | READ_INPUT, _size, data @ ..] => {
            let start = Registers::read(request, reply).map(|registers| registers.start);
            explain_data(start, data, rule)
        }
        _ => Details::default(),
    }
}

fn of_number(number: u16) -> Details {
    Details::of("number", format!("0x{number:02X}"))
}

fn code_text(code: u8) -> String {
    match code {
        NO_ERROR => format!("{code} (no error)"),
        _ => format!("{code} ({})", exception_name(code)),
    }
}

/// `start` is `None` where the transcript lacks the request.
fn explain_data(start: Option<u16>, data: &[u8], rule: StampRule) -> Details {
    let memory = swapped(data.to_vec());
    if let Some(start) = start {
        let details = explain_registers(start, &memory, rule);
        if !details.0.is_empty() {
            return details;
        }
    }
    guess(data, &memory)
}

/// Nothing, for registers that the manual does not list.
fn explain_registers(start: u16, memory: &[u8], rule: StampRule) -> Details {
    if (measurements::CLOCK..measurements::END).contains(&start) {
        return Details::of_measurements(&measurements::current(start, memory));
    }
    // A read across holes is not of this register map: the sister meter TV7 shares only the
    // framing.
    if settings::TABLE.covers(start, memory.len() as u16 / 2) {
        return settings::TABLE.explain(start, memory);
    }
    let mut details = Details::default();
    if MEASUREMENT_WINDOW.begins_slot(start) {
        for record in MEASUREMENT_WINDOW.records_in(memory) {
            let archive = archive_of(record[0]).unwrap_or(Archive::Hourly);
            details.decoded(measurements::decode_record(archive, rule, record));
        }
    } else if start == EVENT_WINDOW.first_register {
        for record in EVENT_WINDOW.records_in(memory) {
            details.decoded(event_records::decode(record));
        }
    }
    details
}

fn archive_of(archive_type: u8) -> Option<Archive> {
    let mut archives = Archive::ALL.iter().copied();
    archives.find(|archive| type_of(*archive) == archive_type)
}

/// What the bytes would be as each of the meter's types, if the data held that type alone.
fn guess(data: &[u8], memory: &[u8]) -> Details {
    const FLOAT_BYTES: usize = Raw::F32.size();
    const DATE_BYTES: usize = Raw::Stamp.size();
    let mut details = Details::default();
    for offset in (0..data.len()).step_by(2) {
        let may_begin_number = offset % FLOAT_BYTES == 0;
        let mut guesses = Vec::new();
        if may_begin_number {
            guesses.extend(guess_number("float", Raw::F32, &memory[offset..]));
            guesses.extend(guess_number("double", Raw::F64, &memory[offset..]));
        }
        if offset % DATE_BYTES == 0 {
            let fields = memory.get(offset..offset + DATE_BYTES);
            guesses.extend(fields.and_then(guess_date));
        }
        let bytes = &data[offset..data.len().min(offset + FLOAT_BYTES)];
        let is_other_number = may_begin_number && bytes.iter().any(|byte| *byte != 0);
        if !guesses.is_empty() || is_other_number {
            let text = format!("{}  {}", spaced_hex(bytes), guesses.join(", or "));
            details.add(format!("offset {offset}"), text.trim_end());
        }
    }
    details
}

fn guess_number(name: &str, raw: Raw, memory: &[u8]) -> Option<String> {
    const PLAUSIBLE: Range<f64> = 1e-6..1e9;
    match raw.read(memory, ByteOrder::Little, 1.0)?.number() {
        Some(value) if PLAUSIBLE.contains(&value.abs()) => Some(format!("{name} {value}")),
        None if raw == Raw::F32 => Some("float NaN".into()),
        _ => None,
    }
}

fn guess_date(fields: &[u8]) -> Option<String> {
    if fields.iter().all(|field| *field == 0xFF) {
        return Some("date unset".into());
    }
    stamp(fields).map(|time| format!("date {time}"))
}
