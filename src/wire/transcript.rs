//! The text form of frames: `> ` or `< `, then hex bytes or an ASCII frame's own text. `#` begins a comment.

use std::fmt::Write;

use super::Framing;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Sent,
    Received,
}

impl Direction {
    pub fn mark(self) -> char {
        if self == Self::Sent { '>' } else { '<' }
    }
}

pub fn spaced_hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(3 * bytes.len());
    for byte in bytes {
        let _ = write!(text, "{}{byte:02X}", if text.is_empty() { "" } else { " " });
    }
    text
}

pub fn frame_text(framing: Framing, bytes: &[u8]) -> String {
    match std::str::from_utf8(bytes.trim_ascii_end()) {
        Ok(text)
            if framing == Framing::Ascii
                && text.starts_with(':')
                && !text.contains(char::is_control) =>
        {
            text.into()
        }
        _ => spaced_hex(bytes),
    }
}

/// The frame on one line; `None` for a comment or an empty line.
pub fn parse_line(line: &str) -> Result<Option<(Direction, Vec<u8>)>, String> {
    let line = line
        .trim_start_matches('\u{feff}')
        .split('#')
        .next()
        .unwrap_or_default()
        .trim();
    let (direction, text) = match (line.strip_prefix('>'), line.strip_prefix('<')) {
        (Some(text), _) => (Direction::Sent, text.trim()),
        (_, Some(text)) => (Direction::Received, text.trim()),
        _ if line.is_empty() => return Ok(None),
        _ => {
            return Err(
                "a line begins with `>` for a request, `<` for a reply or `#` for a comment".into(),
            );
        }
    };
    if text.starts_with(':') {
        return Ok(Some((direction, format!("{text}\r\n").into_bytes())));
    }
    let digits: String = text.split_whitespace().collect();
    let bytes = hex::decode(digits).map_err(|error| format!("not hex bytes: {error}"))?;
    Ok(Some((direction, bytes)))
}
