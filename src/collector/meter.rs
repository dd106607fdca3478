//! One meter on a running bus.

use std::sync::Arc;

use serde_json::json;
use tokio::time::Instant;

use super::clocks::Now;
use super::context::Context;
use super::counters::CounterWatch;
use super::recorder::Recorder;
use super::schedule::MeterSchedule;
use super::session::Session;
use super::settings::MeterSettings;
use crate::live::{ArchiveEnds, LiveMeter, Work};
use crate::model::{EventKind, Identity, MeterName, Record};
use crate::store::StoredMeter;

pub struct BusMeter {
    pub settings: Arc<MeterSettings>,
    pub session: Session,
    pub schedule: MeterSchedule,
    pub recorder: Recorder,
    pub counters: CounterWatch,
    pub live: Arc<LiveMeter>,
    pub context: Context,
}

impl AsRef<MeterSchedule> for BusMeter {
    fn as_ref(&self) -> &MeterSchedule {
        &self.schedule
    }
}

impl BusMeter {
    pub fn new(
        settings: Arc<MeterSettings>,
        live: Arc<LiveMeter>,
        context: Context,
        first_poll: Instant,
    ) -> Self {
        let mut schedule = MeterSchedule::new(&settings, first_poll);
        // After a reload, a meter is as present as it was.
        schedule.presence.status = live.snapshot().status;
        live.update(|snapshot| {
            if snapshot.archived == ArchiveEnds::default() {
                let now = context.clocks.now().utc;
                snapshot.archived = ArchiveEnds::awaiting(&settings.info.archives, now);
            }
        });
        Self {
            session: Session::new(settings.clone(), context.clocks.clone()),
            schedule,
            recorder: Recorder::new(settings.clone(), context.clone()),
            counters: CounterWatch::default(),
            settings,
            live,
            context,
        }
    }

    pub fn name(&self) -> &MeterName {
        &self.settings.info.name
    }

    pub fn now(&self) -> Now {
        self.context.clocks.now()
    }

    /// Goes on from what an earlier run stored.
    pub fn resume(&mut self, StoredMeter { state, mut newest }: StoredMeter) {
        self.recorder.resume(state);
        let state = &self.recorder.state;
        newest.retain(|record| Some(&record.serial) == state.serial.as_ref());
        let has_valid_totals = |record: &&Record| {
            let is_after_reset = state
                .counters_reset
                .is_none_or(|reset| record.start > reset);
            is_after_reset && !record.contents.totals.is_empty()
        };
        let newest_totals = newest
            .iter()
            .filter(has_valid_totals)
            .max_by_key(|record| record.end);
        self.counters = match (&state.totals, newest_totals) {
            (Some(saved), _) => CounterWatch::resuming(saved),
            (None, Some(record)) => CounterWatch::after(record),
            (None, None) => CounterWatch::default(),
        };
        self.live.update(|snapshot| {
            for record in &newest {
                if self.settings.info.archives.contains(&record.archive) {
                    snapshot.archived.set(record.archive, record.end);
                }
            }
        });
        self.schedule.clock_tried = state.clock_synced;
    }

    /// Shows what holds up some of the meter's work. It is logged once.
    pub fn report(&self, work: Work, text: String) {
        if self.live.snapshot().problems.of(work) != Some(&text) {
            tracing::warn!(meter = %self.name(), "{text}");
        }
        self.report_unlogged(work, text);
    }

    /// For a cause that all meters share, and that the log has from its source.
    pub fn report_unlogged(&self, work: Work, text: String) {
        self.live
            .update(|snapshot| snapshot.problems.set(work, text));
    }

    /// Takes back what was reported of this work.
    pub fn report_success(&self, work: Work) {
        if self.live.snapshot().problems.of(work).is_some() {
            self.live.update(|snapshot| snapshot.problems.clear(work));
        }
    }

    /// Takes note of who has answered. True if it is another meter than the one last seen here.
    pub fn recognize(&mut self, identity: &Identity) -> bool {
        let serial = &mut self.recorder.state.serial;
        if serial.as_ref() == Some(&identity.serial) {
            return false;
        }
        let earlier = serial.replace(identity.serial.clone());
        let Some(old) = earlier else {
            return false;
        };
        let text = format!("meter {old} was replaced by {}", identity.serial);
        tracing::warn!(meter = %self.name(), "{text}");
        let data =
            json!({"old_serial": old, "new_serial": identity.serial, "model": identity.model});
        self.recorder.note(EventKind::MeterReplaced, text, data);
        self.counters = CounterWatch::default();
        self.recorder.state.totals = None;
        self.schedule.collect_anew(&self.settings.info.archives);
        self.session.settings_changed = true;
        let awaited = ArchiveEnds::awaiting(&self.settings.info.archives, self.now().utc);
        self.live.update(|snapshot| snapshot.archived = awaited);
        true
    }
}
