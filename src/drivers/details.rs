//! What a driver says of one exchange, for `heatgate decode`.

use std::fmt::Display;

use super::archive::decoded::Decoded;
use crate::model::{Entry, JournalEntry, Measurements, Page, Units, Values};

/// Names and values, in the order in which they are shown.
#[derive(Debug, Default)]
pub struct Details(pub Vec<(String, String)>);

impl Details {
    pub(super) fn of(name: impl Display, value: impl Display) -> Self {
        let mut details = Self::default();
        details.add(name, value);
        details
    }

    pub fn of_measurements(measurements: &Measurements) -> Self {
        let mut details = Self::default();
        if let Some(time) = measurements.meter_time {
            details.add("clock", time);
        }
        details.add_values("", &measurements.values, measurements.units);
        for alarm in measurements.alarms.iter() {
            details.add("alarm", alarm);
        }
        for fault in &measurements.faults {
            details.add("fault", fault);
        }
        for (name, value) in &measurements.vendor.0 {
            details.add(format!("vendor.{name}"), value);
        }
        details
    }

    pub(super) fn add(&mut self, name: impl Display, value: impl Display) {
        self.0.push((name.to_string(), value.to_string()));
    }

    /// Adds what one record of an archive holds.
    pub(super) fn decoded(&mut self, decoded: Decoded) {
        match decoded {
            Decoded::Blank | Decoded::Entry(Entry::JournalGap { .. }) => self.add("record", "none"),
            Decoded::Damaged { cause, .. } | Decoded::Entry(Entry::Damaged { cause, .. }) => {
                self.add("damaged record", cause);
            }
            Decoded::Entry(Entry::Journal(entry)) => self.add_journal_entry(&entry),
            Decoded::Entry(Entry::Page(page)) => self.add_page(&page),
        }
    }

    fn add_journal_entry(&mut self, entry: &JournalEntry) {
        let time = match entry.time {
            Some(time) => time.to_string(),
            None => "(no time)".into(),
        };
        self.add("event", format!("{time} {}", entry.text));
    }

    fn add_page(&mut self, page: &Page) {
        let period = &page.period;
        self.add("record", format!("{} to {}", period.start, period.end));
        let contents = &page.contents;
        self.add_values("  consumption.", &contents.consumption, contents.units);
        self.add_values("  totals.", &contents.totals, contents.units);
        self.add_values("  values.", &contents.values, contents.units);
        for fault in &contents.faults {
            self.add("  fault", fault);
        }
    }

    fn add_values(&mut self, prefix: &str, values: &Values, units: Units) {
        for sample in values.iter() {
            let unit = units.name_of(sample.point.quantity());
            let text = match sample.good() {
                Some(value) => format!("{value} {unit}"),
                None => sample.quality.to_string(),
            };
            self.add(format!("{prefix}{}", sample.point.name()), text);
        }
    }
}
