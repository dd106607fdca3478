//! One poll of a meter, and what its outcome does to the live state and the events.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use jiff::SignedDuration;
use serde_json::{Map, json};
use tokio::time::Instant;

use super::counters::{Reset, Step};
use super::meter::BusMeter;
use super::schedule::{PollFailure, Punctuality};
use crate::drivers::{BLOCK_REFUSED, MeterError};
use crate::link::{Line, LinkError, Retry};
use crate::live::{Status, Work};
use crate::model::period::BEYOND_DRIFT;
use crate::model::{Alarms, EventKind, Reading, Units};
use crate::store::{PossibleReplacement, SavedTotals};

/// Each time costs a write to the disk, for every meter of a fleet.
const SAVE_TOTALS_EVERY: SignedDuration = SignedDuration::from_hours(24);
/// In seconds. Such a clock needs no correction, whoever has set it.
const CLOCK_IS_RIGHT: i64 = 5;

pub async fn when_due(meter: &mut BusMeter, line: &mut Line, now: Instant) {
    let health = &meter.context.live.health;
    match meter.schedule.presence.begin_poll(now) {
        Some(Punctuality::OnTime) => _ = health.polls_on_time.fetch_add(1, Relaxed),
        Some(Punctuality::Late) => _ = health.polls_late.fetch_add(1, Relaxed),
        None => {}
    }
    // A failure is in the log and in the snapshot by now.
    let _ = poll(meter, line).await;
}

/// A poll that an operator asks for. It does not put off the next regular one.
pub async fn on_request(meter: &mut BusMeter, line: &mut Line) -> Result<Arc<Reading>, MeterError> {
    let due = meter.schedule.presence.next_poll;
    let reading = poll(meter, line).await?;
    let presence = &mut meter.schedule.presence;
    presence.next_poll = presence.next_poll.min(due);
    Ok(reading)
}

/// Takes a meter offline that has not been heard for too long.
pub fn expire(meter: &mut BusMeter, now: Instant) {
    let before = meter.schedule.presence.status;
    meter.schedule.presence.expire(now);
    announce_if_gone(meter, before);
    meter.recorder.save();
}

async fn poll(meter: &mut BusMeter, line: &mut Line) -> Result<Arc<Reading>, MeterError> {
    let outcome = take_reading(meter, line).await.map(Arc::new);
    match &outcome {
        Ok(reading) => publish(meter, reading),
        Err(error) => fail(meter, error),
    }
    meter.recorder.save();
    outcome
}

async fn take_reading(meter: &mut BusMeter, line: &mut Line) -> Result<Reading, MeterError> {
    let retry = if meter.schedule.presence.deserves_retries() {
        Retry::Always
    } else {
        Retry::AfterFirstReply
    };
    let mut reading = meter.session.read(line, retry).await?;
    meter.recognize(&reading.identity);
    let mut steps = meter
        .counters
        .check(&mut reading.measurements, reading.time);
    if steps.has_new {
        // Other totals are also the first sign of a new meter.
        meter.session.forget_identity();
        let identity = meter.session.identity(line).await?;
        let was_replaced = meter.recognize(&identity);
        if was_replaced {
            reading = meter.session.read(line, Retry::Always).await?;
            steps = meter
                .counters
                .check(&mut reading.measurements, reading.time);
        }
    }
    if !steps.resets.is_empty() {
        note_resets(meter, &steps.resets, &reading);
    }
    let saved = &mut meter.recorder.state.totals;
    let is_recent =
        |saved: &SavedTotals| reading.time.duration_since(saved.time).abs() < SAVE_TOTALS_EVERY;
    if !saved.as_deref().is_some_and(is_recent) {
        *saved = meter.counters.to_save().map(Arc::new);
    }
    Ok(reading)
}

fn note_resets(meter: &mut BusMeter, resets: &[Reset], reading: &Reading) {
    let mut points = Map::new();
    for reset in resets {
        points.insert(
            reset.point.name().into(),
            json!({"from": reset.from, "to": reset.to}),
        );
    }
    let names: Vec<_> = resets.iter().map(|reset| reset.point.name()).collect();
    let what = if resets.iter().any(|reset| reset.step == Step::Fall) {
        "fell and stayed low"
    } else {
        "jumped and stayed high"
    };
    let text = format!("counters {what}: {}", names.join(", "));
    tracing::warn!(meter = %meter.name(), "{text}");
    let mut data = json!({"points": points, "units": Units::default()});
    if !meter.settings.family.tells_serial {
        let saved = meter.recorder.state.totals.as_deref();
        data[PossibleReplacement::KEY] = json!(PossibleReplacement {
            serial: reading.identity.serial.clone(),
            since: saved.map_or(reading.time, |saved| saved.time),
        });
    }
    meter.recorder.note(EventKind::CounterReset, text, data);
    meter.recorder.state.counters_reset = Some(reading.time);
    meter.recorder.state.resets_seen += 1;
    meter.recorder.state.totals = None;
    meter.schedule.renew_archives();
}

