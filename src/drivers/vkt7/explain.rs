//! Explains a transcript, by following what the meter has been told.

use std::ops::Range;

use jiff::civil::DateTime;
use serde_json::Value;

use super::dates::{self, DateRange};
use super::elements::{self, Element, ListEntry, Meaning, Measure, STATUS_SIZE};
use super::nameplate::Nameplate;
use super::properties::{Properties, Property, unit_property};
use super::protocol::*;
use super::selection::Sent;
use super::settings;
use super::values::Status;
use crate::drivers::details::Details;
use crate::drivers::error::Result;
use crate::wire::request::{EXCEPTION, READ_HOLDING, WRITE_MANY};
use crate::wire::transcript::Direction;

/// The address before a PDU, and the CRC after it.
const FRAME_OVERHEAD: usize = 3;
/// The function, the register and the count.
const WRITE_HEADER: usize = 5;

/// A request begins after its preamble. A reply ends where its header says, because real meters
/// and their modems send stray bytes after it.
pub fn frame_in(dialect: &Dialect, bytes: &[u8], direction: Direction) -> Range<usize> {
    if direction == Direction::Sent {
        let wake_up = bytes
            .iter()
            .take_while(|byte| **byte == WAKE_UP_BYTE)
            .count();
        let start = wake_up + usize::from(dialect.extended_address.is_some());
        return start.min(bytes.len())..bytes.len();
    }
    let pdu_size = match *bytes {
        [_, READ_HOLDING, count, ..] => 2 + usize::from(count),
        [_, WRITE_MANY, ..] => WRITE_HEADER,
        [_, function, ..] if function & EXCEPTION != 0 => LONG_EXCEPTION_SIZE,
        _ => bytes.len(),
    };
    0..bytes.len().min(pdu_size + FRAME_OVERHEAD)
}

/// A request's PDU, as far as it is this protocol's.
#[derive(Clone, Copy)]
enum Question<'a> {
    StartSession,
    Read(u16),
    Write(u16, &'a [u8]),
}

impl<'a> Question<'a> {
    /// The meter does not look at the register count, and real readers even leave it out.
    fn parse(pdu: &'a [u8]) -> Option<Self> {
        let [function, high, low, rest @ ..] = pdu else {
            return None;
        };
        let register = u16::from_be_bytes([*high, *low]);
        match (*function, rest) {
            (READ_HOLDING, _) => Some(Self::Read(register)),
            (WRITE_MANY, [_, _, body @ ..]) if register == READ_LIST && body == SESSION_START => {
                Some(Self::StartSession)
            }
            (WRITE_MANY, [_, _, _, data @ ..]) => Some(Self::Write(register, data)),
            _ => None,
        }
    }

    fn is_answered_by(self, reply: &[u8]) -> bool {
        let confirms = |register: u16| reply.get(1..3) == Some(&register.to_be_bytes());
        match (self, reply.first()) {
            (Self::Read(_), Some(function)) => function & !EXCEPTION == READ_HOLDING,
            (Self::StartSession, Some(&WRITE_MANY)) => confirms(READ_LIST),
            (Self::Write(register, _), Some(&WRITE_MANY)) => confirms(register),
            (_, function) => function == Some(&(WRITE_MANY | EXCEPTION)),
        }
    }
}

/// `None` leaves a frame to standard Modbus.
pub fn summarize(pdu: &[u8], direction: Direction) -> Option<String> {
    if direction == Direction::Received {
        return summarize_reply(pdu);
    }
    let summary = match Question::parse(pdu)? {
        Question::StartSession => "start a session",
        Question::Read(ACTIVE_DATABASE) => "read the number of the active database",
        Question::Read(OUTPUTS) => "read the outputs",
        Question::Read(DATE_RANGE) => "read the range of dates",
        Question::Read(NAMEPLATE) => "read the service information",
        Question::Read(DATE) => "read the clock",
        Question::Read(ACTIVE_LIST) => "read the list of active elements",
        Question::Read(DATA) => "read data",
        Question::Write(OUTPUTS, _) => "set the outputs",
        Question::Write(DATE, _) => "choose a date",
        Question::Write(VALUE_TYPE, _) => "choose a type of values",
        Question::Write(READ_LIST, _) => "choose the elements to read",
        Question::Read(_) | Question::Write(..) => return None,
    };
    Some(summary.to_owned())
}

