//! Puts frames into words, for `heatgate decode`.

use std::fmt::Display;

use super::Driver;
use super::archive::reader::Decoded;
use super::decode::raw::register;
use super::error::exception_name;
use crate::model::{Entry, Measurements, Units, Values};
use crate::wire::request::{
    EXCEPTION, READ_HOLDING, READ_INPUT, REPORT_ID, WRITE_MANY, WRITE_ONE, exception_code,
};
use crate::wire::transcript::{Direction, parse_line};
use crate::wire::{Frame, Framing, gprs};

/// Names and values.
#[derive(Debug, Default)]
pub struct Details(pub Vec<(String, String)>);

impl Details {
    pub(super) fn add(&mut self, name: impl Display, value: impl Display) {
        self.0.push((name.to_string(), value.to_string()));
    }

    pub(super) fn of(name: impl Display, value: impl Display) -> Self {
        Self(vec![(name.to_string(), value.to_string())])
    }

    pub fn of_measurements(measurements: &Measurements) -> Self {
        let mut lines = Self::default();
        measurements
            .meter_time
            .iter()
            .for_each(|time| lines.add("clock", time));
        lines.values("", &measurements.values, measurements.units);
        measurements
            .alarms
            .iter()
            .for_each(|alarm| lines.add("alarm", alarm));
        measurements
            .faults
            .iter()
            .for_each(|fault| lines.add("fault", fault));
        measurements
            .vendor
            .0
            .iter()
            .for_each(|(name, value)| lines.add(format!("vendor.{name}"), value));
        lines
    }

    fn values(&mut self, prefix: &str, values: &Values, units: Units) {
        for sample in values.iter() {
            let unit = units.name_of(sample.point.quantity());
            let text = sample.good().map_or(sample.quality.to_string(), |value| {
                format!("{value} {unit}")
            });
            self.add(format!("{prefix}{}", sample.point.name()), text);
        }
    }

    pub(super) fn decoded(&mut self, decoded: Decoded) {
        match decoded {
            Decoded::Blank => self.add("record", "none"),
            Decoded::Damaged(cause, _) | Decoded::Entry(Entry::Damaged { cause, .. }) => {
                self.add("damaged record", cause)
            }
            Decoded::Entry(Entry::Journal(entry)) => {
                self.add(
                    "event",
                    format!(
                        "{} {}",
                        entry
                            .time
                            .map_or("(no time)".into(), |time| time.to_string()),
                        entry.text
                    ),
                );
            }
            Decoded::Entry(Entry::Page(page)) => {
                let contents = &page.contents;
                self.add(
                    "record",
                    format!("{} to {}", page.period.start, page.period.end),
                );
                self.values("  consumption.", &contents.consumption, contents.units);
                self.values("  totals.", &contents.totals, contents.units);
                self.values("  values.", &contents.values, contents.units);
                contents
                    .faults
                    .iter()
                    .for_each(|fault| self.add("  fault", fault));
            }
        }
    }
}

/// The first register of a standard read, and the data of its reply.
pub(super) fn register_read<'a>(request: &[u8], reply: &'a [u8]) -> Option<(u8, u16, &'a [u8])> {
    match (request, reply) {
        ([function @ (READ_HOLDING | READ_INPUT), range @ ..], [answered, _, data @ ..])
            if function == answered =>
        {
            Some((*function, register(range, 0), data))
        }
        _ => None,
    }
}

/// The first register and the data of a request to write several.
fn register_write(request: &[u8]) -> Option<(u16, &[u8])> {
    let [WRITE_MANY, high, low, _, _, _, data @ ..] = request else {
        return None;
    };
    Some((u16::from_be_bytes([*high, *low]), data))
}

/// The registers that a request writes, or else those that its reply gives.
pub(super) fn registers_moved<'a>(request: &'a [u8], reply: &'a [u8]) -> Option<(u16, &'a [u8])> {
    register_write(request)
        .filter(|_| reply.is_empty())
        .or(register_read(request, reply).map(|(_, start, data)| (start, data)))
}