fn publish(meter: &mut BusMeter, reading: &Arc<Reading>) {
    let now = meter.now().instant;
    if meter.schedule.presence.status != Status::Online {
        log_arrival(meter, reading);
    }
    meter.schedule.polled(reading, now);
    if meter.recorder.state.online != Some(true) {
        meter.recorder.state.online = Some(true);
        let data = json!({"serial": reading.identity.serial});
        meter
            .recorder
            .note(EventKind::Online, "the meter answers".into(), data);
    }
    if meter.session.settings_changed {
        meter.session.settings_changed = false;
        meter.schedule.renew_settings(now);
    }
    note_alarms(meter, reading);
    let lineage = meter.recorder.lineage(&reading.identity.serial);
    meter.context.live.announce(&meter.live, |snapshot| {
        snapshot.status = Status::Online;
        snapshot.lineage = lineage;
        snapshot.error = None;
        if reading
            .clock_offset
            .is_some_and(|offset| offset.abs() <= CLOCK_IS_RIGHT)
        {
            snapshot.problems.clear(Work::Clock);
        }
        snapshot.reading = Some(reading.clone());
        snapshot.last_taken = Some(reading.clone());
    });
}

fn log_arrival(meter: &BusMeter, reading: &Reading) {
    let identity = &reading.identity;
    tracing::info!(meter = %meter.name(), "online: {} {}", identity.model, identity.serial);
    if let Some(offset) = reading.clock_offset
        && offset.abs() >= BEYOND_DRIFT
    {
        let minutes = offset / 60;
        tracing::warn!(
            meter = %meter.name(),
            "its clock is {minutes:+} minutes off; check `timezone`, by which its records are timed"
        );
    }
}

fn note_alarms(meter: &mut BusMeter, reading: &Reading) {
    let faults = &reading.measurements.faults;
    let before = Alarms(meter.recorder.state.alarms);
    let mut now = reading.measurements.alarms;
    // A refused block may be the one with the flags, and then nothing is known to have cleared.
    if faults.iter().any(|fault| fault.name == BLOCK_REFUSED) {
        now = now.with(before);
    }
    if now == before {
        return;
    }
    for alarm in now.without(before).iter() {
        let data = json!({"alarm": alarm, "faults": faults});
        meter
            .recorder
            .note(EventKind::AlarmRaised, format!("{alarm} was raised"), data);
    }
    for alarm in before.without(now).iter() {
        let data = json!({"alarm": alarm});
        meter.recorder.note(
            EventKind::AlarmCleared,
            format!("{alarm} was cleared"),
            data,
        );
    }
    meter.recorder.state.alarms = now.0;
    meter.schedule.renew_journal();
}

fn fail(meter: &mut BusMeter, error: &MeterError) {
    let failure = match error {
        MeterError::Link(LinkError::Down(_)) => PollFailure::Link,
        MeterError::WrongMeter(_) => PollFailure::WrongMeter,
        _ => PollFailure::Meter,
    };
    let now = meter.now().instant;
    let before = meter.schedule.presence.status;
    meter.schedule.responsive = false;
    meter.schedule.presence.failed(failure, now);

    let cause: Arc<str> = error.to_string().into();
    let is_new = meter.live.snapshot().error.as_ref() != Some(&cause);
    // A link that is down is named once, by the link, and not again for each of its meters.
    if is_new && failure != PollFailure::Link {
        tracing::warn!(meter = %meter.name(), "{cause}");
    }
    meter.live.update(|snapshot| snapshot.error = Some(cause));
    announce_if_gone(meter, before);
}

fn announce_if_gone(meter: &mut BusMeter, before: Status) {
    if before == Status::Offline || meter.schedule.presence.status != Status::Offline {
        return;
    }
    let last_error = meter.live.snapshot().error.clone();
    let cause = last_error.unwrap_or_else(|| "the meter has not called".into());
    tracing::warn!(meter = %meter.name(), "offline");
    if meter.recorder.state.online != Some(false) {
        meter.recorder.state.online = Some(false);
        meter
            .recorder
            .note(EventKind::Offline, cause.to_string(), json!({}));
    }
    meter.context.live.announce(&meter.live, |snapshot| {
        snapshot.status = Status::Offline;
        snapshot.error = Some(cause);
        if let Some(reading) = &mut snapshot.reading {
            *reading = Arc::new(reading.stale());
        }
    });
}
