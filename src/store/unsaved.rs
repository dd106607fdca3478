//! The meters' states and events that are not on disk yet. No meter can be asked for these again,
//! so they wait here for as long as the store fails.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use jiff::tz::TimeZone;
use parking_lot::Mutex;
use rusqlite::Connection;

use super::error::Result;
use super::saved_state::SavedState;
use crate::model::Event;

/// Of one meter. A flapping alarm must not use up the memory.
const MOST_EVENTS: usize = 1000;

/// What is to be saved of one meter.
#[derive(Clone)]
pub struct Change {
    pub zone: TimeZone,
    /// `None` leaves the stored one as it is.
    pub state: Option<SavedState>,
    pub events: Vec<Event>,
    /// Writes it under a meter's name. The writer itself knows no table.
    pub save: fn(&Connection, &str, &Change) -> Result<()>,
}

#[derive(Default)]
pub struct Unsaved {
    by_meter: Mutex<BTreeMap<String, Change>>,
    lost_events: AtomicU64,
}

impl Unsaved {
    pub fn add(&self, meter: String, change: Change) {
        let mut by_meter = self.by_meter.lock();
        let joined = match by_meter.remove(&meter) {
            Some(older) => self.join(older, change),
            None => change,
        };
        by_meter.insert(meter, joined);
    }

    pub fn take_all(&self) -> BTreeMap<String, Change> {
        std::mem::take(&mut *self.by_meter.lock())
    }

    /// For a change that was taken, and could not be written.
    pub fn put_back(&self, meter: String, change: Change) {
        let mut by_meter = self.by_meter.lock();
        let joined = match by_meter.remove(&meter) {
            Some(newer) => self.join(change, newer),
            None => change,
        };
        by_meter.insert(meter, joined);
    }

    pub fn is_empty(&self) -> bool {
        self.by_meter.lock().is_empty()
    }

    pub fn waiting_events(&self) -> usize {
        let by_meter = self.by_meter.lock();
        by_meter.values().map(|change| change.events.len()).sum()
    }

    pub fn lost_events(&self) -> u64 {
        self.lost_events.load(Relaxed)
    }

    /// Leaves every event in the log, which is the last place for it.
    pub fn give_up(&self) {
        for change in self.take_all().into_values() {
            for event in &change.events {
                self.lose(event);
            }
        }
    }

    fn join(&self, older: Change, newer: Change) -> Change {
        let mut events = older.events;
        for event in newer.events {
            if events.len() < MOST_EVENTS {
                events.push(event);
            } else {
                self.lose(&event);
            }
        }
        Change {
            zone: newer.zone,
            state: newer.state.or(older.state),
            events,
            save: newer.save,
        }
    }

    fn lose(&self, event: &Event) {
        self.lost_events.fetch_add(1, Relaxed);
        tracing::error!(
            meter = %event.meter,
            id = %event.id,
            data = %event.data,
            "an event could not be stored: {}",
            event.text
        );
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;
    use serde_json::json;

    use super::*;
    use crate::model::EventKind;

    fn change(alarms: u32, events: usize) -> Change {
        let text = format!("alarms {alarms}");
        let event = Event::noticed(
            "m",
            Timestamp::UNIX_EPOCH,
            EventKind::AlarmRaised,
            text,
            json!({}),
        );
        Change {
            zone: TimeZone::UTC,
            state: Some(SavedState {
                alarms,
                ..SavedState::default()
            }),
            events: vec![event; events],
            save: |_, _, _| Ok(()),
        }
    }

    #[test]
    fn a_failed_change_goes_before_a_newer_one_and_what_overflows_is_counted() {
        let unsaved = Unsaved::default();
        unsaved.add("m".into(), change(2, 600));
        unsaved.put_back("m".into(), change(1, 600));
        assert_eq!(
            (unsaved.waiting_events(), unsaved.lost_events()),
            (1000, 200)
        );
        let joined = &unsaved.take_all()["m"];
        assert_eq!(joined.state.as_ref().unwrap().alarms, 2);
        assert_eq!(joined.events[599].text, "alarms 1");
        assert_eq!(joined.events[600].text, "alarms 2");
    }
}
