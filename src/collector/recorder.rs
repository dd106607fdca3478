//! Sends a meter's events and its saved state to the store.

use std::sync::Arc;

use serde_json::Value;

use super::context::Context;
use super::settings::MeterSettings;
use crate::model::{Event, EventKind};
use crate::store::SavedState;

pub struct Recorder {
    pub state: SavedState,
    /// The state as the store has it.
    stored: SavedState,
    events: Vec<Event>,
    settings: Arc<MeterSettings>,
    context: Context,
}

impl Recorder {
    pub fn new(settings: Arc<MeterSettings>, context: Context) -> Self {
        Self {
            state: SavedState::default(),
            stored: SavedState::default(),
            events: Vec::new(),
            settings,
            context,
        }
    }

    pub fn resume(&mut self, state: SavedState) {
        self.stored = state.clone();
        self.state = state;
    }

    pub fn note(&mut self, kind: EventKind, text: String, data: Value) {
        let now = self.context.clocks.now().utc;
        let event = Event::noticed(&self.settings.info.name, now, kind, text, data);
        self.events.push(event);
    }

    /// Sends what was noted, without waiting for the disk. Most polls have nothing to send.
    pub fn save(&mut self) {
        if self.events.is_empty() && self.state == self.stored {
            return;
        }
        self.stored = self.state.clone();
        let events = std::mem::take(&mut self.events);
        let info = &self.settings.info;
        let saving =
            self.context
                .store
                .save_state(&info.name, &info.zone, self.state.clone(), events);
        // The write is queued already, and a store that fails says so itself.
        drop(saving);
    }
}
