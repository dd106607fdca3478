//! One meter on a running bus: turns the outcome of each poll into live state and events.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::DateTime;
use serde_json::{Map, Value, json};
use tokio::time::Instant;

use super::agenda::Errand;
use super::counters::CounterWatch;
use super::presence::{Failure, Presence};
use super::session::Session;
use super::{Context, MeterSettings};
use crate::drivers::MeterError;
use crate::link::{Line, LinkError};
use crate::live::{self, Status};
use crate::model::period::BEYOND_DRIFT;
use crate::model::{Alarms, Archive, Event, EventKind, Identity, Reading, Units};
use crate::store::{SavedState, StoredMeter};

pub struct Station {
    pub session: Session,
    pub presence: Presence,
    pub errands: Vec<Errand>,
    pub survey_at: Option<Instant>,
    pub live: Arc<live::LiveMeter>,
    /// The last exchange went well, so slow work may be tried.
    pub responsive: bool,
    pub memory: SavedState,
    saved: SavedState,
    events: Vec<Event>,
    counters: CounterWatch,
    /// The meter's clock at the last poll.
    clock: Option<(DateTime, Instant)>,
    context: Context,
}

impl Station {
    pub fn new(
        settings: Arc<MeterSettings>,
        live: Arc<live::LiveMeter>,
        context: Context,
        first_poll: Instant,
    ) -> Self {
        let mut presence = Presence::new(
            settings.info.interval,
            settings.offline_after,
            settings.caller.is_some(),
            first_poll,
        );
        presence.status = live.snapshot().status;
        Self {
            presence,
            errands: settings
                .info
                .archives
                .iter()
                .copied()
                .map(Errand::new)
                .collect(),
            survey_at: settings.settings_interval.map(|_| first_poll),
            session: Session::new(settings),
            live,
            responsive: false,
            memory: SavedState::default(),
            saved: SavedState::default(),
            events: Vec::new(),
            counters: CounterWatch::default(),
            clock: None,
            context,
        }
    }

    pub fn recall(&mut self, StoredMeter { memory, newest }: StoredMeter) {
        let own = || {
            newest
                .iter()
                .filter(|record| Some(&record.serial) == memory.serial.as_ref())
        };
        let with_totals = own().filter(|record| {
            !record.contents.totals.is_empty() && Some(record.start) > memory.counters_reset
        });
        self.counters = with_totals
            .max_by_key(|record| record.end)
            .map(CounterWatch::after)
            .unwrap_or_default();
        let collected = own().filter(|record| {
            self.session
                .settings
                .info
                .archives
                .contains(&record.archive)
        });
        self.live.update(|snapshot| {
            collected
                .for_each(|record| snapshot.archived[record.archive as usize] = Some(record.end))
        });
        (self.saved, self.memory) = (memory.clone(), memory);
    }

    /// The meter's clock, or for one that has none, the right wall time.
    pub fn meter_now(&self) -> DateTime {
        self.clock.map_or_else(
            || self.session.wall_time(),
            |(shown, when)| shown.saturating_add(when.elapsed()),
        )
    }

    pub fn note(&mut self, kind: EventKind, text: String, data: Value) {
        self.events.push(Event::noticed(
            &self.live.info.name,
            Timestamp::now(),
            kind,
            text,
            data,
        ));
    }

    /// Sends what was noted to the store, without waiting for the disk. Most polls have nothing to send.
    pub fn save(&mut self) {
        if !self.events.is_empty() || self.memory != self.saved {
            self.saved = self.memory.clone();
            let info = &self.live.info;
            drop(self.context.store.remember(
                &info.name,
                &info.zone,
                self.memory.clone(),
                std::mem::take(&mut self.events),
            ));
        }
    }

    pub async fn poll(&mut self, line: &mut Line) -> Result<Arc<Reading>, MeterError> {
        let outcome = self.take_reading(line).await.map(Arc::new);
        self.responsive = outcome.is_ok();
        match &outcome {
            Ok(reading) => self.publish(reading),
            Err(error) => self.fail(error),
        }
        self.save();
        outcome
    }

    async fn take_reading(&mut self, line: &mut Line) -> Result<Reading, MeterError> {
        let mut reading = self
            .session
            .read(line, self.presence.deserves_retries())
            .await?;
        self.recognize(&reading.identity);
        let (mut resets, just_fell) = self.counters.vet(&mut reading.measurements);
        if just_fell {
            // Low totals are also the first sign of a new meter.
            self.session.forget();
            let identity = self.session.identity(line, true).await?;
            if self.recognize(&identity) {
                reading = self.session.read(line, true).await?;
                resets = self.counters.vet(&mut reading.measurements).0;
            }
        }
        if !resets.is_empty() {
            let points: Map<_, _> = resets
                .iter()
                .map(|reset| {
                    (
                        reset.point.name().into(),
                        json!({"from": reset.from, "to": reset.to}),
                    )
                })
                .collect();
            let text = format!(
                "counters fell and stayed low: {}",
                points.keys().cloned().collect::<Vec<_>>().join(", ")
            );
            tracing::warn!(meter = %self.live.info.name, "{text}");
            self.note(
                EventKind::CounterReset,
                text,
                json!({"points": points, "units": Units::default()}),
            );
            self.memory.counters_reset = Some(reading.time);
            self.errands.iter_mut().for_each(Errand::renew);
        }
        Ok(reading)
    }

