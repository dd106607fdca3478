//! The text form of frames: `> ` or `< `, then hex bytes or an ASCII frame's own text. `#` begins
//! a comment.

use std::fmt::Write;

use super::Framing;

const BYTE_ORDER_MARK: char = '\u{feff}';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Sent,
    Received,
}

impl Direction {
    pub fn mark(self) -> char {
        match self {
            Self::Sent => '>',
            Self::Received => '<',
        }
    }
}

pub fn spaced_hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(3 * bytes.len());
    for byte in bytes {
        if !text.is_empty() {
            text.push(' ');
        }
        // Writing to a string cannot fail.
        let _ = write!(text, "{byte:02X}");
    }
    text
}

pub fn frame_text(framing: Framing, bytes: &[u8]) -> String {
    if framing == Framing::Ascii
        && let Ok(text) = std::str::from_utf8(bytes.trim_ascii_end())
        && text.starts_with(':')
        && !text.contains(char::is_control)
    {
        return text.to_owned();
    }
    spaced_hex(bytes)
}

/// The frame on one line; `None` for a comment or an empty line.
pub fn parse_line(line: &str) -> Result<Option<(Direction, Vec<u8>)>, String> {
    let line = line.trim_start_matches(BYTE_ORDER_MARK);
    let comment_at = line.find('#').unwrap_or(line.len());
    let line = line[..comment_at].trim();
    if line.is_empty() {
        return Ok(None);
    }
    for direction in [Direction::Sent, Direction::Received] {
        if let Some(text) = line.strip_prefix(direction.mark()) {
            return Ok(Some((direction, frame_bytes(text.trim())?)));
        }
    }
    Err("a line begins with `>` for a request, `<` for a reply or `#` for a comment".into())
}

fn frame_bytes(text: &str) -> Result<Vec<u8>, String> {
    if text.starts_with(':') {
        return Ok(format!("{text}\r\n").into_bytes());
    }
    let digits: String = text.split_whitespace().collect();
    hex::decode(digits).map_err(|error| format!("not hex bytes: {error}"))
}