fn summarize_reply(pdu: &[u8]) -> Option<String> {
    match *pdu {
        [READ_HOLDING, size, ref data @ ..] if usize::from(size) == data.len() => {
            Some(format!("{size} data bytes"))
        }
        [WRITE_MANY, high, low, _, _] => {
            Some(format!("confirmed a write to 0x{high:02X}{low:02X}"))
        }
        [function, code, _] if function & EXCEPTION != 0 => {
            let refused = function & !EXCEPTION;
            let meaning = match (refused, code) {
                (_, 2) => "no such element or type of values",
                (_, NO_SUCH_DATE) => "the archive has no such date",
                (READ_HOLDING, SCHEME_CHANGED) => "the scheme has changed",
                (WRITE_MANY, 5) => "the list is too long",
                (_, 7) => "the outputs are not controlled remotely",
                _ => "not in the manual",
            };
            Some(format!(
                "function 0x{refused:02X} refused with exception {code} ({meaning})"
            ))
        }
        _ => None,
    }
}

/// What the meter has confirmed. Each choice is unknown from its request to its confirmation.
#[derive(Default)]
pub struct Follower {
    value_type: Option<ValueType>,
    list: Option<Vec<ListEntry>>,
    date: Option<DateTime>,
    properties: Properties,
}

impl Follower {
    /// No value is named until a type and a list have been confirmed again.
    pub fn lose_track(&mut self) {
        self.value_type = None;
        self.list = None;
        self.date = None;
    }

    pub fn explain(&mut self, request: &[u8], reply: &[u8]) -> Details {
        let Some(question) = Question::parse(request) else {
            return Details::default();
        };
        if reply.is_empty() {
            return self.explain_request(question);
        }
        if !question.is_answered_by(reply) {
            // Replies lag behind their requests, so the next ones may fit and still be others'.
            self.lose_track();
            return Details::of("note", "this does not answer the request before it");
        }
        match (question, reply) {
            (Question::Read(register), [READ_HOLDING, _, data @ ..]) => self
                .explain_read(register, data)
                .unwrap_or_else(|error| Details::of("note", error)),
            (Question::Write(register, data), [WRITE_MANY, ..]) => {
                self.confirm(register, Some(data));
                Details::default()
            }
            _ => Details::default(),
        }
    }

    fn explain_request(&mut self, question: Question) -> Details {
        let Question::Write(register, data) = question else {
            // Another call may be another meter's.
            if matches!(question, Question::StartSession) {
                *self = Self::default();
            }
            return Details::default();
        };
        self.confirm(register, None);
        match register {
            VALUE_TYPE => Details::of(
                "type",
                value_type_in(data).map_or("unknown", ValueType::name),
            ),
            DATE => Details::of("date", date_text(dates::date_in(data))),
            READ_LIST => list_details(data).unwrap_or_else(|error| Details::of("note", error)),
            _ => Details::default(),
        }
    }

    /// Without `data`, what is at `register` becomes unknown.
    fn confirm(&mut self, register: u16, data: Option<&[u8]>) {
        match register {
            VALUE_TYPE => self.value_type = data.and_then(value_type_in),
            DATE => self.date = data.and_then(dates::date_in),
            // A list that cannot be parsed was noted at its request.
            READ_LIST => self.list = data.and_then(|data| elements::parse_list(data).ok()),
            _ => {}
        }
    }

    fn explain_read(&mut self, register: u16, data: &[u8]) -> Result<Details> {
        Ok(match register {
            ACTIVE_DATABASE => parts_details(&settings::of_database(data)),
            OUTPUTS => parts_details(&settings::of_outputs(data)),
            NAMEPLATE => parts_details(&settings::of_nameplate(&Nameplate::parse(data)?)),
            DATE => Details::of("clock", date_text(dates::clock_in(data))),
            DATE_RANGE => {
                let range = DateRange::parse(data);
                let mut details = Details::of("first hour", date_text(range.first_hour));
                details.add("current hour", date_text(range.now));
                details.add("first day", date_text(range.first_day));
                details
            }
            ACTIVE_LIST => list_details(data)?,
            DATA => self.explain_data(data)?,
            _ => Details::default(),
        })
    }

