//! Reads and corrects a meter's clock.

use serde_json::json;

use super::write::{Author, ensure_recordable, note_write};
use crate::collector::meter::BusMeter;
use crate::drivers::MeterError;
use crate::link::Line;
use crate::model::command::ClockState;
use crate::model::period::{clock_is_set, clock_offset};

/// In seconds. A clock shows whole ones, and its reply takes time.
const AS_GOOD_AS_RIGHT: i64 = 1;

pub async fn read(meter: &mut BusMeter, line: &mut Line) -> Result<ClockState, MeterError> {
    read_if_alive(meter, line).await?.ok_or_else(|| {
        MeterError::NotPossible("this meter has no clock, or it shows no possible time".into())
    })
}

async fn read_if_alive(
    meter: &mut BusMeter,
    line: &mut Line,
) -> Result<Option<ClockState>, MeterError> {
    let session = &mut meter.session;
    session.identity(line).await?;
    let Some(meter_time) = session.driver.clock(&mut session.port(line)).await? else {
        return Ok(None);
    };
    Ok(Some(ClockState {
        meter_time,
        clock_offset: clock_offset(meter_time, &meter.settings.info.zone, meter.now().utc),
        offset_before: None,
    }))
}

pub async fn correct(
    meter: &mut BusMeter,
    line: &mut Line,
    author: Author,
) -> Result<ClockState, MeterError> {
    if !clock_is_set(meter.now().utc) {
        return Err(MeterError::NotPossible(
            "this computer's own clock is not set".into(),
        ));
    }
    let before = read_if_alive(meter, line).await;
    let is_allowed = match (author, &before) {
        (Author::Operator, _) => true,
        (Author::Gateway, Ok(clock)) => take_turn_of_the_day(meter, clock.as_ref()),
        (Author::Gateway, Err(_)) => take_turn_of_the_day(meter, None),
    };
    let Some(before) = before? else {
        if is_allowed {
            set_dead_clock(meter, line, author).await?;
        }
        return read(meter, line).await;
    };
    let offset = before.clock_offset;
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

/// Whether the gateway may write, by the `clock` that it has just read. Whatever comes of it, this
/// is its own try of the day.
fn take_turn_of_the_day(meter: &mut BusMeter, clock: Option<&ClockState>) -> bool {
    let now = meter.now();
    let is_allowed =
        clock.is_some_and(|clock| meter.schedule.may_correct_clock(clock.clock_offset, now));
    meter.schedule.clock_tried = Some(now.utc);
    meter.recorder.state.clock_synced = Some(now.utc);
    is_allowed
}

async fn write_clock(
    meter: &mut BusMeter,
    line: &mut Line,
    offset: i64,
    author: Author,
) -> Result<(), MeterError> {
    ensure_recordable(&meter.context.store).await?;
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

async fn set_dead_clock(
    meter: &mut BusMeter,
    line: &mut Line,
    author: Author,
) -> Result<(), MeterError> {
    ensure_recordable(&meter.context.store).await?;
    let zone = &meter.settings.info.zone;
    let clocks = &meter.context.clocks;
    let wall_time = || zone.to_datetime(clocks.now().utc);
    let session = &mut meter.session;
    let written = session
        .driver
        .set_dead_clock(&mut session.port(line), &wall_time)
        .await;
    let text = "the clock, which showed no possible time, was set".into();
    let data = json!({"setting": "clock", "offset": null, "by": author});
    note_write(meter, text, data, &written);
    written
}
