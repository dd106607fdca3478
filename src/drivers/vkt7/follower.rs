//! Names the values in a transcript, by following what the meter has been told.

use jiff::civil::DateTime;
use serde_json::Value;

use super::dates::{self, DateRange};
use super::elements::{self, Element, ListEntry, Meaning, Measure, STATUS_SIZE};
use super::frames::Question;
use super::nameplate::Nameplate;
use super::properties::{Properties, Property, unit_property};
use super::protocol::*;
use super::selection::Sent;
use super::settings;
use super::values::Status;
use crate::drivers::details::Details;
use crate::drivers::error::Result;
use crate::wire::request::{READ_HOLDING, WRITE_MANY};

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
