//! The slow work that fills the gaps between live polls: archives, watching the settings, and correcting clocks.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Map, json};
use tokio::time::{Instant, sleep_until};

use super::archives::{self, DownloadError, Outcome};
use super::bus::{Bus, Turn};
use super::operator;
use super::station::Station;
use crate::drivers::MeterError;
use crate::model::period::{StampRule, clock_is_set};
use crate::model::{Archive, Event, EventKind};

const NOTHING_TO_DO: Duration = Duration::from_secs(3600);
const SURVEY_RETRY: Duration = Duration::from_secs(60);
/// After a silence in slow work, a poll finds out soon whether the meter is still there.
const CHECK_UP: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Job {
    Archive(Archive),
    SettingsRead,
    SyncClock,
}

pub(super) fn next_due(station: &Station, now: Instant) -> Option<(Instant, Job)> {
    if !station.responsive {
        return None;
    }
    let archives = station.errands.iter().map(|errand| {
        (
            errand.due_at(now, station.meter_now()),
            Job::Archive(errand.archive),
        )
    });
    let others = [
        station.survey_at.map(|at| (at, Job::SettingsRead)),
        wants_clock_sync(station).then_some((now, Job::SyncClock)),
    ];
    archives
        .chain(others.into_iter().flatten())
        .map(|(due, job)| (due.max(now), job))
        .min()
}

pub(super) async fn run(bus: &Bus) {
    // The meter that is being worked on, which has said who it is since this run of jobs began.
    let mut at_hand = None;
    // Meters take turns from the last one served, so that on an overloaded bus none is left out for good.
    let mut last = 0;
    loop {
        let mut turn = bus.turn.lock().await;
        let now = Instant::now();
        let reachable = turn
            .stations
            .iter()
            .enumerate()
            .filter(|_| turn.line.is_reachable());
        let jobs = reachable.filter_map(|(index, station)| {
            next_due(station, now).map(|(due, job)| (due, index < last, index, job))
        });
        match jobs.min() {
            Some((due, _, index, job)) if due <= now => {
                last = index;
                // A meter can be replaced between two polls, and its records must not go under the old one's number.
                if at_hand.replace(index) != Some(index) && !turn.line.hangs_up() {
                    turn.stations[index].session.forget();
                }
                turn.has_slow_work = true;
                drop(turn);
                Box::pin(work(bus, index, job)).await;
            }
            next => {
                if std::mem::take(&mut turn.has_slow_work) {
                    bus.wake_polling.notify_one();
                }
                hang_up_if_done(&mut turn).await;
                drop(turn);
                at_hand = None;
                tokio::select! {
                    () = sleep_until(next.map_or(now + NOTHING_TO_DO, |next| next.0)) => {}
                    () = bus.wake_background.notified() => {}
                }
            }
        }
    }
}

async fn hang_up_if_done(
    Turn {
        line,
        stations,
        orders,
        ..
    }: &mut Turn,
) {
    if line.hangs_up()
        && *orders == 0
        && stations
            .iter()
            .all(|station| station.responsive || station.presence.is_exhausted())
    {
        let complete = stations.iter().all(|station| {
            station.responsive && !station.errands.iter().any(|errand| errand.has_failed())
        });
        line.hang_up(complete).await;
    }
}

async fn work(bus: &Bus, index: usize, job: Job) {
    let outcome = match job {
        Job::Archive(archive) => download(bus, index, archive).await,
        Job::SettingsRead => survey(bus, index).await,
        Job::SyncClock => operator::sync_clock(bus, index, operator::By::Gateway)
            .await
            .map(drop),
    };
    let turn = &mut *bus.turn.lock().await;
    let station = &mut turn.stations[index];
    match outcome {
        Err(MeterError::Link(_) | MeterError::WrongMeter(_)) => {
            station.session.forget();
            station.responsive = false;
            let wait = if turn.line.is_in_call() {
                Duration::ZERO
            } else {
                CHECK_UP
            };
            station.presence.next_poll = station.presence.next_poll.min(Instant::now() + wait);
            bus.wake_polling.notify_one();
        }
        Err(error) if job == Job::SyncClock => {
            tracing::warn!(meter = %station.live.info.name, "the clock was not corrected: {error}")
        }
        _ => {}
    }
}

