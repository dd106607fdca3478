//! Reads and corrects a meter's clock.

use serde_json::json;

use super::write::{Author, note_write};
use crate::collector::meter::BusMeter;
use crate::collector::schedule::may_correct_clock;
use crate::drivers::MeterError;
use crate::link::Line;
use crate::model::command::ClockState;
use crate::model::period::{clock_is_set, clock_offset};

/// In seconds. A clock shows whole ones, and its reply takes time.
const AS_GOOD_AS_RIGHT: i64 = 1;

pub async fn read(meter: &mut BusMeter, line: &mut Line) -> Result<ClockState, MeterError> {
    let session = &mut meter.session;
    session.identity(line).await?;
    let Some(meter_time) = session.driver.clock(&mut session.port(line)).await? else {
        return Err(MeterError::NotPossible(
            "this meter has no clock, or it shows no possible time".into(),
        ));
    };
    Ok(ClockState {
        meter_time,
        clock_offset: clock_offset(meter_time, &meter.settings.info.zone, meter.now().utc),
        offset_before: None,
    })
}

pub async fn correct(
    meter: &mut BusMeter,
    line: &mut Line,
    author: Author,
) -> Result<ClockState, MeterError> {
    let began = meter.now().utc;
    if !clock_is_set(began) {
        return Err(MeterError::NotPossible(
            "this computer's own clock is not set".into(),
        ));
    }
    let last_try = meter.schedule.clock_tried;
    if author == Author::Gateway {
        // Whatever comes of it, this is the gateway's own try of the day.
        meter.schedule.clock_tried = Some(began);
        meter.recorder.state.clock_synced = Some(began);
    }
    let before = read(meter, line).await?;
    let offset = before.clock_offset;
    let is_allowed = author == Author::Operator
        || may_correct_clock(meter.now().utc, meter.session.wall_time(), offset, last_try);
    if offset.abs() <= AS_GOOD_AS_RIGHT || !is_allowed {
        return Ok(before);
    }
    write_clock(meter, line, offset, author).await?;

    let after = read(meter, line).await?;
    let gained = offset.abs() - after.clock_offset.abs();
    if gained <= AS_GOOD_AS_RIGHT && after.clock_offset.abs() > AS_GOOD_AS_RIGHT {
        return Err(MeterError::NotPossible(format!(
            "the meter took the write, but its clock is still {} s off; \
             it may allow only one correction a day",
            after.clock_offset
        )));
    }
    Ok(ClockState {
        offset_before: Some(offset),
        ..after
    })
}

async fn write_clock(
    meter: &mut BusMeter,
    line: &mut Line,
    offset: i64,
    author: Author,
) -> Result<(), MeterError> {
    let zone = &meter.settings.info.zone;
    let clocks = &meter.context.clocks;
    let wall_time = || zone.to_datetime(clocks.now().utc);
    let session = &mut meter.session;
    let written = session
        .driver
        .correct_clock(&mut session.port(line), offset, &wall_time)
        .await;
    let text = format!("the clock was corrected from an offset of {offset} s");
    let data = json!({"setting": "clock", "offset": offset, "by": author});
    note_write(meter, text, data, &written);
    written
}