/// What standard Modbus says of a PDU, and whether its length agrees with its own header.
fn summary(pdu: &[u8], is_request: bool) -> Result<String, String> {
    let word = |index| register(pdu.get(1..).unwrap_or_default(), index);
    let table = |function: u8| {
        if function == READ_INPUT {
            "input"
        } else {
            "holding"
        }
    };
    Ok(match (pdu, is_request) {
        ([function, code], false) if function & EXCEPTION != 0 => {
            format!(
                "function 0x{:02X} refused with exception {code} ({})",
                function & !EXCEPTION,
                exception_name(*code)
            )
        }
        ([function @ (READ_HOLDING | READ_INPUT), _, _, _, _], true) => {
            format!(
                "read {} {} registers at {2} (0x{2:04X})",
                word(1),
                table(*function),
                word(0)
            )
        }
        ([function @ (READ_HOLDING | READ_INPUT), size, data @ ..], false)
            if usize::from(*size) == data.len() =>
        {
            format!("{size} data bytes of {} registers", table(*function))
        }
        ([WRITE_ONE, _, _, _, _], _) => {
            format!("write {} to register {1} (0x{1:04X})", word(1), word(0))
        }
        ([WRITE_MANY, _, _, _, _, size, data @ ..], true) if usize::from(*size) == data.len() => {
            format!("write {} registers at {1} (0x{1:04X})", word(1), word(0))
        }
        ([WRITE_MANY, _, _, _, _], false) => {
            format!("wrote {} registers at {1} (0x{1:04X})", word(1), word(0))
        }
        ([REPORT_ID, ..], _) => "report identity".into(),
        (
            [
                function @ (READ_HOLDING | READ_INPUT | WRITE_ONE | WRITE_MANY),
                ..,
            ],
            _,
        ) => {
            return Err(format!("the length does not fit function 0x{function:02X}"));
        }
        ([function, ..], _) => format!("function 0x{function:02X}"),
        ([], _) => return Err("no function code".into()),
    })
}

#[derive(Debug)]
pub struct Explanation {
    pub direction: Direction,
    pub summary: String,
    pub details: Details,
}

/// Follows a transcript line by line, holding each reply against the request before it.
pub struct Explainer {
    driver: Box<dyn Driver>,
    /// `None` tells ASCII from RTU by each line.
    framing: Option<Framing>,
    request: Vec<u8>,
}

impl Explainer {
    pub fn new(driver: Box<dyn Driver>, framing: Option<Framing>) -> Self {
        Self {
            driver,
            framing,
            request: Vec::new(),
        }
    }

    /// `None` for a comment; an error for a damaged frame.
    pub fn line(&mut self, line: &str) -> Result<Option<Explanation>, String> {
        let parsed = parse_line(line).inspect_err(|_| self.request.clear())?;
        let Some((direction, bytes)) = parsed else {
            return Ok(None);
        };
        let request = std::mem::take(&mut self.request);
        let is_text = line
            .split_once(direction.mark())
            .is_some_and(|(_, rest)| rest.trim_start().starts_with(':'));
        let framing = self.framing.unwrap_or(if is_text {
            Framing::Ascii
        } else {
            Framing::Rtu
        });
        if let Some(summary) =
            gprs::describe_command(&bytes).filter(|_| matches!(framing, Framing::Gprs { .. }))
        {
            return Ok(Some(Explanation {
                direction,
                summary,
                details: Details::default(),
            }));
        }
        let Frame { address, pdu } = framing.open(&bytes)?;
        let summary = format!(
            "address {address}: {}",
            summary(&pdu, direction == Direction::Sent)?
        );
        let details = match direction {
            Direction::Sent => {
                self.request = pdu;
                self.driver.explain(&self.request, &[])
            }
            Direction::Received if pdu.len() == 2 && exception_code(&pdu).is_some() => {
                Details::default()
            }
            Direction::Received => self.driver.explain(&request, &pdu),
        };
        Ok(Some(Explanation {
            direction,
            summary,
            details,
        }))
    }
}
