//! How values are written in the simulator's arguments and commands.

use std::time::Duration;

use jiff::{Span, SpanRelativeTo};

/// `KEY=VALUE`.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub key: String,
    pub value: String,
}

pub fn assignment(text: &str) -> Result<Assignment, String> {
    let Some((key, value)) = text.split_once('=') else {
        return Err(format!("`{text}` is not KEY=VALUE"));
    };
    Ok(Assignment {
        key: key.into(),
        value: value.into(),
    })
}

/// `250ms`, `90s`, `1h30m`, `3d`, or a bare `0`.
pub fn duration(text: &str) -> Result<Duration, String> {
    if text == "0" {
        return Ok(Duration::ZERO);
    }
    duration_with_unit(text)
        .map_err(|_| format!("`{text}` is not a duration such as 250ms, 90s, 2h or 3d"))
}

fn duration_with_unit(text: &str) -> Result<Duration, jiff::Error> {
    let span: Span = text.parse()?;
    let signed = span.to_duration(SpanRelativeTo::days_are_24_hours())?;
    Duration::try_from(signed)
}

pub fn switch(text: &str) -> Result<bool, String> {
    text.parse()
        .map_err(|_| format!("`{text}` is neither true nor false"))
}

/// The text's own bytes, or those spelled out after `hex:`.
pub fn bytes(text: &str) -> Result<Vec<u8>, String> {
    let Some(digits) = text.strip_prefix("hex:") else {
        return Ok(text.into());
    };
    hex::decode(digits.replace(' ', "")).map_err(|cause| format!("`{text}`: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_need_a_unit_and_cannot_be_negative() {
        assert_eq!(duration("250ms"), Ok(Duration::from_millis(250)));
        assert_eq!(duration("1.5s"), Ok(Duration::from_millis(1500)));
        assert_eq!(duration("2d1m"), Ok(Duration::from_secs(2 * 86_400 + 60)));
        assert!(duration("5").is_err());
        assert!(duration("-5s").is_err());
    }
}
