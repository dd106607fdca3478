//! Live polls, and the calls that make them possible on a listening link.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde_json::json;
use tokio::time::{Instant, sleep_until};

use super::bus::{Bus, Turn};
use crate::link::{Call, Calls};
use crate::model::{Archive, EventKind};
use crate::wire::gprs::Reasons;

const POLLS_IN_A_TURN: usize = 16;
/// On a bus that cannot carry its intervals, polls get this many times the time of slow work, and no more: a late poll
/// loses nothing, while a starved archive wraps.
const POLLING_SHARE: u32 = 4;
/// How often the heartbeats of an idle modem are taken in, and its hanging up noticed.
const IDLE_LOOK: Duration = Duration::from_secs(5);
const NOTHING_TO_DO: Duration = Duration::from_secs(3600);
/// A request for the same alarm within this time is the same call, repeated.
const SAME_CALL: Duration = Duration::from_secs(60);

pub(super) async fn run(bus: &Bus, mut calls: Option<Calls>) {
    let mut last_alarm = None;
    loop {
        let wake_at = poll_due(bus, &mut *bus.turn.lock().await).await;
        let call = async { calls.as_mut()?.recv().await };
        tokio::select! {
            biased;
            Some(call) = call => answer(&mut *bus.turn.lock().await, call, &mut last_alarm).await,
            () = sleep_until(wake_at) => {}
            () = bus.wake_polling.notified() => {}
        }
    }
}

/// Polls the meters that are due, the most overdue first, and says when to come again.
async fn poll_due(bus: &Bus, turn: &mut Turn) -> Instant {
    let Turn {
        line,
        stations,
        orders,
        has_slow_work,
    } = turn;
    line.take_in_heartbeats().await;
    let (began, mut polls) = (Instant::now(), 0);
    while polls < POLLS_IN_A_TURN {
        let now = Instant::now();
        let due = stations
            .iter_mut()
            .filter(|station| line.is_reachable() && station.presence.next_poll <= now);
        let Some(station) = due.min_by_key(|station| station.presence.next_poll) else {
            break;
        };
        let health = &bus.context.live.health;
        if let Some(is_on_time) = station.presence.begin_poll(now) {
            (if is_on_time {
                &health.polls_on_time
            } else {
                &health.polls_late
            })
            .fetch_add(1, Relaxed);
        }
        let _ = station.poll(line).await;
        polls += 1;
        if line.hangs_up()
            || super::background::next_due(station, Instant::now())
                .is_some_and(|(due, _)| due <= station.presence.next_poll)
        {
            bus.wake_background.notify_one();
        }
    }
    if line.is_datagram_call()
        && stations
            .iter()
            .all(|station| station.presence.is_exhausted())
    {
        line.hang_up(false).await;
    }
    let now = Instant::now();
    let mut wake_at = now
        + if line.is_in_call() {
            IDLE_LOOK
        } else {
            NOTHING_TO_DO
        };
    for station in stations {
        station.expire(now);
        let next_poll = line.is_reachable().then_some(station.presence.next_poll);
        wake_at = [next_poll, station.presence.deadline()]
            .into_iter()
            .flatten()
            .fold(wake_at, Instant::min);
    }
    let must_make_room =
        polls == POLLS_IN_A_TURN && wake_at <= now && (*has_slow_work || *orders > 0);
    if must_make_room {
        now + (now - began) / POLLING_SHARE
    } else {
        wake_at
    }
}

async fn answer(turn: &mut Turn, call: Call, last_alarm: &mut Option<(Reasons, Instant)>) {
    let reasons = call.reasons();
    let is_new_alarm = reasons.is_alarm()
        && last_alarm.is_none_or(|(last, when)| last != reasons || when.elapsed() > SAME_CALL);
    // The event comes first: it stands even if the call then fails.
    if is_new_alarm {
        *last_alarm = Some((reasons, Instant::now()));
        for station in &mut turn.stations {
            station.note(
                EventKind::Call,
                format!("the meter called: {}", reasons.names().join(", ")),
                json!({"reasons": reasons.names()}),
            );
            station.save();
        }
    }
    turn.line.answer(call).await;
    for station in &mut turn.stations {
        (station.presence.next_poll, station.responsive) = (Instant::now(), false);
        station.presence.failures = station.presence.failures.min(1);
        let is_wanted = |errand: &&mut super::agenda::Errand| {
            errand.has_failed() || (is_new_alarm && errand.archive == Archive::Events)
        };
        station
            .errands
            .iter_mut()
            .filter(is_wanted)
            .for_each(|errand| errand.renew());
    }
}