    /// True if this is another meter than the one last seen here.
    pub fn recognize(&mut self, identity: &Identity) -> bool {
        if self.memory.serial.as_ref() == Some(&identity.serial) {
            return false;
        }
        let Some(old) = self.memory.serial.replace(identity.serial.clone()) else {
            return false;
        };
        let text = format!("meter {old} was replaced by {}", identity.serial);
        tracing::warn!(meter = %self.live.info.name, "{text}");
        self.note(
            EventKind::MeterReplaced,
            text,
            json!({"old_serial": old, "new_serial": identity.serial, "model": identity.model}),
        );
        self.counters = CounterWatch::default();
        self.errands = self
            .session
            .settings
            .info
            .archives
            .iter()
            .copied()
            .map(Errand::new)
            .collect();
        self.session.settings_changed = true;
        self.live
            .update(|snapshot| snapshot.archived = Default::default());
        true
    }

    fn publish(&mut self, reading: &Arc<Reading>) {
        let now = Instant::now();
        if self.presence.status != Status::Online {
            tracing::info!(meter = %self.live.info.name, "online: {} {}", reading.identity.model, reading.identity.serial);
            if let Some(offset) = reading
                .clock_offset
                .filter(|offset| offset.abs() >= BEYOND_DRIFT)
            {
                let minutes = offset / 60;
                tracing::warn!(meter = %self.live.info.name, "its clock is {minutes:+} minutes off; check `timezone`, by which its records are timed");
            }
        }
        self.presence.succeeded(now);
        self.clock = reading.measurements.meter_time.map(|shown| (shown, now));
        if self.memory.online.replace(true) != Some(true) {
            self.note(
                EventKind::Online,
                "the meter answers".into(),
                json!({"serial": reading.identity.serial}),
            );
        }
        if std::mem::take(&mut self.session.settings_changed) {
            self.survey_at = self.survey_at.map(|_| now);
        }
        self.note_alarms(reading);
        self.context.live.announce(&self.live, |snapshot| {
            (snapshot.status, snapshot.error) = (Status::Online, None);
            (snapshot.reading, snapshot.last_taken) =
                (Some(reading.clone()), Some(reading.clone()));
        });
    }

    fn note_alarms(&mut self, reading: &Reading) {
        let (before, mut now) = (Alarms(self.memory.alarms), reading.measurements.alarms);
        // A block that was refused may be the one with the flags, and then nothing is known to have cleared.
        if reading
            .measurements
            .faults
            .iter()
            .any(|fault| fault.name == crate::drivers::BLOCK_REFUSED)
        {
            now.0 |= before.0;
        }
        for alarm in now.without(before).iter() {
            self.note(
                EventKind::AlarmRaised,
                format!("{alarm} was raised"),
                json!({"alarm": alarm, "faults": reading.measurements.faults}),
            );
        }
        for alarm in before.without(now).iter() {
            self.note(
                EventKind::AlarmCleared,
                format!("{alarm} was cleared"),
                json!({"alarm": alarm}),
            );
        }
        if before != now {
            self.errands
                .iter_mut()
                .filter(|errand| errand.archive == Archive::Events)
                .for_each(Errand::renew);
        }
        self.memory.alarms = now.0;
    }

    pub fn fail(&mut self, error: &MeterError) {
        let before = self.presence.status;
        self.presence.failed(
            match error {
                MeterError::Link(LinkError::Down(_)) => Failure::Link,
                MeterError::WrongMeter(_) => Failure::WrongMeter,
                _ => Failure::Meter,
            },
            Instant::now(),
        );
        let cause: Arc<str> = error.to_string().into();
        // A link that is down is named once, by the link, and not again for each of its meters.
        let is_news = self.live.snapshot().error.as_ref() != Some(&cause)
            && !matches!(error, MeterError::Link(LinkError::Down(_)));
        if is_news {
            tracing::warn!(meter = %self.live.info.name, "{cause}");
        }
        self.live.update(|snapshot| snapshot.error = Some(cause));
        self.follow_presence(before);
    }

    pub fn expire(&mut self, now: Instant) {
        let before = self.presence.status;
        self.presence.expire(now);
        self.follow_presence(before);
        self.save();
    }

    fn follow_presence(&mut self, before: Status) {
        if before == Status::Offline || self.presence.status != Status::Offline {
            return;
        }
        let cause = self
            .live
            .snapshot()
            .error
            .clone()
            .unwrap_or_else(|| "the meter has not called".into());
        tracing::warn!(meter = %self.live.info.name, "offline");
        if self.memory.online.replace(false) != Some(false) {
            self.note(EventKind::Offline, cause.to_string(), json!({}));
        }
        self.context.live.announce(&self.live, |snapshot| {
            (snapshot.status, snapshot.error) = (Status::Offline, Some(cause));
            snapshot.reading = snapshot
                .reading
                .as_ref()
                .map(|reading| Arc::new(reading.stale()));
        });
    }
}