async fn download(bus: &Bus, index: usize, archive: Archive) -> Result<(), MeterError> {
    let began = bus.turn.lock().await.stations[index].meter_now();
    let mut outcome = Outcome::default();
    let result = archives::collect(bus, index, archive, &mut outcome).await;

    let station = &mut bus.turn.lock().await.stations[index];
    let name = &station.live.info.name;
    let problem = match &result {
        Ok(()) | Err(DownloadError::NoSuchArchive(_)) => stamp_doubt(station, began, &outcome),
        Err(DownloadError::Meter(MeterError::Link(_))) => None,
        Err(error) => Some(format!("{archive} archive: {error}")),
    };
    let snapshot = station.live.update(|snapshot| {
        if let (Some(end), Some(newest)) =
            (outcome.end, snapshot.archived.get_mut(archive as usize))
        {
            *newest = Some(end);
        }
        let earlier = snapshot.archive_problem.take_if(|earlier| {
            problem.is_some() || (earlier.starts_with(archive.name()) && result.is_ok())
        });
        if let Some(problem) = problem {
            // A failing store names itself, once.
            if earlier.as_deref() != Some(&problem)
                && !matches!(result, Err(DownloadError::Store(_)))
            {
                tracing::warn!(meter = %name, "{problem}");
            }
            snapshot.archive_problem = Some(problem.into());
        }
    });
    let newest = snapshot
        .archived
        .get(archive as usize)
        .copied()
        .flatten()
        .map(|end| station.live.info.zone.to_datetime(end));
    let errand = station
        .errands
        .iter_mut()
        .find(|errand| errand.archive == archive);
    match (result, errand) {
        (Err(DownloadError::NoSuchArchive(_)), _) => {
            station.errands.retain(|errand| errand.archive != archive)
        }
        (Ok(()), Some(errand)) => errand.done(Instant::now(), began, newest),
        (Err(error), Some(errand)) => {
            errand.failed(Instant::now(), outcome.end.is_some());
            if let DownloadError::Meter(error) = error {
                return Err(error);
            }
        }
        (_, None) => {}
    }
    Ok(())
}

/// Holds the newest hourly record against the meter's clock, which shows whether stamps are read by the right rule.
fn stamp_doubt(
    station: &Station,
    began: jiff::civil::DateTime,
    outcome: &Outcome,
) -> Option<String> {
    const WRITTEN_WITHIN: SignedDuration = SignedDuration::from_mins(5);
    let last = outcome
        .last
        .as_ref()
        .filter(|page| page.archive == Archive::Hourly)?;
    let hour = Archive::Hourly.floor(began);
    let likelier = match last.rule {
        StampRule::Start
            if last.period.start == hour
                && Archive::Hourly.floor(station.meter_now().saturating_add(WRITTEN_WITHIN))
                    == hour =>
        {
            StampRule::End
        }
        StampRule::End
            if last.period.end == hour.saturating_sub(Archive::Hourly.step())
                && began.duration_since(hour) > WRITTEN_WITHIN =>
        {
            StampRule::Start
        }
        _ => return None,
    };
    Some(format!(
        "hourly archive: the newest record is stamped {} while the meter's clock shows {}; if it has been running, set `options: {{archive_stamp: {likelier}}}`",
        last.stamp,
        began.strftime("%H:%M")
    ))
}