    fn explain_data(&mut self, mut data: &[u8]) -> Result<Details> {
        let (Some(value_type), Some(list)) = (self.value_type, &self.list) else {
            return Ok(Details::of("note", "it is not known what was chosen"));
        };
        if value_type == ValueType::Properties {
            let properties = Properties::parse(list, data)?;
            let details = properties_details(&properties);
            self.properties.0.extend(properties.0);
            return Ok(details);
        }
        let expected: usize = list
            .iter()
            .map(|entry| usize::from(entry.size) + STATUS_SIZE)
            .sum();
        if expected != data.len() {
            return Ok(Details::of(
                "note",
                format!("the chosen elements take {expected} bytes"),
            ));
        }
        let mut details = Details::of("type", value_type);
        if !matches!(value_type, ValueType::Current | ValueType::CurrentTotals) {
            details.add("date", date_text(self.date));
        }
        for entry in list {
            let size = usize::from(entry.size) + STATUS_SIZE;
            let mut part = data.split_off(..size).unwrap_or_default();
            let element = Element::numbered(entry.number);
            let text = match element.and_then(|element| Sent::take(element, entry.size, &mut part))
            {
                Some(sent) => self.value_text(&sent)?,
                None => "not in the manual".to_owned(),
            };
            details.add(name_of(entry.number), text);
        }
        Ok(details)
    }

    fn value_text(&self, sent: &Sent) -> Result<String> {
        Ok(match sent.status() {
            Status::Absent => "absent".to_owned(),
            Status::OutOfRange => "out of range".to_owned(),
            Status::UnknownQuality(quality) => format!("unknown quality {quality:02X}"),
            Status::Good => self.number_text(sent)?,
            Status::Abnormal(code) => {
                format!("{} (abnormal situation {code})", self.number_text(sent)?)
            }
        })
    }

    /// With the unit as the meter names it, if the transcript has that.
    fn number_text(&self, sent: &Sent) -> Result<String> {
        let Element {
            measure, meaning, ..
        } = *sent.element;
        sent.element.check_size(sent.bytes.len())?;
        if measure == Measure::Mark {
            return Ok(if sent.is_marked() { "yes" } else { "no" }.to_owned());
        }
        if let Meaning::System(system) = meaning {
            let timers = sent
                .timers(system)
                .map(|(point, hours)| format!("{} {hours}", point.name()));
            return Ok(timers.collect::<Vec<_>>().join(", "));
        }
        let Some(decimals) = self.properties.decimals(measure) else {
            return Ok(format!(
                "{} (its decimal places were not read)",
                sent.number(0)
            ));
        };
        let number = sent.number(decimals);
        Ok(
            match unit_property(measure).and_then(|number| self.properties.unit(number)) {
                Some(unit) => format!("{number} {unit}"),
                None => number.to_string(),
            },
        )
    }
}

fn value_type_in(data: &[u8]) -> Option<ValueType> {
    let code = *data.first()?;
    ValueType::ALL
        .iter()
        .copied()
        .find(|known| known.code() == code)
}

fn date_text(date: Option<DateTime>) -> String {
    date.map_or_else(|| "unknown".to_owned(), |date| date.to_string())
}

fn name_of(number: u32) -> String {
    let Some(element) = Element::numbered(number) else {
        return format!("element {number}");
    };
    match (element.meaning, element.measure) {
        (Meaning::Point(point), _) => point.name().to_owned(),
        (Meaning::Vendor(name), _) => format!("vendor.{name}"),
        (Meaning::System(system), Measure::Mark) => format!("system{system} abnormal situation"),
        (Meaning::System(system), _) => format!("system{system} timers"),
    }
}

fn list_details(data: &[u8]) -> Result<Details> {
    let mut details = Details::default();
    for ListEntry { number, size } in elements::parse_list(data)? {
        details.add(name_of(number), format!("{size} bytes"));
    }
    Ok(details)
}

fn properties_details(properties: &Properties) -> Details {
    let mut details = Details::default();
    for (number, property) in &properties.0 {
        match property {
            Property::Unit(name) => {
                details.add(format!("property {number}"), format!("unit {name}"))
            }
            Property::Decimals(count) => details.add(
                format!("property {number}"),
                format!("{count} decimal places"),
            ),
        }
    }
    details
}

fn parts_details(parts: &Value) -> Details {
    let mut details = Details::default();
    for (name, value) in parts.as_object().into_iter().flatten() {
        match value {
            Value::String(text) => details.add(name, text),
            other => details.add(name, other),
        }
    }
    details
}
