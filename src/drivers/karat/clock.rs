//! Reading and correcting the clock (section 3.4).

use std::ops::{Range, RangeInclusive};

use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::structures::{self, CLOCK, CLOCK_STEP};
use crate::drivers::ask::ask;
use crate::drivers::error::{MeterError, Result};
use crate::link::Port;
use crate::wire::Request;

const POSSIBLE_YEARS: Range<i16> = 2000..2100;
const LARGEST_STEP_SECONDS: i64 = 10;
/// Of the meter's own hour.
const CORRECTABLE_MINUTES: RangeInclusive<i8> = 2..=58;

/// `None` if the clock shows no possible time.
pub async fn read(port: &mut dyn Port, address: u8) -> Result<Option<DateTime>> {
    let data = structures::read(port, address, CLOCK, 8..=8).await?;
    Ok(decode(&data))
}

/// Section 3.4.1. `None` for a time that cannot be, whichever field is at fault.
pub fn decode(data: &[u8]) -> Option<DateTime> {
    let &[second, minute, hour, day, _weekday, month, low, high] = data else {
        return None;
    };
    let year = i16::from_le_bytes([low, high]);
    if !POSSIBLE_YEARS.contains(&year) {
        return None;
    }
    let time = DateTime::new(
        year,
        month as i8,
        day as i8,
        hour as i8,
        minute as i8,
        second as i8,
        0,
    );
    time.ok()
}

/// Steps a clock that is `offset` seconds ahead of `now`. The printed examples of section 3.4.2 are
/// malformed, so this sends the write that its text describes.
pub async fn correct(port: &mut dyn Port, address: u8, offset: i64, now: DateTime) -> Result<()> {
    let meter_time = now.saturating_add(SignedDuration::from_secs(offset));
    if !CORRECTABLE_MINUTES.contains(&meter_time.minute()) {
        return Err(MeterError::NotPossible(
            "a KARAT takes no correction in minutes 59 to 1; try again a little later".into(),
        ));
    }
    let step = (-offset).clamp(-LARGEST_STEP_SECONDS, LARGEST_STEP_SECONDS) as i16;
    let request = Request::write_many(address, CLOCK_STEP, &step.to_le_bytes()).once();
    ask(port, &request).await?;
    Ok(())
}
