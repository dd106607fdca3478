//! Sends a meter's events and its saved state to the store.

use std::sync::Arc;

use serde_json::Value;

use super::context::Context;
use super::settings::MeterSettings;
use crate::live::Lineage;
use crate::model::{Event, EventKind};
use crate::store::SavedState;

pub struct Recorder {
    pub state: SavedState,
    /// The state as the store has it. `None` until it has said so: what it has must not be written
    /// over by what was seen in the meantime.
    stored: Option<SavedState>,
    /// A replacement or a reset has been seen, which is newer than all that the store knows.
    has_seen_new_counters: bool,
    events: Vec<Event>,
    settings: Arc<MeterSettings>,
    context: Context,
}

impl Recorder {
    pub fn new(settings: Arc<MeterSettings>, context: Context) -> Self {
        Self {
            state: SavedState::default(),
            stored: None,
            has_seen_new_counters: false,
            events: Vec::new(),
            settings,
            context,
        }
    }

    /// Goes on from the stored state. Where that comes after the first polls, the next poll is
    /// held against it, so that nothing which happened between the two runs is missed.
    pub fn resume(&mut self, stored: SavedState) {
        let seen = std::mem::replace(&mut self.state, stored.clone());
        self.stored = Some(stored);
        let state = &mut self.state;
        if state.first_serial.is_none() {
            state.first_serial = state.serial.as_deref().map(Arc::from);
        }
        state.resets_seen += seen.resets_seen;
        state.online = seen.online.or(state.online);
        state.alarms |= seen.alarms;
        state.clock_synced = state.clock_synced.max(seen.clock_synced);
        if self.has_seen_new_counters {
            state.serial = seen.serial;
            state.totals = seen.totals;
            state.counters_reset = state.counters_reset.max(seen.counters_reset);
        }
    }

    /// `serial` is that of the meter which has just answered.
    pub fn lineage(&mut self, serial: &str) -> Option<Lineage> {
        self.stored.as_ref()?;
        let first_serial = self.state.first_serial.get_or_insert_with(|| serial.into());
        Some(Lineage {
            first_serial: first_serial.clone(),
            counter_resets: self.state.resets_seen,
        })
    }

    pub fn note(&mut self, kind: EventKind, text: String, data: Value) {
        self.has_seen_new_counters |=
            matches!(kind, EventKind::MeterReplaced | EventKind::CounterReset);
        let now = self.context.clocks.now().utc;
        let event = Event::noticed(&self.settings.info.name, now, kind, text, data);
        self.events.push(event);
    }

    /// Sends what was noted, without waiting for the disk. Most polls have nothing to send.
    pub fn save(&mut self) {
        let has_changed = self
            .stored
            .as_ref()
            .is_some_and(|stored| *stored != self.state);
        if self.events.is_empty() && !has_changed {
            return;
        }
        if has_changed {
            self.stored = Some(self.state.clone());
        }
        let events = std::mem::take(&mut self.events);
        let info = &self.settings.info;
        let store = &self.context.store;
        store.save_state(&info.name, &info.zone, self.stored.clone(), events);
    }
}