async fn survey(bus: &Bus, index: usize) -> Result<(), MeterError> {
    bus.turn.lock().await.stations[index].survey_at = Some(Instant::now() + SURVEY_RETRY);
    let (identity, table, values) = operator::survey(bus, index, None).await?;
    let settings = bus.turn.lock().await.stations[index]
        .session
        .settings
        .clone();
    let rows = table
        .rows()
        .iter()
        .zip(values)
        .filter(|(row, value)| !row.volatile && !value.is_null());
    let rows: Vec<_> = rows
        .map(|(row, value)| (row.register.to_string(), row.name.as_str(), value))
        .collect();
    let by_register = rows
        .iter()
        .map(|(register, _, value)| (register.clone(), value.clone()))
        .collect();
    let name = settings.info.name.clone();
    let report = move |earlier: &Map<_, _>| {
        let changed = rows.iter().filter_map(|(register, name, new)| {
            earlier
                .get(register)
                .filter(|old| *old != new)
                .map(|old| (name.to_string(), json!({"old": old, "new": new})))
        });
        let changes: Map<_, _> = changed.collect();
        let text = format!(
            "settings changed: {}",
            changes.keys().cloned().collect::<Vec<_>>().join(", ")
        );
        (!changes.is_empty()).then(|| {
            Event::noticed(
                &name,
                Timestamp::now(),
                EventKind::SettingsChanged,
                text,
                json!({"changes": changes}),
            )
        })
    };
    if bus
        .context
        .store
        .compare_settings(
            &settings.info.name,
            &settings.info.zone,
            &identity.serial,
            by_register,
            report,
        )
        .await
        .is_ok()
    {
        bus.turn.lock().await.stations[index].survey_at = settings
            .settings_interval
            .map(|interval| Instant::now() + interval);
    }
    Ok(())
}

fn wants_clock_sync(station: &Station) -> bool {
    let offset = || station.live.snapshot().reading.as_ref()?.clock_offset;
    station.session.settings.clock_sync
        && offset().is_some_and(|offset| {
            may_sync(
                Timestamp::now(),
                station.session.wall_time(),
                offset,
                station.memory.clock_synced,
            )
        })
}

/// At most once a day, and never across an hour's boundary: that would make the meter skip or repeat a record.
pub(super) fn may_sync(
    now: Timestamp,
    wall: jiff::civil::DateTime,
    offset: i64,
    last: Option<Timestamp>,
) -> bool {
    const SMALLEST_OFFSET: i64 = 5;
    let shown = wall.saturating_add(SignedDuration::from_secs(offset));
    clock_is_set(now)
        && offset.abs() >= SMALLEST_OFFSET
        && last.is_none_or(|last| now.duration_since(last) >= SignedDuration::from_hours(24))
        && Archive::Hourly.floor(shown) == Archive::Hourly.floor(wall)
        && [shown, wall]
            .iter()
            .all(|time| (2..=57).contains(&time.minute()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn allowed(now: &str, offset: i64, last: Option<&str>) -> bool {
        let now: Timestamp = now.parse().unwrap();
        may_sync(
            now,
            jiff::tz::TimeZone::UTC.to_datetime(now),
            offset,
            last.map(|last| last.parse().unwrap()),
        )
    }

    #[test]
    fn the_gateway_corrects_a_clock_once_a_day_and_within_the_hour() {
        assert!(allowed(
            "2026-01-15T07:30:00Z",
            90,
            Some("2026-01-14T07:29:00Z")
        ));
        assert!(!allowed(
            "2026-01-15T07:30:00Z",
            90,
            Some("2026-01-14T07:31:00Z")
        ));
        assert!(
            !allowed("2026-01-15T07:50:00Z", 900, None),
            "the meter is already in the next hour"
        );
        assert!(!allowed("2026-01-15T07:59:30Z", -20, None));
        assert!(!allowed("2026-01-15T07:30:00Z", 2, None));
    }

    #[test]
    fn a_gateway_that_starts_in_1970_sets_no_clock() {
        assert!(!allowed("1970-01-01T00:30:00Z", 90, None));
    }
}
