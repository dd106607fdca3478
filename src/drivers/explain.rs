//! Puts frames into words, for `heatgate decode`.

use super::decode::raw::register;
use super::details::Details;
use super::driver::Driver;
use super::error::exception_name;
use crate::wire::request::{
    EXCEPTION, READ_HOLDING, READ_INPUT, REPORT_ID, WRITE_MANY, WRITE_ONE, exception_code,
};
use crate::wire::transcript::{Direction, parse_line};
use crate::wire::{Frame, Framing, gprs};

/// More may be another reply, whose request the transcript lacks.
const MOST_HARMLESS_STRAY_BYTES: usize = 2;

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
    /// The PDU of the last frame, if that was a sound request; otherwise empty.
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
        let Some(parsed) = parse_line(line).transpose() else {
            return Ok(None);
        };
        // A request is answered by the next frame, sound or not, or never.
        let request = std::mem::take(&mut self.request);
        let (direction, bytes) = parsed?;
        let framing = self.framing_of(line, direction);

        if matches!(framing, Framing::Gprs { .. })
            && let Some(summary) = gprs::describe_command(&bytes)
        {
            return Ok(Some(Explanation {
                direction,
                summary,
                details: Details::default(),
            }));
        }

        let place = self.driver.frame_in(&bytes, direction);
        let stray_bytes = bytes.len() - place.end;
        let Frame { address, pdu } = framing.open(&bytes[place])?;
        let mut summary = match self.driver.summarize(&pdu, direction) {
            Some(summary) => format!("address {address}: {summary}"),
            None => format!("address {address}: {}", summary(&pdu, direction)?),
        };
        let is_exception = pdu.len() == 2 && exception_code(&pdu).is_some();
        let details = match direction {
            Direction::Sent => {
                self.request = pdu;
                self.driver.explain(&self.request, &[])
            }
            Direction::Received if is_exception => Details::default(),
            Direction::Received => self.driver.explain(&request, &pdu),
        };
        if stray_bytes > 0 {
            summary += &format!("; stray bytes after it: {stray_bytes}");
        }
        if stray_bytes > MOST_HARMLESS_STRAY_BYTES {
            self.driver.lose_track();
        }
        Ok(Some(Explanation {
            direction,
            summary,
            details,
        }))
    }

    fn framing_of(&self, line: &str, direction: Direction) -> Framing {
        if let Some(framing) = self.framing {
            return framing;
        }
        match line.split_once(direction.mark()) {
            Some((_, frame)) if frame.trim_start().starts_with(':') => Framing::Ascii,
            _ => Framing::Rtu,
        }
    }
}

/// What standard Modbus says of a PDU; an error if its length disagrees with its own header.
fn summary(pdu: &[u8], direction: Direction) -> Result<String, String> {
    let [function, body @ ..] = pdu else {
        return Err("no function code".into());
    };
    if let [code] = body
        && function & EXCEPTION != 0
        && direction == Direction::Received
    {
        let refused = function & !EXCEPTION;
        let name = exception_name(*code);
        return Ok(format!(
            "function 0x{refused:02X} refused with exception {code} ({name})"
        ));
    }
    let summary = match *function {
        READ_HOLDING => read_summary("holding", body, direction),
        READ_INPUT => read_summary("input", body, direction),
        WRITE_ONE => write_one_summary(body),
        WRITE_MANY => write_many_summary(body, direction),
        REPORT_ID => Some("report identity".into()),
        _ => Some(format!("function 0x{function:02X}")),
    };
    summary.ok_or_else(|| format!("the length does not fit function 0x{function:02X}"))
}

fn read_summary(table: &str, body: &[u8], direction: Direction) -> Option<String> {
    match (direction, body) {
        (Direction::Sent, [_, _, _, _]) => {
            let start = register(body, 0);
            let count = register(body, 1);
            Some(format!(
                "read {count} {table} registers at {start} (0x{start:04X})"
            ))
        }
        (Direction::Received, [size, data @ ..]) if usize::from(*size) == data.len() => {
            Some(format!("{size} data bytes of {table} registers"))
        }
        _ => None,
    }
}

/// The reply repeats the request.
fn write_one_summary(body: &[u8]) -> Option<String> {
    let [_, _, _, _] = body else {
        return None;
    };
    let target = register(body, 0);
    let value = register(body, 1);
    Some(format!(
        "write {value} to register {target} (0x{target:04X})"
    ))
}

fn write_many_summary(body: &[u8], direction: Direction) -> Option<String> {
    let verb = match (direction, body) {
        (Direction::Sent, [_, _, _, _, size, data @ ..]) if usize::from(*size) == data.len() => {
            "write"
        }
        (Direction::Received, [_, _, _, _]) => "wrote",
        _ => return None,
    };
    let start = register(body, 0);
    let count = register(body, 1);
    Some(format!(
        "{verb} {count} registers at {start} (0x{start:04X})"
    ))
}
