//! Puts Piterflow's frames into words.

use super::dialect::{REPLY_HEADER, WRITE_AND_READ};
use super::{events, measurements, settings, window};
use crate::drivers::decode::raw::{ByteOrder, Raw, register, stamp, swapped};
use crate::drivers::error::exception_name;
use crate::drivers::explain::{Details, register_read};
use crate::model::Archive;
use crate::model::period::StampRule;
use crate::wire::request::{EXCEPTION, READ_HOLDING, READ_INPUT};
use crate::wire::transcript::spaced_hex;

const REFUSED: u8 = WRITE_AND_READ | EXCEPTION;

/// With no reply, the request itself is explained.
pub fn exchange(request: &[u8], reply: &[u8], rule: StampRule) -> Details {
    let asked = |index| {
        request
            .strip_prefix(&[WRITE_AND_READ])
            .map(|words| register(words, index))
    };
    let mut lines = Details::default();
    match reply {
        [] => {
            if let [
                Some(start),
                Some(count),
                Some(place),
                Some(written),
                Some(number),
            ] = [0, 1, 2, 3, 5].map(asked)
            {
                lines.add("number", format!("0x{number:02X}"));
                [("write", written, place), ("read", count, start)]
                    .into_iter()
                    .filter(|part| part.1 > 0)
                    .for_each(|(verb, count, start)| {
                        lines.add(verb, format!("{count} registers at {start}"));
                    });
            }
        }
        [REFUSED, read, write, number @ ..] => {
            lines.add("number", format!("0x{:02X}", register(number, 0)));
            for (name, code) in [("read code", read), ("write code", write)] {
                lines.add(
                    name,
                    format!(
                        "{code} ({})",
                        if *code == 0 {
                            "no error"
                        } else {
                            exception_name(*code)
                        }
                    ),
                );
            }
        }
        [WRITE_AND_READ, words @ ..] => {
            let (data, number) = (
                reply.get(REPLY_HEADER..).unwrap_or_default(),
                register(words, 1),
            );
            lines.add("number", format!("0x{number:02X}"));
            lines.add("data", format!("{} bytes", register(words, 0)));
            registers(
                &mut lines,
                asked(0).filter(|_| asked(5) == Some(number)),
                data,
                rule,
            );
        }
        [READ_HOLDING | READ_INPUT, _, data @ ..] => registers(
            &mut lines,
            register_read(request, reply).map(|read| read.1),
            data,
            rule,
        ),
        _ => {}
    }
    lines
}

fn registers(lines: &mut Details, start: Option<u16>, data: &[u8], rule: StampRule) {
    let memory = swapped(data.to_vec());
    let slots = |slot: u16, size: usize| {
        memory
            .chunks(2 * usize::from(slot))
            .filter_map(move |slot| slot.get(..size))
    };
    let before = lines.0.len();
    match start {
        Some(start @ measurements::CLOCK..measurements::END) => lines
            .0
            .extend(Details::of_measurements(&measurements::current(start, &memory)).0),
        Some(start @ window::FIRST_SLOT..)
            if (start - window::FIRST_SLOT).is_multiple_of(window::SLOT) =>
        {
            for record in slots(window::SLOT, measurements::RECORD) {
                let archive = Archive::ALL
                    .get(usize::from(record[0].saturating_sub(1)))
                    .copied()
                    .unwrap_or(Archive::Hourly);
                lines.decoded(measurements::record(archive, rule, record));
            }
        }
        Some(events::FIRST_SLOT) => slots(events::SLOT, events::RECORD)
            .for_each(|record| lines.decoded(events::decode(record))),
        // A read across holes is not of this register map: the sister meter TV7 shares only the framing.
        Some(start) if settings::TABLE.covers(start, data.len() as u16 / 2) => {
            lines.0.extend(settings::TABLE.explain(start, &memory).0)
        }
        _ => {}
    }
    if lines.0.len() == before {
        guesses(lines, data, &memory);
    }
}

/// For registers that the manual does not list: what the bytes would be as each of the meter's types.
fn guesses(lines: &mut Details, data: &[u8], memory: &[u8]) {
    let plausible = |value: &f64| *value == 0.0 || (1e-6..1e9).contains(&value.abs());
    for offset in (0..data.len()).step_by(2) {
        let rest = &memory[offset..];
        let mut readings = Vec::new();
        for (name, raw) in [("float", Raw::F32), ("double", Raw::F64)]
            .into_iter()
            .filter(|_| offset % 4 == 0)
        {
            match raw
                .read(rest, ByteOrder::Little, 1.0)
                .map(|value| value.number())
            {
                Some(Some(value)) if value != 0.0 && plausible(&value) => {
                    readings.push(format!("{name} {value}"))
                }
                Some(None) if raw == Raw::F32 => readings.push("float NaN".into()),
                _ => {}
            }
        }
        match rest.get(..6).filter(|_| offset % 6 == 0) {
            Some([0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF]) => readings.push("date unset".into()),
            Some(fields) => readings.extend(stamp(fields).map(|time| format!("date {time}"))),
            None => {}
        }
        let bytes = &data[offset..data.len().min(offset + 4)];
        if !readings.is_empty() || (offset % 4 == 0 && bytes.iter().any(|byte| *byte != 0)) {
            lines.add(
                format!("offset {offset}"),
                format!("{}  {}", spaced_hex(bytes), readings.join(", or ")).trim_end(),
            );
        }
    }
}
