//! The alarms of a meter that keeps them in its journal, and not in its records.

use jiff::Timestamp;

use super::span::Span;
use crate::model::{Alarm, Alarms, Event, EventSource};

/// Such an entry lists all the alarms that stand from its time on.
pub struct JournalAlarms(Vec<(Timestamp, Alarms)>);

impl JournalAlarms {
    pub fn of(events: &[Event]) -> Self {
        let mut entries = Vec::new();
        for event in events
            .iter()
            .filter(|event| event.source == EventSource::Meter)
        {
            let (Some(time), Some(names)) = (event.time, event.data["alarms"].as_array()) else {
                continue;
            };
            let mut alarms = Alarms::default();
            for alarm in Alarm::ALL
                .iter()
                .filter(|alarm| names.contains(&alarm.name().into()))
            {
                alarms.raise(*alarm);
            }
            entries.push((time, alarms));
        }
        entries.sort_by_key(|(time, _)| *time);
        Self(entries)
    }

    /// Those that stood at any moment of `span`.
    pub fn during(&self, span: Span) -> Alarms {
        let begun_by_start = self.0.partition_point(|(time, _)| *time <= span.start);
        let end = self.0.partition_point(|(time, _)| *time < span.end);
        let mut alarms = Alarms::default();
        for (_, standing) in &self.0[begun_by_start.saturating_sub(1).min(end)..end] {
            alarms = alarms.with(*standing);
        }
        alarms
    }
}
